//! Following a chain: a start from a frontier, proofs at earlier lens, and years of pruning.

use anyhow::{Result, ensure};
use merkle_lmdb::{Frontier, Shape, Store};

use super::proofs::{COUNT, view_each};
use crate::bench::{Bench, NS, TREE, US, each, random_indexes, random_values, root, timed};
use crate::rivals::bare::Bare;

pub fn run(bench: &mut Bench) -> Result<()> {
    start(bench)?;
    earlier(bench)?;
    for is_bare in [true, false] {
        years(bench, is_bare)?;
    }
    Ok(())
}

fn start(bench: &mut Bench) -> Result<()> {
    // One leaf short, every level has an entry.
    let lens = [1 << 30, (1u64 << 30) - 1];
    let entries = |len: u64| random_values(1).take(len.count_ones() as usize).collect();
    let [round, worst] =
        lens.map(|len| Frontier::from_entries(Shape::default(), len, entries(len)));
    let (round, worst, work) = (round?, worst?, &*bench.work.clone());
    let (store, names) = (Store::create(work.fresh("late")?)?, std::cell::Cell::new(0));
    let commits = |frontier: Option<&Frontier>| {
        each(0..200, |_| {
            let (mut txn, name) = (store.write()?, names.replace(names.get() + 1).to_string());
            match frontier {
                Some(frontier) => _ = txn.create_tree_from_frontier(&name, frontier)?,
                None => _ = txn.create_tree(&name, &Shape::default())?.append(1.into())?,
            }
            Ok(txn.commit()?)
        })
    };
    let [late, _, small] = bench.race(
        "a new tree in one commit",
        ("µs", US),
        [
            ("from a frontier at len 2^30", &mut || commits(Some(&round))),
            ("from one at 2^30 - 1", &mut || commits(Some(&worst))),
            ("with one leaf", &mut || commits(None)),
        ],
    )?;
    bench.report.ratio("frontier: time against a commit of one leaf", late / small);

    let path = work.fresh("one")?;
    let store = Store::create(&path)?;
    let mut txn = store.write()?;
    txn.create_tree_from_frontier(TREE, &worst)?;
    txn.commit()?;
    drop(store);
    let bytes: usize = Bare::open(&path)?.records()?.iter().map(|it| it.0.len() + it.1.len()).sum();
    bench.report.ratio("frontier: KiB of records at 2^30 - 1", bytes as f64 / 1024.0);
    Ok(())
}

fn earlier(bench: &mut Bench) -> Result<()> {
    let (len, store) = (bench.leaves.len(), bench.work.store("ours", &bench.leaves)?);
    let prove = |at: u64, index: u64| {
        Ok(store.read()?.tree(TREE)?.at_len(at + 1)?.prove(index % (at + 1))?)
    };
    let indexes = || random_indexes(1, len).take(COUNT / 5);
    let [current, any, one] = bench.race(
        "one random proof with its own snapshot",
        ("ns", NS),
        [
            ("at the current len", &mut || view_each(&store, 1, len)),
            ("at another earlier len for each", &mut || {
                each(random_indexes(2, len).zip(indexes()), |(at, index)| prove(at, index))
            }),
            ("at one earlier len", &mut || {
                each(indexes(), |index| prove(len as u64 / 3 * 2, index))
            }),
        ],
    )?;
    bench.report.ratio("earlier len: time against a current proof", any / current);
    bench.report.ratio("earlier len: the same, always at one len", one / current);
    Ok(())
}

fn years(bench: &mut Bench, is_bare: bool) -> Result<()> {
    const BLOCK: u64 = 10_000;
    const HELD: u64 = 1_000_000;
    let total: u64 = if is_bare { 100_000_000 } else { 20_000_000 };
    let store = Store::create(bench.work.fresh("pruned")?)?;
    let mut txn = store.write()?;
    txn.create_tree(TREE, &Shape::default())?;
    if !is_bare {
        txn.index_values(TREE)?;
    }
    txn.commit()?;
    store.retain(if is_bare { 0 } else { 128 })?;

    let (mut leaves, mut sizes) = (random_values(3), Vec::new());
    let (seconds, ()) = timed(|| {
        for len in (BLOCK..=total).step_by(BLOCK as usize) {
            let mut txn = store.write()?;
            let mut tree = txn.tree_mut(TREE)?;
            tree.extend(leaves.by_ref().take(BLOCK as usize))?;
            tree.prune(len.saturating_sub(HELD))?;
            txn.commit()?;
            if len % (total / 10) == 0 {
                sizes.push(store.path().join("data.mdb").metadata()?.len() as f64 / 1048576.0);
            }
        }
        Ok(())
    })?;
    let mut light = Frontier::new(Shape::default())?;
    random_values(3).take(total as usize).try_for_each(|leaf| light.append(leaf).map(drop))?;
    ensure!(root(&store)? == light.root() && store.check()?.is_sound(), "the roots differ");

    let how = if is_bare { "bare" } else { "index and keep 128" };
    let figures = [
        ("MiB after a tenth", sizes[0]),
        ("MiB after half", sizes[4]),
        ("MiB at the end", sizes[9]),
        ("ns a leaf", seconds * NS / total as f64),
    ];
    bench.report.figures(
        &format!("{total} leaves in blocks of 10,000, holding 10^6"),
        how,
        &figures,
    );
    let what = format!("pruning, {how}: the file at the end against halfway");
    bench.report.ratio(&what, sizes[9] / sizes[4]);
    Ok(())
}
