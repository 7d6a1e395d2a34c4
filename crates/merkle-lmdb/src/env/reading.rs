//! One commit, held for reading.

use std::io::ErrorKind;
use std::sync::Arc;

use super::cursor::Commit;
use super::guard::Guard;
use super::header::{Meta, newest_first};
use super::lmdb::{Lmdb, Slot};
use super::pages::Pages;
use super::table::{Source, Table};
use super::walk::{PageReport, walk};
use super::{Access, Env};
use crate::{Damage, Error, Result};

/// Each try to catch the last commit fails only if a writer replaces its header at that moment.
const TRIES: usize = 1000;

/// It keeps its environment open. Fields drop in this order.
pub(crate) struct Reading {
    finder: Finder,
    pub guard: Guard,
    pub env: Arc<Env>,
}

/// Snapshots of one environment with the same stamp hold the same bytes at the same addresses.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Stamp {
    /// LMDB's id of the commit. A slot with it keeps writers off that commit's pages and later ones.
    pub commit: usize,
    /// Where one of its records lies, which tells the maps of the file apart.
    landmark: usize,
}

/// Who finds the records.
enum Finder {
    Lmdb(Slot),
    /// We do. With a slot, LMDB keeps writers off their pages.
    Checked(Commit, Option<Slot>),
}

impl Env {
    /// Takes a snapshot of the last commit. Through a read-only handle no damage can crash it.
    pub fn read(self: &Arc<Self>) -> Result<Reading> {
        Ok(self.reading(match &self.access {
            Access::Locked(lmdb) if !lmdb.read_only => Finder::Lmdb(lmdb.read()?),
            _ => self.last_commit()?.0,
        }))
    }

    /// Takes a snapshot and [walks](walk) its pages. Reading it gives an error at a damaged one.
    pub fn examine(self: &Arc<Self>, thorough: bool) -> Result<(Reading, PageReport)> {
        self.walked(self.last_commit()?, thorough)
    }

    fn last_commit(&self) -> Result<(Finder, Meta)> {
        match &self.access {
            Access::Locked(lmdb) => self.checked_finder(lmdb),
            Access::Unlocked => self.unlocked_finder(self.newest()?),
            Access::Refused(refusal) => Err(refusal.damage.clone().into()),
        }
    }

    /// [`examine`](Self::examine) for each commit that a refused store still has, newest first.
    pub fn remaining_commits(
        self: &Arc<Self>,
        thorough: bool,
    ) -> impl Iterator<Item = Result<(Reading, PageReport)>> {
        let commits = self.refusal().into_iter().flat_map(|refusal| &refusal.commits);
        commits.map(move |&meta| self.walked(self.unlocked_finder(meta)?, thorough))
    }

    fn walked(
        self: &Arc<Self>,
        (mut finder, meta): (Finder, Meta),
        thorough: bool,
    ) -> Result<(Reading, PageReport)> {
        let file = &self.data.file;
        let len = file.metadata().map_err(|cause| self.unreadable(cause))?.len();
        let mut report = walk(&Pages { file, meta, count: len / meta.page_size }, thorough);
        match &mut finder {
            Finder::Checked(commit, _) => commit.lost = std::mem::take(&mut report.lost),
            Finder::Lmdb(_) if report.lost.is_empty() => {}
            Finder::Lmdb(_) => return Err(Error::NoRoom { cause: ErrorKind::OutOfMemory.into() }),
        }
        let reading = self.reading(finder);
        reading.guard.confirm().map(|()| (reading, report))
    }

    fn reading(self: &Arc<Self>, finder: Finder) -> Reading {
        let mut guard = Guard::default();
        if let Finder::Checked(Commit { map, meta, .. }, None) = &finder {
            guard.unlocked = Some(Box::new((map.clone(), *meta, self.path.clone())));
        }
        Reading { finder, guard, env: self.clone() }
    }

    /// Where the address space has no room for a second map, LMDB finds the records after all.
    fn checked_finder(&self, lmdb: &Lmdb) -> Result<(Finder, Meta)> {
        for _ in 0..TRIES {
            let slot = lmdb.read()?;
            let id = slot.txn.id() as u64;
            let meta = self.data.meta(id % 2 * self.page_size);
            let Some(meta) = meta.filter(|meta| meta.txn_id == id && self.fits(meta)) else {
                continue;
            };
            return Ok(match self.commit(meta) {
                Ok(commit) => (Finder::Checked(commit, Some(slot)), meta),
                Err(_) => (Finder::Lmdb(slot), meta),
            });
        }
        if self.is_replaced() {
            return Err(Error::Replaced { path: self.path.clone() });
        }
        Err(Damage::new("LMDB's header does not describe the last commit").into())
    }

    fn unlocked_finder(&self, meta: Meta) -> Result<(Finder, Meta)> {
        Ok((Finder::Checked(self.commit(meta)?, None), meta))
    }

    fn newest(&self) -> Result<Meta> {
        let newest = |_| Some(newest_first(self.data.meta(0)?, self.data.meta(self.page_size)?)[0]);
        let newest = (0..TRIES).filter_map(newest).find(|meta| self.fits(meta));
        Ok(newest.ok_or_else(|| Damage::new("LMDB's header, the first two pages, is broken"))?)
    }

    fn fits(&self, meta: &Meta) -> bool {
        meta.is_sane() && meta.page_size == self.page_size
    }

    fn commit(&self, meta: Meta) -> Result<Commit> {
        let map = self.data.map((meta.last_page + 1) * meta.page_size);
        Ok(Commit::new(map.map_err(|cause| self.unreadable(cause))?, meta))
    }

    fn unreadable(&self, cause: std::io::Error) -> Error {
        Error::file("read", &self.path, cause)
    }
}

impl Reading {
    /// `state` is the state record as this reads it. `None` if no slot holds the commit.
    pub fn stamp(&self, state: &[u8]) -> Option<Stamp> {
        let (Finder::Lmdb(slot) | Finder::Checked(_, Some(slot))) = &self.finder else {
            return None;
        };
        Some(Stamp { commit: slot.txn.id(), landmark: state.as_ptr().addr() })
    }

    pub fn table(&self) -> Table<'_> {
        let source = match &self.finder {
            Finder::Lmdb(slot) => Source::Lmdb(slot.db, &slot.txn),
            Finder::Checked(commit, _) => Source::Checked(commit),
        };
        Table { source, guard: Some(&self.guard) }
    }
}
