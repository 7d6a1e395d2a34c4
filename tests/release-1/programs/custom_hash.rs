//! A tree with a hash of your own, stored and reopened.
//!
//! ```text
//! cargo run -p merkle-lmdb --example custom_hash -- STORE
//! ```
#![allow(warnings)]

use std::error::Error;

use merkle_lmdb::{HashFn, Hasher, Shape, Store, StoreOptions, Value};

/// BLAKE2b with the byte 1 in front, which keeps inner nodes apart from leaves.
struct Tagged;

impl Hasher for Tagged {
    // Stores record this, so a hash that gives other results needs another id.
    fn id(&self) -> &str {
        "example/tagged-blake2b"
    }

    fn hash_groups(&self, arity: usize, children: &[Value], parents: &mut [Value]) {
        for (group, parent) in children.chunks(arity).zip(parents) {
            let bytes: Vec<u8> = [1].into_iter().chain(group.iter().flat_map(|c| c.0)).collect();
            *parent = HashFn::blake2b_ckb().hash_item(&bytes).expect("BLAKE2b hashes any bytes");
        }
    }
}

fn main() -> Result<(), Box<dyn Error>> {
    let path = std::env::args().nth(1).ok_or("usage: custom_hash STORE")?;
    let hash = HashFn::custom(Tagged)?;
    let options = StoreOptions::new().hash(hash.clone());

    let store = options.open_or_create(&path)?;
    let mut txn = store.write()?;
    txn.open_or_create_tree("notes", &Shape::new(hash, 2, 16)?)?
        .extend((1..=5).map(Value::from))?;
    txn.commit()?;
    drop(store);

    // Without the hash, the store opens and the tree does not.
    if let Err(error) = Store::open(&path)?.read()?.tree("notes") {
        println!("without the hash: {error}");
    }

    let snapshot = options.open(&path)?.read()?;
    let tree = snapshot.tree("notes")?;
    tree.prove(3)?.verify(tree.shape(), tree.root())?;
    println!("with the hash: root {}", tree.root());
    Ok(())
}
