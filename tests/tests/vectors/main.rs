//! Published roots and proofs of other projects, through the store.
//!
//! The vectors are not part of this project. `MERKLE_VECTORS` names their folder, which must
//! then exist. Without it these tests look in `../shared/vectors`, and skip if that is absent.

mod frontiers;
mod rows;
mod schemes;

use std::io::Write;
use std::path::{Path, PathBuf};

use merkle_core::formats::decode_ckb;
use merkle_core::{MemoryList, MemoryTree, ckb_transactions_root};
use merkle_lmdb::{HashFn, Shape, Store, Value};
use merkle_tests::command::Shell;
use serde_json::{Value as Json, from_value, json};

/// Runs `check` on each case of `kind`, with a store.
fn each_case(kind: &str, check: impl Fn(&Json, &Store)) {
    let default = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../shared/vectors");
    let folder = match std::env::var_os("MERKLE_VECTORS") {
        Some(folder) => PathBuf::from(folder),
        None if default.is_dir() => default,
        None => return tell(format!("SKIPPED: no {kind} vectors found\n")),
    };
    let first_kinds = ["tree", "list", "ckb-block", "ckb-proof"];
    let (folder, known) = match first_kinds.contains(&kind) {
        true => (folder, &first_kinds[..]),
        false => (folder.join("schemes"), &["lean", "log", "log-proof", "oz", "frontier"][..]),
    };
    let dir = tempfile::tempdir().unwrap();
    let store = Store::create(dir.path()).unwrap();
    let mut count = 0;
    for file in std::fs::read_dir(folder).expect("the folder of vectors") {
        let path = file.unwrap().path();
        if path.extension().is_none_or(|extension| extension != "json") {
            continue;
        }
        let file: Json = serde_json::from_slice(&std::fs::read(&path).unwrap()).unwrap();
        for case in file["cases"].as_array().unwrap() {
            assert!(known.contains(&case["kind"].as_str().unwrap()), "{}", case["kind"]);
            if case["kind"] == kind {
                println!("{}: {}", path.display(), case["name"]);
                check(case, &store);
                count += 1;
            }
        }
    }
    assert!(count > 0, "no case of kind {kind}");
    tell(format!("{count} {kind} vectors hold\n"));
}

/// Writes past the test harness, which would hide `eprintln!`.
fn tell(line: String) {
    std::io::stderr().write_all(line.as_bytes()).unwrap();
}

fn shell() -> Shell {
    Shell::new(env!("CARGO_BIN_EXE_merkle-under-test"))
}

fn value(json: &Json) -> Value {
    from_value(json.clone()).unwrap()
}

fn values(json: &Json) -> Vec<Value> {
    items(json).iter().map(value).collect()
}

/// An absent field has none.
fn items(json: &Json) -> &[Json] {
    if json.is_null() { &[] } else { json.as_array().unwrap() }
}

fn hash(case: &Json) -> HashFn {
    HashFn::builtin(case["hash"].as_str().unwrap()).unwrap()
}

#[test]
fn trees() {
    each_case("tree", |case, store| {
        let number = |field: &str| case[field].as_u64().unwrap() as usize;
        let shape = Shape::new(hash(case), number("arity"), number("depth")).unwrap();
        let shape = shape.with_zero(value(&case["zero"])).unwrap();
        let published = |root: Value, len: u64| {
            let mut length = Value::ZERO;
            length.0[..8].copy_from_slice(&len.to_le_bytes());
            let mixed = case["mix_in_length"] == true;
            if mixed { HashFn::sha256().hash(&[root, length]).unwrap() } else { root }
        };
        let leaves = values(&case["leaves"]);
        let sets = items(&case["sets"]).iter().map(|set| from_value(set.clone()).unwrap());
        let sets: Vec<(u64, Value)> = sets.collect();

        let mut txn = store.write().unwrap();
        let mut tree = txn.create_tree("one by one", &shape).unwrap();
        for (&leaf, root) in leaves.iter().zip(values(&case["roots_after_each"])) {
            tree.append(leaf).unwrap();
            assert_eq!(published(tree.root().unwrap(), tree.len()), root);
        }
        let mut tree = txn.create_tree("at once", &shape).unwrap();
        tree.extend_from_slice(&leaves).unwrap();
        tree.set_many(&sets).unwrap();
        let tree = tree.read().unwrap();
        if !case["root"].is_null() {
            assert_eq!(published(tree.root(), tree.len()), value(&case["root"]));
        }
        assert!(shape.zeros().unwrap().starts_with(&values(&case["zeros"])));
        for expected in items(&case["proofs"]) {
            let proof = tree.prove(expected["index"].as_u64().unwrap()).unwrap();
            assert_eq!(json!(proof.siblings), expected["siblings"]);
            proof.verify(&shape, tree.root()).unwrap();
        }

        let mut memory = MemoryTree::new(shape).unwrap();
        memory.extend_from_slice(&leaves).unwrap();
        memory.set_many(&sets).unwrap();
        assert_eq!(memory.head(), tree.head());
    });
}

#[test]
fn lists() {
    each_case("list", |case, store| {
        let leaves = values(&case["leaves"]);
        let memory = MemoryList::new(hash(case), &leaves).unwrap();
        let mut txn = store.write().unwrap();
        let head = txn.create_list("list", &hash(case), leaves.clone()).unwrap();
        assert_eq!((head.root, memory.root()), (value(&case["root"]), value(&case["root"])));
        for expected in items(&case["proofs"]) {
            let index = |leaf| leaves.iter().position(|&other| other == leaf).unwrap() as u64;
            let indexes: Vec<_> = values(&expected["leaves"]).into_iter().map(index).collect();
            let proof = txn.list("list").unwrap().prove_many(&indexes).unwrap();
            assert_eq!(proof, memory.prove_many(&indexes).unwrap());
            assert_eq!(json!(proof.lemmas), expected["lemmas"]);
            // The source lists these by node, where CKB itself lists them by value.
            let pairs = |indices: Vec<u32>, leaves: Vec<Value>| {
                indices.into_iter().zip(leaves).collect::<std::collections::BTreeSet<_>>()
            };
            let indices = from_value(expected["indices"].clone()).unwrap();
            let published = pairs(indices, values(&expected["leaves"]));
            assert_eq!(pairs(proof.indices.clone(), proof.leaves.clone()), published);
            proof.verify(&head).unwrap();
        }
    });
}

#[test]
fn ckb_blocks() {
    each_case("ckb-block", |case, store| {
        let (txs, witnesses) = (values(&case["tx_hashes"]), values(&case["witness_hashes"]));
        let expected = value(&case["transactions_root"]);
        assert_eq!(ckb_transactions_root(&txs, &witnesses).unwrap(), expected);

        let (mut txn, hash) = (store.write().unwrap(), HashFn::blake2b_ckb());
        let witnesses_root = txn.create_list("witnesses", &hash, witnesses).unwrap().root;
        assert_eq!(witnesses_root, value(&case["witnesses_root"]));
        let txs_root = txn.create_list("txs", &hash, txs).unwrap().root;
        assert_eq!(hash.hash(&[txs_root, witnesses_root]).unwrap(), expected);
    });
}

#[test]
fn ckb_proofs() {
    each_case("ckb-proof", |case, _| {
        let hex = |index: &Json| format!("{:#x}", index.as_u64().unwrap());
        let indices: Vec<_> = items(&case["indices"]).iter().map(hex).collect();
        let rpc = json!({"indices": indices, "lemmas": case["lemmas"]}).to_string();
        let proof = decode_ckb(rpc.as_bytes()).unwrap().with_leaves(&values(&case["leaves"]));
        let (witnesses, root) = (value(&case["witnesses_root"]), value(&case["transactions_root"]));
        proof.verify_ckb_transactions(witnesses, root).unwrap();
        assert!(proof.verify_ckb_transactions(root, root).is_err());
    });
}
