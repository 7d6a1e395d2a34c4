//! Bounds the large metadata that a transaction holds.
//!
//! LMDB writes pages out early once it has 2^17 on the heap, but counts a record of many pages as
//! one. Only metadata is that large.

use std::collections::HashMap;

use crate::{Error, MAX_META_PER_TXN, Result};

/// A record of up to this many bytes fits one page.
const ONE_PAGE: usize = 4000;

#[derive(Default)]
pub(super) struct MetaBudget {
    /// With what the outer transactions hold.
    used: usize,
    /// The most that each key has held. LMDB writes over a page that it has on the heap.
    values: HashMap<Vec<u8>, usize>,
}

impl MetaBudget {
    /// Makes room for a value of `len` bytes under `key`, and for `saved` bytes of history.
    pub fn charge(&mut self, key: &[u8], len: usize, saved: usize) -> Result<()> {
        let [len, saved] = [len, saved].map(|len| if len > ONE_PAGE { len } else { 0 });
        let growth = len.saturating_sub(self.values.get(key).copied().unwrap_or(0));
        if self.used + growth + saved > MAX_META_PER_TXN {
            return Err(Error::TooMuchMeta);
        }
        self.used += growth + saved;
        if growth > 0 {
            self.values.insert(key.into(), len);
        }
        Ok(())
    }

    pub fn for_savepoint(&self) -> Self {
        Self { used: self.used, values: HashMap::new() }
    }

    /// Takes over what an accepted savepoint holds, which replaces our own values.
    pub fn absorb(&mut self, inner: Self) {
        self.used = inner.used;
        for (key, len) in inner.values {
            self.used -= self.values.insert(key, len).unwrap_or(0);
        }
    }
}
