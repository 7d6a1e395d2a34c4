//! Lookups by value, with everything in the page cache.

use anyhow::{Context, Result, ensure};
use merkle_lmdb::{HashFn, MAX_META_VALUE_LEN, Store, Tree, Value};

use super::blocks::{BLOCK, append, node};
use super::proofs::{COUNT, one_view};
use crate::bench::{Bench, NS, TREE, Workplace, each, random_indexes, random_values};
use crate::rivals::bare::Bare;

/// A store with the index of format 1, a key for each leaf, written as `docs/format.md` says.
fn format_1(work: &Workplace, leaves: &[Value]) -> Result<Store> {
    let path = work.store("format 1", leaves)?.path().to_owned();
    let sealed = |key: Vec<u8>, payload: &[u8]| {
        let checksum = crc32fast::hash(&[&key, payload].concat());
        (key, [payload, &checksum.to_be_bytes()].concat())
    };
    let (lmdb, head_key) = (Bare::open(&path)?, [&[6], TREE.as_bytes(), &[0]].concat());
    let mut head = lmdb.db.get(&*lmdb.env.read_txn()?, &head_key)?.context("no head")?.to_vec();
    head[1] = 1;
    let key =
        |(index, leaf): (u64, &Value)| [&[4], &head[3..11], &leaf.0, &index.to_be_bytes()].concat();
    let mut records = Vec::from_iter((0..).zip(leaves).map(|leaf| sealed(key(leaf), &[])));
    records.push(sealed(head_key, &head[..head.len() - 4]));
    records.sort_unstable();
    lmdb.commit(&records)?;
    drop(lmdb);
    Ok(Store::open(path)?)
}

fn find(tree: &Tree<'_>, &(index, value): &(Option<u64>, Value)) -> Result<()> {
    let mut found = tree.find(value);
    ensure!(found.next().transpose()? == index && found.next().is_none(), "a wrong index");
    Ok(())
}

pub fn run(bench: &mut Bench) -> Result<()> {
    let (leaves, work) = (&*bench.leaves.clone(), &*bench.work.clone());
    // Three quarters are loaded, and the rest comes in blocks.
    let (loaded, blocks) = leaves.split_at(leaves.len() / 4 * 3);
    let aged = node(work, HashFn::blake2b_ckb(), loaded, false)?;
    blocks.chunks(BLOCK).try_for_each(|block| append(&aged, block))?;
    let (fresh, old) = (work.store("fresh", leaves)?, format_1(work, leaves)?);
    let mut txn = fresh.write()?;
    txn.index_values(TREE)?;
    txn.commit()?;

    let indexes = random_indexes(1, leaves.len()).take(COUNT / 2);
    let present = Vec::from_iter(indexes.map(|index| (Some(index), leaves[index as usize])));
    let absent = Vec::from_iter(random_values(9).take(COUNT / 2).map(|value| (None, value)));
    for (kind, wanted) in [("present", present), ("absent", absent)] {
        let in_one_view = |store: &Store| {
            let snapshot = store.read()?;
            let tree = snapshot.tree(TREE)?;
            each(&wanted, |wanted| find(&tree, wanted))
        };
        let [new, worn, keyed, _, proof] = bench.race(
            &format!("lookup of a value that is {kind}"),
            ("ns", NS),
            [
                ("merkle", &mut || in_one_view(&fresh)),
                ("merkle, after a quarter came in blocks", &mut || in_one_view(&aged)),
                ("merkle, format 1's index", &mut || in_one_view(&old)),
                ("merkle, a snapshot for each", &mut || {
                    each(&wanted, |wanted| find(&fresh.read()?.tree(TREE)?, wanted))
                }),
                ("merkle, a proof", &mut || one_view(&fresh.read()?, 1)),
            ],
        )?;
        let mut ratio = |what, value| {
            bench.report.ratio(&format!("lookup, {kind}: {what}"), value);
        };
        ratio("time against format 1's index", new / keyed);
        ratio("the same after blocks", worn / keyed);
        ratio("time against one proof", new / proof);
    }
    misses(bench)
}

/// A name that is missing lies right beside the first metadata value.
fn misses(bench: &mut Bench) -> Result<()> {
    let beside = |name, len| {
        let store = bench.work.store(name, &bench.leaves[..1])?;
        let mut txn = store.write()?;
        txn.put_meta("value", vec![1; len])?;
        txn.commit()?;
        let snapshot = store.read()?;
        anyhow::Ok(move || each(0..COUNT / 100, |_| Ok(snapshot.head("unknown")?)))
    };
    let (mut small, mut large) = (beside("small", 8)?, beside("large", MAX_META_VALUE_LEN)?);
    let [small, large] = bench.race(
        "the head of a name that is missing",
        ("ns", NS),
        [("merkle, beside 8 bytes", &mut small), ("merkle, beside 64 MiB", &mut large)],
    )?;
    bench.report.ratio("a miss: time beside 64 MiB of metadata", large / small);
    Ok(())
}
