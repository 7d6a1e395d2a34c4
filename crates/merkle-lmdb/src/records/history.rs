//! Expiry and rollback. The log lets both touch only what a commit changed.

use merkle_core::Value;

use super::{Records, RecordsMut, root_key};
use crate::format::key::{self, Key};
use crate::format::{Entry, LogPart, State, malformed, verified};
use crate::{Damage, Error, Result};

/// What becomes of a saved record.
#[derive(Clone, Copy, PartialEq)]
enum SavedCopy {
    Discard,
    Restore,
}

impl Records<'_> {
    /// The newest kept version before the current one at which `name` had `root`.
    pub fn past_version_of_root(
        self,
        state: &State,
        name: &str,
        root: Value,
    ) -> Result<Option<u64>> {
        let prefix = key::root_prefix(root, name);
        let end = key::root(root, name, state.version);
        self.confirm_absent(&end)?;
        let last = self.table.before(&end)?;
        let last = last.filter(|(key, _)| key.starts_with(&prefix));
        Ok(match last.and_then(|(key, _)| Key::parse(key)) {
            Some(Key::Root { version, .. }) if version >= state.oldest => Some(version),
            _ => None,
        })
    }

    /// Checks that no part of the log of commit `version` is lost.
    pub fn check_log(self, version: u64) -> Result<()> {
        for number in 0.. {
            let key = key::log(version, number);
            let part = self.get(&key)?.ok_or_else(|| Damage::record(&key, "is missing"))?;
            if LogPart::read(&key, part)?.is_last {
                break;
            }
        }
        Ok(())
    }
}

impl RecordsMut<'_> {
    /// Hides the versions that are no longer to be kept, and removes them a few at a time:
    /// their records share pages, which are then written once and not for each version.
    pub(super) fn expire_lazily(&mut self) -> Result<()> {
        let (oldest, keep) = (self.advance_oldest(), self.pending.state.keep);
        let lag = (keep / 8).min(64);
        match (keep > 0).then(|| self.first_logged()).transpose()?.flatten() {
            Some(first) if first.saturating_add(lag) <= oldest => self.expire(),
            _ => Ok(()),
        }
    }

    /// Removes every version that is no longer to be kept.
    pub fn expire(&mut self) -> Result<()> {
        // What commit `oldest` saved belongs to the version before it.
        let oldest = self.advance_oldest();
        while let Some(version) = self.first_logged()?.filter(|&version| version <= oldest) {
            self.clear_version(version, SavedCopy::Discard)?;
        }
        Ok(())
    }

    /// Removes the whole history without reading it.
    pub fn remove_history(&mut self) -> Result<()> {
        self.free_range(&[key::SAVED], &[key::INDEX], usize::MAX).map(drop)
    }

    /// Undoes every commit after `version`.
    pub fn roll_back(&mut self, version: u64) -> Result<()> {
        let state = &self.pending.state;
        state.check_kept(version)?;
        for undone in (version + 1..=state.version).rev() {
            self.read().check_log(undone)?;
            self.clear_version(undone, SavedCopy::Restore)?;
        }
        self.pending.state.version = version;
        if self.pending.has_lost_a_head { self.free_orphans() } else { Ok(()) }
    }

    fn advance_oldest(&mut self) -> u64 {
        let state = &mut self.pending.state;
        state.oldest = state.oldest.max(state.version.saturating_sub(state.keep));
        state.oldest
    }

    fn first_logged(&self) -> Result<Option<u64>> {
        let Some((key, _)) = self.read().first(&[key::LOG], &[key::LOG])? else { return Ok(None) };
        match Key::parse(key) {
            Some(Key::Log { version }) => Ok(Some(version)),
            _ => Err(malformed(key).into()),
        }
    }

    /// Removes what commit `version` added to the history.
    fn clear_version(&mut self, version: u64, action: SavedCopy) -> Result<()> {
        let prefix = key::log_prefix(version);
        while let Some((log_key, part)) = self.read().first(&prefix, &prefix)? {
            let (log_key, part) = (log_key.to_vec(), part.to_vec());
            for key in LogPart::read(&log_key, &part)?.keys {
                self.clear_saved(key, version, action)?;
            }
            self.remove_unsaved(&log_key)?;
        }
        Ok(())
    }

    fn clear_saved(&mut self, key: &[u8], version: u64, action: SavedCopy) -> Result<()> {
        let saved = key::saved(key, version);
        if action == SavedCopy::Restore || key[0] == key::HEAD {
            let record = self.read().raw(&saved)?;
            let record = record.ok_or_else(|| Damage::record(&saved, "is missing"))?;
            let old = verified(&saved, record)?.to_vec();
            if let Some(root) = root_key(key, &old, version)? {
                self.remove_unsaved(&root)?;
            }
            if let Some(Key::Head(name)) = Key::parse(key) {
                let old = (!old.is_empty()).then(|| verified(key, &old)).transpose()?;
                let old = old.map(|old| Entry::read(name, old, &self.env.hashes)).transpose()?;
                self.release_head(name, old, version, action)?;
            }
            if action == SavedCopy::Restore {
                self.restore(key, &old)?;
            }
        }
        self.remove_unsaved(&saved)
    }

    /// Of the heads before and after commit `version`, one goes. Frees what it alone holds.
    fn release_head(
        &mut self,
        name: &str,
        before: Option<Entry>,
        version: u64,
        action: SavedCopy,
    ) -> Result<()> {
        if action == SavedCopy::Discard && !before.as_ref().is_some_and(|it| it.index.is_kept()) {
            return Ok(());
        }
        let after = match self.head_at(name, version) {
            // A rollback may replace a damaged head, and other trees' writes must not wait for that.
            Err(Error::Damaged(_)) => {
                self.pending.has_lost_a_head = true;
                return Ok(());
            }
            other => other?,
        };
        if let (SavedCopy::Discard, Some(before)) = (action, &before) {
            return self.release(before, &[after.as_ref()]);
        }
        let Some(after) = after else { return Ok(()) };
        if before.as_ref().is_none_or(|before| before.id != after.id) {
            self.free(key::TILE, after.id, usize::MAX)?;
        }
        self.release(&after, &[before.as_ref()])
    }

    fn restore(&mut self, key: &[u8], old: &[u8]) -> Result<()> {
        let is_there = self.read().holds(key)?;
        match old {
            [] if is_there => self.remove_unsaved(key),
            [] => Ok(()),
            _ => self.put_unsaved(key, verified(key, old)?),
        }
    }
}
