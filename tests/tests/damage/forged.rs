//! Wrong records with good checksums, as a bug would write them.

use std::path::Path;

use heed::types::Bytes;
use heed::{CommitOrAbort, EnvOpenOptions};
use merkle_lmdb::{CheckReport, Error, HashFn, Shape, Store, Value};

use crate::flipped_records::names;
use crate::format::{
    self, Entry, INDEX, LOG, ROOT, Records, SAVED, STATE, TILE, TILE_HEADER, seal, u64_at,
};
use crate::sample::SAMPLE;
use crate::trial::Trial;

/// Commits a change to the LMDB environment in `dir`, in the database `name` or the unnamed one.
#[allow(unsafe_code)]
pub fn with_lmdb(
    dir: &Path,
    name: Option<&str>,
    change: impl FnOnce(heed::Database<Bytes, Bytes>, &mut heed::RwTxn<'_>),
) {
    // SAFETY: nothing else has this test's directory open.
    let env = unsafe { EnvOpenOptions::new().max_dbs(1).map_size(64 << 20).open(dir) }.unwrap();
    let created = env.create_databases_and_commit(env.write_txn().unwrap(), |opener, txn| {
        let db = opener.create_database::<Bytes, Bytes>(txn, name)?;
        Ok::<CommitOrAbort<_, ()>, heed::Error>(CommitOrAbort::Commit(db))
    });
    let Ok(CommitOrAbort::Commit(db)) = created else { panic!("no database") };
    let mut txn = env.write_txn().unwrap();
    change(db, &mut txn);
    txn.commit().unwrap();
}

/// A copy of the sample with its records changed.
pub fn forge(label: &str, change: impl FnOnce(&mut Records)) -> Trial {
    forge_file(label, &SAMPLE.bytes, change)
}

/// A copy of any data file with its records changed.
pub fn forge_file(label: &str, file: &[u8], change: impl FnOnce(&mut Records)) -> Trial {
    let (trial, mut records) = (Trial::new(label, file), format::records(file));
    change(&mut records);
    with_lmdb(&trial.path(), None, |db, txn| {
        db.clear(txn).unwrap();
        records.iter().for_each(|(key, payload)| db.put(txn, key, &seal(key, payload)).unwrap());
    });
    trial
}

fn checked(trial: &Trial) -> (Store, CheckReport) {
    let store = Store::open(trial.path()).unwrap();
    let report = store.check().unwrap();
    (store, report)
}

fn entry(name: &str) -> Entry {
    Entry::of(&format::records(&SAMPLE.bytes), name)
}

fn tile<'r>(records: &'r mut Records, name: &str, first: u64) -> &'r mut Vec<u8> {
    records.get_mut(&entry(name).tile_key(first)).unwrap()
}

/// Stores `value` in an empty slot.
fn fill(tile: &mut Vec<u8>, slot: u32, value: Value) {
    let bitmap = u128::from_le_bytes(tile[1..TILE_HEADER].try_into().unwrap());
    assert_eq!(bitmap >> slot & 1, 0);
    tile[1..TILE_HEADER].copy_from_slice(&(bitmap | 1 << slot).to_le_bytes());
    let at = TILE_HEADER + 32 * (bitmap & ((1 << slot) - 1)).count_ones() as usize;
    tile.splice(at..at, value.0);
}

/// The last key that starts with `prefix`.
fn last(records: &Records, prefix: &[u8]) -> Vec<u8> {
    records.keys().rfind(|key| key.starts_with(prefix)).unwrap().clone()
}

fn remove(records: &mut Records, key: Vec<u8>) {
    records.remove(&key).unwrap();
}

type Forgery = fn(&mut Records);

/// "dense" has depth 14 and 270 leaves. Level 1 starts here, and its second band at level 6.
const LEVEL_1: u64 = 1 << 14;
const LEVEL_6: u64 = (1 << 15) - (1 << 9);

#[test]
fn forged_nodes_and_index_entries_are_named_and_repaired() {
    fn page(records: &Records) -> Vec<u8> {
        last(records, &[&[INDEX][..], &entry("dense").runs[0].to_be_bytes()].concat())
    }
    let cases: [(&str, &str, Option<u64>, Forgery); 11] = [
        ("not the hash", "dense", Some(LEVEL_1), |r| tile(r, "dense", 0)[17 + 32 * 64] ^= 1),
        ("not the hash", "dense", Some(LEVEL_6), |r| tile(r, "dense", LEVEL_6)[17] ^= 1),
        ("not the hash", "even", Some(63), |r| tile(r, "even", 0)[17 + 32 * 64] ^= 1),
        ("though zero", "sparse", Some(1), |r| fill(tile(r, "sparse", 0), 1, 7.into())),
        ("past len", "dense", Some(270), |r| fill(tile(r, "dense", 256), 14, 5.into())),
        ("is missing", "dense", Some(LEVEL_6), |r| remove(r, entry("dense").tile_key(LEVEL_6))),
        ("no tile can have", "dense", Some(1), |r| {
            let copy = tile(r, "dense", 0).clone();
            r.insert(entry("dense").tile_key(1), copy);
        }),
        ("is missing", "dense", None, |r| remove(r, page(r))),
        ("does not match", "dense", None, |r| {
            *r.get_mut(&page(r)).unwrap().last_mut().unwrap() ^= 1
        }),
        ("should not", "dense", None, |r| r.get_mut(&page(r)).unwrap().truncate(14)),
        ("should not exist", "even", None, |r| {
            r.insert(entry("even").key(INDEX, &[&[0; 40]]), Vec::new());
        }),
    ];
    for (words, name, node, forgery) in cases {
        let trial = forge(&format!("{name}: {words}"), forgery);
        let (store, report) = checked(&trial);
        assert!(names(&report, name, node), "{report:#?}");
        assert!(report.damage.iter().any(|damage| damage.detail.contains(words)), "{report:#?}");
        assert!(!trial.repair(&store).unwrap().history_dropped);
    }
}

#[test]
fn a_missing_tile_of_leaves_is_not_taken_for_an_empty_one() {
    // The items of "even" fill its two lowest tiles.
    for name in ["dense", "even"] {
        let trial = forge(name, |records| remove(records, entry(name).tile_key(64)));
        let (store, report) = checked(&trial);
        assert!(names(&report, name, Some(64)), "{report:#?}");
        let Err(Error::LeavesLost { leaves, .. }) = trial.repair(&store) else { panic!() };
        assert!(leaves.into_iter().flatten().eq(64..128));
        let (snapshot, mut txn) = (store.read().unwrap(), store.write().unwrap());
        let read =
            snapshot.tree(name).map_or_else(|_| snapshot.list(name)?.leaf(70), |t| t.leaf(70));
        assert!(matches!(read, Err(Error::Damaged(_))));
        txn.tree_mut("dense").unwrap().update(70, 1.into()).unwrap();
        assert_eq!(matches!(txn.commit(), Err(Error::Damaged(_))), name == "dense");
    }
}

#[test]
fn a_wrong_root_is_found_and_not_repaired() {
    for name in ["dense", "empty", "odd", "none"] {
        let trial =
            forge(name, |records| records.get_mut(&format::head_key(name)).unwrap()[19] ^= 1);
        let (store, report) = checked(&trial);
        assert!(names(&report, name, None), "{report:#?}");
        assert!(matches!(trial.repair(&store), Err(Error::LeavesLost { .. })));
    }
}

#[test]
fn a_lost_head_is_found_by_the_tiles_that_it_leaves() {
    let trial = forge("no head", |records| remove(records, format::head_key("even")));
    let (store, report) = checked(&trial);
    assert!(report.damage[0].detail.contains("belongs to no tree or list"), "{report:#?}");
    assert!(matches!(trial.repair(&store), Err(Error::Damaged(_))));
}

#[test]
fn an_id_that_is_not_taken_is_found_and_repaired() {
    let last = entry("none").id as u8;
    let trial = forge("next id", |records| records.get_mut(STATE).unwrap()[35] = last);
    let (store, report) = checked(&trial);
    assert!(names(&report, "none", None), "{report:#?}");
    trial.repair(&store).unwrap();
}

#[test]
fn a_rollback_refuses_a_log_that_has_lost_any_part() {
    let trial = Trial::new("a log of several parts", &SAMPLE.bytes);
    let store = Store::open(trial.path()).unwrap();
    let mut txn = store.write().unwrap();
    (0..500u64).for_each(|key| txn.put_meta(key.to_be_bytes(), "").unwrap());
    let with_many = txn.commit().unwrap();
    let with_none = store.write().unwrap().commit().unwrap();
    drop(store);

    let file = trial.file();
    let is_new = |key: &Vec<u8>| key[0] == LOG && format::u64_at(key, 1) >= with_many;
    let parts: Vec<_> = format::records(&file).into_keys().filter(is_new).collect();
    assert!(parts.len() > 2 && format::u64_at(parts.last().unwrap(), 1) == with_none);
    for part in parts {
        let trial = Trial::new(format!("{part:?}"), &file);
        with_lmdb(&trial.path(), None, |db, txn| assert!(db.delete(txn, &part).unwrap()));
        let (store, report) = checked(&trial);
        assert!(report.damage[0].detail.ends_with("is missing"), "{report:#?}");
        assert!(matches!(store.rollback(with_many - 1), Err(Error::Damaged(_))));
        assert_eq!(store.read().unwrap().version(), with_none);
    }
}

#[test]
fn a_broken_history_is_found_and_dropped() {
    /// Changes the last saved record under `prefix` that is not an absence.
    fn alter(records: &mut Records, prefix: &[u8], at: usize) {
        let saved =
            |(key, old): &(&Vec<u8>, &mut Vec<u8>)| key.starts_with(prefix) && !old.is_empty();
        let (key, old) = records.iter_mut().rfind(saved).unwrap();
        old[at] ^= 1;
        *old = seal(&key[1..key.len() - 8], &old[..old.len() - 4]);
    }
    let cases: [(&str, Forgery); 7] = [
        ("no saved record", |r| remove(r, last(r, &[SAVED]))),
        ("no log", |r| remove(r, last(r, &[LOG]))),
        ("no root", |r| remove(r, last(r, &[ROOT]))),
        ("a log cut short", |r| r.get_mut(&last(r, &[LOG])).unwrap().truncate(5)),
        ("a stray root", |r| {
            r.insert([&[ROOT][..], &[9; 32], b"odd\0", &3u64.to_be_bytes()].concat(), Vec::new());
        }),
        ("a wrong saved node", |r| alter(r, &[SAVED, TILE], 20)),
        ("a wrong saved root", |r| alter(r, &[SAVED, format::HEAD], 20)),
    ];
    for (label, forgery) in cases {
        let trial = forge(label, forgery);
        let (store, report) = checked(&trial);
        assert!(!report.is_sound());
        assert!(trial.repair(&store).unwrap().history_dropped);
    }
}

#[test]
fn a_lean_tile_from_before_an_append_is_neither_read_nor_built_on() {
    let dir = tempfile::tempdir().unwrap();
    let (store, shape) =
        (Store::create(dir.path()).unwrap(), Shape::lean(HashFn::sha256()).unwrap());
    let [old, new] = [0..66, 66..70].map(|leaves| {
        let mut txn = store.write().unwrap();
        txn.open_or_create_tree("t", &shape).unwrap().extend(leaves.map(Value::from)).unwrap();
        txn.commit().unwrap();
        std::fs::read(dir.path().join("data.mdb")).unwrap()
    });
    let trial = forge_file("stale", &new, |records| {
        let key = Entry::of(records, "t").tile_key(64);
        records.insert(key.clone(), format::records(&old)[&key].clone());
    });
    let (store, report) = checked(&trial);
    assert!(!report.damage.is_empty());
    let leaves: Result<Vec<_>, _> =
        store.read().unwrap().tree("t").unwrap().leaves(..).unwrap().collect();
    assert!(matches!(leaves, Err(Error::Damaged(_))), "{leaves:?}");
    for is_append in [true, false] {
        let mut txn = store.write().unwrap();
        let mut tree = txn.tree_mut("t").unwrap();
        let written = if is_append { tree.append(1.into()).map(drop) } else { tree.truncate(68) };
        assert!(matches!(written.and_then(|()| txn.commit()), Err(Error::Damaged(_))));
    }
}

/// A fixture that had these by itself would be large, or would need a kill at one exact moment.
#[test]
fn the_remains_of_a_dead_load_and_of_a_spent_run_are_no_damage_and_go_with_the_next_commit() {
    let file = include_bytes!("../../fixtures/format-2.mdb");
    let before = format::records(file);
    let (run, load) = (u64_at(&before[STATE], 28), u64_at(&before[STATE], 38));
    let prefix = |table, id: u64| [&[table][..], &id.to_be_bytes()].concat();
    let trial = forge_file("unnamed ids", file, |records| {
        let page = last(records, &prefix(INDEX, Entry::of(records, "merging").runs[0]));
        records.insert([&prefix(INDEX, run), &page[9..]].concat(), before[&page].clone());
        remove(records, last(records, &prefix(TILE, load)));
        let state = records.get_mut(STATE).unwrap();
        state[28..36].copy_from_slice(&(run + 1).to_be_bytes());
        state[37] = 2;
        state.extend(prefix(3, run));
    });
    let (store, report) = checked(&trial);
    assert_eq!(report.damage, []);
    store.write().unwrap().commit().unwrap();
    let after = merkle_tests::raw::records(store.path());
    let remains = [prefix(INDEX, run), prefix(TILE, load)];
    assert!(!after.keys().any(|key| remains.iter().any(|prefix| key.starts_with(prefix))));
    assert_eq!((after[STATE].len(), store.check().unwrap().damage), (37 + 4, vec![]));
}
