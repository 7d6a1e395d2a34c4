//! The one record about the store as a whole.

use std::ops::RangeInclusive;

use super::bytes::{take, take_u64};
use super::{key, malformed, verified};
use crate::{Error, FORMAT_VERSION, Result};

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct State {
    pub version: u64,
    /// The oldest version that can be read.
    pub oldest: u64,
    /// How many versions before the current one are to be kept.
    pub keep: u64,
    /// The id of the next tree, list or run. Not even a rollback lowers it, so no id has two owners.
    pub next_id: u64,
    /// Whether any version has needed format 2. If not, the store has it only while `unnamed` does.
    pub is_raised: bool,
    /// The ids of records that no kept version has, and why they are there.
    pub unnamed: Vec<(Unnamed, u64)>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Unnamed {
    /// The tiles and the run of a load, which may still be under way.
    Load = 1,
    /// The same, of which some may have been removed.
    DeadLoad = 2,
    /// A run that is being removed.
    SpentRun = 3,
}

impl Unnamed {
    /// The tables that its records are in.
    pub fn tables(self) -> &'static [u8] {
        if self == Self::SpentRun { &[key::INDEX] } else { &[key::INDEX, key::TILE] }
    }
}

impl State {
    pub fn encode(&self) -> Vec<u8> {
        let format: u32 = if self.is_raised || !self.unnamed.is_empty() { 2 } else { 1 };
        let numbers = [self.version, self.oldest, self.keep, self.next_id].map(u64::to_be_bytes);
        let mut out = [&format.to_be_bytes(), numbers.as_flattened()].concat();
        out.extend((format > 1).then_some(u8::from(self.is_raised)));
        for &(why, id) in &self.unnamed {
            out.push(why as u8);
            out.extend(id.to_be_bytes());
        }
        out
    }

    pub fn decode(mut payload: &[u8]) -> Option<Self> {
        let rest = &mut payload;
        let format = u32::from_be_bytes(take(rest)?);
        let (version, oldest) = (take_u64(rest)?, take_u64(rest)?);
        let (keep, next_id) = (take_u64(rest)?, take_u64(rest)?);
        let is_raised = match (format, take(rest)) {
            (1, None) => false,
            (2, Some([0])) if !rest.is_empty() => false,
            (2, Some([1])) => true,
            _ => return None,
        };
        let mut unnamed = Vec::new();
        while let Some([tag]) = take(rest) {
            let kinds = [Unnamed::Load, Unnamed::DeadLoad, Unnamed::SpentRun];
            let why = kinds.into_iter().find(|&why| why as u8 == tag)?;
            unnamed.push((why, take_u64(rest).filter(|&id| id < next_id)?));
        }
        // The bound leaves the counters room to rise without overflow.
        let sane = oldest <= version && version.max(next_id) < 1 << 63;
        sane.then_some(Self { version, oldest, keep, next_id, is_raised, unnamed })
    }

    /// Reads the record. In every format it starts with the format version and ends in a checksum.
    pub fn from_record(record: &[u8]) -> Result<Self> {
        let payload = verified(key::STATE, record)?;
        match take(&mut { payload }).map(u32::from_be_bytes) {
            Some(found) if found > FORMAT_VERSION => Err(Error::NewerFormat { found }),
            _ => Ok(Self::decode(payload).ok_or_else(|| malformed(key::STATE))?),
        }
    }

    pub fn take_id(&mut self) -> u64 {
        self.next_id += 1;
        self.next_id - 1
    }

    /// Whether the record under `key` is one of those that no kept version has.
    pub fn is_unnamed(&self, key: &[u8]) -> bool {
        let owns = |id, &table| key.starts_with(&key::owned_prefix(table, id));
        self.unnamed.iter().any(|&(why, id)| why.tables().iter().any(|table| owns(id, table)))
    }

    pub fn kept(&self) -> RangeInclusive<u64> {
        self.oldest..=self.version
    }

    pub fn check_kept(&self, version: u64) -> Result<()> {
        let kept = self.kept();
        if kept.contains(&version) { Ok(()) } else { Err(Error::VersionNotKept { version, kept }) }
    }
}
