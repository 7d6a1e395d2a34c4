//! A small store with every kind of record, and what each of its versions holds.

use std::collections::BTreeMap;
use std::sync::LazyLock;

use merkle_lmdb::{Error, HashFn, Head, Shape, Store, Value, WriteTxn};
use merkle_tests::model::{ModelTree, list_nodes};
use merkle_tests::store_model::{ModelStore, Modelled};
use merkle_tests::watchdog::watch;

pub static SAMPLE: LazyLock<Sample> = LazyLock::new(|| Sample::build(Age::Young));
/// The same contents after a long life: pages are reused, and the free ones hold stale records.
pub static AGED: LazyLock<Sample> = LazyLock::new(|| Sample::build(Age::Old));
/// The same again, written while a reader held an old snapshot, which makes a long free list.
pub static AGED_UNDER_A_READER: LazyLock<Sample> =
    LazyLock::new(|| Sample::build(Age::OldWithReader));

#[derive(Clone, Copy, PartialEq)]
enum Age {
    Young,
    Old,
    OldWithReader,
}

pub struct Sample {
    /// The data file.
    pub bytes: Vec<u8>,
    /// The same file before each of its last commits.
    pub earlier: Vec<Vec<u8>>,
    /// The kept versions.
    pub versions: Versions,
}

pub type Versions = BTreeMap<u64, Version>;

/// A model with its nodes worked out.
#[derive(Clone)]
pub struct Version {
    pub model: ModelStore,
    pub named: BTreeMap<String, Contents>,
}

#[derive(Clone)]
pub struct Contents {
    pub head: Head,
    pub nodes: Vec<(u64, Value)>,
    pub leaves: Vec<(u64, Value)>,
}

impl From<ModelStore> for Version {
    fn from(model: ModelStore) -> Self {
        let contents = |modelled: &Modelled| {
            let (nodes, leaves) = match modelled {
                Modelled::Tree(tree) => (tree.nodes(), tree.held().collect()),
                Modelled::List(hash, items) => (
                    (0..).zip(list_nodes(hash, items)).collect(),
                    (0..).zip(items.clone()).collect(),
                ),
            };
            Contents { head: modelled.head(), nodes, leaves }
        };
        let named = model.named.iter().map(|(name, it)| (name.clone(), contents(it))).collect();
        Self { model, named }
    }
}

/// A change that is made to a store and to its model alike.
#[derive(Clone, Debug)]
pub enum Change {
    Tree(&'static str, Shape),
    List(&'static str, u64),
    Set(&'static str, Vec<(u64, Value)>),
    Truncate(&'static str, u64),
    Prune(&'static str, u64),
    Index(&'static str),
    Remove(&'static str),
    Meta(&'static str, Option<Vec<u8>>),
}

/// Some values repeat, as the value index must allow.
pub fn leaves(indexes: impl Iterator<Item = u64>, salt: u64) -> Vec<(u64, Value)> {
    indexes.map(|index| (index, Value::from(salt * 1000 + index % 90 + 1))).collect()
}

impl Change {
    pub fn apply(&self, txn: &mut WriteTxn<'_>, model: &mut ModelStore) -> Result<(), Error> {
        match *self {
            Self::Tree(name, ref shape) => {
                txn.create_tree(name, shape)?;
                model.named.insert(name.into(), Modelled::Tree(ModelTree::new(shape.clone())));
            }
            Self::List(name, len) => {
                let items: Vec<_> = (0..len).map(|i| Value::from((i + 1) % 100)).collect();
                txn.create_list(name, &HashFn::blake2b_ckb(), items.clone())?;
                model.named.insert(name.into(), Modelled::List(HashFn::blake2b_ckb(), items));
            }
            Self::Set(name, ref writes) => {
                let mut tree = txn.tree_mut(name)?;
                tree.set_many(writes)?;
                tree.root()?;
                writes.iter().for_each(|&(index, leaf)| tree_of(model, name).set(index, leaf));
            }
            Self::Truncate(name, len) => {
                let mut tree = txn.tree_mut(name)?;
                let len = len.min(tree.len());
                tree.truncate(len)?;
                tree_of(model, name).truncate(len);
            }
            Self::Prune(name, first) => {
                txn.tree_mut(name)?.prune(first)?;
                tree_of(model, name).first = first.max(tree_of(model, name).first);
            }
            Self::Index(name) => txn.index_values(name)?,
            Self::Remove(name) => {
                txn.remove(name)?;
                model.named.remove(name);
            }
            Self::Meta(key, Some(ref value)) => {
                txn.put_meta(key, value)?;
                model.meta.insert(key.into(), value.clone());
            }
            Self::Meta(key, None) => {
                assert_eq!(txn.remove_meta(key)?, model.meta.remove(key.as_bytes()).is_some());
            }
        }
        Ok(())
    }
}

fn tree_of<'m>(model: &'m mut ModelStore, name: &str) -> &'m mut ModelTree {
    match model.named.get_mut(name) {
        Some(Modelled::Tree(tree)) => tree,
        _ => panic!("{name} is not a tree"),
    }
}

fn commit(store: &Store, changes: &[Change], model: &mut ModelStore) -> u64 {
    let mut txn = store.write().unwrap();
    changes.iter().for_each(|change| change.apply(&mut txn, model).unwrap());
    txn.commit().unwrap()
}

/// How often an aged sample is built and cleared before it is built for good.
const LIVES: u64 = 12;

/// Makes `commits`, and then removes all that they have made.
fn live_once(store: &Store, commits: &[Vec<Change>]) {
    let mut model = ModelStore::default();
    for changes in commits {
        commit(store, changes, &mut model);
    }
    let mut txn = store.write().unwrap();
    model.named.keys().for_each(|name| txn.remove(name).unwrap());
    model.meta.keys().for_each(|key| assert!(txn.remove_meta(key).unwrap()));
    txn.commit().unwrap();
}

/// Makes a commit and rolls it back, so that its version number is used again.
fn take_a_wrong_turn(store: &Store, model: &ModelStore) {
    let changes = [Change::Set("dense", leaves(100..500, 9)), Change::Remove("odd")];
    let version = commit(store, &changes, &mut model.clone());
    store.rollback(version - 1).unwrap();
}

impl Sample {
    fn build(age: Age) -> Self {
        use Change::*;
        let shape = |hash, arity, depth| Shape::new(hash, arity, depth).unwrap();
        let meta = |key, byte, len| Meta(key, Some(vec![byte; len]));
        let commits = [
            vec![
                Tree("dense", shape(HashFn::blake2b_ckb(), 2, 14)),
                List("odd", 150),
                Tree("sparse", shape(HashFn::sha256(), 5, 7).with_zero(7.into()).unwrap()),
                Tree("field", shape(HashFn::poseidon(), 2, 3)),
                Tree("lean", Shape::lean(HashFn::rfc6962()).unwrap()),
                Set("lean", (0..70).map(|index| (index, Value::from(index % 17))).collect()),
                Tree("empty", Shape::default()),
                List("gone", 70),
                Set("dense", leaves(0..200, 1)),
                Set("sparse", leaves((0..5).map(|i| i * i * 3001 + i), 1)),
                Set("field", leaves(0..3, 1)),
                Tree("pruned", shape(HashFn::sha256(), 2, 9)),
                Set("pruned", leaves(0..200, 2)),
                Index("pruned"),
                Index("dense"),
                Index("odd"),
                meta("block", 1, 8),
                meta("a key of three groups", 1, 0),
            ],
            vec![List("even", 128), List("one", 1), List("none", 0), meta("large", 2, 9000)],
            vec![Set("dense", leaves(190..300, 3)), meta("block", 3, 8), meta("brief", 3, 1)],
            vec![
                Prune("pruned", 75),
                Prune("lean", 6),
                Remove("gone"),
                Set("sparse", leaves([2, 70_000].into_iter(), 4)),
            ],
            vec![
                Truncate("dense", 270),
                Truncate("lean", 67),
                Meta("brief", None),
                meta("large", 5, 5000),
            ],
        ];

        watch();
        let dir = tempfile::tempdir().unwrap();
        let store = Store::create(dir.path()).unwrap();
        store.retain(3).unwrap();
        let mut reader = None;
        for life in 0..if age == Age::Young { 0 } else { LIVES } {
            live_once(&store, &commits);
            if age == Age::OldWithReader && life == LIVES / 2 {
                reader = Some(store.read().unwrap());
            }
        }
        let (mut model, mut versions) = (ModelStore::default(), Versions::new());
        let file = || std::fs::read(dir.path().join("data.mdb")).unwrap();
        let mut earlier = Vec::new();
        for changes in &commits {
            if age != Age::Young && !versions.is_empty() {
                take_a_wrong_turn(&store, &model);
            }
            earlier.push(file());
            versions.insert(commit(&store, changes, &mut model), model.clone().into());
        }
        versions.pop_first();
        drop(reader);
        Self { bytes: file(), earlier, versions }
    }

    pub fn newest(&self) -> &Version {
        self.versions.values().next_back().unwrap()
    }
}
