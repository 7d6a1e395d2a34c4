//! Checksummed records with a history, on top of LMDB's keys and values.
//!
//! When a store keeps versions, the first change to a record in a commit saves the old record
//! under the key and the commit's version. That one mechanism serves every kind of record
//! but those that never change, which are freed with the last head that holds them.

mod history;
mod holdings;
mod misses;
mod scan;
mod write;

use merkle_core::tiles::Trust;

pub(crate) use self::write::{Pending, RecordsMut, root_key};
use crate::env::{Env, Reading, Table};
use crate::format::key;
use crate::format::{State, check_owner, payload, verified};
use crate::{Damage, Result};

/// The records as of one version.
#[derive(Clone, Copy)]
pub(crate) struct Records<'t> {
    pub env: &'t Env,
    pub table: Table<'t>,
    /// A kept version before the transaction's own.
    pub past: Option<u64>,
}

impl<'t> Records<'t> {
    /// The current records of a snapshot.
    pub fn of(reading: &'t Reading) -> Self {
        Self { env: &reading.env, table: reading.table(), past: None }
    }

    pub fn state(self) -> Result<State> {
        State::from_record(self.state_record()?)
    }

    pub fn state_record(self) -> Result<&'t [u8]> {
        Ok(self.raw(key::STATE)?.ok_or_else(|| Damage::record(key::STATE, "is missing"))?)
    }

    /// The payload under `key`, where its absence must be as certain as its content.
    pub fn get(self, key: &[u8]) -> Result<Option<&'t [u8]>> {
        let found = self.get_tile(key, Trust::Verify)?;
        if found.is_none() {
            self.confirm_absent(key)?;
        }
        Ok(found)
    }

    /// The payload under `key`. A tile's parent vouches for its absence, so that is not checked.
    #[inline]
    pub fn get_tile(self, key: &[u8], trust: Trust) -> Result<Option<&'t [u8]>> {
        self.record(key, trust)?.map(|record| open(key, record, trust)).transpose()
    }

    /// The record under `key` at this version, with its checksum, which is not looked at.
    #[inline]
    pub fn record(self, key: &[u8], trust: Trust) -> Result<Option<&'t [u8]>> {
        match self.past {
            None => self.raw(key),
            Some(version) => self.record_at(key, version, trust),
        }
    }

    /// The record as the first later commit that changed it found it, or else as it is now.
    fn record_at(self, key: &[u8], version: u64, trust: Trust) -> Result<Option<&'t [u8]>> {
        let probe = key::saved(key, version + 1);
        let after = self.table.at_or_after(&probe)?;
        if trust == Trust::Verify {
            self.confirm_seek(&probe[..=key.len()], &probe, after)?;
        }
        match after {
            Some((found, record)) if found.starts_with(&probe[..=key.len()]) => {
                Ok(Some(open(found, record, trust)?).filter(|old| !old.is_empty()))
            }
            _ => self.raw(key),
        }
    }

    /// Whether there is a current record under `key`, sound or not: it may still be replaced.
    pub fn holds(self, key: &[u8]) -> Result<bool> {
        match self.raw(key)? {
            Some(record) => Ok(check_owner(key, record).map(|()| true)?),
            None => self.confirm_absent(key).map(|()| false),
        }
    }

    /// The current record, checksum and all.
    #[inline]
    pub fn raw(self, key: &[u8]) -> Result<Option<&'t [u8]>> {
        self.table.get(key)
    }
}

/// A record's payload, after as much checking as `trust` asks for.
#[inline]
pub(crate) fn open<'r>(key: &[u8], record: &'r [u8], trust: Trust) -> Result<&'r [u8]> {
    Ok(if trust == Trust::Unverified { payload(record) } else { verified(key, record)? })
}
