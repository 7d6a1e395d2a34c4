//! What bounds the memory of a transaction, and the time of a read.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use merkle_lmdb::{
    Error, HashFn, MAX_META_PER_TXN, MAX_META_VALUE_LEN, Shape, StoreOptions, Value,
};

use crate::{commit, new_store};

#[test]
fn large_metadata_past_the_limit_is_refused_and_the_transaction_goes_on() {
    let (_dir, store) = new_store();
    store.retain(1).unwrap();
    let old = [7; 5000];
    commit(&store, |txn| txn.put_meta("old", old));
    let largest = vec![1; MAX_META_VALUE_LEN];
    let room = (MAX_META_PER_TXN / MAX_META_VALUE_LEN) as u8;

    let mut txn = store.write().unwrap();
    (1..room).for_each(|key| txn.put_meta([key], &largest).unwrap());
    // Writing a key again takes no more room, and a savepoint that is discarded gives its own back.
    txn.put_meta([1], &largest).unwrap();
    txn.savepoint().unwrap().put_meta("discarded", &largest).unwrap();
    let mut savepoint = txn.savepoint().unwrap();
    savepoint.put_meta([room], &largest).unwrap();
    assert!(matches!(savepoint.put_meta("more", old), Err(Error::TooMuchMeta)));
    savepoint.accept().unwrap();

    // The history's copy of the old value counts too.
    for refused in [txn.put_meta("more", old), txn.remove_meta("old").map(drop)] {
        assert!(refused.unwrap_err().to_string().contains("at most 512 MiB"));
    }
    txn.put_meta("small", [1; 4000]).unwrap();
    assert!(!txn.is_poisoned());
    assert_eq!((txn.meta("more").unwrap(), txn.meta("old").unwrap()), (None, Some(&old[..])));
}

#[test]
fn a_transaction_can_empty_more_pages_than_lmdb_holds() {
    // Two records fill a page, and LMDB holds 2^17 pages.
    const COUNT: u32 = 280_000;
    let (_dir, store) = new_store();
    let mut txn = store.write().unwrap();
    (0..COUNT).for_each(|key| txn.put_meta(key.to_be_bytes(), [1; 1900]).unwrap());
    (1..COUNT).rev().for_each(|key| assert!(txn.remove_meta(key.to_be_bytes()).unwrap()));
    txn.commit().unwrap();
    assert_eq!(store.read().unwrap().meta_with_prefix("").count(), 1);
    assert_eq!(store.check().unwrap().damage, []);
}

#[test]
fn a_new_store_has_pages_of_4_kib_whatever_the_system_has() {
    let (dir, _store) = new_store();
    let file = std::fs::read(dir.path().join("data.mdb")).unwrap();
    for page in [0, 4096] {
        assert_eq!(file[page + 40..][..4], 4096u32.to_ne_bytes());
    }
}

#[test]
fn a_scan_ends_when_it_is_told_to() {
    let (dir, store) = new_store();
    commit(&store, |txn| {
        (0..50)
            .try_for_each(|i| txn.create_list(&format!("l{i}"), &HashFn::sha256(), []).map(drop))?;
        txn.create_tree("t", &Shape::default())?.extend((1..=5000).map(Value::from))
    });
    drop(store);
    for read_only in [false, true] {
        let store = StoreOptions::new().read_only(read_only).open(dir.path()).unwrap();
        let stop = Arc::new(AtomicBool::new(false));
        let flag = stop.clone();
        let snapshot = store.read().unwrap().interrupt_when(move || flag.load(Relaxed));
        let tree = snapshot.tree("t").unwrap();
        let (mut leaves, mut heads) = (tree.leaves(..).unwrap(), snapshot.heads());
        assert_eq!(leaves.next().unwrap().unwrap(), Value::from(1));
        assert_eq!(heads.next().unwrap().unwrap().0, "l0");

        stop.store(true, Relaxed);
        assert!(matches!(leaves.take(200).find(Result::is_err), Some(Err(Error::Interrupted))));
        assert!(matches!(heads.collect::<Vec<_>>()[..], [Err(Error::Interrupted)]));
        assert!(matches!(tree.find(5000.into()).next(), Some(Err(Error::Interrupted))));
    }
}
