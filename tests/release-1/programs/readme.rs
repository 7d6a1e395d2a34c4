//! The program in the README.
#![allow(warnings)]

use merkle_lmdb::{Shape, Store, Value};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let store = Store::open_or_create("store")?;
    let mut txn = store.write()?;
    txn.open_or_create_tree("notes", &Shape::default())?.extend((1..=1000).map(Value::from))?;
    txn.commit()?;

    let snapshot = store.read()?;
    let tree = snapshot.tree("notes")?;
    Ok(tree.prove(41)?.verify_leaf(tree.shape(), tree.root(), 41, Value::from(42))?)
}
