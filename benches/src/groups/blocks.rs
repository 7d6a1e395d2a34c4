//! A node's blocks, with the value index and the history on.

use anyhow::{Result, ensure};
use merkle_lmdb::{HashFn, Shape, Store, Value};

use super::hashing::field_values;
use crate::bench::{Bench, MS, TREE, Workplace, root, timed};
use crate::rivals::LightPoseidon;
use crate::rivals::semaphore::Semaphore;

pub const BLOCK: usize = 1000;
const BLOCKS: usize = 1000;
/// Entrants take turns at this many blocks.
const TURN: usize = 50;
const KEEP: u64 = 128;

/// A store whose tree has these leaves: bare, or with the index and the history on.
pub fn node(work: &Workplace, hash: HashFn, leaves: &[Value], is_bare: bool) -> Result<Store> {
    let store = Store::create(work.fresh(if is_bare { "bare" } else { "node" })?)?;
    let mut load = store.load_tree(TREE, &Shape::default().with_hash(hash)?)?;
    if !is_bare {
        load = load.index_values()?;
    }
    load.extend_from_slice(leaves)?;
    load.finish()?.commit()?;
    store.retain(if is_bare { 0 } else { KEEP })?;
    Ok(store)
}

pub fn append(store: &Store, block: &[Value]) -> Result<()> {
    let mut txn = store.write()?;
    txn.tree_mut(TREE)?.extend_from_slice(block)?;
    Ok(txn.commit().map(drop)?)
}

type Appender<'a> = (&'a str, &'a mut dyn FnMut(&[Value]) -> Result<()>);

/// Gives each entrant every block, and reports the mean and the slowest. Gives the means.
fn race(
    bench: &mut Bench,
    task: &str,
    leaves: &[Value],
    mut entrants: [Appender<'_>; 2],
) -> Result<[f64; 2]> {
    let mut times = [Vec::new(), Vec::new()];
    for turn in leaves.chunks(TURN * BLOCK) {
        for ((_, append), times) in entrants.iter_mut().zip(&mut times) {
            for block in turn.chunks(BLOCK) {
                times.push(timed(|| append(block))?.0 * MS);
            }
        }
    }
    let means = times.each_ref().map(|times| times.iter().sum::<f64>() / times.len() as f64);
    let slowest = times.map(|times| times.into_iter().fold(0.0, f64::max));
    for (unit, figures) in [("mean ms", means), ("slowest ms", slowest)] {
        bench.report.figures(task, unit, &[0, 1].map(|i| (entrants[i].0, figures[i])));
    }
    Ok(means)
}

pub fn run(bench: &mut Bench) -> Result<()> {
    let (len, work) = (bench.leaves.len() / 4, &*bench.work.clone());
    let leaves = Vec::from_iter(field_values().take(10 * len + BLOCKS * BLOCK));
    let blocks = &leaves[10 * len..];
    for (len, onto) in [(len, ""), (10 * len, " onto ten times the leaves")] {
        let bare = node(work, HashFn::blake2b_ckb(), &leaves[..len], true)?;
        let full = node(work, HashFn::blake2b_ckb(), &leaves[..len], false)?;
        let [with, without] = race(
            bench,
            &format!("a block of 1,000 appends{onto}"),
            blocks,
            [
                ("merkle, index and keep 128", &mut |block| append(&full, block)),
                ("merkle, bare", &mut |block| append(&bare, block)),
            ],
        )?;
        ensure!(root(&bare)? == root(&full)?, "the roots differ");
        let what = format!("block{onto}: time with index and history against bare");
        bench.report.ratio(&what, with / without);
    }

    let ours = node(work, HashFn::poseidon(), &leaves[..len], false)?;
    let room = len + blocks.len();
    let mut rival =
        Semaphore::<LightPoseidon>::with_room(&work.fresh("rival")?, &leaves[..len], room)?;
    let [with, theirs] = race(
        bench,
        "a Poseidon block of 1,000 appends",
        blocks,
        [
            ("merkle, index and keep 128", &mut |block| append(&ours, block)),
            ("semaphore-rs-trees, light-poseidon", &mut |block| rival.append(block)),
        ],
    )?;
    ensure!(root(&ours)? == rival.root(), "the roots differ");
    let what = "Poseidon block: speed against semaphore-rs-trees";
    bench.report.ratio(what, theirs / with);
    Ok(())
}
