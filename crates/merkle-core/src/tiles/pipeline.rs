//! Carries changes up a tree or list, band by band, through jobs.

use alloc::sync::Arc;
use alloc::vec::Vec;
use core::mem;
use core::ops::Range;

use super::job::{JOB_LEAVES, Job};
use super::source::{LACKING, MISSING, parse};
use super::{Scheme, TileRecord, TileStore, Trust};
use crate::{Error, Value};

/// With a slow hash, even this few changes are worth waking another thread for.
const LEAST_SHARE: usize = 64;

/// A new value for a node on the lowest level of a band.
#[derive(Clone, Copy)]
pub(super) struct Change {
    pub offset: u64,
    pub value: Value,
    /// The tile below was not stored, so the node must be zero now, or else that tile was lost.
    pub from_nothing: bool,
}

pub(super) struct Pipeline {
    pub scheme: Arc<Scheme>,
    /// The lowest index that is held.
    pub first: u64,
    /// The len once every change is applied.
    pub len: u64,
    /// The len when none was pending.
    settled_len: u64,
    /// For each band and last for the root, the changes not yet applied, oldest first.
    pending: Vec<Vec<Change>>,
    /// For each band, how many pending changes set off [`stream`](Self::stream).
    stream_at: Vec<usize>,
    /// Finished jobs, kept for their buffers.
    spare: Vec<Job>,
}

impl Pipeline {
    pub fn new(scheme: Arc<Scheme>, leaves: Range<u64>) -> Self {
        let (bands, Range { start: first, end: len }) = (scheme.bands.len(), leaves);
        let (pending, stream_at) = (alloc::vec![Vec::new(); bands + 1], alloc::vec![0; bands]);
        Self { scheme, first, len, settled_len: len, pending, stream_at, spare: Vec::new() }
    }

    /// Notes that the nodes past `len` are gone, or are about to be.
    pub fn truncate(&mut self, len: u64) {
        (self.len, self.settled_len) = (len, len);
    }

    pub fn push(&mut self, band: usize, offset: u64, value: Value) {
        self.pending[band].push(Change { offset, value, from_nothing: false });
    }

    pub fn pending(&self) -> usize {
        self.pending.iter().map(Vec::len).sum()
    }

    pub fn job(&mut self, band: usize) -> Job {
        let new = || Job::new(self.scheme.clone(), band, 0..0);
        let mut job = self.spare.pop().unwrap_or_else(new);
        job.reset(band, self.first..self.len);
        job
    }

    /// Starts a job on whole new tiles of the lowest band, and stores older jobs meanwhile.
    pub fn stream<S: TileStore>(&mut self, store: &mut S, job: Job) -> Result<(), S::Error> {
        self.start(store, job)?;
        // Tiles above whose every child has come will not change again, so they need not wait.
        for band in 1..self.scheme.bands.len() {
            if self.pending[band].len() < self.stream_at[band] + JOB_LEAVES {
                break;
            }
            let width = self.scheme.bands[band].width;
            let changes = self.take_sorted(band);
            let mut whole = Vec::with_capacity(changes.len());
            for tile in changes.chunk_by(|a, b| a.offset / width == b.offset / width) {
                let is_whole = tile.len() as u64 == width;
                if is_whole { &mut whole } else { &mut self.pending[band] }.extend(tile);
            }
            self.stream_at[band] = 2 * self.pending[band].len();
            self.apply(store, band, &whole)?;
        }
        Ok(())
    }

    /// Applies every pending change, and gives what `root` has become.
    pub fn settle<S: TileStore>(&mut self, store: &mut S, root: Value) -> Result<Value, S::Error> {
        let bands = self.scheme.bands.len();
        for band in 0..bands {
            // A tile must be stored before it is read again, or its parent is hashed.
            self.drain(store)?;
            let changes = self.take_sorted(band);
            self.apply(store, band, &changes)?;
            self.stream_at[band] = 0;
        }
        self.drain(store)?;
        self.settled_len = self.len;
        let mut root = root;
        for change in mem::take(&mut self.pending[bands]) {
            self.check_child(store, bands, &change, Some(&root))?;
            root = change.value;
        }
        Ok(root)
    }

    /// The sort is stable: of two changes to one node, the later stands.
    fn take_sorted(&mut self, band: usize) -> Vec<Change> {
        let mut changes = mem::take(&mut self.pending[band]);
        changes.sort_by_key(|change| change.offset);
        changes
    }

    fn apply<S: TileStore>(
        &mut self,
        store: &mut S,
        band: usize,
        changes: &[Change],
    ) -> Result<(), S::Error> {
        let scheme = self.scheme.clone();
        let width = scheme.bands[band].width;
        let share = match scheme.shape.hash().is_slow() && changes.len() > LEAST_SHARE {
            true => changes.len().div_ceil(store.workers().count()).max(LEAST_SHARE),
            false => usize::MAX,
        };
        let (mut job, mut done, mut share_end) = (self.job(band), 0, share);
        let (absent, mut old) = (scheme.absent(scheme.bands[band].base), Vec::new());
        for tile in changes.chunk_by(|a, b| a.offset / width == b.offset / width) {
            // A share ends at the edge of a tile that is nearest to it.
            let is_share_over = done + tile.len() / 2 >= share_end;
            if job.is_full() || is_share_over {
                let full = mem::replace(&mut job, self.job(band));
                self.start(store, full)?;
            }
            share_end += if is_share_over { share } else { 0 };
            done += tile.len();
            let number = tile[0].offset / width;
            let bytes = store.get(scheme.bands[band].key(number), Trust::Verify)?;
            let stored = parse(store, &scheme.bands[band], number, bytes.as_deref())?;
            self.check_whole(band, number, stored).map_err(|error| store.error(error))?;
            job.open(number, stored);
            let slot = |change: &Change| (change.offset % width) as usize;
            let nodes = tile.chunk_by(|a, b| a.offset == b.offset);
            old.clear();
            old.extend(nodes.clone().map(|node| stored?.get(slot(&node[0])).copied()));
            drop(bytes);
            for (node, &(mut value)) in nodes.zip(&old) {
                for change in node {
                    self.check_child(store, band, change, value.as_ref())?;
                    let new = Some(change.value).filter(|&new| Some(new) != absent);
                    if band == 0 {
                        store.leaf_changed(change.offset, value.as_ref(), new.as_ref());
                    }
                    value = new;
                }
                job.write(slot(&node[0]), &[node[node.len() - 1].value]);
            }
        }
        self.run_here(store, job)
    }

    /// Runs and stores the last job of a batch on this thread, so a small write wakes no other.
    pub fn run_here<S: TileStore>(&mut self, store: &mut S, mut job: Job) -> Result<(), S::Error> {
        job.run();
        self.store(store, job)
    }

    /// Refuses to build on a lean tree's tile that is older than its len.
    fn check_whole(
        &self,
        band: usize,
        number: u64,
        stored: Option<TileRecord<'_>>,
    ) -> Result<(), Error> {
        let (scheme, band) = (&self.scheme, &self.scheme.bands[band]);
        if !scheme.shape.is_lean() {
            return Ok(());
        }
        let slots = scheme.held_slots(band, number, self.first, self.settled_len);
        if !stored.map_or(slots == 0, |tile| tile.has_all(slots)) {
            let cause = if stored.is_some() { LACKING } else { MISSING };
            return Err(Error::DamagedTile { first: band.key(number), cause });
        }
        Ok(())
    }

    /// Refuses to build on a tile that was missing under `old`, a node that is not zero.
    fn check_child<S: TileStore>(
        &self,
        store: &S,
        band: usize,
        change: &Change,
        old: Option<&Value>,
    ) -> Result<(), S::Error> {
        if change.from_nothing {
            let below = &self.scheme.bands[band - 1];
            if old.is_some_and(|old| *old != self.scheme.zeros[below.top()]) {
                let first = below.key(change.offset);
                return Err(store.error(Error::DamagedTile { first, cause: MISSING }));
            }
        }
        Ok(())
    }

    fn start<S: TileStore>(&mut self, store: &mut S, job: Job) -> Result<(), S::Error> {
        store.workers().start(job);
        while store.workers().is_due() {
            let Some(done) = store.workers().finish() else { break };
            self.store(store, done)?;
        }
        Ok(())
    }

    fn drain<S: TileStore>(&mut self, store: &mut S) -> Result<(), S::Error> {
        while let Some(done) = store.workers().finish() {
            self.store(store, done)?;
        }
        Ok(())
    }

    /// Stores the tiles of a job that has run, and passes their roots to the band above.
    fn store<S: TileStore>(&mut self, store: &mut S, mut job: Job) -> Result<(), S::Error> {
        let band = &self.scheme.bands[job.band()];
        for (tile, record) in job.results() {
            if tile.existed || record.is_some() {
                store.put(band.key(tile.number), record)?;
            }
            let change =
                Change { offset: tile.number, value: tile.root, from_nothing: !tile.existed };
            self.pending[job.band() + 1].push(change);
        }
        if job.is_full() {
            job.renew();
        }
        self.spare.push(job);
        Ok(())
    }
}
