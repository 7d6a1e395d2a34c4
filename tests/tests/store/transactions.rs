//! What a transaction refuses, and what it leaves behind when it does.

use std::sync::mpsc::channel;

use merkle_lmdb::{Error, HashFn, MAX_META_KEY_LEN, Shape, Snapshot, Store, StoreOptions, Value};
use merkle_tests::watchdog::watch;

use crate::{assert_holds, commit, new_store, small, store_with, values};

#[test]
fn handles_cross_threads() {
    fn shared<T: Send + Sync + Clone + 'static>() {}
    fn sent<T: Send + 'static>() {}
    shared::<Store>();
    sent::<Snapshot>();
    sent::<Error>();
}

#[test]
fn open_never_makes_a_store() {
    watch();
    let dir = tempfile::tempdir().unwrap();
    for path in [dir.path().to_owned(), dir.path().join("missing")] {
        assert!(matches!(Store::open(&path), Err(Error::NoStore { .. })));
        let read_only = StoreOptions::new().read_only(true);
        assert!(matches!(read_only.open_or_create(&path), Err(Error::NoStore { .. })));
    }
    assert_eq!(std::fs::read_dir(dir.path()).unwrap().count(), 0);
}

#[test]
fn a_reader_neither_waits_for_the_writer_nor_sees_its_work() {
    let (_dir, store) = store_with(&[1]);
    let early = store.read().unwrap();
    let mut txn = store.write().unwrap();
    txn.tree_mut("t").unwrap().append(2.into()).unwrap();
    assert_eq!(txn.tree("t").unwrap().len(), 2);
    std::thread::scope(|scope| scope.spawn(|| assert_holds(&store, &[1])).join().unwrap());
    txn.commit().unwrap();
    assert_holds(&store, &[1, 2]);
    assert_eq!(early.tree("t").unwrap().len(), 1);
}

#[test]
fn a_wrong_name_kind_or_shape_is_refused_and_the_transaction_goes_on() {
    let (_dir, store) = store_with(&[1]);
    commit(&store, |txn| {
        let hash = HashFn::sha256();
        txn.create_list("l", &hash, values(&[1]))?;
        for name in ["", "a\nb", "a\0", "\u{85}", &"x".repeat(256)] {
            assert!(matches!(txn.create_tree(name, &small()), Err(Error::BadName { .. })));
        }
        assert!(matches!(txn.create_tree("l", &small()), Err(Error::NameTaken { .. })));
        assert!(matches!(txn.create_list("t", &hash, []), Err(Error::NameTaken { .. })));
        assert!(matches!(txn.open_or_create_tree("l", &small()), Err(Error::NotATree { .. })));
        assert!(matches!(txn.list("t"), Err(Error::NotAList { .. })));
        assert!(matches!(txn.remove("u"), Err(Error::NotFound { .. })));
        let message = txn.open_or_create_tree("t", &Shape::default()).unwrap_err().to_string();
        assert!(message.contains("sha256, arity 2, depth 3,"), "{message}");
        assert!(message.contains("blake2b-ckb, arity 2, depth 32,"), "{message}");
        for len in [0, MAX_META_KEY_LEN + 1] {
            assert!(matches!(txn.put_meta(vec![1; len], ""), Err(Error::BadMetaKey { .. })));
        }
        txn.tree_mut("t")?.append(2.into()).map(drop)
    });
    assert_holds(&store, &[1, 2]);
}

#[test]
fn the_longest_name_and_key_fit_with_history() {
    let (_dir, store) = new_store();
    store.retain(5).unwrap();
    let (name, key) = ("é".repeat(127) + "x", [0; MAX_META_KEY_LEN]);
    for leaf in 1..=2 {
        commit(&store, |txn| {
            txn.open_or_create_tree(&name, &small())?.append(leaf.into())?;
            txn.put_meta(key, [leaf as u8])
        });
    }
    let past = store.read().unwrap().at(1).unwrap();
    assert_eq!((past.tree(&name).unwrap().len(), past.meta(key).unwrap()), (1, Some(&[1][..])));
}

#[test]
fn part_of_a_long_batch_or_of_a_list_never_commits() {
    let (_dir, store) = new_store();
    let (shape, hash) = (Shape::new(HashFn::sha256(), 2, 14).unwrap(), HashFn::sha256());

    let mut txn = store.write().unwrap();
    let endless = (1..).map(Value::from);
    let refused = txn.create_tree("t", &shape).unwrap().extend(endless).unwrap_err();
    assert!(refused.to_string().contains("no more than 16384"), "{refused}");
    assert!(matches!(txn.put_meta("k", "v"), Err(Error::Poisoned)));
    assert!(matches!(txn.commit(), Err(Error::Poisoned)));

    for (given, finished) in [(2, true), (4, true), (3, false)] {
        let mut txn = store.write().unwrap();
        let mut list = txn.list_builder("l", &hash, Some(3)).unwrap();
        let taken = list.extend_from_slice(&vec![Value::ZERO; given]);
        if finished {
            let refused = taken.and(list.finish()).unwrap_err().to_string();
            assert!(refused.contains(&format!("3 items, but was given {given}")), "{refused}");
        } else {
            drop(list);
        }
        assert!(matches!(txn.commit(), Err(Error::Poisoned)));
    }
    assert_eq!(store.read().unwrap().version(), 0);
}

#[test]
fn a_missed_guard_poisons_only_its_savepoint() {
    let (_dir, store) = store_with(&[1]);
    commit(&store, |txn| {
        txn.tree_mut("t")?.append(2.into())?;
        let mut trial = txn.savepoint()?;
        trial.tree_mut("t")?.append(9.into())?;
        assert!(trial.tree_mut("t")?.expect_root(Value::ZERO).is_err());
        assert!(matches!(trial.accept(), Err(Error::Poisoned)));
        txn.tree_mut("t")?.append(3.into()).map(drop)
    });
    assert_holds(&store, &[1, 2, 3]);
}

#[test]
fn a_writer_on_the_callers_only_rayon_thread_does_not_wait_for_itself() {
    let (_dir, store) = new_store();
    let pool = rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap();
    let (sender, done) = channel();
    pool.spawn(move || {
        let leaves = (1..100_000).map(Value::from);
        commit(&store, |txn| txn.create_tree("t", &Shape::default())?.extend(leaves));
        sender.send(store.read().unwrap().tree("t").unwrap().len()).unwrap();
    });
    assert_eq!(done.recv(), Ok(99_999));
}

#[test]
fn create_never_opens_a_store() {
    let (dir, store) = crate::store_with(&[1, 2]);
    drop(store);
    assert!(matches!(Store::create(dir.path()), Err(Error::AlreadyExists { .. })));
    assert_holds(&Store::open_or_create(dir.path()).unwrap(), &[1, 2]);

    let (missing, read_only) =
        (dir.path().join("a/b"), merkle_lmdb::StoreOptions::new().read_only(true));
    assert!(matches!(read_only.create(&missing), Err(Error::ReadOnly)));
    assert!(!dir.path().join("a").exists());
    assert_eq!(Store::open_or_create(&missing).unwrap().read().unwrap().version(), 0);
}
