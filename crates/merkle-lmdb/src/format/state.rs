//! The one record about the store as a whole.

use std::ops::RangeInclusive;

use super::key::{self, take, take_u64};
use super::{malformed, verified};
use crate::{Error, FORMAT_VERSION, Result};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct State {
    pub version: u64,
    /// The oldest version that can be read.
    pub oldest: u64,
    /// How many versions before the current one are to be kept.
    pub keep: u64,
    /// The id of the next tree or list. Not even a rollback lowers it, so no id has two owners.
    pub next_id: u64,
}

impl State {
    pub fn encode(&self) -> Vec<u8> {
        let numbers = [self.version, self.oldest, self.keep, self.next_id].map(u64::to_be_bytes);
        [&FORMAT_VERSION.to_be_bytes(), numbers.as_flattened()].concat()
    }

    pub fn decode(mut payload: &[u8]) -> Option<Self> {
        let rest = &mut payload;
        let format = u32::from_be_bytes(take(rest)?);
        let (version, oldest) = (take_u64(rest)?, take_u64(rest)?);
        let (keep, next_id) = (take_u64(rest)?, take_u64(rest)?);
        // The bound leaves the counters room to rise without overflow.
        let sane = oldest <= version && version.max(next_id) < 1 << 63;
        let whole = format == FORMAT_VERSION && rest.is_empty();
        (sane && whole).then_some(Self { version, oldest, keep, next_id })
    }

    /// Reads the record. In every format it starts with the format version and ends in a checksum.
    pub fn from_record(record: &[u8]) -> Result<Self> {
        let payload = verified(key::STATE, record)?;
        match take(&mut { payload }).map(u32::from_be_bytes) {
            Some(found) if found > FORMAT_VERSION => Err(Error::NewerFormat { found }),
            _ => Ok(Self::decode(payload).ok_or_else(|| malformed(key::STATE))?),
        }
    }

    pub fn kept(&self) -> RangeInclusive<u64> {
        self.oldest..=self.version
    }

    pub fn check_kept(&self, version: u64) -> Result<()> {
        let kept = self.kept();
        if kept.contains(&version) { Ok(()) } else { Err(Error::VersionNotKept { version, kept }) }
    }
}
