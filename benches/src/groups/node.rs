//! The Node.js package, against the packages that it stands in for and the Rust call beneath it.

use std::path::Path;

use anyhow::Result;
use merkle_core::{HashFn, MemoryTree, Shape, Value};
use merkle_lmdb::Store;
use serde::Deserialize;

use super::hashing::field_values;
use crate::bench::{Bench, MS, NS, TREE, US, agreed, root, timed};
use crate::rivals::node::Script;

pub fn run(bench: &mut Bench) -> Result<()> {
    let Some(ours) = Script::ours() else { return Ok(()) };
    let usual = bench.leaves.len();
    if let Some(rival) = Script::find("imt.mjs", "@zk-kit/imt") {
        against(bench, (&ours, &rival), ("bulk", "@zk-kit/imt"), usual / 64)?;
        against(bench, (&ours, &rival), ("inserts", "optimisedmt"), usual / 1024)?;
    }
    against_rust(bench, &ours, HashFn::poseidon(), usual / 32)?;
    against_rust(bench, &ours, HashFn::blake2b_ckb(), usual)?;
    long_run(bench, &ours)
}

/// Each script has a `job` of that name, on a Poseidon tree of depth 20.
fn against(
    bench: &mut Bench,
    (ours, theirs): (&Script, &Script),
    (job, rival): (&str, &str),
    len: usize,
) -> Result<()> {
    let (work, mut tree) =
        (&*bench.work.clone(), MemoryTree::new(Shape::new(HashFn::poseidon(), 2, 20)?)?);
    tree.extend(field_values().take(len))?;
    let (raw, job_name) = (work.raw_file("raw", field_values().take(len))?, Path::new(job));
    let [ours, theirs] = bench.race(
        &format!("Node.js: {job} of 2^{} Poseidon leaves", len.ilog2()),
        ("µs a leaf", US / len as f64),
        [
            ("merkle-lmdb", &mut || {
                agreed(ours.run(&[job_name, &raw, &work.fresh("out")?])?, tree.root())
            }),
            (rival, &mut || agreed(theirs.run(&[job_name, &raw])?, tree.root())),
        ],
    )?;
    bench.report.ratio(&format!("Node.js, {job}: speed against {rival}"), theirs / ours);
    Ok(())
}

fn against_rust(bench: &mut Bench, script: &Script, hash: HashFn, len: usize) -> Result<()> {
    let (work, leaves) = (&*bench.work.clone(), Vec::from_iter(field_values().take(len)));
    let (raw, shape) =
        (work.raw_file("raw", leaves.iter().copied())?, Shape::new(hash.clone(), 2, 32)?);
    let in_rust = || -> Result<(f64, Value)> {
        let store = Store::create(work.fresh("out")?)?;
        let (seconds, _) = timed(|| {
            let mut txn = store.write()?;
            txn.create_tree(TREE, &shape)?.extend_from_slice(&leaves)?;
            Ok(txn.commit()?)
        })?;
        Ok((seconds, root(&store)?))
    };
    let (expected, [job, id]) = (in_rust()?.1, ["buffer", hash.id()].map(Path::new));
    let [node, rust] = bench.race(
        &format!("Node.js: a durable append of 2^{} leaves with {hash}", len.ilog2()),
        ("ns a leaf", NS / len as f64),
        [
            ("merkle-lmdb, from a Buffer", &mut || {
                agreed(script.run(&[job, &raw, &work.fresh("out")?, id])?, expected)
            }),
            ("merkle, the Rust call", &mut || agreed(in_rust()?, expected)),
        ],
    )?;
    bench.report.ratio(&format!("Node.js, a Buffer with {hash}: time against Rust"), node / rust);
    Ok(())
}

fn long_run(bench: &mut Bench, script: &Script) -> Result<()> {
    #[derive(Deserialize)]
    #[serde(rename_all = "camelCase")]
    struct Figures {
        longest_pause: f64,
        json_proof: f64,
        zk_kit_proof: f64,
        early_mib: f64,
        late_mib: f64,
    }
    let work = &*bench.work.clone();
    let raw = work.raw_file("raw", field_values().take(bench.leaves.len() / 4))?;
    let it: Figures = script.reply(&[Path::new("proofs"), &raw, &work.fresh("out")?])?;
    let report = &mut bench.report;
    let pause = [("the event loop's longest pause", it.longest_pause * MS)];
    report.figures("Node.js: an async append of bigints", "ms", &pause);
    let proofs = [("json", it.json_proof * US), ("zk-kit", it.zk_kit_proof * US)];
    report.figures("Node.js: one random Poseidon proof", "µs", &proofs);
    let memory = [("after 100,000", it.early_mib), ("after a million more", it.late_mib)];
    report.figures("Node.js: memory over proofs, with no turn of the event loop", "MiB", &memory);
    Ok(())
}
