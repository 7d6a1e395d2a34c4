//! LMDB with nothing on top.

use std::fs;
use std::path::Path;

use anyhow::{Context, Result};
use heed::types::Bytes;
use heed::{CommitOrAbort, Database, Env, EnvOpenOptions};

pub type Record = (Vec<u8>, Vec<u8>);

pub struct Bare {
    pub env: Env,
    pub db: Database<'static, Bytes, Bytes>,
}

impl Bare {
    /// Opens or makes an environment. It may be a store of ours that is closed.
    #[allow(unsafe_code)]
    pub fn open(path: &Path) -> Result<Self> {
        fs::create_dir_all(path)?;
        // SAFETY: only this handle uses the environment while it is open.
        let env = unsafe { EnvOpenOptions::new().map_size(1 << 40).open(path) }?;
        let opened = env.open_databases_and_commit(env.read_txn()?, |opener, txn| {
            let db = opener.open_database::<Bytes, Bytes>(txn, None)?;
            Ok::<CommitOrAbort<_, ()>, heed::Error>(CommitOrAbort::Commit(db))
        })?;
        let db = if let CommitOrAbort::Commit(db) = opened { db } else { None };
        Ok(Self { db: db.context("LMDB has no main database")?, env })
    }

    pub fn records(&self) -> Result<Vec<Record>> {
        let txn = self.env.read_txn()?;
        let records = self.db.iter(&txn)?.map(|pair| pair.map(|(k, v)| (k.to_vec(), v.to_vec())));
        Ok(records.collect::<heed::Result<_>>()?)
    }

    /// Stores `records` in one durable commit.
    pub fn commit(&self, records: &[Record]) -> Result<()> {
        let mut txn = self.env.write_txn()?;
        records.iter().try_for_each(|(key, value)| self.db.put(&mut txn, key, value))?;
        Ok(txn.commit()?)
    }

    /// Reads the records under `keys`, and stores each again, in one durable commit.
    pub fn rewrite(&self, keys: &[Vec<u8>]) -> Result<()> {
        let (mut txn, mut record) = (self.env.write_txn()?, Vec::new());
        for key in keys {
            self.db.get(&txn, key)?.context("no such record")?.clone_into(&mut record);
            self.db.put(&mut txn, key, &record)?;
        }
        Ok(txn.commit()?)
    }
}
