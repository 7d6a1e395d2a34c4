//! Random changes of every kind, made to a store and to the model side by side.

use merkle_lmdb::{Error, Frontier, HashFn, Shape, Store, Value, WriteTxn};
use rand::prelude::*;

use crate::model::ModelTree;
use crate::store_model::{ModelStore, Modelled, assert_tree};

/// The names that are used.
pub const NAMES: [&str; 5] = ["a", "ab", "b", "ü \"x\"", "z"];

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
pub fn meta_key(rng: &mut StdRng) -> Vec<u8> {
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

/// Makes one random change to both.
pub fn change(rng: &mut StdRng, txn: &mut WriteTxn<'_>, model: &mut ModelStore) {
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
pub fn load<'s>(
    rng: &mut StdRng,
    store: &'s Store,
    model: &mut ModelStore,
) -> Option<WriteTxn<'s>> {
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
