//! The store, through its public API.

mod bulk;
mod examples;
mod fixtures;
mod hashes;
mod histories;
mod limits;
mod loads;
mod lookup;
mod pruning;
mod scenarios;
mod sorter;
mod transactions;

use merkle_lmdb::{HashFn, Shape, Store, Value, WriteTxn};
use merkle_tests::model::ModelTree;
use merkle_tests::watchdog::watch;
use tempfile::TempDir;

#[track_caller]
fn new_store() -> (TempDir, Store) {
    watch();
    let dir = tempfile::tempdir().unwrap();
    let store = Store::create(dir.path()).unwrap();
    (dir, store)
}

#[track_caller]
fn commit(store: &Store, change: impl FnOnce(&mut WriteTxn<'_>) -> merkle_lmdb::Result<()>) {
    watch();
    let mut txn = store.write().unwrap();
    change(&mut txn).unwrap();
    txn.commit().unwrap();
}

/// The size of the data file.
fn file_len(store: &Store) -> u64 {
    store.path().join("data.mdb").metadata().unwrap().len()
}

fn small() -> Shape {
    Shape::new(HashFn::sha256(), 2, 3).unwrap()
}

fn values(numbers: &[u64]) -> Vec<Value> {
    numbers.iter().copied().map(Value::from).collect()
}

/// The model of a small tree given these leaves.
fn fresh(numbers: &[u64]) -> ModelTree {
    ModelTree::with_leaves(small(), values(numbers))
}

/// A store whose small tree "t" holds these leaves.
fn store_with(numbers: &[u64]) -> (TempDir, Store) {
    let (dir, store) = new_store();
    commit(&store, |txn| txn.create_tree("t", &small())?.extend(values(numbers)));
    (dir, store)
}

#[track_caller]
fn assert_holds(store: &Store, numbers: &[u64]) {
    let snapshot = store.read().unwrap();
    merkle_tests::store_model::assert_tree(&snapshot.tree("t").unwrap(), &fresh(numbers), 1);
}
