//! Keeps the bucket within a multiple of what is live.
//!
//! Once over half of it is garbage, a *sweep* moves all that is live to new packs, a little with each
//! publish. Every older pack is then dead. It goes in the trees' order, so the upper tiles are
//! rewritten once for many, and leaves that updates have scattered come to lie together again.

use crate::layout::{Doomed, Garbage, Head, Link, Sweep};

/// A sweep starts when the packs have this many times the live bytes.
const START: u64 = 2;
/// Past this many times, as after a large prune, one publish moves everything.
const LIMIT: u64 = 4;
/// The bytes that are moved for each byte that becomes garbage.
const PACE: u64 = 2;
/// Credit is saved up to this part of the live bytes, so that upper tiles stay a small share.
const LEAST_STEP: u64 = 1024;

impl Garbage {
    /// Takes account of publish `number`, which will write `changed` bytes, and take the live bytes
    /// from `before` to `live`. Gives the bytes that it should move.
    pub(super) fn plan(&mut self, number: u64, changed: u64, before: u64, live: u64) -> u64 {
        let new = Sweep { below: number, newer: 0, credit: 0 };
        if self.span + changed > LIMIT * live {
            self.sweep = Some(new);
            return u64::MAX;
        }
        self.sweep = self.sweep.or((self.span + changed > START * live).then_some(new));
        let Some(sweep) = &mut self.sweep else { return 0 };
        sweep.credit += PACE * (before + changed).saturating_sub(live);
        if sweep.credit < (live / LEAST_STEP).min(4 << 20) {
            0
        } else {
            std::mem::take(&mut sweep.credit)
        }
    }

    /// Takes account of the bytes that publish `number` has `written`, and of its `root`.
    pub(super) fn settle(&mut self, number: u64, written: u64, root: &Link) {
        self.span += written;
        self.sweep.iter_mut().for_each(|sweep| sweep.newer += written);
        if let Some(done) = self.sweep.take_if(|sweep| root.oldest >= sweep.below) {
            self.span = done.newer;
        }
        if root.oldest == number {
            self.span = written;
        }
    }
}

impl Head {
    /// Starts the grace time of the packs that it no longer needs, unless others' is running.
    pub(super) fn doom(&mut self, collected: u64) {
        let (below, garbage) = (self.floor(), &mut self.garbage);
        garbage.collected = garbage.collected.max(collected.min(below));
        let candidates = garbage.doomed.into_iter().chain([Doomed { below, since: self.time }]);
        garbage.doomed = candidates.into_iter().find(|doomed| doomed.below > garbage.collected);
    }
}
