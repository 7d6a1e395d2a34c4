//! A store's records as bare LMDB gives them.

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;

use heed::types::Bytes;
use heed::{CommitOrAbort, EnvOpenOptions};

/// The keys and records of a store that nobody is writing to. It reads a copy, so the store may
/// be open.
#[allow(unsafe_code)]
pub fn records(store: &Path) -> BTreeMap<Vec<u8>, Vec<u8>> {
    let copy = tempfile::tempdir().unwrap();
    fs::copy(store.join("data.mdb"), copy.path().join("data.mdb")).unwrap();
    // SAFETY: nothing else knows of the copy.
    let env = unsafe { EnvOpenOptions::new().map_size(1 << 32).open(copy.path()) }.unwrap();
    let opened = env.open_databases_and_commit(env.read_txn().unwrap(), |opener, txn| {
        let db = opener.open_database::<Bytes, Bytes>(txn, None)?;
        Ok::<CommitOrAbort<_, ()>, heed::Error>(CommitOrAbort::Commit(db))
    });
    let Ok(CommitOrAbort::Commit(Some(db))) = opened else { panic!("no database") };
    let txn = env.read_txn().unwrap();
    let pairs = db.iter(&txn).unwrap().map(Result::unwrap);
    pairs.map(|(key, record)| (key.into(), record.into())).collect()
}

/// The format number in its state record.
pub fn format(store: &Path) -> u32 {
    u32::from_be_bytes(*records(store)[&b"merkle-lmdb"[..]].first_chunk().unwrap())
}

/// The bytes of the keys and records in `table`.
pub fn table_size(store: &Path, table: u8) -> usize {
    let records = records(store).into_iter().filter(|(key, _)| key[0] == table);
    records.map(|(key, record)| key.len() + record.len()).sum()
}
