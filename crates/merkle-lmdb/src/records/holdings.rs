//! Frees what a head holds by id, once no kept version has such a head.
//!
//! The history has no copy of a run, nor of a staged tile. So whenever a head is gone for good,
//! by a write, a rollback or expiry, what it held and its neighbour in time does not is removed.

use std::collections::BTreeSet;

use super::{Records, RecordsMut};
use crate::format::key::{self, Key};
use crate::format::{Entry, Index, Unnamed, malformed, verified};
use crate::{Error, Result};

/// How many pages of spent runs a commit removes, besides two for each record that it writes.
const LEAST_SWEEP: usize = 64;
/// Past this many, a spent run is removed at once. The state must stay a small record.
const MAX_SPENT: usize = 64;

impl RecordsMut<'_> {
    /// Writes the head of `name`, which was `old`, or with `None` removes it.
    pub fn put_head(&mut self, name: &str, old: Option<&Entry>, new: Option<&Entry>) -> Result<()> {
        match new {
            Some(new) => self.put(&key::head(name), &new.encode())?,
            None => self.remove(&key::head(name))?,
        }
        self.pending.state.is_raised |= new.is_some_and(Entry::needs_format_2);
        let Some(old) = old.filter(|old| old.index.is_kept()) else { return Ok(()) };
        let state = &self.pending.state;
        let saved = (state.keep > 0).then(|| self.head_at(name, state.version)).transpose()?;
        self.release(old, &[new, saved.flatten().as_ref()])
    }

    /// The head of `name` at a version that the history covers.
    pub(super) fn head_at(&self, name: &str, version: u64) -> Result<Option<Entry>> {
        let payload = Records { past: Some(version), ..self.read() }.get(&key::head(name))?;
        Ok(payload.map(|payload| Entry::read(name, payload, &self.env.hashes)).transpose()?)
    }

    /// Frees the part of the index of `gone` that none of `others` has.
    pub(super) fn release(&mut self, gone: &Entry, others: &[Option<&Entry>]) -> Result<()> {
        let kept = Vec::from_iter(others.iter().flatten().flat_map(|other| other.index_ids()));
        for id in gone.index_ids().into_iter().filter(|id| !kept.contains(id)) {
            match gone.index {
                Index::Keyed => drop(self.free(key::INDEX, id, usize::MAX)?),
                _ => self.discard_run(id)?,
            }
        }
        Ok(())
    }

    /// Frees the records of each id that nothing holds, unless damage leaves that in doubt.
    pub(super) fn free_orphans(&mut self) -> Result<()> {
        match self.orphans() {
            Err(Error::Damaged(_)) => Ok(()),
            found => found?
                .into_iter()
                .try_for_each(|(table, id)| self.free(table, id, usize::MAX).map(drop)),
        }
    }

    fn orphans(&self) -> Result<Vec<(u8, u64)>> {
        let (records, mut held) = (self.read(), BTreeSet::new());
        for &(why, id) in &self.pending.state.unnamed {
            held.extend(why.tables().iter().map(|&table| (table, id)));
        }
        for head in records.scan(vec![key::HEAD]).chain(records.scan(vec![key::SAVED, key::HEAD])) {
            let (key, mut payload) = head?;
            match Key::parse(key) {
                Some(Key::Saved { .. }) if payload.is_empty() => continue,
                Some(Key::Saved { key, .. }) => payload = verified(key, payload)?,
                _ => {}
            }
            let entry = Entry::decode(payload, &self.env.hashes).ok_or_else(|| malformed(key))?;
            held.extend(entry.index_ids().into_iter().map(|id| (key::INDEX, id)));
            held.insert((key::TILE, entry.id));
        }
        let mut orphans = Vec::new();
        for table in [key::INDEX, key::TILE] {
            let mut next = 0;
            while let Some((key, _)) = records.first(&[table], &key::owned_prefix(table, next))? {
                let id = Key::parse(key).and_then(|key| key.owner()).filter(|&id| id < 1 << 63);
                let id = id.ok_or_else(|| malformed(key))?;
                orphans.extend(Some((table, id)).filter(|owner| !held.contains(owner)));
                next = id + 1;
            }
        }
        Ok(orphans)
    }

    /// Removes a run, or if it is long leaves that to the commits to come.
    pub fn discard_run(&mut self, id: u64) -> Result<()> {
        let limit =
            if self.pending.state.unnamed.len() < MAX_SPENT { LEAST_SWEEP } else { usize::MAX };
        if self.free(key::INDEX, id, limit)? == limit {
            self.pending.state.unnamed.push((Unnamed::SpentRun, id));
        }
        Ok(())
    }

    /// Removes more of the spent runs than this transaction can have added.
    pub(super) fn sweep_spent_runs(&mut self) -> Result<()> {
        let mut limit = LEAST_SWEEP + 2 * self.pending.written as usize;
        let is_spent = |&&(why, _): &&(Unnamed, u64)| why == Unnamed::SpentRun;
        while let Some(&spent) =
            self.pending.state.unnamed.iter().find(is_spent).filter(|_| limit > 0)
        {
            limit -= self.free_unnamed(spent, limit)?;
        }
        Ok(())
    }

    /// Removes up to `limit` records that the state lists, and their id once none is left.
    /// Gives their number.
    pub fn free_unnamed(&mut self, (why, id): (Unnamed, u64), limit: usize) -> Result<usize> {
        let mut freed = 0;
        for &table in why.tables() {
            freed += self.free(table, id, limit - freed)?;
        }
        let unnamed = &mut self.pending.state.unnamed;
        unnamed.retain(|&other| other != (why, id));
        if freed == limit {
            unnamed.insert(0, (if why == Unnamed::Load { Unnamed::DeadLoad } else { why }, id));
        }
        Ok(freed)
    }

    /// Removes up to `limit` of the records that `id` has in `table`, and gives their number.
    pub fn free(&mut self, table: u8, id: u64, limit: usize) -> Result<usize> {
        self.free_range(&key::owned_prefix(table, id), &key::owned_prefix(table, id + 1), limit)
    }
}
