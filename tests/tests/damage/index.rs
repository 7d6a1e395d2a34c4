//! Damage to a value index of many pages, to a load's records, and to format 1's index.

use std::fs;
use std::ops::Range;
use std::sync::LazyLock;

use merkle_lmdb::{Error, Shape, Store, Value};
use rand::prelude::*;

use crate::flipped_records::names;
use crate::forged::forge_file;
use crate::format::{self, Entry, INDEX, Records, TILE, u64_at};
use crate::layout::{Layout, flipped};
use crate::trial::Trial;

const LEN: u64 = 9002;

/// Leaf `i` of the tree "t" holds `i + 1`. Its index has a merge under way and runs that only past
/// versions have, and a load has died.
static FILE: LazyLock<Vec<u8>> = LazyLock::new(|| {
    let dir = tempfile::tempdir().unwrap();
    let store = Store::create(dir.path()).unwrap();
    store.retain(2).unwrap();
    // The last commit brings the second run to an eighth of the first, and that starts a merge.
    for (start, end) in [(0, 8000), (8000, 8890), (8890, 9000), (9000, LEN)] {
        let mut txn = store.write().unwrap();
        let mut tree = txn.open_or_create_tree("t", &Shape::default()).unwrap();
        tree.extend((start + 1..=end).map(Value::from)).unwrap();
        txn.index_values("t").unwrap();
        txn.commit().unwrap();
    }
    let mut load = store.load_tree("dead", &Shape::default()).unwrap().stage_size(0);
    load.extend((1..200).map(Value::from)).unwrap();
    drop(load.finish().unwrap());
    fs::read(dir.path().join("data.mdb")).unwrap()
});

/// Each lookup must be right or report damage. Counts the latter.
fn look_up_each(store: &Store) -> usize {
    let snapshot = store.read().unwrap();
    let tree = snapshot.tree("t").unwrap();
    let is_refused =
        |&index: &u64| match Result::<Vec<_>, _>::from_iter(tree.find((index + 1).into())) {
            Err(Error::Damaged(_)) => true,
            found => {
                assert_eq!(found.unwrap(), Vec::from_iter((index < LEN).then_some(index)));
                false
            }
        };
    (0..LEN + 100).step_by(23).filter(is_refused).count()
}

fn assert_is_found_and_repaired(trial: &Trial) -> usize {
    let store = Store::open(trial.path()).unwrap();
    assert!(!store.check().unwrap().is_sound());
    let target = tempfile::tempdir().unwrap();
    assert!(!store.repair(target.path()).unwrap().history_dropped);
    let repaired = Store::open(target.path()).unwrap();
    assert_eq!((repaired.check().unwrap().damage, look_up_each(&repaired)), (vec![], 0));
    look_up_each(&store)
}

#[test]
fn the_manual_is_enough_to_read_an_index_in_the_middle_of_a_merge() {
    let records = format::records(&FILE);
    let entry = Entry::of(&records, "t");
    assert_eq!(entry.outputs.len(), 1);
    let postings = (0..LEN).map(|index| entry.posting(index, (index + 1).into()));
    assert_eq!(entry.postings(&records), postings.collect());
    let trial = Trial::new("no damage", &FILE);
    let store = Store::open(trial.path()).unwrap();
    assert_eq!((store.check().unwrap().damage, look_up_each(&store)), (vec![], 0));
}

#[test]
fn a_lost_page_is_never_taken_for_an_absent_value() {
    let records = format::records(&FILE);
    let (entry, mut refused) = (Entry::of(&records, "t"), 0);
    for key in records.keys().filter(|key| key[0] == INDEX && entry.has_run(u64_at(key, 1))) {
        let trial = forge_file(&format!("{key:?}"), &FILE, |records| drop(records.remove(key)));
        refused += assert_is_found_and_repaired(&trial);
    }
    // Each of those lookups needs one page of each run.
    assert!(refused >= entry.runs.len() * (LEN as usize + 100).div_ceil(23));
}

#[test]
fn a_flip_in_any_page_or_in_a_load_is_found_and_never_believed() {
    let id = Entry::of(&format::records(&FILE), "t").id;
    let mut records = Layout::of(&FILE).records;
    records.retain(|(key, _)| match FILE[key.start] {
        TILE => u64_at(&FILE, key.start + 1) != id,
        table => table == INDEX,
    });
    for rng in crate::rounds(1).map(StdRng::seed_from_u64).collect::<Vec<_>>().iter_mut() {
        for (key, record) in &records {
            let part = if rng.random() { key } else { record };
            let (at, bit) = (rng.random_range(part.clone()), rng.random_range(0..8));
            let trial = Trial::new(format!("byte {at}, bit {bit}"), &flipped(&FILE, at, bit));
            assert_is_found_and_repaired(&trial);
        }
    }
}

#[test]
fn a_merge_refuses_a_damaged_page() {
    let records = format::records(&FILE);
    let entry = Entry::of(&records, "t");
    let is_input =
        |key: &&Vec<u8>| key[0] == INDEX && u64_at(key, 1) == entry.runs[entry.runs.len() - 2];
    let last = records.keys().rfind(is_input).unwrap();
    let trial = forge_file("the last page", &FILE, |records| drop(records.remove(last)));
    let store = Store::open(trial.path()).unwrap();
    let mut txn = store.write().unwrap();
    txn.tree_mut("t").unwrap().extend((1..1000).map(Value::from)).unwrap();
    assert!(matches!(txn.commit(), Err(Error::Damaged(_))));
}

#[test]
fn forged_entries_of_format_1_are_named() {
    fn key(records: &Records, value: u64, index: u64) -> Vec<u8> {
        Entry::of(records, "dense").key(INDEX, &[&Value::from(value).0, &index.to_be_bytes()])
    }
    let missing: fn(&mut Records) = |records| drop(records.remove(&key(records, 1, 0)).unwrap());
    let wrong: fn(&mut Records) = |records| drop(records.insert(key(records, 1, 3), Vec::new()));
    for (words, forgery) in [("leaf 0 is missing", missing), ("does not match", wrong)] {
        let trial = forge_file(words, include_bytes!("../../fixtures/format-1.mdb"), forgery);
        let report = Store::open(trial.path()).unwrap().check().unwrap();
        assert!(names(&report, "dense", None), "{report:#?}");
        assert!(report.damage.iter().any(|damage| damage.detail.contains(words)), "{report:#?}");
    }
}

#[test]
fn a_damaged_head_stops_no_other_write_and_a_rollback_over_it_leaves_nothing() {
    let dir = tempfile::tempdir().unwrap();
    let store = Store::create(dir.path()).unwrap();
    store.retain(2).unwrap();
    for name in ["other", "t", "t"] {
        let load = store.load_tree(name, &Shape::default()).unwrap().stage_size(0);
        let mut load = load.index_values().unwrap();
        load.extend((1..300).map(Value::from)).unwrap();
        load.finish().unwrap().commit().unwrap();
    }
    let file = fs::read(dir.path().join("data.mdb")).unwrap();
    let is_head = |(key, _): &(Range<usize>, _)| file[key.clone()] == format::head_key("t");
    let (_, head) = Layout::of(&file).records.into_iter().find(is_head).unwrap();
    let damaged = || Trial::new("the root of t", &flipped(&file, head.start + 20, 0));

    for version in [1, 2] {
        let trial = damaged();
        let store = Store::open(trial.path()).unwrap();
        store.rollback(version).unwrap();
        assert_eq!(store.check().unwrap().damage, []);
    }
    let trial = damaged();
    let store = Store::open(trial.path()).unwrap();
    store.retain(0).unwrap();
    let mut txn = store.write().unwrap();
    txn.tree_mut("other").unwrap().append(1.into()).unwrap();
    assert_eq!(txn.commit().unwrap(), 4);
}
