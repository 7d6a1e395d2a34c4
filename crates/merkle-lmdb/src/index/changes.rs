//! What is yet to be written to an index.

use merkle_core::Value;

use super::sorter::Sorter;
use crate::env::Env;
use crate::format::{Posting, Seed};
use crate::{Error, Result};

pub(crate) struct Changes {
    pub seed: Seed,
    sorter: Sorter,
}

impl Changes {
    pub fn new(seed: Seed) -> Self {
        Self { seed, sorter: Sorter::new() }
    }

    /// Those of a new index.
    pub fn with_new_seed() -> Result<Self> {
        let mut seed = [0; 16];
        let failed = |cause: getrandom::Error| Error::Io {
            action: "get random bytes".into(),
            cause: cause.into(),
        };
        getrandom::fill(&mut seed).map_err(failed).map(|()| Self::new(Seed(seed)))
    }

    /// Notes that leaf `index` has come to hold `value`, or has ceased to.
    #[inline]
    pub fn toggle(&mut self, index: u64, value: &Value) {
        self.sorter.unsorted.push(self.seed.posting(index, value));
    }

    /// How many are in memory.
    pub fn buffered(&self) -> usize {
        self.sorter.buffered()
    }

    /// Has [`bound`](Self::bound) keep about `count` in memory.
    pub fn limit(&mut self, count: usize) {
        // Many short chunks would be slow to merge.
        self.sorter.chunk_len = count.max(1 << 15);
    }

    /// To be called every few thousand toggles.
    pub fn bound(&mut self, env: &Env) -> Result<()> {
        self.sorter.bound(env)
    }

    /// Gives `take` the postings, ascending, some at a time.
    pub fn finish(self, env: &Env, take: impl FnMut(&[Posting]) -> Result<()>) -> Result<()> {
        self.sorter.finish(env, take)
    }
}
