//! One commit, held for reading.

use std::io::ErrorKind;
use std::panic::AssertUnwindSafe;
use std::sync::Arc;
use std::sync::atomic::{Ordering, fence};

use elsa::FrozenMap;

use super::cursor::Commit;
use super::header::{Meta, newest_first};
use super::lmdb::{Lmdb, Slot};
use super::pages::Pages;
use super::table::{Source, Table};
use super::walk::{PageReport, walk};
use super::{Access, Env};
use crate::{Damage, Error, Result};

/// Each try to catch the last commit fails only if a writer replaces its header at that moment.
const TRIES: usize = 1000;

type Stop = Box<dyn Fn() -> bool + Send>;
/// Bytes of the map, by their address and length there.
type Copies = FrozenMap<(usize, usize), Box<[u8]>>;

/// It keeps its environment open. Fields drop in this order.
pub(crate) struct Reading {
    view: View,
    stop: AssertUnwindSafe<Option<Stop>>,
    copies: AssertUnwindSafe<Copies>,
    pub env: Arc<Env>,
}

enum View {
    /// LMDB finds the records.
    Lmdb(Slot),
    /// We do, and LMDB keeps writers off their pages.
    Checked(Commit, #[allow(dead_code, reason = "held for its drop")] Slot),
    /// We do, and no writer knows of us.
    Unlocked(Commit),
}

impl Env {
    /// Takes a snapshot of the last commit. Through a read-only handle no damage can crash it.
    pub fn read(self: &Arc<Self>) -> Result<Reading> {
        let view = match &self.access {
            Access::Locked(lmdb) if lmdb.read_only => self.checked_view(lmdb)?.0,
            Access::Locked(lmdb) => View::Lmdb(lmdb.read()?),
            Access::Unlocked => self.unlocked_view(self.newest()?)?.0,
            Access::Refused(refusal) => return Err(refusal.damage.clone().into()),
        };
        Ok(self.reading(view))
    }

    /// Takes a snapshot and [walks](walk) its pages. Reading it gives an error at a damaged one.
    pub fn examine(self: &Arc<Self>, thorough: bool) -> Result<(Reading, PageReport)> {
        let (view, meta) = match &self.access {
            Access::Locked(lmdb) => self.checked_view(lmdb)?,
            Access::Unlocked => self.unlocked_view(self.newest()?)?,
            Access::Refused(refusal) => return Err(refusal.damage.clone().into()),
        };
        self.walked(view, meta, thorough)
    }

    /// [`examine`](Self::examine) for each commit that a refused store still has, newest first.
    pub fn remaining_commits(
        self: &Arc<Self>,
        thorough: bool,
    ) -> impl Iterator<Item = Result<(Reading, PageReport)>> {
        let commits = self.refusal().into_iter().flat_map(|refusal| &refusal.commits);
        commits.map(move |&meta| self.walked(self.unlocked_view(meta)?.0, meta, thorough))
    }

    fn walked(
        self: &Arc<Self>,
        mut view: View,
        meta: Meta,
        thorough: bool,
    ) -> Result<(Reading, PageReport)> {
        let file = &self.data.file;
        let len = file.metadata().map_err(|cause| self.unreadable(cause))?.len();
        let mut report = walk(&Pages { file, meta, count: len / meta.page_size }, thorough);
        match &mut view {
            View::Checked(commit, _) | View::Unlocked(commit) => {
                commit.lost = std::mem::take(&mut report.lost);
            }
            View::Lmdb(_) if report.lost.is_empty() => {}
            View::Lmdb(_) => return Err(Error::NoRoom { cause: ErrorKind::OutOfMemory.into() }),
        }
        let reading = self.reading(view);
        reading.confirm().map(|()| (reading, report))
    }

    fn reading(self: &Arc<Self>, view: View) -> Reading {
        Reading { view, stop: <_>::default(), copies: <_>::default(), env: self.clone() }
    }

    /// Where the address space has no room for a second map, LMDB finds the records after all.
    fn checked_view(&self, lmdb: &Lmdb) -> Result<(View, Meta)> {
        for _ in 0..TRIES {
            let slot = lmdb.read()?;
            let id = slot.txn.id() as u64;
            let meta = self.data.meta(id % 2 * self.page_size);
            let Some(meta) = meta.filter(|meta| meta.txn_id == id && self.fits(meta)) else {
                continue;
            };
            return Ok(match self.commit(meta) {
                Ok(commit) => (View::Checked(commit, slot), meta),
                Err(_) => (View::Lmdb(slot), meta),
            });
        }
        Err(Damage::new("LMDB's header does not describe the last commit").into())
    }

    fn unlocked_view(&self, meta: Meta) -> Result<(View, Meta)> {
        Ok((View::Unlocked(self.commit(meta)?), meta))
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
    pub fn table(&self) -> Table<'_> {
        let source = match &self.view {
            View::Lmdb(slot) => Source::Lmdb(slot.db, &slot.txn),
            View::Checked(commit, _) | View::Unlocked(commit) => Source::Checked(commit),
        };
        Table { source, reading: Some(self) }
    }

    pub fn stop_when(&mut self, stop: Stop) {
        self.stop.0 = Some(stop);
    }

    #[inline]
    pub(super) fn proceed(&self) -> Result<()> {
        if self.stop.as_ref().is_some_and(|stop| stop()) { Err(Error::Interrupted) } else { Ok(()) }
    }

    /// Whether all that was read so far was read from this commit.
    ///
    /// `mdb_page_alloc` gives commit N + 3 the pages that N + 1 freed, and none before it. By then
    /// N + 2 has been written over the header of N. So while that header stands, its pages do.
    #[inline]
    pub fn confirm(&self) -> Result<()> {
        let View::Unlocked(commit) = &self.view else { return Ok(()) };
        fence(Ordering::Acquire);
        match commit.map.still_has(&commit.meta) {
            true => Ok(()),
            false => Err(Error::Overtaken { path: self.env.path.clone() }),
        }
    }

    pub(super) fn keep<'r>(&'r self, bytes: &'r [u8]) -> &'r [u8] {
        let View::Unlocked(_) = self.view else { return bytes };
        let place = (bytes.as_ptr().addr(), bytes.len());
        self.copies.get(&place).unwrap_or_else(|| self.copies.insert(place, bytes.into()))
    }
}
