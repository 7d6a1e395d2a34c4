//! Writes to a tree: buffered, then hashed in batches.

use alloc::sync::Arc;
use alloc::vec::Vec;
use core::mem;
use core::ops::Range;

use super::job::JOB_LEAVES;
use super::pipeline::Pipeline;
use super::{Scheme, TileStore};
use crate::{Error, Frontier, NodeIndex, Value};

/// Buffered writes past which they are hashed unasked: about 50 MB.
const MAX_BUFFERED: usize = 1 << 20;

/// A tree's len and root, and the writes that the root does not cover yet.
///
/// Methods that take no store only check and buffer: when they fail, nothing has changed. After
/// them, call [`flush_some`](Self::flush_some) if [`needs_flush`](Self::needs_flush) says so. When a
/// method that takes a store fails, the writer and the store are of no further use.
pub struct TreeWriter {
    pipeline: Pipeline,
    capacity: u64,
    root: Value,
    /// The last leaves below len, all appended. Every other buffered write lies to their left.
    tail: Vec<Value>,
    /// Whether anything has been buffered that is not in `tail`.
    unsettled: bool,
    overfull: bool,
}

#[allow(clippy::len_without_is_empty, reason = "not public API")]
impl TreeWriter {
    /// Takes up a tree whose tiles hold `leaves`, from first up to len, and give `root`.
    pub fn new(scheme: Arc<Scheme>, leaves: Range<u64>, root: Value) -> Self {
        let (capacity, pipeline) = (scheme.shape.capacity(), Pipeline::new(scheme, leaves));
        Self { pipeline, capacity, root, tail: Vec::new(), unsettled: false, overfull: false }
    }

    /// The tree's scheme.
    pub fn scheme(&self) -> &Arc<Scheme> {
        &self.pipeline.scheme
    }

    /// The len, buffered writes included.
    pub fn len(&self) -> u64 {
        self.pipeline.len
    }

    /// The lowest index that is held.
    pub fn first(&self) -> u64 {
        self.pipeline.first
    }

    /// How many values are buffered.
    pub fn buffered(&self) -> usize {
        self.tail.len() + self.pipeline.pending()
    }

    /// Buffers one leaf at len.
    #[inline]
    pub fn append(&mut self, leaf: Value) -> Result<u64, Error> {
        self.check_append(&[leaf])?;
        self.tail.push(leaf);
        self.pipeline.len += 1;
        Ok(self.pipeline.len - 1)
    }

    /// Whether `leaves` could be appended.
    #[inline]
    pub fn check_append(&self, leaves: &[Value]) -> Result<(), Error> {
        if leaves.len() as u64 > self.capacity - self.pipeline.len {
            return Err(Error::Full { capacity: self.capacity });
        }
        self.scheme().shape.hash().check_values(leaves)
    }

    /// Appends leaves that passed [`check_append`](Self::check_append), in bounded memory.
    pub fn append_checked<S: TileStore>(
        &mut self,
        store: &mut S,
        leaves: &[Value],
    ) -> Result<(), S::Error> {
        let width = self.scheme().bands[0].width;
        for chunk in leaves.chunks(JOB_LEAVES) {
            let start = self.pipeline.len;
            self.pipeline.len += chunk.len() as u64;
            if self.tail.is_empty() && chunk.len() == JOB_LEAVES && start.is_multiple_of(width) {
                // As in a bulk import, where a trip through the tail would be a wasted copy.
                self.tail.extend_from_slice(stream(&mut self.pipeline, store, start, chunk)?);
                self.unsettled = true;
            } else {
                self.tail.extend_from_slice(chunk);
            }
            self.flush_some(store)?;
        }
        Ok(())
    }

    /// Buffers writes to leaves below len.
    pub fn update(&mut self, writes: &[(u64, Value)]) -> Result<(), Error> {
        match writes.iter().find(|&&(index, _)| index >= self.pipeline.len) {
            Some(&(index, _)) => Err(Error::UpdatePastLen { index, len: self.pipeline.len }),
            None => self.set(writes),
        }
    }

    /// Buffers writes to any leaves, raising len past them. A lean tree refuses to leave a gap.
    pub fn set(&mut self, writes: &[(u64, Value)]) -> Result<(), Error> {
        let (mut len, has_gaps) = (self.len(), self.scheme().kind.omits_zeros());
        for &(index, leaf) in writes {
            if index >= self.capacity {
                return Err(Error::IndexOutOfRange { index, limit: self.capacity });
            }
            self.check_held(index)?;
            if index > len && !has_gaps {
                return Err(Error::Gap { index, len });
            }
            len = len.max(index + 1);
            self.scheme().shape.hash().check_values(&[leaf])?;
        }
        for &(index, leaf) in writes {
            if index >= self.pipeline.len {
                if index > self.pipeline.len {
                    self.spill_tail(self.tail.len());
                }
                self.tail.push(leaf);
                self.pipeline.len = index + 1;
            } else if let Some(place) = index.checked_sub(self.tail_start()) {
                self.tail[place as usize] = leaf;
            } else {
                self.pipeline.push(0, index, leaf);
                self.unsettled = true;
            }
        }
        self.overfull = self.pipeline.pending() >= MAX_BUFFERED;
        Ok(())
    }

    /// Whether so much is buffered that it should be passed on.
    #[inline]
    pub fn needs_flush(&self) -> bool {
        self.tail.len() >= JOB_LEAVES || self.overfull
    }

    /// Hands whole tiles of appended leaves to the workers, and bounds what else is buffered.
    pub fn flush_some<S: TileStore>(&mut self, store: &mut S) -> Result<(), S::Error> {
        if self.overfull {
            return self.settle(store).map(drop);
        }
        if self.tail.len() < JOB_LEAVES {
            return Ok(());
        }
        let start = self.tail_start().next_multiple_of(self.scheme().bands[0].width);
        self.spill_tail((start - self.tail_start()) as usize);
        self.unsettled = true;
        let left = stream(&mut self.pipeline, store, start, &self.tail)?.len();
        self.tail.drain(..self.tail.len() - left);
        Ok(())
    }

    /// Hashes and stores all that is buffered, and gives the root.
    pub fn settle<S: TileStore>(&mut self, store: &mut S) -> Result<Value, S::Error> {
        self.spill_tail(self.tail.len());
        if self.unsettled {
            self.root = self.pipeline.settle(store, self.root)?;
            (self.unsettled, self.overfull) = (false, false);
        }
        Ok(self.root)
    }

    /// Whether the tree could be truncated to `len`.
    pub fn check_truncate(&self, len: u64) -> Result<(), Error> {
        self.check_len(len).and_then(|()| self.check_held(len))
    }

    /// Whether the tree has `len` leaves or more, so that it could be pruned to there.
    pub fn check_len(&self, len: u64) -> Result<(), Error> {
        if len <= self.pipeline.len {
            Ok(())
        } else {
            Err(Error::LenTooLarge { wanted: len, len: self.pipeline.len })
        }
    }

    /// Clears the leaves from `len` on, which passed [`check_truncate`](Self::check_truncate).
    /// What the store hears of single leaves meanwhile is of no use.
    pub fn truncate<S: TileStore>(&mut self, store: &mut S, len: u64) -> Result<(), S::Error> {
        self.settle(store)?;
        let scheme = self.scheme().clone();
        for (index, band) in scheme.bands.iter().enumerate() {
            let span = band.span / band.width;
            let (kept, before) = (len.div_ceil(span), self.pipeline.len.div_ceil(span));
            let tiles_kept = kept.div_ceil(band.width);
            store.remove(band.key(tiles_kept)..NodeIndex(band.keys.end))?;
            for offset in kept..before.min(tiles_kept * band.width) {
                self.pipeline.push(index, offset, scheme.zeros[band.base]);
                self.unsettled = true;
            }
        }
        self.pipeline.truncate(len);
        if len == 0 {
            self.root = scheme.empty_root();
        }
        self.settle(store).map(drop)
    }

    /// Frees the leaves below `first`, which passed [`check_len`](Self::check_len). The store
    /// hears of none of them.
    pub fn prune<S: TileStore>(&mut self, store: &mut S, first: u64) -> Result<(), S::Error> {
        self.settle(store)?;
        let old = self.first();
        self.pipeline.first = old.max(first);
        if first > old { self.scheme().prune(store, old, first) } else { Ok(()) }
    }

    /// Starts an empty tree from a frontier of its shape.
    pub fn plant<S: TileStore>(&mut self, store: &mut S, from: &Frontier) -> Result<(), S::Error> {
        let root = self.scheme().plant(store, from)?;
        *self = Self::new(self.scheme().clone(), from.len()..from.len(), root);
        Ok(())
    }

    fn check_held(&self, index: u64) -> Result<(), Error> {
        let first = self.first();
        if index < first { Err(Error::Pruned { index, first }) } else { Ok(()) }
    }

    fn tail_start(&self) -> u64 {
        self.pipeline.len - self.tail.len() as u64
    }

    /// Turns the first `count` leaves of the tail into ordinary changes.
    fn spill_tail(&mut self, count: usize) {
        for (index, leaf) in (self.tail_start()..).zip(self.tail.drain(..count)) {
            self.pipeline.push(0, index, leaf);
            self.unsettled = true;
        }
    }
}

/// Hands the whole tiles among `leaves` to the workers, and gives the rest. They begin at `start`,
/// a tile's edge right of every leaf written before, so none of those tiles is stored.
fn stream<'l, S: TileStore>(
    pipeline: &mut Pipeline,
    store: &mut S,
    start: u64,
    leaves: &'l [Value],
) -> Result<&'l [Value], S::Error> {
    let (width, zero) = (pipeline.scheme.bands[0].width, pipeline.scheme.absent(0));
    let tiles = leaves.chunks_exact(width as usize);
    let (rest, mut job) = (tiles.remainder(), pipeline.job(0));
    for (number, leaves) in (start / width..).zip(tiles) {
        if job.is_full() {
            let full = mem::replace(&mut job, pipeline.job(0));
            pipeline.stream(store, full)?;
        }
        job.open_blank(number);
        job.write(0, leaves);
        for (index, leaf) in (number * width..).zip(leaves) {
            store.leaf_changed(index, None, Some(leaf).filter(|&leaf| Some(*leaf) != zero));
        }
    }
    pipeline.stream(store, job).map(|()| rest)
}
