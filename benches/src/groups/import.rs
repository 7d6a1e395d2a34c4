//! Durable imports into a fresh store.

use std::fs::File;
use std::io::Write;
use std::path::Path;
use std::process::Command;

use anyhow::{Result, ensure};
use merkle_cbt::CBMT;
use merkle_core::{HashFn, Kernel, Shape, Value};
use merkle_lmdb::{Store, StoreOptions};
use rayon::prelude::*;

use super::hashing::{field_values, light_poseidon};
use crate::bench::{Bench, NS, TREE, agreed, import, root, timed};
use crate::command::Run;
use crate::rivals::bare::Bare;
use crate::rivals::per_node::PerNode;
use crate::rivals::semaphore::Semaphore;
use crate::rivals::{Blake2bRs, Merge, Node, OurHash, With};

pub const TREE_TASK: &str = "durable import";
pub const LIST_TASK: &str = "list";

pub const INDEXED: &[&str] = &["--raw", "--index-values"];

/// Our options on a processor with no AVX-512.
pub fn without_avx512() -> Result<StoreOptions> {
    let hash = HashFn::blake2b_ckb();
    let kernel = hash.kernels().into_iter().find(|&kernel| kernel != Kernel::Avx512);
    Ok(StoreOptions::new().hash(hash.with_kernel(kernel.unwrap_or(Kernel::Portable))?))
}

pub fn tree(bench: &mut Bench) -> Result<()> {
    let (leaves, work) = (&*bench.leaves.clone(), &*bench.work.clone());
    let raw = work.raw_file("raw", leaves.iter().copied())?;
    let hex = work.file("hex", leaves.iter().map(|leaf| format!("{leaf}\n")))?;
    let sample = work.fresh("sample")?;
    let first = Run::load("import", &sample, &raw, &["--raw"])?;
    let (expected, records) = (first.timed_root()?.1, Bare::open(&sample)?.records()?);
    let size = |store: &Path| {
        anyhow::Ok(store.join("data.mdb").metadata()?.len() as f64 / leaves.len() as f64)
    };
    let with_index = work.fresh("out")?;
    let heap = Run::load("import", &with_index, &raw, INDEXED)?.peak_heap_mib;
    let (disk, indexed_disk) = (size(&sample)?, size(&with_index)?);

    let command = |file, flags| {
        agreed(Run::load("import", &work.fresh("out")?, file, flags)?.timed_root()?, expected)
    };
    let building = |build: &dyn Fn(&Path) -> Result<Value>| {
        let path = work.fresh("out")?;
        agreed(timed(|| build(&path))?, expected)
    };
    let append_each = |path: &Path| {
        let store = Store::create(path)?;
        let mut txn = store.write()?;
        let mut tree = txn.create_tree(TREE, &Shape::default())?;
        leaves.iter().try_for_each(|&leaf| tree.append(leaf).map(drop))?;
        txn.commit()?;
        root(&store)
    };
    let load = |path: &Path| {
        let store = Store::create(path)?;
        let mut load = store.load_tree(TREE, &Shape::default())?;
        load.extend_from_slice(leaves)?;
        load.finish()?.commit()?;
        root(&store)
    };
    let floor = |write: &dyn Fn(&Path) -> Result<()>| {
        let path = work.fresh("out")?;
        Ok(timed(|| write(&path))?.0)
    };
    // Like the command, it must fault in the heap for LMDB's pages. This process has that at hand.
    let bare_process = || {
        let mut process = Command::new(std::env::current_exe()?);
        let output = process.arg("--bare-import").arg(&sample).arg(work.fresh("out")?).output()?;
        ensure!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        Ok(str::from_utf8(&output.stdout)?.parse()?)
    };
    let plain_file = |path: &Path| {
        let mut file = File::create(path)?;
        (0..2).try_for_each(|_| file.write_all(bytemuck::cast_slice(leaves)))?;
        Ok(file.sync_data()?)
    };
    let hashing = || {
        let (hash, mut parents) = (HashFn::blake2b_ckb(), vec![Value::ZERO; 1024]);
        for _ in 0..2 {
            for children in leaves.chunks_exact(2048) {
                hash.hash_groups(2, children, &mut parents)?;
            }
        }
        Ok(())
    };

    let [
        ours,
        indexed,
        text,
        staged,
        batch,
        single,
        narrow,
        theirs,
        theirs_fast,
        per_node,
        bare,
        warm,
        ..,
    ] = bench.race(
        TREE_TASK,
        ("ns a leaf", NS / leaves.len() as f64),
        [
            ("merkle, whole command, --raw", &mut || command(&raw, &["--raw"])),
            ("merkle, whole command, with the index", &mut || command(&raw, INDEXED)),
            ("merkle, whole command, hex lines", &mut || command(&hex, &[])),
            ("merkle, a load in stages", &mut || building(&load)),
            ("merkle, one batch call", &mut || {
                building(&|path| root(&import(&StoreOptions::new(), path, leaves)?))
            }),
            ("merkle, a loop of append", &mut || building(&append_each)),
            ("merkle, one batch call, AVX-512 off", &mut || {
                building(&|path| root(&import(&without_avx512()?, path, leaves)?))
            }),
            ("semaphore-rs-trees, blake2b-rs", &mut || {
                building(&|path| Ok(Semaphore::<Blake2bRs>::import(path, leaves)?.root()))
            }),
            ("semaphore-rs-trees, our hash", &mut || {
                building(&|path| Ok(Semaphore::<OurHash>::import(path, leaves)?.root()))
            }),
            ("LMDB, a record per node, our hash", &mut || {
                building(&|path| PerNode::import(path, leaves)?.root())
            }),
            ("floor: bare LMDB, the same records, new process", &mut { bare_process }),
            ("floor: bare LMDB, the same records, warm heap", &mut || {
                floor(&|path| Bare::open(path)?.commit(&records))
            }),
            ("floor: write and sync 64 bytes a leaf", &mut || floor(&plain_file)),
            ("floor: hashing alone, one core", &mut || Ok(timed(hashing)?.0)),
        ],
    )?;
    let report = &mut bench.report;
    report.ratio("import: speed against semaphore-rs-trees", theirs / ours);
    report.ratio("import: the same, with our hash in the rival", theirs_fast / ours);
    report.ratio("import: the same, as a batch call with AVX-512 off", theirs / narrow);
    report.ratio("import: speed against a record per node", per_node / ours);
    report.ratio("import: time against bare LMDB", ours / bare);
    report.ratio("import: the same, with a warm heap in LMDB", ours / warm);
    report.ratio("import: the same, with a warm heap in both", batch / warm);
    report.ratio("import: speed of a loop of append against the batch", batch / single);
    report.ratio("import: speed of hex lines against --raw", ours / text);
    report.ratio("import: bytes a leaf on disk", disk);
    report.ratio("import: speed of a load against a batch call", batch / staged);
    report.ratio("import: time with the index against without", indexed / ours);
    report.ratio("import: the index's bytes a leaf", indexed_disk - disk);
    report.ratio("import: peak heap in MiB", first.peak_heap_mib);
    report.ratio("import: the same with the index", heap);
    Ok(())
}

pub fn list(bench: &mut Bench) -> Result<()> {
    fn in_memory<M: Merge>(leaves: &[Value]) -> Result<(f64, Value)> {
        timed(|| {
            Ok(Value(CBMT::<Node, With<M>>::build_merkle_tree(bytemuck::cast_slice(leaves)).root()))
        })
    }
    let (leaves, work) = (&*bench.leaves.clone(), &*bench.work.clone());
    let (raw, expected) =
        (work.raw_file("raw", leaves.iter().copied())?, in_memory::<OurHash>(leaves)?.1);
    let [ours, theirs, theirs_fast] = bench.race(
        LIST_TASK,
        ("ns an item", NS / leaves.len() as f64),
        [
            ("merkle, durable, whole command", &mut || {
                let run = Run::load("snapshot", &work.fresh("out")?, &raw, &["--raw"])?;
                agreed(run.timed_root()?, expected)
            }),
            ("merkle-cbt in memory, blake2b-rs", &mut || {
                agreed(in_memory::<Blake2bRs>(leaves)?, expected)
            }),
            ("merkle-cbt in memory, our hash", &mut || {
                agreed(in_memory::<OurHash>(leaves)?, expected)
            }),
        ],
    )?;
    bench.report.ratio("list: speed against merkle-cbt in memory", theirs / ours);
    bench.report.ratio("list: the same, with our hash in the rival", theirs_fast / ours);
    Ok(())
}

pub fn poseidon(bench: &mut Bench) -> Result<()> {
    const LEN: usize = 1 << 17;
    let (leaves, work) = (Vec::from_iter(field_values().take(LEN)), &*bench.work.clone());
    let raw = work.raw_file("raw", leaves.iter().copied())?;
    let in_memory = || {
        let (mut level, mut zero, mut hash) = (leaves.clone(), Value::ZERO, light_poseidon(2));
        for _ in 0..Shape::default().depth() {
            level.resize(level.len().next_multiple_of(2), zero);
            let pairs = level.par_chunks(2).with_min_len(64);
            level = pairs.map_init(|| light_poseidon(2), |hash, pair| hash(pair)).collect();
            zero = hash(&[zero; 2]);
        }
        Ok(level[0])
    };
    let expected = in_memory()?;
    let [ours, theirs] = bench.race(
        "Poseidon import of 2^17 leaves",
        ("ns a leaf", NS / LEN as f64),
        [
            ("merkle, durable, whole command", &mut || {
                let run = Run::load(
                    "import",
                    &work.fresh("out")?,
                    &raw,
                    &["--raw", "--hash", "poseidon"],
                )?;
                agreed(run.timed_root()?, expected)
            }),
            ("light-poseidon in memory, all cores", &mut || agreed(timed(in_memory)?, expected)),
        ],
    )?;
    bench.report.ratio("Poseidon import: speed against light-poseidon", theirs / ours);
    Ok(())
}
