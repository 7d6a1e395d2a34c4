//! The log: for each commit, the keys whose records it saved.
//!
//! Even a commit that changes nothing has one, and its last part says that it is the last. So a
//! log that is lost, whole or in part, cannot pass for a shorter one.

use super::bytes::take;
use super::key::is_versioned;
use super::malformed;
use crate::Damage;

/// A part is written once its keys have this many bytes, so that it still fits a page.
const FULL: usize = 3500;

/// A part of a log, being filled.
#[derive(Clone, Default)]
pub(crate) struct LogDraft(Vec<u8>);

impl LogDraft {
    pub fn push(&mut self, key: &[u8]) {
        self.0.extend_from_slice(&(key.len() as u16).to_be_bytes());
        self.0.extend_from_slice(key);
    }

    pub fn is_full(&self) -> bool {
        self.0.len() >= FULL
    }

    pub fn encode(self, is_last: bool) -> Vec<u8> {
        [&[is_last.into()], &self.0[..]].concat()
    }
}

/// A part of a log, as it is stored.
pub(crate) struct LogPart<'p> {
    pub is_last: bool,
    pub keys: Vec<&'p [u8]>,
}

impl<'p> LogPart<'p> {
    pub fn decode(mut payload: &'p [u8]) -> Option<Self> {
        let [is_last @ (0 | 1)] = take(&mut payload)? else { return None };
        let mut keys = Vec::new();
        while !payload.is_empty() {
            let len = u16::from_be_bytes(take(&mut payload)?);
            keys.push(payload.split_off(..len as usize).filter(|key| is_versioned(key))?);
        }
        Some(Self { is_last: is_last == 1, keys })
    }

    /// [`decode`](Self::decode), blaming the record under `key`.
    pub fn read(key: &[u8], payload: &'p [u8]) -> Result<Self, Damage> {
        Self::decode(payload).ok_or_else(|| malformed(key))
    }
}
