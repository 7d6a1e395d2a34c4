//! A hash of the caller's own: how often it is called, and what happens without it.

use std::collections::BTreeSet;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use merkle_lmdb::{Error, HashFn, Hasher, Shape, Store, StoreOptions, Value};
use rand::prelude::*;

use crate::{commit, new_store};

/// Counts the nodes that it hashes, and panics at a leaf of all ones.
struct Counting(HashFn, Arc<AtomicU64>);

impl Hasher for Counting {
    fn id(&self) -> &str {
        "test/counting"
    }

    fn hash_groups(&self, arity: usize, children: &[Value], parents: &mut [Value]) {
        assert!(!children.contains(&Value([0xff; 32])), "the caller's own bug");
        self.1.fetch_add(parents.len() as u64, Ordering::Relaxed);
        self.0.hash_groups(arity, children, parents).unwrap();
    }
}

/// The hash, and a function that gives its calls since it was last asked.
fn counting(inner: HashFn) -> (HashFn, impl Fn() -> u64) {
    let calls = Arc::<AtomicU64>::default();
    let hash = HashFn::custom(Counting(inner, calls.clone())).unwrap();
    (hash, move || calls.swap(0, Ordering::Relaxed))
}

/// How many inner nodes lie above these leaves.
fn ancestors(shape: &Shape, leaves: impl IntoIterator<Item = u64>) -> u64 {
    let mut level = BTreeSet::from_iter(leaves);
    let ascend = |_| {
        level = level.iter().map(|offset| offset / shape.arity() as u64).collect();
        level.len() as u64
    };
    (0..shape.depth()).map(ascend).sum()
}

#[test]
fn an_update_costs_depth_hashes_and_a_batch_hashes_each_changed_node_once() {
    let rng = &mut StdRng::seed_from_u64(1);
    for (arity, depth) in [(2, 32), (3, 13), (5, 9), (16, 6)] {
        let (hash, calls) = counting(HashFn::blake2b_ckb());
        let shape = Shape::new(hash, arity, depth).unwrap();
        let (_dir, store) = new_store();
        commit(&store, |txn| txn.create_tree("t", &shape)?.extend((1..=5).map(Value::from)));
        calls();

        // Enough to stream, in the upper tiles too at the wider arities.
        let len = 250_005;
        commit(&store, |txn| {
            let mut tree = txn.tree_mut("t")?;
            (5..len).try_for_each(|index| tree.append((index + 1).into()).map(drop))
        });
        assert_eq!(calls(), ancestors(&shape, 5..len), "appends at arity {arity}");

        for leaf in [Value::from(9), Value::from(9), Value::ZERO] {
            commit(&store, |txn| txn.tree_mut("t")?.update(77_777, leaf));
            assert_eq!(calls(), depth as u64, "one update at arity {arity}");
        }

        let indexes: Vec<_> = (0..2000).map(|_| rng.random_range(0..len)).collect();
        commit(&store, |txn| {
            indexes.iter().try_for_each(|&index| txn.tree_mut("t")?.update(index, 3.into()))?;
            txn.tree_mut("t")?.extend((0..100).map(Value::from))
        });
        assert_eq!(calls(), ancestors(&shape, indexes.into_iter().chain(len..len + 100)));

        commit(&store, |txn| txn.tree_mut("t")?.set(shape.capacity() - 1, 1.into()));
        assert_eq!(calls(), depth as u64, "a gap costs nothing");
    }
}

#[test]
fn a_list_hashes_each_inner_node_once() {
    let (hash, calls) = counting(HashFn::blake2b_ckb());
    let (_dir, store) = new_store();
    commit(&store, |txn| txn.create_list("l", &hash, (0..30_001).map(Value::from)).map(drop));
    assert_eq!(calls(), 30_000);
}

#[test]
fn reopening_hashes_only_the_zeros_whatever_the_size() {
    for len in [10, 100_000] {
        let (hash, calls) = counting(HashFn::sha256());
        let (dir, store) = new_store();
        let shape = Shape::new(hash.clone(), 2, 20).unwrap();
        commit(&store, |txn| txn.create_tree("t", &shape)?.extend((1..=len).map(Value::from)));
        let proof = |store: Store| store.read().unwrap().tree("t").unwrap().prove(7).unwrap();
        let before = proof(store);
        calls();
        assert_eq!(proof(StoreOptions::new().hash(hash).open(dir.path()).unwrap()), before);
        assert_eq!(calls(), 20);
    }
}

#[test]
fn a_hash_that_is_missing_or_has_changed_is_named() {
    let (hash, _) = counting(HashFn::sha256());
    let (dir, store) = new_store();
    commit(&store, |txn| {
        txn.create_tree("t", &Shape::new(hash.clone(), 2, 4)?)?.append(1.into())?;
        txn.create_list("l", &hash, [1.into(), 2.into()]).map(drop)
    });
    drop(store);

    let store = Store::open(dir.path()).unwrap();
    let snapshot = store.read().unwrap();
    let errors = [
        snapshot.tree("t").unwrap_err(),
        snapshot.list("l").unwrap_err(),
        store.write().unwrap().tree_mut("t").unwrap_err(),
    ];
    for error in errors {
        assert!(error.to_string().contains("unknown hash \"test/counting\""), "{error}");
    }
    assert_eq!(snapshot.head("t").unwrap().unwrap().hash().id(), "test/counting");
    let report = store.check().unwrap();
    assert!(report.damage.is_empty() && !report.is_sound());
    assert_eq!(report.unknown_hash, ["l", "t"]);
    drop((snapshot, store));

    let changed = StoreOptions::new().hash(counting(HashFn::keccak256()).0);
    let snapshot = changed.open(dir.path()).unwrap().read().unwrap();
    assert!(matches!(snapshot.tree("t"), Err(Error::HashChanged { .. })));
}

#[test]
fn a_panic_in_the_hash_reaches_the_caller_and_nothing_commits() {
    let (hash, _) = counting(HashFn::sha256());
    let (_dir, store) = new_store();
    let mut txn = store.write().unwrap();
    let leaves = [Value([0xff; 32])].into_iter().chain((1..200_000).map(Value::from));
    let mut tree = txn.create_tree("t", &Shape::new(hash, 2, 20).unwrap()).unwrap();
    let write = || tree.extend(leaves).and_then(|()| tree.root());
    assert!(catch_unwind(AssertUnwindSafe(write)).is_err());
    assert!(matches!(txn.commit(), Err(Error::Poisoned)));
    assert_eq!(store.read().unwrap().version(), 0);
}
