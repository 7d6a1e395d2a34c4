//! Checksummed records with a history, on top of LMDB's keys and values.
//!
//! When a store keeps versions, the first change to a record in a commit saves the old record
//! under the key and the commit's version. That one mechanism serves every kind of record.

mod history;
mod scan;
mod write;

use heed::RoTxn;
use merkle_core::tiles::Trust;

pub(crate) use self::write::{RecordsMut, Underway, root_key};
use crate::env::Env;
use crate::format::key::{self, Key};
use crate::format::{State, bad_checksum, check_owner, is_sound, payload, verified};
use crate::{Damage, Error, Result};

/// A key and its record, or its payload.
pub(crate) type Pair<'t> = (&'t [u8], &'t [u8]);

/// The records as of one version.
#[derive(Clone, Copy)]
pub(crate) struct Records<'t> {
    pub env: &'t Env,
    pub txn: &'t RoTxn<'t>,
    /// A kept version before the transaction's own.
    pub past: Option<u64>,
}

impl<'t> Records<'t> {
    pub fn state(self) -> Result<State> {
        let missing = || Damage::record(key::STATE, "is missing");
        State::from_record(self.raw(key::STATE)?.ok_or_else(missing)?)
    }

    /// The payload under `key`, where its absence must be as certain as its content.
    pub fn get(self, key: &[u8]) -> Result<Option<&'t [u8]>> {
        let found = self.get_tile(key, Trust::Verify)?;
        if found.is_none() {
            self.check_gap(key)?;
        }
        Ok(found)
    }

    /// The payload under `key`. A tile's parent vouches for its absence, so that is not checked.
    #[inline]
    pub fn get_tile(self, key: &[u8], trust: Trust) -> Result<Option<&'t [u8]>> {
        let record = match self.past {
            None => self.raw(key)?,
            Some(version) => self.record_at(key, version, trust)?,
        };
        record.map(|record| open(key, record, trust)).transpose()
    }

    /// The record as the first later commit that changed it found it, or else as it is now.
    fn record_at(self, key: &[u8], version: u64, trust: Trust) -> Result<Option<&'t [u8]>> {
        let probe = key::saved(key, version + 1);
        let after = self.raw_from(&probe)?;
        if trust == Trust::Verify {
            self.check_gap_before(&probe, after)?;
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
            None => self.check_gap(key).map(|()| false),
        }
    }

    /// The current record, checksum and all.
    #[inline]
    pub fn raw(self, key: &[u8]) -> Result<Option<&'t [u8]>> {
        self.env.db.get(self.txn, key).map_err(Error::lmdb)
    }

    fn raw_from(self, key: &[u8]) -> Result<Option<Pair<'t>>> {
        self.env.db.get_greater_than_or_equal_to(self.txn, key).map_err(Error::lmdb)
    }

    /// A damaged key hides its record from a search, and can mislead one for another key. Either
    /// search then ends right beside it, so sound neighbours show that a miss is true.
    fn check_gap(self, key: &[u8]) -> Result<()> {
        self.check_gap_before(key, self.raw_from(key)?)
    }

    /// [`check_gap`](Self::check_gap), given `after`: what a seek to `key` has found.
    fn check_gap_before(self, key: &[u8], after: Option<Pair<'t>>) -> Result<()> {
        let before = self.env.db.get_lower_than(self.txn, key).map_err(Error::lmdb)?;
        check_neighbour(key[0], before)?;
        check_neighbour(key[0], after)?;
        // A damaged key in a branch page sends the search to a wrong page of sound records.
        let astray = before.filter(|&(found, _)| found >= key);
        let mut astray = astray.into_iter().chain(after.filter(|&(found, _)| found < key));
        // One page too far left, only a search that may step to the next page finds the key.
        let is_hidden = after.is_some_and(|(found, _)| found == key) && self.raw(key)?.is_none();
        if is_hidden || astray.any(|(found, record)| is_sound(found, record)) {
            return Err(out_of_order());
        }
        Ok(())
    }
}

fn out_of_order() -> Error {
    Damage::new("LMDB's pages have keys out of order").into()
}

/// Refuses a damaged neighbour that may have misled a search in `table`. One that plainly belongs
/// to another table still lies on the right side of it, and is left to those who read that.
fn check_neighbour(table: u8, neighbour: Option<Pair<'_>>) -> Result<()> {
    let Some((key @ [first, rest @ ..], record)) = neighbour else { return Ok(()) };
    let is_sound_in = |table| is_sound(&[&[table], rest].concat(), record);
    let is_astray = || Key::parse(key).is_none() || (key::SAVED..=key::META).any(is_sound_in);
    if !is_sound(key, record) && (*first == table || is_astray()) {
        return Err(bad_checksum(key).into());
    }
    Ok(())
}

#[inline]
fn open<'r>(key: &[u8], record: &'r [u8], trust: Trust) -> Result<&'r [u8]> {
    match trust {
        Trust::Verify => Ok(verified(key, record)?),
        Trust::Unverified => Ok(payload(record)),
    }
}
