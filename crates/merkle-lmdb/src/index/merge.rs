//! Merges sorted sources of postings, a block at a time.

use std::ops::Range;

use crate::format::Posting;

pub(super) struct Merge {
    /// What is not merged yet.
    pub ahead: Range<Posting>,
    /// How many postings were taken from the sources.
    pub taken: u64,
    /// The last block, without the postings that cancel out.
    pub block: Vec<Posting>,
    sources: Vec<Source>,
}

#[derive(Clone, Default)]
struct Source {
    postings: Vec<Posting>,
    taken: usize,
    /// It has no others below this.
    end: Posting,
}

impl Merge {
    pub fn new(sources: usize, range: Range<Posting>) -> Self {
        let sources = vec![Source::default(); sources];
        Self { ahead: range, taken: 0, block: Vec::new(), sources }
    }

    /// Makes the next block; `false` if there is none. `fetch` is given a source's number and a
    /// range. It adds that source's first postings in the range, and says how far they reach.
    pub fn advance<E>(
        &mut self,
        mut fetch: impl FnMut(usize, Range<Posting>, &mut Vec<Posting>) -> Result<Posting, E>,
    ) -> Result<bool, E> {
        self.block.clear();
        if self.ahead.is_empty() {
            return Ok(false);
        }
        let mut end = self.ahead.end;
        for (number, source) in self.sources.iter_mut().enumerate() {
            if source.end <= self.ahead.start {
                source.postings.clear();
                source.taken = 0;
                source.end = fetch(number, self.ahead.clone(), &mut source.postings)?;
            }
            end = end.min(source.end);
        }
        for source in &mut self.sources {
            let left = &source.postings[source.taken..];
            let due = &left[..left.partition_point(|&posting| posting < end)];
            self.block.extend_from_slice(due);
            source.taken += due.len();
        }
        self.taken += self.block.len() as u64;
        self.ahead.start = end;
        // The stable sort finds the sorted stretches, and merges them.
        self.block.sort();
        cancel_pairs(&mut self.block);
        Ok(true)
    }
}

/// Leaves one of each posting that is there an odd number of times.
pub(super) fn cancel_pairs(sorted: &mut Vec<Posting>) {
    let Some(first) = sorted.windows(2).position(|pair| pair[0] == pair[1]) else { return };
    let mut kept = first;
    for at in first..sorted.len() {
        if kept > 0 && sorted[kept - 1] == sorted[at] {
            kept -= 1;
        } else {
            sorted[kept] = sorted[at];
            kept += 1;
        }
    }
    sorted.truncate(kept);
}
