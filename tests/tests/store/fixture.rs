//! A store of each released format must open, whole, for ever.
//!
//! `fixtures/format-1.mdb` was written by the release of that format, through [`commits`]. Never
//! make it again; a new format gets a fixture of its own.

use std::fs;
use std::path::Path;

use merkle_lmdb::{HashFn, Hasher, Shape, Store, StoreOptions, Value};
use merkle_tests::model::ModelTree;
use merkle_tests::raw;
use merkle_tests::store_model::{ModelStore, Modelled};
use merkle_tests::watchdog::watch;
use tempfile::TempDir;

/// The least at which pruning lags, so that the first commit's history is still waiting for it.
const KEEP: u64 = 8;

/// A caller's own hash: SHA-256 of the children in reverse.
struct Reversed;

impl Hasher for Reversed {
    fn id(&self) -> &str {
        "test/reversed-sha256"
    }

    fn hash_groups(&self, arity: usize, children: &[Value], parents: &mut [Value]) {
        for (group, parent) in children.chunks(arity).zip(parents) {
            *parent = HashFn::sha256().hash(&Vec::from_iter(group.iter().rev().copied())).unwrap();
        }
    }
}

enum Step {
    Tree(&'static str, Shape),
    Set(&'static str, Vec<(u64, Value)>),
    Truncate(&'static str, u64),
    List(&'static str, HashFn, Vec<Value>),
    Index(&'static str),
    Remove(&'static str),
    Meta(&'static [u8], Option<Vec<u8>>),
}

fn commits() -> Vec<Vec<Step>> {
    use Step::*;
    let shape = |hash, arity, depth| Shape::new(hash, arity, depth).unwrap();
    let run =
        |indexes: std::ops::Range<u64>| indexes.map(|i| (i, Value::from(i % 50 + 1))).collect();
    let items = |len| (0..len).map(Value::from).collect();
    vec![
        vec![
            Tree("dense", Shape::default()),
            Set("dense", run(0..150)),
            Tree("sparse", shape(HashFn::sha256(), 2, 63)),
            Set("sparse", vec![(5, 1.into()), (1 << 40, 2.into()), ((1 << 63) - 1, 3.into())]),
            Tree("wide", shape(HashFn::keccak256(), 16, 4)),
            Set("wide", run(0..40)),
            Tree("quinary ü", shape(HashFn::poseidon(), 5, 5).with_zero(7.into()).unwrap()),
            Set("quinary ü", run(0..30)),
            Tree("own", shape(HashFn::custom(Reversed).unwrap(), 3, 6)),
            Set("own", run(0..10)),
            Tree("empty", Shape::default()),
        ],
        vec![
            // These keys make a log of several parts.
            Index("dense"),
            List("list", HashFn::blake2b_ckb(), items(90)),
            Index("list"),
            List("no items", HashFn::blake2b_ckb(), items(0)),
            List("one item", HashFn::sha256(), vec![9.into()]),
            List("dropped", HashFn::keccak256(), items(3)),
            Meta(b"height", Some(b"2".into())),
            Meta(b"removed", Some(Vec::new())),
            Meta(b"\0a key of more than one group\xff", Some(vec![0xab; 5000])),
        ],
        vec![
            Set("dense", vec![(3, 99.into()), (70, Value::ZERO), (150, 5.into())]),
            Truncate("wide", 17),
            Remove("dropped"),
            Meta(b"height", Some(b"3".into())),
            Meta(b"removed", None),
        ],
        vec![],
        vec![Set("quinary ü", run(28..33)), Set("sparse", vec![(5, Value::ZERO)])],
        vec![],
        vec![],
        vec![],
        vec![Meta(b"height", Some(b"9".into()))],
    ]
}

/// The model of each version, from 0.
fn versions() -> Vec<ModelStore> {
    let mut versions = vec![ModelStore::default()];
    for steps in commits() {
        let ModelStore { mut named, mut meta } = versions.last().unwrap().clone();
        for step in steps {
            match step {
                Step::Tree(name, shape) => {
                    named.insert(name.into(), Modelled::Tree(ModelTree::new(shape)));
                }
                Step::Set(name, writes) => {
                    let Some(Modelled::Tree(tree)) = named.get_mut(name) else { panic!("{name}") };
                    writes.into_iter().for_each(|(index, leaf)| tree.set(index, leaf));
                }
                Step::Truncate(name, len) => {
                    let Some(Modelled::Tree(tree)) = named.get_mut(name) else { panic!("{name}") };
                    tree.truncate(len);
                }
                Step::List(name, hash, items) => {
                    named.insert(name.into(), Modelled::List(hash, items));
                }
                Step::Index(_) => {}
                Step::Remove(name) => drop(named.remove(name)),
                Step::Meta(key, Some(value)) => drop(meta.insert(key.into(), value)),
                Step::Meta(key, None) => drop(meta.remove(key)),
            }
        }
        versions.push(ModelStore { named, meta });
    }
    versions
}

fn options() -> StoreOptions {
    StoreOptions::new().hash(HashFn::custom(Reversed).unwrap())
}

fn assert_whole(store: &Store) {
    let versions = versions();
    let snapshot = store.read().unwrap();
    assert_eq!((snapshot.versions(), snapshot.keep()), (1..=9, KEEP));
    assert!(snapshot.tree("dense").unwrap().has_value_index());
    assert!(snapshot.list("list").unwrap().has_value_index());
    let old_root = versions[2].named["dense"].head().root();
    assert_eq!(snapshot.version_of_root("dense", old_root).unwrap(), Some(2));
    for version in snapshot.versions() {
        let past = store.read().unwrap().at(version).unwrap();
        (0..5).for_each(|probe| versions[version as usize].assert_matches(&past, probe * 17));
    }
    let report = store.check().unwrap();
    assert_eq!((report.damage, report.checked.len()), (vec![], 9));

    store.rollback(2).unwrap();
    let (mut model, mut txn) = (versions[2].clone(), store.write().unwrap());
    for (name, modelled) in &mut model.named {
        if let Modelled::Tree(tree) = modelled {
            txn.tree_mut(name).unwrap().set(1, 1234.into()).unwrap();
            tree.set(1, 1234.into());
        }
    }
    assert_eq!(txn.commit().unwrap(), 3);
    model.assert_matches(&store.read().unwrap(), 1);
    assert_eq!(store.check().unwrap().damage, []);
}

fn format_1() -> (TempDir, Store) {
    watch();
    let dir = tempfile::tempdir().unwrap();
    let fixture = Path::new(env!("CARGO_MANIFEST_DIR")).join("fixtures/format-1.mdb");
    fs::write(dir.path().join("data.mdb"), fs::read(fixture).unwrap()).unwrap();
    let store = options().open(dir.path()).unwrap();
    (dir, store)
}

/// How many keys of format 1's value index there are.
fn keyed_entries(store: &Store) -> usize {
    raw::records(store.path()).keys().filter(|key| key[0] == 4 && key.len() == 49).count()
}

/// Writes to the indexed tree, and gives the model of the new version.
fn raise(store: &Store) -> ModelStore {
    let mut model = versions().pop().unwrap();
    let Some(Modelled::Tree(tree)) = model.named.get_mut("dense") else { panic!() };
    tree.set(3, 5.into());
    crate::commit(store, |txn| txn.tree_mut("dense")?.set(3, 5.into()));
    model
}

#[test]
fn format_1_opens_whole() {
    assert_whole(&format_1().1);
}

#[test]
fn so_do_its_backup_and_its_repaired_copy() {
    let ((dir, store), copies) = (format_1(), tempfile::tempdir().unwrap());
    let before = fs::read(store.path().join("data.mdb")).unwrap();
    store.backup(copies.path().join("backup")).unwrap();
    assert!(!store.repair(copies.path().join("repaired")).unwrap().history_dropped);
    assert_eq!(raw::format(&copies.path().join("backup")), 1);
    for copy in ["backup", "repaired"] {
        assert_whole(&options().open(copies.path().join(copy)).unwrap());
    }
    versions()[9].assert_matches(&store.read().unwrap(), 1);
    assert!(store.check().unwrap().is_sound());
    drop(store);
    assert!(fs::read(dir.path().join("data.mdb")).unwrap() == before, "reading changed it");
}

#[test]
fn only_a_write_that_needs_format_2_raises_it() {
    let (_dir, store) = format_1();
    crate::commit(&store, |txn| {
        txn.tree_mut("wide")?.append(1.into())?;
        txn.index_values("dense")?;
        txn.remove("list")?;
        txn.put_meta("height", "10")
    });
    let mut load = store.load_tree("small", &Shape::default()).unwrap();
    load.extend((1..500).map(Value::from)).unwrap();
    load.finish().unwrap().commit().unwrap();
    store.rollback(9).unwrap();
    let mut dropped = store.write().unwrap();
    dropped.tree_mut("dense").unwrap().truncate(1).unwrap();
    drop(dropped);
    assert_eq!(raw::format(store.path()), 1);
    raise(&store);
    assert_eq!(raw::format(store.path()), 2);
}

#[test]
fn a_raised_store_keeps_its_old_versions_until_they_expire() {
    let ((_dir, store), mut versions) = (format_1(), versions());
    let (all, of_list) = (keyed_entries(&store), 90);
    for _ in 0..2 {
        versions.push(raise(&store));
        for version in store.read().unwrap().versions() {
            let past = store.read().unwrap().at(version).unwrap();
            (0..5).for_each(|probe| versions[version as usize].assert_matches(&past, probe));
        }
        assert_eq!((store.check().unwrap().damage, keyed_entries(&store)), (vec![], all));
        store.rollback(9).unwrap();
        versions.pop();
        versions[9].assert_matches(&store.read().unwrap(), 3);
        assert_eq!(store.check().unwrap().damage, []);
    }
    let model = raise(&store);
    store.retain(0).unwrap();
    model.assert_matches(&store.read().unwrap(), 3);
    assert_eq!((store.check().unwrap().damage, keyed_entries(&store)), (vec![], of_list));
}

/// With `MERKLE_NEW_FIXTURE` set to a directory, this also leaves a new format's fixture there.
#[test]
fn the_same_commits_give_the_same_store_today() {
    watch();
    let dir = tempfile::tempdir().unwrap();
    let store = options().create(dir.path()).unwrap();
    store.retain(KEEP).unwrap();
    for steps in commits() {
        crate::commit(&store, |txn| {
            steps.into_iter().try_for_each(|step| match step {
                Step::Tree(name, shape) => txn.create_tree(name, &shape).map(drop),
                Step::Set(name, writes) => txn.tree_mut(name)?.set_many(&writes),
                Step::Truncate(name, len) => txn.tree_mut(name)?.truncate(len),
                Step::List(name, hash, items) => txn.create_list(name, &hash, items).map(drop),
                Step::Index(name) => txn.index_values(name),
                Step::Remove(name) => txn.remove(name),
                Step::Meta(key, Some(value)) => txn.put_meta(key, value),
                Step::Meta(key, None) => txn.remove_meta(key).map(drop),
            })
        });
    }
    if let Some(path) = std::env::var_os("MERKLE_NEW_FIXTURE") {
        store.backup(path).unwrap();
    }
    assert_whole(&store);
}
