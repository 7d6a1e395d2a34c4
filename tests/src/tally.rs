//! A load for many writers: two trees and a metadata entry that all count the same thing.

use merkle_lmdb::{HashFn, Result, Shape, Snapshot, Store, Value, WriteTxn};

use crate::model::ModelTree;
use crate::store_model::{ModelStore, Modelled};

/// The trees. Each holds 1, 2, 3 and so on.
pub const TREES: [&str; 2] = ["a", "b"];
const COUNT: &str = "count";

/// The shape of both.
pub fn shape() -> Shape {
    Shape::new(HashFn::sha256(), 2, 20).unwrap()
}

fn parse(count: Option<&[u8]>) -> u64 {
    count.map_or(0, |bytes| u64::from_le_bytes(bytes.try_into().unwrap()))
}

/// Counts `more` on from what the metadata says.
///
/// # Errors
/// The store's.
pub fn add(txn: &mut WriteTxn<'_>, more: u64) -> Result<()> {
    let count = parse(txn.meta(COUNT)?);
    for name in TREES {
        let leaves = (count + 1..=count + more).map(Value::from);
        txn.open_or_create_tree(name, &shape())?.extend(leaves)?;
    }
    txn.put_meta(COUNT, (count + more).to_le_bytes())
}

/// [`add`] as a commit of its own.
///
/// # Errors
/// The store's.
pub fn commit(store: &Store, more: u64) -> Result<()> {
    let mut txn = store.write()?;
    add(&mut txn, more)?;
    txn.commit().map(drop)
}

/// The count. Panics unless both trees agree with it, and prove their last leaf.
pub fn count(snapshot: &Snapshot) -> u64 {
    let count = parse(snapshot.meta(COUNT).unwrap());
    for name in TREES {
        assert_eq!(snapshot.head(name).unwrap().map_or(0, |head| head.len()), count);
        if count > 0 {
            let tree = snapshot.tree(name).unwrap();
            let proof = tree.prove(count - 1).unwrap();
            assert_eq!(proof.leaf, Value::from(count));
            proof.verify(&shape(), tree.root()).unwrap();
        }
    }
    count
}

/// Panics unless `store` holds exactly a tally of `count`, and passes its check.
pub fn assert_is(store: &Store, count: u64) {
    let mut model = ModelStore::default();
    if count > 0 {
        let tree = Modelled::Tree(ModelTree::with_leaves(shape(), (1..=count).map(Value::from)));
        model.named.extend(TREES.map(|name| (name.into(), tree.clone())));
        model.meta.insert(COUNT.into(), count.to_le_bytes().into());
    }
    assert_eq!(store.check().unwrap().damage, []);
    model.assert_matches(&store.read().unwrap(), count / 2);
}
