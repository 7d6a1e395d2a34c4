//! Opening after a kill, and checking.

use std::io::Write;
use std::path::Path;
use std::process::Stdio;

use anyhow::{Context, Result};
use merkle_lmdb::Store;

use crate::bench::{Bench, NS, TREE, US, random_values, timed};
use crate::command::{Run, merkle};

/// Kills a writer in the middle of a transaction, then times the open and the first proof.
fn reopen_after_kill(path: &Path) -> Result<f64> {
    let mut writer =
        merkle("import", path)?.args([TREE, "-", "--raw"]).stdin(Stdio::piped()).spawn()?;
    // Far more than the pipe and the reader hold, so the transaction is under way.
    writer.stdin.as_mut().context("no pipe")?.write_all(&vec![0x80; 4 << 20])?;
    writer.kill()?;
    writer.wait()?;
    let first_proof = || {
        let snapshot = Store::open(path)?.read()?;
        let tree = snapshot.tree(TREE)?;
        tree.prove(tree.len() / 3)?.verify(tree.shape(), tree.root())?;
        drop(tree);
        Ok(snapshot)
    };
    Ok(timed(first_proof)?.0)
}

pub fn run(bench: &mut Bench) -> Result<()> {
    let (leaves, work) = (&*bench.leaves.clone(), &*bench.work.clone());
    let store = |name, log2: u8| {
        let leaves: Vec<_> = random_values(0).take(1 << log2).collect();
        Ok::<_, anyhow::Error>(work.store(name, &leaves)?.path().to_owned())
    };
    let (small, large) = (store("small", 10)?, store("large", 24)?);
    let mean = |path| Ok((0..10).map(|_| reopen_after_kill(path)).sum::<Result<f64>>()? / 10.0);
    let [small, large] = bench.race(
        "open and first proof after a kill",
        ("µs", US),
        [
            ("merkle, 2^10 leaves", &mut || mean(&small)),
            ("merkle, 2^24 leaves", &mut || mean(&large)),
        ],
    )?;
    bench.report.ratio("reopen: time at 2^24 leaves against 2^10", large / small);

    let (raw, path) = (work.raw_file("raw", leaves.iter().copied())?, work.fresh("checked")?);
    let [import, check] = bench.race(
        "check, whole command",
        ("ns a leaf", NS / leaves.len() as f64),
        [
            ("merkle, import", &mut || {
                Ok(Run::load("import", &work.fresh("checked")?, &raw, &["--raw"])?.seconds)
            }),
            ("merkle, check", &mut || Ok(Run::of(merkle("check", &path)?)?.seconds)),
        ],
    )?;
    bench.report.ratio("check: time against the import", check / import);
    Ok(())
}
