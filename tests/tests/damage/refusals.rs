//! Files that are no sound store of ours: each gets its own error, and stays as it was.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use merkle_lmdb::{Error, Store, StoreOptions};

use crate::forged::{forge, with_lmdb};
use crate::format::STATE;
use crate::layout::Layout;
use crate::sample::SAMPLE;
use crate::trial::{Trial, read_everything};

fn files(dir: &Path) -> BTreeMap<PathBuf, Vec<u8>> {
    let paths = fs::read_dir(dir).unwrap().map(|entry| entry.unwrap().path());
    paths.map(|path| (path.clone(), fs::read(path).unwrap())).collect()
}

/// Each way to open `path` must fail as `expected` says, and leave `dir` as it was.
#[track_caller]
fn assert_refused(dir: &Path, path: &Path, expected: impl Fn(&Error) -> bool) {
    let before = files(dir);
    let read_only = StoreOptions::new().read_only(true);
    for result in [Store::open(path), Store::open_or_create(path), read_only.open(path)] {
        assert!(result.as_ref().is_err_and(&expected), "{result:?}");
    }
    assert!(files(dir) == before);
}

#[test]
fn a_newer_format() {
    // Only the first four bytes of the state mean the same in every format.
    let trial =
        forge("format 3", |records| drop(records.insert(STATE.into(), vec![0, 0, 0, 3, 9])));
    let path = trial.path();
    assert_refused(&path, &path, |error| matches!(error, Error::NewerFormat { found: 3, .. }));
}

#[test]
fn another_programs_environment() {
    for (name, records) in [(None, 0), (None, 500), (Some("users"), 0), (Some("users"), 500u32)] {
        let dir = tempfile::tempdir().unwrap();
        with_lmdb(dir.path(), name, |db, txn| {
            (0..records)
                .for_each(|i| db.put(txn, &i.to_be_bytes(), &vec![1; 9 * i as usize]).unwrap());
        });
        fs::remove_file(dir.path().join("lock.mdb")).unwrap();
        assert_refused(
            dir.path(),
            dir.path(),
            |error| matches!(error, Error::NotAStore { cause, .. } if cause.contains("another program")),
        );
    }
}

#[test]
fn a_file_that_is_not_lmdbs() {
    for file in [b"hello".to_vec(), vec![0; 100_000], vec![0xff; 8192]] {
        let trial = Trial::new("not LMDB", &file);
        assert_refused(
            &trial.path(),
            &trial.path(),
            |error| matches!(error, Error::NotAStore { cause, .. } if cause.contains("not an LMDB file")),
        );
    }
}

#[test]
fn an_empty_file() {
    let trial = Trial::new("empty", &[]);
    assert_refused(&trial.path(), &trial.path(), |error| matches!(error, Error::EmptyFile { .. }));
}

#[test]
fn a_path_that_is_a_file() {
    let trial = Trial::new("a file", &SAMPLE.bytes);
    for path in ["data.mdb", "data.mdb/below"] {
        assert_refused(&trial.path(), &trial.path().join(path), |error| {
            matches!(error, Error::NotADirectory { .. })
        });
    }
}

#[test]
fn a_file_cut_off_at_any_length() {
    let Layout { page_size, used, .. } = Layout::of(&SAMPLE.bytes);
    let at_pages = (page_size..used).step_by(page_size).flat_map(|len| [len - 1, len, len + 100]);
    for len in [20, 151, 152, used - 1].into_iter().chain(at_pages) {
        let trial = Trial::new(format!("{len} bytes"), &SAMPLE.bytes[..len]);
        assert_refused(
            &trial.path(),
            &trial.path(),
            |error| matches!(*error, Error::CutOff { len: found, .. } if found == len as u64),
        );
    }
}

#[test]
fn a_sound_file_that_ends_before_its_last_free_pages_opens() {
    let trial = Trial::new("whole", &SAMPLE.bytes);
    let store = Store::open(trial.path()).unwrap();
    store.retain(4).unwrap();
    let mut txn = store.write().unwrap();
    txn.put_meta("undone", vec![0; 1 << 20]).unwrap();
    let undone = txn.commit().unwrap();
    store.rollback(undone - 1).unwrap();
    // Changes of this setting make no version, and move the pages in use to the front.
    let short = (0..20).find_map(|_| {
        store.retain(3).unwrap();
        let (mut file, layout) = (trial.file(), Layout::of(&trial.file()));
        file.truncate(layout.used);
        (layout.used < layout.pages * layout.page_size).then_some(file)
    });
    let trial = Trial::new("short", &short.expect("the last page is free at some point"));
    let store = Store::open(trial.path()).unwrap();
    assert_eq!(read_everything(&store, &SAMPLE.versions), 0);
    assert_eq!(store.check().unwrap().damage, []);
    store.write().unwrap().commit().unwrap();
}
