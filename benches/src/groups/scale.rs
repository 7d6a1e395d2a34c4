//! Larger trees.

use std::cell::Cell;
use std::fs::File;
use std::path::Path;

use anyhow::Result;
use merkle_lmdb::{Store, StoreOptions};
use rustix::fs::{Advice, fadvise};

use super::import::INDEXED;
use super::proofs::one_view;
use crate::bench::{Bench, NS, TREE, US, Workplace, each, random_indexes, random_values};
use crate::command::{Run, proc_field};

/// The seconds to import `file` onto a tree that has a leaf, with the index and the history on.
fn append(work: &Workplace, file: &Path) -> Result<f64> {
    let store = work.store("out", &[1.into()])?;
    store.retain(1)?;
    Ok(Run::load("import", store.path(), file, INDEXED)?.seconds)
}

pub fn tenfold(bench: &mut Bench) -> Result<()> {
    let (len, work) = (bench.leaves.len(), &*bench.work.clone());
    let once = work.raw_file("once.raw", random_values(0).take(len))?;
    let tenfold = work.raw_file("tenfold.raw", random_values(0).take(10 * len))?;
    let paths = [work.fresh("once")?, work.fresh("tenfold")?];
    let heap = Cell::new(0f64);
    let import = |store, file, flags, times: f64| {
        let run = Run::load("import", &work.fresh(store)?, file, flags)?;
        heap.set(heap.get().max(run.peak_heap_mib));
        Ok(run.seconds / times)
    };
    let [small, large, indexed, appended, appended_large] = bench.race(
        "import at two sizes, whole command",
        ("ns a leaf", NS / len as f64),
        [
            ("merkle", &mut || import("once", &once, &["--raw"], 1.0)),
            ("merkle, ten times the leaves", &mut || import("tenfold", &tenfold, &["--raw"], 10.0)),
            ("merkle, the same with the index", &mut || import("out", &tenfold, INDEXED, 10.0)),
            ("merkle, onto a tree with index and history", &mut || append(work, &once)),
            ("merkle, the same, ten times the leaves", &mut || Ok(append(work, &tenfold)? / 10.0)),
        ],
    )?;
    let mut ratio = |what, value| {
        bench.report.ratio(&format!("ten times the leaves: {what}"), value);
    };
    ratio("time a leaf", large / small);
    ratio("time with the index against without", indexed / large);
    ratio("time a leaf of an append", appended_large / appended);
    ratio("peak heap in MiB, with the index", heap.get());

    let (once, tenfold) = (Store::open(&paths[0])?, Store::open(&paths[1])?);
    let [small, large] = bench.race(
        "one random proof at two sizes",
        ("ns", NS),
        [
            ("merkle", &mut || one_view(&once.read()?, 1)),
            ("merkle, ten times the leaves", &mut || one_view(&tenfold.read()?, 1)),
        ],
    )?;
    bench.report.ratio("ten times the leaves: time a proof", large / small);
    Ok(())
}

pub fn huge(bench: &mut Bench) -> Result<()> {
    const LEN: usize = 1 << 27;
    let (len, work) = (bench.leaves.len(), &*bench.work.clone());
    let usual = work.raw_file("usual.raw", random_values(0).take(len))?;
    let (raw, path) = (work.raw_file("raw", random_values(0).take(LEN))?, work.fresh("huge")?);
    let appended = append(work, &raw)?;
    work.fresh("out")?;
    let indexed = Run::load("import", &path, &raw, INDEXED)?;
    let import = |store, file| {
        anyhow::Ok(Run::load("import", &work.fresh(store)?, file, &["--raw"])?.seconds)
    };
    let [small, large] = bench.race(
        "import at the usual size and at 2^27 leaves",
        ("ns a leaf", NS),
        [
            ("merkle", &mut || import("usual", &usual).map(|seconds| seconds / len as f64)),
            ("merkle, 2^27 leaves", &mut || {
                import("huge", &raw).map(|seconds| seconds / LEN as f64)
            }),
        ],
    )?;
    let data = File::open(path.join("data.mdb"))?;
    let figures = [
        ("bytes a leaf", data.metadata()?.len() as f64 / LEN as f64),
        ("ns a leaf with the index", indexed.seconds * NS / LEN as f64),
        ("ns a leaf onto a tree with index and history", appended * NS / LEN as f64),
    ];
    bench.report.figures("import of 2^27 leaves", "once", &figures);
    bench.report.ratio("2^27 leaves: time a leaf", large / small);
    let heap = indexed.peak_heap_mib;
    bench.report.ratio("2^27 leaves: peak heap in MiB, with the index", heap);

    for read_ahead in [false, true] {
        fadvise(&data, 0, None, Advice::DontNeed)?;
        let snapshot = StoreOptions::new().read_ahead(read_ahead).open(&path)?.read()?;
        let (tree, mut indexes) = (snapshot.tree(TREE)?, random_indexes(1, LEN));
        let mut cold = |count: usize| {
            let pages = || proc_field("/proc/self/io", "read_bytes:").map(|bytes| bytes / 4096.0);
            let before = pages()?;
            let seconds = each(indexes.by_ref().take(count), |index| Ok(tree.prove(index)?))?;
            Ok::<_, anyhow::Error>(((pages()? - before) / count as f64, seconds * US))
        };
        let (first, next) = (cold(1)?, cold(1000)?);
        let figures = [
            ("pages read for the first", first.0),
            ("µs for the first", first.1),
            ("pages read for each of the next 1,000", next.0),
            ("µs for each of the next 1,000", next.1),
        ];
        let setting = if read_ahead { "read-ahead on" } else { "read-ahead off" };
        bench.report.figures("proofs at 2^27 leaves with a cold cache", setting, &figures);
    }
    Ok(())
}
