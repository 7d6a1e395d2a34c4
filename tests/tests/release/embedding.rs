//! The functions that the first release's manual showed, built and run against today's library.

use merkle_lmdb::{Error, Shape, Store, Value};
use merkle_tests::model::{ModelTree, list_nodes};
use merkle_tests::watchdog::watch;

/// Includes one block of the manual. Its functions are private, so a test goes in beside them.
macro_rules! frozen {
    ($name:ident, $test:item) => {
        #[allow(warnings)]
        mod $name {
            use super::*;
            include!(concat!("../../release-1/programs/embedding/", stringify!($name), ".rs"));
            #[test]
            $test
        }
    };
}

fn notes(len: u64) -> Vec<Value> {
    (1..=len).map(Value::from).collect()
}

fn root(len: u64) -> Value {
    ModelTree::with_leaves(Shape::default(), notes(len)).root()
}

/// Runs `test` on a store in which version N has the first N notes, up to `len`.
fn with_store(len: u64, test: impl FnOnce(&Store)) {
    watch();
    let dir = tempfile::tempdir().unwrap();
    let store = Store::create(dir.path()).unwrap();
    store.retain(8).unwrap();
    for note in notes(len) {
        let mut txn = store.write().unwrap();
        txn.open_or_create_tree("notes", &Shape::default()).unwrap().append(note).unwrap();
        txn.commit().unwrap();
    }
    test(&store);
}

fn root_in(store: &Store) -> Value {
    store.read().unwrap().tree("notes").unwrap().root()
}

frozen!(
    connect,
    fn blocks_connect_only_in_order_and_with_their_root() {
        with_store(0, |store| {
            let all = notes(5);
            assert_eq!(connect(store, 0, &all[..2], root(2)).unwrap(), 1);
            for height in [0, 2] {
                let out_of_order = connect(store, height, &all[2..], root(5));
                assert!(matches!(out_of_order, Err(Error::UnexpectedMeta { .. })));
            }
            let wrong_root = connect(store, 1, &all[2..], root(4));
            assert!(matches!(wrong_root, Err(Error::UnexpectedRoot { .. })));
            assert_eq!(connect(store, 1, &all[2..], root(5)).unwrap(), 2);
            let list = store.read().unwrap().list("block-1").unwrap().root();
            assert_eq!(list, list_nodes(&HashFn::blake2b_ckb(), &all[2..])[0]);
            assert_eq!(root_in(store), root(5));
        });
    }
);

frozen!(
    try_block,
    fn a_bad_block_leaves_nothing() {
        with_store(1, |store| {
            let mut txn = store.write().unwrap();
            assert!(!try_block(&mut txn, &notes(4)[1..], root(3)).unwrap());
            assert!(try_block(&mut txn, &notes(3)[1..], root(3)).unwrap());
            txn.commit().unwrap();
            assert_eq!(root_in(store), root(3));
        });
    }
);

frozen!(
    reorganise,
    fn past_roots_are_proved_until_they_are_undone() {
        with_store(5, |store| {
            assert!(is_recent_root(store, root(4)).unwrap());
            let proof = prove_at(store, root(4), 2).unwrap();
            proof.verify_leaf(&Shape::default(), root(4), 2, 3.into()).unwrap();
            undo(store, 2).unwrap();
            assert!(!is_recent_root(store, root(4)).unwrap());
            assert_eq!(root_in(store), root(3));
        });
    }
);

frozen!(
    from_async,
    fn a_blocking_thread_proves() {
        with_store(3, |store| {
            let runtime = tokio::runtime::Builder::new_current_thread().build().unwrap();
            let proof = runtime.block_on(prove(store.clone(), 1)).unwrap();
            proof.verify_leaf(&Shape::default(), root(3), 1, 2.into()).unwrap();
        });
    }
);
