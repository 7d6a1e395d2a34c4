//! The disk format: keys, records and their checksums. `docs/format.md` describes it.

mod bytes;
mod entry;
pub(crate) mod key;
mod log;
mod mend;
mod runs;
mod state;

pub use entry::{Entry, Index};
pub(crate) use log::{LogDraft, LogPart};
pub(crate) use mend::{check_owner, mend_key, mend_record};
pub use runs::{Merging, Page, Posting, Run, Runs, Seed, random};
pub(crate) use state::{State, Unnamed};

use crate::limits::is_name;
use crate::{Damage, Error, Result};

/// Checks that `name` can name a tree or list: 1 to 255 bytes with no control character.
///
/// # Errors
/// [`Error::BadName`] if it cannot.
pub fn check_name(name: &str) -> Result<()> {
    if is_name(name) {
        return Ok(());
    }
    Err(Error::BadName { name: name.chars().take(300).collect() })
}

pub(crate) const CHECKSUM_LEN: usize = 4;

/// What ends every record. It covers the key, so a record under a wrong key fails too.
pub(crate) fn checksum(key: &[u8], payload: &[u8]) -> [u8; CHECKSUM_LEN] {
    let mut crc = crc32fast::Hasher::new();
    crc.update(key);
    crc.update(payload);
    crc.finalize().to_be_bytes()
}

/// The record of `payload` under `key`.
pub(crate) fn sealed(key: &[u8], payload: &[u8]) -> Vec<u8> {
    [payload, &checksum(key, payload)].concat()
}

pub(crate) fn is_sound(key: &[u8], record: &[u8]) -> bool {
    record.split_last_chunk().is_some_and(|(payload, sum)| checksum(key, payload) == *sum)
}

/// A record less its checksum, which is not looked at.
pub(crate) fn payload(record: &[u8]) -> &[u8] {
    &record[..record.len().saturating_sub(CHECKSUM_LEN)]
}

/// A record less its checksum, which must match.
pub(crate) fn verified<'r>(key: &[u8], record: &'r [u8]) -> Result<&'r [u8], Damage> {
    if is_sound(key, record) { Ok(payload(record)) } else { Err(bad_checksum(key)) }
}

pub(crate) fn bad_checksum(key: &[u8]) -> Damage {
    Damage::record(key, "fails its checksum")
}

pub(crate) fn malformed(key: &[u8]) -> Damage {
    Damage::record(key, "is malformed")
}
