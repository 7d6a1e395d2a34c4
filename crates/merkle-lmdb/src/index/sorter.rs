//! Sorts any number of postings in bounded memory.

use std::fs::File;
use std::io::{self, Write};
use std::ops::Range;
use std::os::unix::fs::FileExt;

use super::merge::{Merge, cancel_pairs};
use crate::Result;
use crate::env::Env;
use crate::format::Posting;

const SIZE: usize = size_of::<Posting>();

pub(super) struct Sorter {
    /// How many postings are sorted at once.
    pub chunk_len: usize,
    pub unsorted: Vec<Posting>,
    sorted: Vec<Posting>,
    spool: Option<File>,
    /// Where each sorted chunk lies in the spool, in postings.
    chunks: Vec<Range<usize>>,
}

impl Sorter {
    pub fn new() -> Self {
        let (unsorted, sorted, spool, chunks) = Default::default();
        Self { chunk_len: 1 << 20, unsorted, sorted, spool, chunks }
    }

    pub fn buffered(&self) -> usize {
        self.unsorted.len() + self.sorted.len()
    }

    /// Moves what is in memory to a temporary file, if that is a chunk.
    pub fn bound(&mut self, env: &Env) -> Result<()> {
        if self.unsorted.len() < self.chunk_len {
            return Ok(());
        }
        self.spill(env).map_err(|cause| env.spool_error(cause))
    }

    fn spill(&mut self, env: &Env) -> io::Result<()> {
        self.sort();
        let spool = self.spool.take().map_or_else(|| env.spool(), Ok)?;
        self.spool.insert(spool).write_all(bytemuck::cast_slice(&self.sorted))?;
        let start = self.chunks.last().map_or(0, |chunk| chunk.end);
        self.chunks.push(start..start + self.sorted.len());
        Ok(())
    }

    /// Fingerprints are even, so dealing them into parts leaves only a few in each to compare.
    fn sort(&mut self) {
        let bits = (self.unsorted.len() / 4).max(1).ilog2().min(16);
        let mut places = vec![0; 1 << bits];
        self.unsorted.iter().for_each(|posting| places[posting.part(bits)] += 1);
        places.iter_mut().fold(0, |start, place| start + std::mem::replace(place, start));
        self.sorted.resize(self.unsorted.len(), Posting::START);
        for posting in self.unsorted.drain(..) {
            let place: &mut usize = &mut places[posting.part(bits)];
            self.sorted[*place] = posting;
            *place += 1;
        }
        for (start, end) in [0].iter().chain(&places).zip(&places) {
            self.sorted[*start..*end].sort_unstable();
        }
        cancel_pairs(&mut self.sorted);
    }

    /// Gives `take` all the postings that do not cancel out, ascending, some at a time.
    pub fn finish(
        mut self,
        env: &Env,
        mut take: impl FnMut(&[Posting]) -> Result<()>,
    ) -> Result<()> {
        if self.spool.is_none() {
            self.sort();
            return self.sorted.chunks(1 << 14).try_for_each(take);
        }
        self.spill(env).map_err(|cause| env.spool_error(cause))?;
        drop((self.unsorted, self.sorted));
        // Together the buffers hold a chunk at most, up to a billion postings in chunks of a million.
        let at_once = (self.chunk_len / self.chunks.len()).clamp(1 << 10, 1 << 12);
        let mut merge = Merge::new(self.chunks.len(), Posting::START..Posting::END);
        let mut fetch = |number: usize, _, postings: &mut Vec<Posting>| {
            let chunk = &mut self.chunks[number];
            postings.resize(at_once.min(chunk.len()), Posting::START);
            let (bytes, offset) = (bytemuck::cast_slice_mut(postings), chunk.start * SIZE);
            let read = self.spool.as_ref().map(|spool| spool.read_exact_at(bytes, offset as u64));
            read.transpose().map_err(|cause| env.spool_error(cause))?;
            chunk.start += postings.len();
            let last = postings.last().filter(|_| chunk.start < chunk.end);
            Ok::<_, crate::Error>(last.map_or(Posting::END, |last| last.successor()))
        };
        while merge.advance(&mut fetch)? {
            take(&merge.block)?;
        }
        Ok(())
    }
}
