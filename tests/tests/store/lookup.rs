//! The value index at sizes where it has several runs, and merges take many commits.

use std::collections::BTreeMap;

use merkle_lmdb::{Durability, HashFn, Shape, Snapshot, StoreOptions, Value};
use merkle_tests::raw;
use rand::prelude::*;

use crate::{commit, new_store};

const INDEX_TABLE: u8 = 4;

fn found(snapshot: &Snapshot, value: Value) -> Vec<u64> {
    snapshot.tree("t").unwrap().find(value).map(Result::unwrap).collect()
}

/// The leaves are numbers, and 0 is the zero value.
fn assert_finds(snapshot: &Snapshot, leaves: &[u64], numbers: impl Iterator<Item = u64>) {
    for number in numbers {
        let holders = (0..).zip(leaves).filter(|&(_, &leaf)| leaf == number && leaf != 0);
        let holders = Vec::from_iter(holders.map(|(index, _)| index));
        assert_eq!(found(snapshot, number.into()), holders, "{number} in {snapshot:?}");
    }
}

fn run_blocks(seed: u64, keep: u64) {
    let (rng, dir) = (&mut StdRng::seed_from_u64(seed), tempfile::tempdir().unwrap());
    let store = StoreOptions::new().durability(Durability::Relaxed).create(dir.path()).unwrap();
    store.retain(keep).unwrap();
    let number = |rng: &mut StdRng| rng.random::<u64>() >> [62, 50, 0].choose(rng).unwrap();
    let first = Vec::from_iter((0..60_000).map(|_| number(rng)));
    commit(&store, |txn| {
        txn.create_tree("t", &Shape::default())?.extend(first.iter().map(|&it| it.into()))?;
        txn.index_values("t")
    });
    let mut kept = BTreeMap::from([(1, first)]);
    for block in 0..250 {
        if rng.random_bool(0.08) {
            let target = *kept.keys().choose(rng).unwrap();
            store.rollback(target).unwrap();
            kept.split_off(&(target + 1));
        }
        let (mut leaves, mut txn) = (kept.values().last().unwrap().clone(), store.write().unwrap());
        let (mut tree, mut touched) = (txn.tree_mut("t").unwrap(), Vec::new());
        if rng.random_bool(0.1) {
            touched = leaves.split_off(leaves.len() - rng.random_range(0..300));
            tree.truncate(leaves.len() as u64).unwrap();
        }
        for _ in 0..rng.random_range(0..150) {
            leaves.push(number(rng));
            tree.append(leaves[leaves.len() - 1].into()).unwrap();
        }
        for _ in 0..rng.random_range(0..30) {
            let (index, new) = (leaves.len() - rng.random_range(1..1000), number(rng));
            touched.extend([std::mem::replace(&mut leaves[index], new), new]);
            tree.update(index as u64, new.into()).unwrap();
        }
        let version = txn.commit().unwrap();
        kept.insert(version, leaves);
        kept.retain(|&other, _| other + keep >= version);

        let past = *kept.keys().choose(rng).unwrap();
        for (version, leaves) in [version, past].map(|version| (version, &kept[&version])) {
            let some = touched.choose_multiple(rng, 3).chain(leaves.choose_multiple(rng, 2));
            assert_finds(&store.read().unwrap().at(version).unwrap(), leaves, some.copied());
        }
        if block % 25 == 0 {
            assert_eq!(store.check().unwrap().damage, []);
        }
    }
    store.retain(0).unwrap();
    assert_eq!(store.check().unwrap().damage, []);
    let len = kept.values().last().unwrap().len();
    assert!(raw::table_size(dir.path(), INDEX_TABLE) < 24 * len);
}

#[test]
fn lookups_follow_blocks_and_rollbacks_while_runs_merge() {
    run_blocks(0, 0);
    run_blocks(1, 9);
}

#[test]
fn a_value_that_every_leaf_holds_is_found_in_order_and_leaves_no_trace() {
    const LEN: u64 = 100_000;
    let (_dir, store) = new_store();
    let mut load = store.load_tree("t", &Shape::default()).unwrap().stage_size(1 << 16);
    load = load.index_values().unwrap();
    load.extend((0..LEN).map(|_| Value::from(1))).unwrap();
    load.finish().unwrap().commit().unwrap();
    assert!(found(&store.read().unwrap(), 1.into()).into_iter().eq(0..LEN));

    commit(&store, |txn| {
        let mut tree = txn.tree_mut("t")?;
        (1..LEN).try_for_each(|index| tree.update(index, Value::ZERO))
    });
    assert_eq!(found(&store.read().unwrap(), 1.into()), [0]);
    assert!(raw::table_size(store.path(), INDEX_TABLE) < 100);
}

#[test]
fn indexes_of_every_width_are_found() {
    let (_dir, store) = new_store();
    let shape = Shape::new(HashFn::sha256(), 2, 63).unwrap();
    commit(&store, |txn| txn.create_tree("t", &shape).map(drop).and(txn.index_values("t")));
    let mut indexes = Vec::new();
    for bits in 1..=63 {
        indexes.push((1 << bits) - 1);
        commit(&store, |txn| txn.tree_mut("t")?.set((1 << bits) - 1, 7.into()));
        assert_eq!(found(&store.read().unwrap(), 7.into()), indexes);
    }
}

#[test]
fn a_long_run_goes_a_little_at_a_time_and_no_copy_has_it() {
    let (_dir, store) = new_store();
    commit(&store, |txn| {
        txn.create_tree("t", &Shape::default())?.extend((1..=150_000).map(Value::from))?;
        txn.index_values("t")
    });
    commit(&store, |txn| txn.remove("t"));
    assert!(raw::table_size(store.path(), INDEX_TABLE) > 0);
    assert_eq!(store.check().unwrap().damage, []);
    let copies = tempfile::tempdir().unwrap();
    store.backup(copies.path().join("backup")).unwrap();
    store.repair(copies.path().join("repaired")).unwrap();
    for copy in ["backup", "repaired"] {
        assert_eq!(raw::records(&copies.path().join(copy)).len(), 1);
    }
    (0..4).for_each(|_| commit(&store, |_| Ok(())));
    assert_eq!(raw::records(store.path()).len(), 1);
}
