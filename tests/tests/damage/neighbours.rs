//! Large metadata is not read for its neighbours' sake, and still cannot hide anything.

use merkle_lmdb::{Error, Shape, Store};

use crate::layout::{Layout, flipped};
use crate::trial::Trial;

const KEYS: [&str; 5] = ["a", "big", "bio", "m", "z"];

/// A file with a tree and a large value under each of [`KEYS`], all of them in the history too.
fn file() -> Vec<u8> {
    let dir = tempfile::tempdir().unwrap();
    let store = Store::create(dir.path()).unwrap();
    store.retain(5).unwrap();
    for version in 1..=2 {
        let mut txn = store.write().unwrap();
        txn.open_or_create_tree("t", &Shape::default()).unwrap();
        KEYS.iter().for_each(|key| txn.put_meta(key, vec![version; 20_000]).unwrap());
        txn.commit().unwrap();
    }
    std::fs::read(dir.path().join("data.mdb")).unwrap()
}

/// Had a value been checksummed, its damage would have been reported.
#[test]
fn a_miss_or_an_insert_does_not_read_a_large_neighbour() {
    let mut file = file();
    for (_, record) in Layout::of(&file).records.into_iter().filter(|it| it.1.len() > 20_000) {
        file[record.start + 100] ^= 1;
    }
    let trial = Trial::new("every large value damaged", &file);
    let store = Store::open(trial.path()).unwrap();
    for version in [1, 2] {
        let snapshot = store.read().unwrap().at(version).unwrap();
        assert_eq!(snapshot.head("zzz").unwrap(), None);
        assert_eq!(snapshot.meta("height").unwrap(), None);
        assert_eq!(snapshot.heads().map(Result::unwrap).count(), 1);
        assert!(matches!(snapshot.meta("big"), Err(Error::Damaged(_))));
    }
    let mut txn = store.write().unwrap();
    txn.create_tree("zzz", &Shape::default()).unwrap();
    txn.put_meta("height", "7").unwrap();
    txn.commit().unwrap();
}

#[test]
fn a_flip_in_a_large_records_key_hides_no_record() {
    let file = file();
    let large = Layout::of(&file).records.into_iter().filter(|it| it.1.len() > 20_000);
    // The table and the name's start, and the end: a name's length, or a version.
    let places = large.flat_map(|(key, _)| key.clone().take(5).chain([key.end - 1]));
    for (at, bit) in places.flat_map(|at| (0..8).map(move |bit| (at, bit))) {
        let trial = Trial::new(format!("at {at}, bit {bit}"), &flipped(&file, at, bit));
        let store = Store::open(trial.path()).unwrap();
        for version in [1, 2] {
            let Ok(snapshot) = store.read() else { continue };
            let snapshot = snapshot.at(version).unwrap();
            for key in KEYS {
                let found = snapshot.meta(key).map(|value| value.map(|value| value[0]));
                assert!(found.is_err() || found.unwrap() == Some(version as u8), "{key}");
            }
            for (prefix, count) in [("", 5), ("bi", 2), ("z", 1)] {
                let found: Result<Vec<_>, _> = snapshot.meta_with_prefix(prefix).collect();
                assert!(found.is_err() || found.unwrap().len() == count, "{prefix}");
            }
            assert!(!matches!(snapshot.head("t"), Ok(None)));
        }
    }
}
