//! The power fails, or the process dies, while a write raises a store from format 1.

use std::collections::BTreeSet;
use std::fs;

use merkle_lmdb::{Store, Value};
use merkle_tests::raw;
use rand::prelude::*;
use tempfile::tempdir;

use crate::recording::{Cut, Disk, record_in};
use crate::{fingerprint, first_seed};

/// In the fixture's tree "dense", these leaves hold 1 from version 1 to version 9.
const HOLDERS: [u64; 3] = [0, 50, 100];

#[test]
fn a_cut_at_any_point_leaves_the_old_format_or_the_new() {
    let (dir, copy) = (tempdir().unwrap(), tempdir().unwrap());
    fs::write(dir.path().join("data.mdb"), include_bytes!("../../fixtures/format-1.mdb")).unwrap();
    drop(Store::open(dir.path()).unwrap());
    let recording = record_in(dir.path(), &["open".into(), "append-to dense".into()]);

    let rng = &mut StdRng::seed_from_u64(first_seed());
    let mut disk = Disk::holding(recording.before.as_deref());
    let (mut seen, mut outcomes) = (BTreeSet::new(), BTreeSet::new());
    for event in &recording.events {
        disk.apply(event);
        // A kill is the cut that keeps every write.
        let files = Cut::ALL.map(|cut| disk.after_cut(cut, rng).unwrap());
        for file in files.into_iter().filter(|file| seen.insert(fingerprint(file))) {
            fs::write(copy.path().join("data.mdb"), file).unwrap();
            let store = Store::open(copy.path()).unwrap();
            assert_eq!(store.check().unwrap().damage, []);
            let versions = store.read().unwrap().versions();
            outcomes.insert((*versions.end(), raw::format(copy.path())));
            for version in versions {
                let snapshot = store.read().unwrap().at(version).unwrap();
                let tree = snapshot.tree("dense").unwrap();
                let expected = HOLDERS.into_iter().chain((version == 10).then_some(151));
                assert!(tree.find(Value::from(1)).map(Result::unwrap).eq(expected));
            }
        }
    }
    assert_eq!(outcomes, BTreeSet::from([(9, 1), (10, 2)]));
}
