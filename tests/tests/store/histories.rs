//! Random histories, run on a store and on the model and compared after each step.

use std::collections::BTreeMap;

use merkle_lmdb::{Error, Frontier, HashFn, Shape, Store, Value, WriteTxn};
use merkle_tests::model::ModelTree;
use merkle_tests::store_model::{ModelStore, Modelled, assert_tree};
use merkle_tests::watchdog::watch;
use rand::prelude::*;

const NAMES: [&str; 5] = ["a", "ab", "b", "ü \"x\"", "z"];

/// Small numbers repeat, and 0 and 7 are zero values, so clearing and `find` get their share.
fn value(rng: &mut StdRng) -> Value {
    if rng.random_bool(0.3) { Value::from(rng.random_range(0..9)) } else { Value(rng.random()) }
}

fn values(rng: &mut StdRng, most: u64) -> Vec<Value> {
    let count = *[1, 2, 3, 63, 64, 65, 130, rng.random_range(0..200)].choose(rng).unwrap();
    (0..count.min(most)).map(|_| value(rng)).collect()
}

fn shape(rng: &mut StdRng) -> Shape {
    if rng.random_bool(0.3) {
        let hashes = [HashFn::blake2b_ckb(), HashFn::rfc6962(), HashFn::keccak256_sorted()];
        return Shape::lean(hashes.choose(rng).unwrap().clone()).unwrap();
    }
    let arity = *[2, 2, 2, 3, 4, 5, 10, 11, 16].choose(rng).unwrap();
    let max = Shape::max_depth(arity);
    let depth = *[1, 2, 3, 6, 7, 12, 13, max].choose(rng).unwrap();
    let hash = [HashFn::blake2b_ckb(), HashFn::sha256()].choose(rng).unwrap().clone();
    let zero = Value::from(*[0, 7].choose(rng).unwrap());
    Shape::new(hash, arity, depth.min(max)).unwrap().with_zero(zero).unwrap()
}

/// Keys that are prefixes of each other, across the edges of the encoding's groups.
fn meta_key(rng: &mut StdRng) -> Vec<u8> {
    let len = *[1, 2, 7, 8, 9, 16, 17, 400].choose(rng).unwrap();
    let mut key = vec![*[0, 0, 9, 0xff].choose(rng).unwrap(); len];
    key[len - 1] = *[0, 1, 9, 0xff].choose(rng).unwrap();
    key
}

fn change_tree(rng: &mut StdRng, txn: &mut WriteTxn<'_>, name: &str, model: &mut ModelTree) {
    let mut tree = txn.tree_mut(name).unwrap();
    let (first, len, capacity) = (model.first, model.len, model.shape.capacity());
    match rng.random_range(0..9) {
        0 | 1 => {
            let leaves = values(rng, capacity - len);
            tree.extend(leaves.iter().copied()).unwrap();
            leaves.into_iter().for_each(|leaf| model.append(leaf));
        }
        2 if len < capacity => {
            let leaf = value(rng);
            assert_eq!(tree.append(leaf).unwrap(), len);
            model.append(leaf);
        }
        3 | 4 if len > first => {
            let filled: Vec<_> = model.held().map(|(index, _)| index).chain([len - 1]).collect();
            let leaves = values(rng, 20).into_iter();
            let writes: Vec<_> = leaves.map(|leaf| (*filled.choose(rng).unwrap(), leaf)).collect();
            tree.update_many(&writes).unwrap();
            writes.into_iter().for_each(|(index, leaf)| model.set(index, leaf));
        }
        5 if first < capacity => {
            let end = if rng.random_bool(0.1) { capacity } else { capacity.min(len + 300) };
            let end = if model.shape.is_lean() { len + 1 } else { end };
            let (index, leaf) = (rng.random_range(first..end), value(rng));
            tree.set(index, leaf).unwrap();
            model.set(index, leaf);
        }
        kind @ (6 | 7) => {
            let near = model.leaves.keys().choose(rng).copied().unwrap_or(0);
            let len =
                *[0, len, near, near / 64 * 64, rng.random_range(0..=len)].choose(rng).unwrap();
            if kind == 6 {
                tree.truncate(len.max(first)).unwrap();
                model.truncate(len.max(first));
            } else {
                tree.prune(len).unwrap();
                model.first = len.max(first);
            }
        }
        _ => {
            // Refused writes change nothing, and the transaction goes on.
            let refused = tree.update_many(&[(0, value(rng)), (len, value(rng))]);
            assert!(matches!(refused, Err(Error::Refused { .. })));
            assert!(tree.set(capacity, value(rng)).is_err() && tree.truncate(len + 1).is_err());
            assert_tree(&tree.read().unwrap(), model, rng.random());
        }
    }
}

fn change(rng: &mut StdRng, txn: &mut WriteTxn<'_>, model: &mut ModelStore) {
    let name = *NAMES.choose(rng).unwrap();
    match (rng.random_range(0..20), model.named.get_mut(name)) {
        (0..=2, _) => {
            let (key, bytes) = (meta_key(rng), vec![rng.random(); rng.random_range(0..3) * 1500]);
            match model.meta.get(&key) {
                Some(old) => txn.expect_meta(&key, old).unwrap(),
                None => txn.expect_no_meta(&key).unwrap(),
            }
            txn.put_meta(&key, &bytes).unwrap();
            model.meta.insert(key, bytes);
        }
        (3, _) => {
            let key = meta_key(rng);
            assert_eq!(txn.remove_meta(&key).unwrap(), model.meta.remove(&key).is_some());
        }
        (4 | 5, _) => {
            let (mut trial, mut copy) = (txn.savepoint().unwrap(), model.clone());
            (0..rng.random_range(0..4)).for_each(|_| change(rng, &mut trial, &mut copy));
            if rng.random() {
                trial.accept().unwrap();
                *model = copy;
            }
        }
        (6, Some(_)) | (7..=12, Some(Modelled::List(..))) => {
            txn.remove(name).unwrap();
            model.named.remove(name);
        }
        (7 | 13, Some(_)) => txn.index_values(name).unwrap(),
        (_, Some(Modelled::Tree(tree))) => change_tree(rng, txn, name, tree),
        (_, Some(Modelled::List(..))) => {
            assert!(matches!(txn.tree_mut(name), Err(Error::NotATree { .. })));
        }
        (6..=9, None) => {
            let hash = HashFn::keccak256();
            let source = model.named.iter().find_map(|(name, modelled)| match modelled {
                Modelled::Tree(tree) if tree.len < 500 && tree.first == 0 && rng.random() => {
                    Some((name, tree))
                }
                _ => None,
            });
            let items = if let Some((source, tree)) = source {
                txn.create_list_from_tree(name, &hash, source).unwrap();
                (0..tree.len).map(|index| tree.leaf(index)).collect()
            } else {
                let items = values(rng, 200);
                txn.create_list(name, &hash, items.iter().copied().filter(|_| true)).unwrap();
                items
            };
            model.named.insert(name.into(), Modelled::List(hash, items));
        }
        (10..=13, None) => {
            let shape = shape(rng);
            let mut tree = ModelTree::with_leaves(shape.clone(), values(rng, shape.capacity()));
            if !shape.is_lean() && rng.random() {
                tree.set(rng.random_range(0..shape.capacity()), value(rng));
            }
            let frontier = Frontier::from_entries(shape, tree.len, tree.frontier()).unwrap();
            txn.create_tree_from_frontier(name, &frontier).unwrap();
            model.named.insert(name.into(), Modelled::Tree(ModelTree { first: tree.len, ..tree }));
        }
        (_, None) => {
            let shape = shape(rng);
            txn.create_tree(name, &shape).unwrap();
            model.named.insert(name.into(), Modelled::Tree(ModelTree::new(shape)));
        }
    }
}

/// Loads a tree or a list in stages; `None` if the name that it picks is a list's.
fn load<'s>(rng: &mut StdRng, store: &'s Store, model: &mut ModelStore) -> Option<WriteTxn<'s>> {
    let name = *NAMES.choose(rng).unwrap();
    let mut leaves = [values(rng, 200), values(rng, 200), values(rng, 200)].concat();
    let new = match rng.random() {
        true => Modelled::Tree(ModelTree::new(shape(rng))),
        false => Modelled::List(HashFn::sha256(), leaves.clone()),
    };
    let load = match model.named.entry(name.into()).or_insert(new) {
        Modelled::Tree(tree) => {
            leaves.truncate((tree.shape.capacity() - tree.len) as usize);
            leaves.iter().for_each(|&leaf| tree.append(leaf));
            store.load_tree(name, &tree.shape)
        }
        Modelled::List(hash, _) => {
            store.load_list(name, hash, rng.random_bool(0.5).then_some(leaves.len() as u64))
        }
    };
    let mut load = match load {
        Err(Error::NameTaken { .. }) => return None,
        other => other.unwrap().stage_size(*[0, 9000, 1 << 20].choose(rng).unwrap()),
    };
    for part in leaves.chunks(rng.random_range(1..400)) {
        if rng.random_bool(0.4) {
            load = load.index_values().unwrap();
        }
        load.extend_from_slice(part).unwrap();
    }
    Some(load.finish().unwrap())
}

fn compare(rng: &mut StdRng, store: &Store, kept: &BTreeMap<u64, ModelStore>) {
    let (oldest, newest) = (*kept.keys().next().unwrap(), *kept.keys().last().unwrap());
    let snapshot = store.read().unwrap();
    assert_eq!(snapshot.versions(), oldest..=newest);
    kept[&newest].assert_matches(&snapshot, rng.random());
    for missing in [oldest.wrapping_sub(1), newest + 1] {
        let refused = store.read().unwrap().at(missing).unwrap_err();
        assert!(matches!(refused, Error::VersionNotKept { kept, .. } if kept == (oldest..=newest)));
    }

    let (&version, model) = kept.iter().choose(rng).unwrap();
    let snapshot = snapshot.at(version).unwrap();
    model.assert_matches(&snapshot, rng.random());

    let mut prefix = meta_key(rng);
    prefix.truncate(rng.random_range(0..=prefix.len().min(18)));
    let found = snapshot.meta_with_prefix(&prefix).map(|entry| entry.unwrap().0);
    assert!(found.eq(model.meta.keys().filter(|key| key.starts_with(&prefix)).cloned()));

    let name = *NAMES.choose(rng).unwrap();
    let log = kept.iter().filter_map(|(&v, model)| Some((v, model.named.get(name)?.head())));
    let log: Vec<_> = log.collect();
    assert_eq!(snapshot.log(name).map(Result::unwrap).collect::<Vec<_>>(), log);
    let root = log.choose(rng).map_or(Value([1; 32]), |(_, head)| head.root());
    let newest_with_root = log.iter().rfind(|(_, head)| head.root() == root).map(|&(v, _)| v);
    assert_eq!(snapshot.version_of_root(name, root).unwrap(), newest_with_root);

    if let Some((key, value)) = model.meta.iter().choose(rng) {
        let newest = kept.iter().rfind(|(_, model)| model.meta.get(key) == Some(value));
        assert_eq!(snapshot.at_meta(key, value).unwrap().version(), *newest.unwrap().0);
    }
}

fn run(seed: u64) {
    let rng = &mut StdRng::seed_from_u64(seed);
    watch();
    let dir = tempfile::tempdir().unwrap();
    let mut store = Store::create(dir.path()).unwrap();
    let mut keep = *[0, 3, 9].choose(rng).unwrap();
    store.retain(keep).unwrap();
    let mut kept = BTreeMap::from([(0, ModelStore::default())]);
    for step in 0..70 {
        let (&version, model) = kept.last_key_value().unwrap();
        let mut model = model.clone();
        match rng.random_range(0..25) {
            0 => {
                keep = *[0, 1, 2, 5, 9, 17].choose(rng).unwrap();
                store.retain(keep).unwrap();
            }
            1 | 2 => {
                let (open, target) = (store.read().unwrap(), *kept.keys().choose(rng).unwrap());
                store.rollback(target).unwrap();
                kept.split_off(&(target + 1));
                model.assert_matches(&open, rng.random());
            }
            3 | 4 => {
                drop(store);
                store = Store::open(dir.path()).unwrap();
            }
            kind => {
                let mut version = version;
                let mut txn = if kind % 6 == 0 {
                    version = *kept.keys().choose(rng).unwrap();
                    model = kept[&version].clone();
                    store.rollback_and_write(version).unwrap()
                } else if kind % 5 == 0
                    && let Some(txn) = load(rng, &store, &mut model)
                {
                    txn
                } else {
                    store.write().unwrap()
                };
                (0..rng.random_range(0..8)).for_each(|_| change(rng, &mut txn, &mut model));
                if kind > 6 {
                    assert_eq!(txn.commit().unwrap(), version + 1);
                    kept.split_off(&(version + 1));
                    kept.insert(version + 1, model);
                }
            }
        }
        let newest = *kept.keys().last().unwrap();
        kept.retain(|&version, _| version + keep >= newest);
        compare(rng, &store, &kept);
        if step % 5 == 4 {
            assert_eq!(store.check().unwrap().damage, []);
        }
    }

    let copies = tempfile::tempdir().unwrap();
    store.backup(copies.path().join("backup")).unwrap();
    assert!(!store.repair(copies.path().join("repaired")).unwrap().history_dropped);
    for copy in ["backup", "repaired"] {
        let copy = Store::open(copies.path().join(copy)).unwrap();
        compare(rng, &copy, &kept);
        assert_eq!(copy.check().unwrap().damage, []);
        let (mut kept, target) = (kept.clone(), *kept.keys().choose(rng).unwrap());
        copy.rollback(target).unwrap();
        kept.split_off(&(target + 1));
        compare(rng, &copy, &kept);
        assert_eq!(copy.check().unwrap().damage, []);
    }
}

#[test]
fn random_histories_match_the_model() {
    let seeds = std::env::var("MERKLE_HISTORIES").map_or(24, |count| count.parse().unwrap());
    for seed in 0..seeds {
        println!("seed {seed}");
        run(seed);
    }
}
