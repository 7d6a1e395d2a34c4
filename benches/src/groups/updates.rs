//! Durable updates: one at a time, and a thousand scattered ones in a commit.

use std::collections::BTreeSet;

use anyhow::{Result, ensure};
use merkle_core::{Position, Shape, Value};

use super::import::without_avx512;
use crate::bench::{Bench, MS, TREE, US, each, import, root, scattered, update};
use crate::rivals::bare::Bare;
use crate::rivals::per_node::PerNode;
use crate::rivals::pmtree::Pmtree;
use crate::rivals::semaphore::Semaphore;
use crate::rivals::{Blake2bRs, OurHash};

pub const BATCH_TASK: &str = "a commit of 1,000 scattered updates";

type Writes = [(u64, Value)];

/// The keys of the records that these updates rewrite, as `docs/format.md` gives them.
fn keys(writes: &Writes) -> Result<Vec<Vec<u8>>> {
    let shape = Shape::default();
    let mut keys = BTreeSet::from([[&[6], TREE.as_bytes(), &[0]].concat(), b"merkle-lmdb".into()]);
    for level in (0..shape.depth()).step_by(6) {
        for (index, _) in writes {
            let first = shape.node_index(Position { level, offset: index >> (level + 6) << 6 })?;
            keys.insert([&[5][..], &[0; 8], &first.0.to_be_bytes()].concat());
        }
    }
    Ok(keys.into_iter().collect())
}

/// An entrant that commits the next `commits` batches of `size` writes in each run.
fn committing<T>(
    (size, commits, len): (usize, usize, usize),
    mut commit: impl FnMut(&Writes) -> Result<T>,
) -> impl FnMut() -> Result<f64> {
    let mut batches = scattered(size, len);
    move || each(Vec::from_iter(batches.by_ref().take(commits)), |writes| commit(&writes))
}

pub fn run(bench: &mut Bench) -> Result<()> {
    let (leaves, work) = (&*bench.leaves.clone(), &*bench.work.clone());
    let store = work.store("ours", leaves)?;
    let narrow = import(&without_avx512()?, &work.fresh("narrow")?, leaves)?;
    let copy = work.store("bare", leaves)?.path().to_owned();
    let (bare, tiny) = (Bare::open(&copy)?, Bare::open(&work.fresh("tiny")?)?);
    let mut semaphore = Semaphore::<Blake2bRs>::import(&work.fresh("semaphore")?, leaves)?;
    let mut semaphore_fast = Semaphore::<OurHash>::import(&work.fresh("semaphore-fast")?, leaves)?;
    let per_node = PerNode::import(&work.fresh("per-node")?, leaves)?;

    let mut race = |bench: &mut Bench, task, unit, load| {
        bench.race(
            task,
            unit,
            [
                ("merkle", &mut committing(load, |writes| update(&store, writes))),
                ("merkle, AVX-512 off", &mut committing(load, |writes| update(&narrow, writes))),
                ("semaphore-rs-trees, blake2b-rs", &mut committing(load, |w| semaphore.update(w))),
                (
                    "semaphore-rs-trees, our hash",
                    &mut committing(load, |w| semaphore_fast.update(w)),
                ),
                (
                    "LMDB, a record per node, our hash",
                    &mut committing(load, |w| per_node.update(w)),
                ),
                (
                    "floor: bare LMDB, the same records",
                    &mut committing(load, |w| bare.rewrite(&keys(w)?)),
                ),
                (
                    "floor: bare LMDB, one record",
                    &mut committing(load, |w| tiny.commit(&[(vec![0; 8], w[0].1.0.into())])),
                ),
            ],
        )
    };

    let [ours, _, theirs, theirs_fast, _, same_records, one_record] =
        race(bench, "one durable update", ("µs", US), (1, 400, leaves.len()))?;
    let report = &mut bench.report;
    report.ratio("update: time against bare LMDB, the same records", ours / same_records);
    report.ratio("update: time against bare LMDB, one record", ours / one_record);
    report.ratio("update: speed against semaphore-rs-trees", theirs / ours);
    report.ratio("update: the same, with our hash in the rival", theirs_fast / ours);

    let [ours, _, theirs, theirs_fast, baseline, same_records, _] =
        race(bench, BATCH_TASK, ("ms", MS), (1000, 12, leaves.len()))?;
    let roots = [root(&narrow)?, semaphore.root(), semaphore_fast.root(), per_node.root()?];
    ensure!(roots == [root(&store)?; 4], "the roots differ");
    let report = &mut bench.report;
    report.ratio("1,000 updates: speed against semaphore-rs-trees", theirs / ours);
    report.ratio("1,000 updates: the same, with our hash in the rival", theirs_fast / ours);
    report.ratio("1,000 updates: speed against a record per node", baseline / ours);
    report.ratio("1,000 updates: time against bare LMDB", ours / same_records);
    Ok(())
}

pub fn pmtree(bench: &mut Bench) -> Result<()> {
    let (leaves, work) = (&*bench.leaves.clone(), &*bench.work.clone());
    let store = work.store("ours", leaves)?;
    let copy = work.store("bare", leaves)?.path().to_owned();
    let bare = Bare::open(&copy)?;
    let mut pmtree = Pmtree::<Blake2bRs>::import(&work.fresh("pmtree")?, leaves)?;
    let mut pmtree_fast = Pmtree::<OurHash>::import(&work.fresh("pmtree-fast")?, leaves)?;
    let load = (1000, 6, leaves.len());
    let [ours, theirs, theirs_fast, _] = bench.race(
        &format!("{BATCH_TASK}, beside pmtree"),
        ("ms", MS),
        [
            ("merkle", &mut committing(load, |writes| update(&store, writes))),
            ("pmtree on sled, blake2b-rs", &mut committing(load, |writes| pmtree.update(writes))),
            (
                "pmtree on sled, our hash",
                &mut committing(load, |writes| pmtree_fast.update(writes)),
            ),
            (
                "floor: bare LMDB, the same records",
                &mut committing(load, |w| bare.rewrite(&keys(w)?)),
            ),
        ],
    )?;
    ensure!([pmtree.root(), pmtree_fast.root()] == [root(&store)?; 2], "the roots differ");
    let report = &mut bench.report;
    report.ratio("1,000 updates: speed against pmtree", theirs / ours);
    report.ratio("1,000 updates: the same, with our hash in the rival", theirs_fast / ours);
    Ok(())
}
