//! A view for proofs, whose every tile is as it was written, and belongs to the view's root.
//!
//! The storage's checksum shows the first. But a lost write or a damaged pointer can give an older
//! or newer copy of a tile, with a good checksum. Such a copy does not hash to the node above it.

use alloc::collections::BTreeMap;
use alloc::rc::Rc;
use core::borrow::Borrow;
use core::cell::RefCell;
use core::ops::Deref;

use super::source::parse;
use super::{Seams, TileSource, Trust, View};
use crate::{Error, NodeIndex, Position, Value};

/// Tiles may be copies, so this bounds them to 16 MiB.
const MAX_KEPT: usize = 4096;

/// A type of its own, so that the proofs which skip checksums pay nothing for the choice.
pub(crate) struct Checksummed<'s, S: TileSource, M> {
    view: &'s View<S>,
    seams: M,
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
    pub(crate) fn checksummed<M: Borrow<Seams>>(&self, seams: M) -> View<Checksummed<'_, S, M>> {
        let source = Checksummed { view: self, seams, kept: RefCell::default() };
        let &Self { first, len, root, .. } = self;
        View { scheme: self.scheme.clone(), source, first, len, root, cut: self.cut.clone() }
    }
}

impl<S: TileSource, M: Borrow<Seams>> Checksummed<'_, S, M> {
    /// Requires that the top row of a tile hashes to the node above it, which is checked likewise.
    fn check_seam(&self, first: NodeIndex, bytes: &[u8]) -> Result<(), S::Error> {
        let (scheme, (len, root)) = (&self.view.scheme, self.view.whole());
        let Some((index, number)) = scheme.tile_at(first) else { return Ok(()) };
        let (band, arity) = (&scheme.bands[index], scheme.shape.arity());
        let (tile, mut children) = (parse(self, band, number, Some(bytes))?, [Value::ZERO; 16]);
        for (child, slot) in children.iter_mut().zip(band.slots() - arity..band.slots()) {
            *child = *tile.and_then(|it| it.get(slot)).unwrap_or(&scheme.zeros[band.top() - 1]);
        }
        let parent = match scheme.bands.get(index + 1) {
            None => root,
            Some(above) => {
                let (number, slot) = above.locate(Position { level: above.base, offset: number });
                let bytes = self.get(above.key(number), Trust::Verify)?;
                let tile = parse(self, above, number, bytes.as_deref())?;
                *tile.and_then(|it| it.get(slot)).unwrap_or(&scheme.zeros[above.base])
            }
        };
        let (children, hasher) =
            (&children[..arity], self.view.lift(scheme.shape.hash().hasher(arity))?);
        let hash = || {
            let mut hashed = [Value::ZERO];
            hasher.hash_groups(arity, children, &mut hashed);
            hashed[0]
        };
        let second = Position { level: band.top() - 1, offset: number * arity as u64 + 1 };
        let is_joined = match scheme.has(second, len) {
            true => self.seams.borrow().joins(children, &parent, hash),
            false => children[0] == parent,
        };
        if is_joined {
            return Ok(());
        }
        Err(self.error(Error::DamagedTile { first, cause: "does not hash to the node above it" }))
    }
}

impl<'s, S: TileSource, M: Borrow<Seams>> TileSource for Checksummed<'s, S, M> {
    type Error = S::Error;
    type Tile<'a>
        = Kept<S::Tile<'s>>
    where
        Self: 'a;

    fn get(&self, key: NodeIndex, _: Trust) -> Result<Option<Self::Tile<'_>>, S::Error> {
        if let Some(tile) = self.kept.borrow().get(&key) {
            return Ok(Some(Kept(tile.clone())));
        }
        let tile = self.view.source.get(key, Trust::Verify)?;
        tile.as_ref().map(|tile| self.check_seam(key, tile)).transpose()?;
        let mut kept = self.kept.borrow_mut();
        if kept.len() == MAX_KEPT {
            kept.clear();
        }
        Ok(tile.map(|tile| Kept(kept.entry(key).or_insert(Rc::new(tile)).clone())))
    }

    fn will_get(&self, keys: &mut dyn Iterator<Item = NodeIndex>) {
        self.view.source.will_get(keys);
    }

    fn error(&self, error: Error) -> S::Error {
        self.view.source.error(error)
    }

    fn name(&self) -> &str {
        self.view.source.name()
    }
}
