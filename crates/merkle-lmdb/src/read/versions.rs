//! Finds a kept version by what it held, for a snapshot or for a rollback.

use merkle_core::Value;

use crate::format::State;
use crate::records::Records;
use crate::{Error, Result};

#[derive(Clone, Copy)]
pub(crate) struct Versions<'t> {
    pub newest: Records<'t>,
    pub state: &'t State,
}

impl<'t> Versions<'t> {
    pub fn at(self, version: u64) -> Records<'t> {
        Records { past: (version < self.state.version).then_some(version), ..self.newest }
    }

    pub fn version_of_root(self, name: &str, root: Value) -> Result<Option<u64>> {
        let Self { newest, state } = self;
        if newest.find_entry(name)?.is_some_and(|entry| entry.head.root() == root) {
            return Ok(Some(state.version));
        }
        newest.table.confirm(newest.past_version_of_root(state, name, root))
    }

    pub fn require_root(self, name: &str, root: Value) -> Result<u64> {
        let not_kept = || Error::RootNotKept { name: name.into(), root, kept: self.state.kept() };
        self.version_of_root(name, root)?.ok_or_else(not_kept)
    }

    pub fn require_meta(self, key: &[u8], value: &[u8]) -> Result<u64> {
        for version in self.state.kept().rev() {
            if self.at(version).meta(key)? == Some(value) {
                return Ok(version);
            }
        }
        Err(Error::MetaNotKept { key: key.into(), value: value.into(), kept: self.state.kept() })
    }
}
