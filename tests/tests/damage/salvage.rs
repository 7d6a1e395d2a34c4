//! A store that `open` refuses: `check` says why, and `repair` gets as far as the data allows.

use std::ops::Range;

use merkle_lmdb::{Error, RepairReport, Store, StoreOptions};
use rand::rngs::StdRng;
use rand::{Rng, SeedableRng};

use crate::format::{HEAD, INDEX, META, SAVED, STATE};
use crate::layout::{Layout, flipped};
use crate::sample::{AGED, SAMPLE, Sample};
use crate::trial::{Trial, read_everything};

/// Repairs a file that is refused, and requires the sample as of the version that is reported.
pub fn recover(sample: &'static Sample, label: &str, file: &[u8]) -> Result<RepairReport, Error> {
    let trial = Trial::of(sample, label, file);
    let refused = Store::open(trial.path());
    assert!(matches!(refused, Err(Error::Damaged(_) | Error::CutOff { .. })), "{refused:?}");
    let store = StoreOptions::new().allow_damaged(true).open(trial.path()).unwrap();
    let target = tempfile::tempdir().unwrap();
    for refused in [store.read().map(drop), store.write().map(drop), store.backup(target.path())] {
        assert!(matches!(refused, Err(Error::Damaged(_))));
    }
    let check = store.check().unwrap();
    assert!(!check.is_sound());

    let report = store.repair(target.path());
    assert!(trial.file() == file);
    let report = report?;
    assert!(!check.checked.is_empty(), "{check:#?}");
    assert!(report.later_commit_may_be_lost || report.version == newest(sample));
    let repaired = Store::open(target.path()).unwrap();
    assert_eq!(repaired.check().unwrap().damage, []);
    let snapshot = repaired.read().unwrap();
    assert_eq!(snapshot.version(), report.version);
    sample.versions[&report.version].model.assert_matches(&snapshot, 1);
    Ok(report)
}

fn newest(sample: &Sample) -> u64 {
    *sample.versions.keys().next_back().unwrap()
}

fn overwritten(file: &[u8], range: Range<usize>, mut byte: impl FnMut() -> u8) -> Vec<u8> {
    let mut file = file.to_vec();
    file[range].fill_with(&mut byte);
    file
}

/// The bytes of the state's key and of its record.
fn state(file: &[u8]) -> (Range<usize>, Range<usize>) {
    let last = Layout::of(file).records.pop().unwrap();
    assert_eq!(&file[last.0.clone()], STATE);
    last
}

fn page_around(at: usize) -> Range<usize> {
    at / 4096 * 4096..at / 4096 * 4096 + 4096
}

#[test]
fn with_one_header_page_ruined_the_other_commit_is_recovered() {
    let mut rng = StdRng::seed_from_u64(0);
    for sample in [&*SAMPLE, &*AGED] {
        let headers = Layout::of(&sample.bytes).structure;
        // The last commit of each sample makes a version, and the one before leaves the previous.
        for (header, version) in [(0, newest(sample) - 1), (1, newest(sample))] {
            let page = page_around(headers[header].1.start);
            let files = [
                overwritten(&sample.bytes, page.clone(), || 0),
                overwritten(&sample.bytes, page.clone(), || 0xff),
                overwritten(&sample.bytes, page.clone(), || rng.random()),
                overwritten(&sample.bytes, page.start + 16..page.start + 20, || 1),
            ];
            for (i, file) in files.iter().enumerate() {
                let report = recover(sample, &format!("header {header}, way {i}"), file).unwrap();
                assert_eq!((report.version, report.later_commit_may_be_lost), (version, true));
                assert!(!report.history_dropped && !report.state_rebuilt);
            }
        }
    }
}

#[test]
fn a_copy_survives_the_loss_of_either_header_page() {
    let trial = Trial::new("sound", &SAMPLE.bytes);
    let store = Store::open(trial.path()).unwrap();
    let copies = [tempfile::tempdir().unwrap(), tempfile::tempdir().unwrap()];
    store.backup(copies[0].path()).unwrap();
    store.repair(copies[1].path()).unwrap();
    for (copy, page) in copies.iter().flat_map(|copy| [(copy, 0), (copy, 4096)]) {
        let file = std::fs::read(copy.path().join("data.mdb")).unwrap();
        let report = recover(&SAMPLE, "a copy", &overwritten(&file, page_around(page), || 0));
        assert_eq!(report.unwrap().version, newest(&SAMPLE));
    }
}

#[test]
fn one_flipped_bit_in_the_state_loses_nothing() {
    let (key, record) = state(&AGED.bytes);
    for at in key.chain(record).step_by(5) {
        let file = flipped(&AGED.bytes, at, at as u32 % 8);
        let report = recover(&AGED, &format!("at {at}"), &file).unwrap();
        assert_eq!((report.version, report.later_commit_may_be_lost), (newest(&AGED), false));
    }
}

#[test]
fn with_the_state_ruined_the_commit_before_is_recovered() {
    for sample in [&*SAMPLE, &*AGED] {
        let (key, record) = state(&sample.bytes);
        for range in [page_around(key.start), key.start..record.end, key, record] {
            let file = overwritten(&sample.bytes, range.clone(), || 0xee);
            let report = recover(sample, &format!("{range:?}"), &file).unwrap();
            assert_eq!(report.version, newest(sample) - 1);
            assert!(report.later_commit_may_be_lost && !report.state_rebuilt);
        }
    }
}

#[test]
fn with_no_state_in_either_commit_the_newest_leaves_are_recovered() {
    let older = state(SAMPLE.earlier.last().unwrap()).1;
    let file = overwritten(&SAMPLE.bytes, state(&SAMPLE.bytes).1, || 0);
    let report = recover(&SAMPLE, "no state", &overwritten(&file, older, || 0)).unwrap();
    assert_eq!(report.version, newest(&SAMPLE));
    assert!(report.state_rebuilt && report.history_dropped && !report.later_commit_may_be_lost);
}

#[test]
fn a_file_that_lacks_its_last_commits_pages_gives_the_commit_before() {
    let trial = Trial::new("sound", &SAMPLE.bytes);
    let store = Store::open(trial.path()).unwrap();
    let mut txn = store.write().unwrap();
    txn.put_meta("cut off", vec![1; 1 << 20]).unwrap();
    txn.commit().unwrap();
    let report = recover(&SAMPLE, "cut off", &trial.file()[..SAMPLE.bytes.len()]).unwrap();
    assert_eq!((report.version, report.later_commit_may_be_lost), (newest(&SAMPLE), true));
}

#[test]
fn with_both_commits_lost_there_is_no_new_store() {
    let roots = [&SAMPLE.bytes, SAMPLE.earlier.last().unwrap()].map(|file| state(file).0.start);
    let ruin = |file: Vec<u8>, at| overwritten(&file, page_around(at), || 0);
    let file = roots.into_iter().fold(SAMPLE.bytes.clone(), ruin);
    assert!(matches!(recover(&SAMPLE, "both", &file), Err(Error::Damaged(_))));
}

#[test]
fn a_lost_page_is_repaired_unless_it_may_have_held_what_cannot_be_rebuilt() {
    let layout = Layout::of(&AGED.bytes);
    let pages = layout.records.chunk_by(|a, b| a.0.start / 4096 == b.0.start / 4096);
    let mut repaired = 0;
    for records in pages {
        let table = |i: usize| AGED.bytes[records[i].0.start];
        let tables = table(0)..=table(records.len() - 1);
        let file = overwritten(&AGED.bytes, page_around(records[0].0.start), || 0);
        let trial = Trial::of(&AGED, format!("a page of tables {tables:?}"), &file);
        let Ok(store) = StoreOptions::new().read_only(true).open(trial.path()) else { continue };
        assert!(store.check_pages().is_err() && !store.check().unwrap().is_sound());
        read_everything(&store, &AGED.versions);
        let report = trial.repair(&store);
        if tables.contains(&HEAD) || tables.contains(&META) {
            assert!(matches!(report, Err(Error::Damaged(_))));
        } else if *tables.end() <= INDEX {
            let history_dropped = report.unwrap().history_dropped;
            assert!(history_dropped || *tables.start() != SAVED);
            repaired += 1;
        }
    }
    assert!(repaired > 0);
}

/// What `open` makes of `file`: the version, or `None` if it is refused as damaged.
fn opens_at(label: String, file: &[u8]) -> Option<u64> {
    match Store::open(Trial::new(label, file).path()) {
        Err(Error::Damaged(_)) => None,
        other => Some(other.unwrap().read().unwrap().version()),
    }
}

#[test]
fn a_flipped_id_does_not_open_a_store_of_one_commit_as_empty() {
    let dir = tempfile::tempdir().unwrap();
    let store = Store::create(dir.path()).unwrap();
    let mut txn = store.write().unwrap();
    txn.put_meta("grows the file", vec![1; 20_000]).unwrap();
    txn.commit().unwrap();
    let file = std::fs::read(dir.path().join("data.mdb")).unwrap();
    for (page, bit) in [0, 4096].into_iter().flat_map(|page| (0..64).map(move |bit| (page, bit))) {
        let file = flipped(&file, page + 144 + bit / 8, bit as u32 % 8);
        assert_ne!(opens_at(format!("page at {page}, bit {bit}"), &file), Some(0));
    }
}

#[test]
fn damage_to_the_end_of_the_newest_header_page_is_not_taken_for_an_old_page() {
    let header = Layout::of(&AGED.bytes).structure[0].1.start;
    for (start, end) in [(144, 152), (136, 152), (128, 152), (88, 152), (64, 512), (40, 4096)] {
        for byte in [0, 1, 0xff] {
            let file = overwritten(&AGED.bytes, header + start..header + end, || byte);
            assert_eq!(opens_at(format!("{byte} from {start} to {end}"), &file), None);
        }
    }
}

#[test]
fn an_older_header_page_that_missed_a_write_does_no_harm() {
    let older = page_around(Layout::of(&SAMPLE.bytes).structure[1].1.start);
    let mut file = SAMPLE.bytes.clone();
    file[older.clone()].copy_from_slice(&SAMPLE.earlier[SAMPLE.earlier.len() - 2][older]);
    assert!(file != SAMPLE.bytes);
    assert_eq!(opens_at("a lost header".into(), &file), Some(newest(&SAMPLE)));
}
