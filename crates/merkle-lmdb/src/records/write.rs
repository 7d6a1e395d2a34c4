//! Changes records, saving what they were.

use std::io::Write;

use super::Records;
use crate::env::{Env, Writer};
use crate::format::key::{self, Key};
use crate::format::{
    CHECKSUM_LEN, Entry, LogDraft, State, check_owner, checksum, malformed, verified,
};
use crate::{Damage, Result};

/// What a transaction knows that is not in LMDB until it commits.
#[derive(Clone)]
pub(crate) struct Pending {
    /// The store's state; its version is still that of the last commit.
    pub state: State,
    /// Saved keys that are not in the log yet.
    log: LogDraft,
    log_parts: u64,
    /// How many records were written.
    pub(super) written: u64,
    /// The id of a load whose earlier stages this transaction names. Its tiles are not saved: a
    /// rollback frees them all.
    pub staged: Option<u64>,
    /// Whether a head could not be read, so that what it held is not known.
    pub(super) has_lost_a_head: bool,
}

impl Pending {
    pub fn new(state: State) -> Self {
        Self {
            state,
            log: LogDraft::default(),
            log_parts: 0,
            written: 0,
            staged: None,
            has_lost_a_head: false,
        }
    }
}

pub(crate) struct RecordsMut<'e> {
    pub env: &'e Env,
    pub txn: Writer<'e>,
    pub pending: Pending,
}

impl RecordsMut<'_> {
    pub fn read(&self) -> Records<'_> {
        Records { env: self.env, table: self.txn.table(), past: None }
    }

    /// The version that this transaction will make.
    pub fn version(&self) -> u64 {
        self.pending.state.version + 1
    }

    pub fn put(&mut self, key: &[u8], payload: &[u8]) -> Result<()> {
        let saved = self.yet_to_save(key)?;
        let old = self.read().locate(key)?;
        if let Some(saved) = saved {
            let old = old.unwrap_or_default().to_vec();
            self.save(key, &saved, &old)?;
        }
        self.put_located(key, payload)
    }

    /// Removes a record that must be there.
    pub fn remove(&mut self, key: &[u8]) -> Result<()> {
        if let Some(saved) = self.yet_to_save(key)? {
            let old = self.read().locate(key)?.unwrap_or_default().to_vec();
            self.save(key, &saved, &old)?;
        }
        self.remove_unsaved(key)
    }

    /// Removes the records from `start` up to `end`, damaged ones too.
    pub fn remove_range(&mut self, start: &[u8], end: &[u8]) -> Result<()> {
        self.each_in_range(start, end, usize::MAX, Self::remove).map(drop)
    }

    /// Removes up to `limit` of them, leaving the history alone, and gives their number.
    pub fn free_range(&mut self, start: &[u8], end: &[u8], limit: usize) -> Result<usize> {
        self.each_in_range(start, end, limit, Self::remove_unsaved)
    }

    fn each_in_range(
        &mut self,
        start: &[u8],
        end: &[u8],
        limit: usize,
        remove: impl Fn(&mut Self, &[u8]) -> Result<()>,
    ) -> Result<usize> {
        let mut removed = 0;
        while removed < limit {
            let at_once = (limit - removed).min(1024);
            let run = self.read().run(start, start, |key| (start..end).contains(&key))?;
            let run: Vec<_> = run.take(at_once).collect::<Result<_>>()?;
            // Only at an end can a neighbour's record have strayed in.
            for (key, record) in run.first().into_iter().chain(run.last()) {
                check_owner(key, record)?;
            }
            let keys: Vec<_> = run.into_iter().map(|(key, _)| key.to_vec()).collect();
            keys.iter().try_for_each(|key| remove(self, key))?;
            removed += keys.len();
            if keys.len() < at_once {
                break;
            }
        }
        Ok(removed)
    }

    /// Writes a record, leaving the history alone.
    pub fn put_unsaved(&mut self, key: &[u8], payload: &[u8]) -> Result<()> {
        self.read().locate(key)?;
        self.put_located(key, payload)
    }

    /// Writes a record in a place that [`Records::locate`] has found sound.
    pub fn put_located(&mut self, key: &[u8], payload: &[u8]) -> Result<()> {
        self.pending.written += 1;
        let len = payload.len() + CHECKSUM_LEN;
        self.txn.put(key, len, |space| {
            space.write_all(payload)?;
            space.write_all(&checksum(key, payload))
        })
    }

    pub(super) fn remove_unsaved(&mut self, key: &[u8]) -> Result<()> {
        if self.txn.delete(key)? { Ok(()) } else { Err(Damage::record(key, "is missing").into()) }
    }

    /// How many bytes a change to `key` would now copy into the history.
    pub fn len_to_save(&self, key: &[u8]) -> Result<usize> {
        let old = self.yet_to_save(key)?.map(|_| self.read().raw(key)).transpose()?;
        Ok(old.flatten().map_or(0, <[u8]>::len))
    }

    /// Where to save the record of `key`, if versions are kept and this commit has not saved it.
    fn yet_to_save(&self, key: &[u8]) -> Result<Option<Vec<u8>>> {
        if self.pending.state.keep == 0 {
            return Ok(None);
        }
        match Key::parse(key) {
            None => return Err(malformed(key).into()),
            Some(Key::Tile { id, .. }) if self.pending.staged == Some(id) => return Ok(None),
            Some(_) => {}
        }
        let saved = key::saved(key, self.version());
        Ok(self.read().locate(&saved)?.is_none().then_some(saved))
    }

    /// Keeps `old`, the record of `key` as the last commit left it. It keeps its own checksum, so
    /// damage is never sealed in. No bytes stand for no record.
    fn save(&mut self, key: &[u8], saved: &[u8], old: &[u8]) -> Result<()> {
        self.put_located(saved, old)?;
        if let Some(root) = root_key(key, old, self.version())? {
            self.put_unsaved(&root, &[])?;
        }
        self.pending.log.push(key);
        if self.pending.log.is_full() { self.flush_log(false) } else { Ok(()) }
    }

    fn flush_log(&mut self, is_last: bool) -> Result<()> {
        let part = std::mem::take(&mut self.pending.log).encode(is_last);
        self.put_unsaved(&key::log(self.version(), self.pending.log_parts), &part)?;
        self.pending.log_parts += 1;
        Ok(())
    }

    /// Commits as the next version.
    pub fn commit_version(mut self) -> Result<u64> {
        if self.pending.state.keep > 0 {
            self.flush_log(true)?;
        }
        let version = self.version();
        self.pending.state.version = version;
        self.expire_lazily()?;
        self.commit_state().map(|()| version)
    }

    /// Commits, with the state as it stands.
    pub fn commit_state(mut self) -> Result<()> {
        self.sweep_spent_runs()?;
        self.put_unsaved(key::STATE, &self.pending.state.encode())?;
        self.txn.commit(self.pending.written)
    }
}

/// If `old` is a head that commit `version` saved, the key under which its root is listed.
pub(crate) fn root_key(key: &[u8], old: &[u8], version: u64) -> Result<Option<Vec<u8>>, Damage> {
    let (false, Some(Key::Head(name))) = (old.is_empty(), Key::parse(key)) else { return Ok(None) };
    let root = Entry::root_of(verified(key, old)?).ok_or_else(|| malformed(key))?;
    Ok(Some(key::root(root, name, version.saturating_sub(1))))
}
