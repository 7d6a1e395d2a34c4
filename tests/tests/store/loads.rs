//! Bulk loads in stages. The random histories have them too.

use merkle_lmdb::{Error, HashFn, Load, Shape, Store, Value};
use merkle_tests::model::ModelTree;
use merkle_tests::raw;
use merkle_tests::store_model::{assert_list, assert_tree};

use crate::{commit, file_len, new_store};

const STAGED: u64 = 40_000;

fn leaves(count: u64) -> impl Iterator<Item = Value> + Clone {
    // With a stretch of zero values that is longer than a tile.
    (0..count).map(|i| Value::from(if (300..500).contains(&i) { 0 } else { i % 1000 + 1 }))
}

/// A load of the tree "t", which commits stages by the time that it is finished.
fn staged(store: &Store) -> Load<'_> {
    let load = store.load_tree("t", &Shape::default()).unwrap();
    let mut load = load.stage_size(1 << 18).index_values().unwrap();
    load.extend(leaves(STAGED)).unwrap();
    load
}

fn assert_holds(store: &Store, leaves: impl Iterator<Item = Value>) {
    let model = ModelTree::with_leaves(Shape::default(), leaves);
    assert_tree(&store.read().unwrap().tree("t").unwrap(), &model, 77);
    assert_eq!(store.check().unwrap().damage, []);
}

#[test]
fn a_load_is_one_version_among_those_of_other_writers() {
    let (_dir, store) = new_store();
    store.retain(5).unwrap();
    commit(&store, |txn| txn.put_meta("before", ""));
    let mut load = staged(&store);
    commit(&store, |txn| txn.create_tree("other", &Shape::default())?.extend(leaves(9)));
    store.rollback(1).unwrap();
    commit(&store, |txn| txn.put_meta("meanwhile", ""));
    assert_eq!(store.read().unwrap().heads().count(), 0);
    assert_eq!(store.check().unwrap().damage, []);

    load.extend(leaves(100)).unwrap();
    let mut txn = load.finish().unwrap();
    txn.tree_mut("t").unwrap().update(0, 5.into()).unwrap();
    assert_eq!(txn.commit().unwrap(), 3);
    assert_holds(&store, [5.into()].into_iter().chain(leaves(STAGED).skip(1)).chain(leaves(100)));

    store.rollback(2).unwrap();
    assert_eq!(store.check().unwrap().damage, []);
    assert_eq!([4, 5].map(|table| raw::table_size(store.path(), table)), [0, 0]);
}

#[test]
fn each_arity_and_lists_match_the_model_past_many_jobs() {
    let (_dir, store) = new_store();
    for arity in [3, 5, 16] {
        let (name, shape) = (arity.to_string(), Shape::new(HashFn::sha256(), arity, 12).unwrap());
        let mut load = store.load_tree(&name, &shape).unwrap().stage_size(1 << 18);
        load.extend(leaves(150_001)).unwrap();
        load.finish().unwrap().commit().unwrap();
        let model = ModelTree::with_leaves(shape, leaves(150_001));
        assert_eq!(store.read().unwrap().tree(&name).unwrap().root(), model.root());
    }
    for (name, len) in [("known", Some(20_001)), ("unknown", None)] {
        let load = store.load_list(name, &HashFn::sha256(), len).unwrap().stage_size(1 << 16);
        let mut load = load.index_values().unwrap();
        load.extend(leaves(20_001)).unwrap();
        load.finish().unwrap().commit().unwrap();
        let items = Vec::from_iter(leaves(20_001));
        assert_list(&store.read().unwrap().list(name).unwrap(), &HashFn::sha256(), &items, 300);
    }
    assert_eq!(store.check().unwrap().damage, []);
}

#[test]
fn a_load_that_is_given_up_leaves_format_1_and_its_space_is_used_again() {
    let (_dir, store) = new_store();
    let mut sizes = Vec::new();
    for round in 0..6 {
        let load = staged(&store);
        if round % 2 == 0 {
            let mut txn = load.finish().unwrap();
            assert!(txn.tree_mut("t").unwrap().expect_root(Value::ZERO).is_err());
            sizes.push(file_len(&store));
        }
    }
    assert!(sizes[0] > 32 * STAGED && sizes[2] < sizes[0] * 3 / 2, "{sizes:?}");
    assert_eq!(store.check().unwrap().damage, []);
    drop(store.write().unwrap());
    assert_eq!((raw::format(store.path()), raw::records(store.path()).len()), (1, 1));
    assert_eq!(store.read().unwrap().version(), 0);
}

#[test]
fn a_backup_and_a_repair_leave_out_a_load_under_way() {
    let ((_dir, store), copies) = (new_store(), tempfile::tempdir().unwrap());
    let txn = staged(&store).finish().unwrap();
    store.backup(copies.path().join("backup")).unwrap();
    store.repair(copies.path().join("repaired")).unwrap();
    assert!(raw::records(store.path()).len() > 100);
    for copy in ["backup", "repaired"].map(|copy| copies.path().join(copy)) {
        assert_eq!((raw::format(&copy), raw::records(&copy).len()), (1, 1));
    }
    txn.commit().unwrap();
    assert_holds(&store, leaves(STAGED));
}

#[test]
fn a_name_that_is_taken_meanwhile_is_appended_to_or_refused() {
    let (_dir, store) = new_store();
    let (plain, guarded) = (staged(&store), staged(&store).expect_empty());
    let list = store.load_list("t", &HashFn::sha256(), None).unwrap();
    let narrow = store.load_tree("t", &crate::small()).unwrap();
    commit(&store, |txn| txn.create_tree("t", &Shape::default())?.extend(leaves(3)));

    assert!(matches!(guarded.finish(), Err(Error::UnexpectedLen { actual: 3, .. })));
    assert!(matches!(list.finish(), Err(Error::NameTaken { .. })));
    assert!(matches!(narrow.finish(), Err(Error::ShapeMismatch { .. })));
    assert!(matches!(store.load_tree("t", &crate::small()), Err(Error::ShapeMismatch { .. })));
    plain.finish().unwrap().commit().unwrap();
    assert_holds(&store, leaves(3).chain(leaves(STAGED)));
    assert!(store.read().unwrap().tree("t").unwrap().has_value_index());
}

#[test]
fn an_empty_tree_keeps_its_index_and_comes_back_in_a_rollback() {
    let (_dir, store) = new_store();
    store.retain(1).unwrap();
    commit(&store, |txn| {
        txn.create_tree("t", &Shape::default()).map(drop).and(txn.index_values("t"))
    });
    let mut load = store.load_tree("t", &Shape::default()).unwrap().stage_size(0);
    load.extend(leaves(1000)).unwrap();
    load.finish().unwrap().commit().unwrap();
    assert!(store.read().unwrap().tree("t").unwrap().has_value_index());
    assert_holds(&store, leaves(1000));
    store.rollback(1).unwrap();
    assert_holds(&store, leaves(0));
}

#[test]
fn a_dry_run_gives_the_head_and_writes_nothing() {
    let (_dir, store) = new_store();
    let before = file_len(&store);
    let mut load = store.load_tree("t", &Shape::default()).unwrap().stage_size(0).dry_run();
    load.extend(leaves(9000)).unwrap();
    let mut txn = load.finish().unwrap();
    let root = ModelTree::with_leaves(Shape::default(), leaves(9000)).root();
    txn.tree_mut("t").unwrap().expect_root(root).unwrap();
    assert!(matches!(txn.commit(), Err(Error::DryRun)));
    assert_eq!((file_len(&store), store.read().unwrap().version()), (before, 0));
}

#[test]
fn a_refused_batch_changes_nothing_and_part_of_a_stream_never_commits() {
    let (_dir, store) = new_store();
    let mut load = store.load_tree("t", &crate::small()).unwrap();
    assert!(matches!(load.extend_from_slice(&[1.into(); 9]), Err(Error::Refused { .. })));
    load.extend_from_slice(&[1.into(); 8]).unwrap();
    assert!(matches!(load.extend(leaves(1)), Err(Error::Refused { .. })));
    assert!(matches!(load.finish(), Err(Error::Poisoned)));

    let mut short = store.load_list("l", &HashFn::sha256(), Some(3)).unwrap();
    short.extend(leaves(2)).unwrap();
    assert!(matches!(short.finish(), Err(Error::Refused { .. })));
}

#[test]
fn a_thread_that_is_writing_cannot_wait_for_its_own_load() {
    let (_dir, store) = new_store();
    let mut load = staged(&store);
    let txn = store.write().unwrap();
    assert!(matches!(load.extend(leaves(20 * STAGED)), Err(Error::AlreadyWriting)));
    drop(load);
    assert_eq!(txn.commit().unwrap(), 1);
}
