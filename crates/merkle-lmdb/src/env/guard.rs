//! What a snapshot sees to as it is read: an order to stop, and a writer that does not know of it.

use std::panic::AssertUnwindSafe;
use std::path::PathBuf;
use std::sync::atomic::{Ordering, fence};

use elsa::FrozenMap;

use super::header::Meta;
use super::map::Map;
use crate::{Error, Result};

/// Bytes of the map, by their address and length there.
type Copies = FrozenMap<(usize, usize), Box<[u8]>>;

#[derive(Default)]
pub(crate) struct Guard {
    pub stop: AssertUnwindSafe<Option<Box<dyn Fn() -> bool + Send>>>,
    /// The commit and its store, if no lock keeps writers off its pages.
    pub(super) unlocked: Option<Box<(Map, Meta, PathBuf)>>,
    copies: AssertUnwindSafe<Copies>,
}

impl Guard {
    #[inline]
    pub(super) fn proceed(&self) -> Result<()> {
        if self.stop.as_ref().is_some_and(|stop| stop()) { Err(Error::Interrupted) } else { Ok(()) }
    }

    /// Whether all that was read so far was read from this commit.
    ///
    /// `mdb_page_alloc` gives commit N + 3 the pages that N + 1 freed, and none before it. By then
    /// N + 2 has been written over the header of N. So while that header stands, its pages do.
    #[inline]
    pub(super) fn confirm(&self) -> Result<()> {
        let Some((map, meta, path)) = self.unlocked.as_deref() else { return Ok(()) };
        fence(Ordering::Acquire);
        if map.still_has(meta) { Ok(()) } else { Err(Error::Overtaken { path: path.clone() }) }
    }

    pub(super) fn copy(&self, bytes: &[u8]) -> &[u8] {
        let place = (bytes.as_ptr().addr(), bytes.len());
        self.copies.get(&place).unwrap_or_else(|| self.copies.insert(place, bytes.into()))
    }
}
