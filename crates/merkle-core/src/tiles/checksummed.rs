//! A view for one proof, whose every tile is protected by the storage's checksum.

use alloc::collections::BTreeMap;
use alloc::rc::Rc;
use core::cell::RefCell;
use core::ops::Deref;

use super::{TileSource, Trust, View};
use crate::{Error, NodeIndex};

/// Tiles may be copies, so this bounds them to 16 MiB.
const MAX_KEPT: usize = 4096;

/// A type of its own, so that the proofs which skip checksums pay nothing for the choice.
pub(crate) struct Checksummed<'s, S: TileSource> {
    source: &'s S,
    /// A proof of many leaves comes back to a tile for each of its levels.
    kept: RefCell<BTreeMap<NodeIndex, Rc<S::Tile<'s>>>>,
}

pub(crate) struct Kept<T>(Rc<T>);

impl<T: Deref<Target = [u8]>> Deref for Kept<T> {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        &self.0
    }
}

impl<S: TileSource> View<S> {
    pub(crate) fn checksummed(&self) -> View<Checksummed<'_, S>> {
        let source = Checksummed { source: &self.source, kept: RefCell::default() };
        View { scheme: self.scheme.clone(), source, len: self.len, root: self.root }
    }
}

impl<'s, S: TileSource> TileSource for Checksummed<'s, S> {
    type Error = S::Error;
    type Tile<'a>
        = Kept<S::Tile<'s>>
    where
        Self: 'a;

    fn get(&self, key: NodeIndex, _: Trust) -> Result<Option<Self::Tile<'_>>, S::Error> {
        let mut kept = self.kept.borrow_mut();
        if let Some(tile) = kept.get(&key) {
            return Ok(Some(Kept(tile.clone())));
        }
        if kept.len() == MAX_KEPT {
            kept.clear();
        }
        let tile = self.source.get(key, Trust::Verify)?;
        Ok(tile.map(|tile| Kept(kept.entry(key).or_insert(Rc::new(tile)).clone())))
    }

    fn error(&self, error: Error) -> S::Error {
        self.source.error(error)
    }

    fn name(&self) -> &str {
        self.source.name()
    }
}
