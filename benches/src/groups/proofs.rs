//! Random proofs, with everything in the page cache.

use std::thread;

use anyhow::{Context, Result, ensure};
use merkle_lmdb::{Snapshot, Store};

use crate::bench::{Bench, NS, TREE, each, random_indexes, root, timed};
use crate::rivals::Blake2bRs;
use crate::rivals::per_node::PerNode;
use crate::rivals::semaphore::Semaphore;

pub const TASK: &str = "one random proof";

/// Proofs in one run.
pub const COUNT: usize = 500_000;

/// The seconds for one random proof from one view.
pub fn one_view(snapshot: &Snapshot, seed: u64) -> Result<f64> {
    let tree = snapshot.tree(TREE)?;
    each(random_indexes(seed, tree.len() as usize).take(COUNT), |index| Ok(tree.prove(index)?))
}

/// The seconds for one random proof, opening a snapshot of `version` and the tree for it alone.
pub fn view_each(store: &Store, version: u64, len: usize) -> Result<f64> {
    let prove = |index| Ok(store.read()?.at(version)?.tree(TREE)?.prove(index)?);
    each(random_indexes(1, len).take(COUNT / 5), prove)
}

pub fn run(bench: &mut Bench) -> Result<()> {
    let (leaves, work) = (&*bench.leaves.clone(), &*bench.work.clone());
    let store = work.store("ours", leaves)?;
    let semaphore = Semaphore::<Blake2bRs>::import(&work.fresh("semaphore")?, leaves)?;
    let per_node = PerNode::import(&work.fresh("per-node")?, leaves)?;
    let txn = per_node.lmdb.env.read_txn()?;
    let ours = store.read()?.tree(TREE)?.prove(1234)?;
    ensure!(root(&store)? == semaphore.root(), "the roots differ");
    ensure!(semaphore.tree.proof(1234).root(ours.leaf.0) == ours.root.0, "the proofs differ");
    ensure!(per_node.prove(&txn, 1234)?[1..] == *ours.siblings.as_slice(), "the proofs differ");

    let indexes = || random_indexes(1, leaves.len()).take(COUNT);
    let two_threads = || {
        thread::scope(|scope| {
            let other = scope.spawn(|| one_view(&store.read()?, 2));
            one_view(&store.read()?, 1)?;
            other.join().ok().context("a thread panicked")?
        })
    };
    let [ours, two, alone, theirs, per_node] = bench.race(
        TASK,
        ("ns", NS),
        [
            ("merkle", &mut || one_view(&store.read()?, 1)),
            (
                "merkle, two threads together",
                &mut || Ok(timed(two_threads)?.0 / (2 * COUNT) as f64),
            ),
            ("merkle, a snapshot for each proof", &mut || view_each(&store, 1, leaves.len())),
            ("semaphore-rs-trees", &mut || {
                each(indexes(), |i| Ok(semaphore.tree.proof(i as usize)))
            }),
            ("LMDB, a record per node", &mut || {
                each(indexes().take(COUNT / 5), |i| per_node.prove(&txn, i))
            }),
        ],
    )?;
    let report = &mut bench.report;
    report.ratio("proof: time against semaphore-rs-trees", ours / theirs);
    report.ratio("proof: the same, with a snapshot for each", alone / theirs);
    report.ratio("proof: speed against a record per node", per_node / ours);
    report.ratio("proof: speed of two threads against one", ours / two);
    Ok(())
}
