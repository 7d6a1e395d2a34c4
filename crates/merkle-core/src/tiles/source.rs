//! What the algorithms ask of a storage.

use alloc::boxed::Box;
use core::ops::Deref;

use super::record::TileRecord;
use super::scheme::Band;
use crate::{Error, NodeIndex, Value};

pub(super) const MISSING: &str = "is missing";
pub(super) const LACKING: &str = "lacks a node";

/// Whether a read must be protected by the storage's checksum.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Trust {
    /// The nodes go to the caller or into a new root.
    Verify,
    /// The nodes go into a proof, which checks itself.
    Unverified,
}

/// Indexes of leaves, ascending.
pub type Indexes<'a, E> = Box<dyn Iterator<Item = Result<u64, E>> + 'a>;

/// The tiles of one tree or list, as of one commit. A *tile* holds the nodes of a small subtree,
/// less its root; `docs/format.md` has its bytes.
pub trait TileSource {
    /// The storage's error.
    type Error;

    /// A tile's bytes: borrowed from a map, or owned if they had to be fetched.
    type Tile<'a>: Deref<Target = [u8]>
    where
        Self: 'a;

    /// The tile whose first node is `key`, if it is stored.
    ///
    /// # Errors
    /// If it cannot be read, or with [`Trust::Verify`] if it is not as it was written.
    fn get(&self, key: NodeIndex, trust: Trust) -> Result<Option<Self::Tile<'_>>, Self::Error>;

    /// Hears of tiles of the lowest band that are about to be read, with those above them. A source
    /// that must wait for each can fetch them together.
    fn will_get(&self, keys: &mut dyn Iterator<Item = NodeIndex>) {
        let _ = keys;
    }

    /// Turns one of our errors into the storage's, which can add the tree's name.
    fn error(&self, error: Error) -> Self::Error;

    /// The name of the tree or list, for messages.
    fn name(&self) -> &str {
        ""
    }

    /// Whether the storage keeps an index of values.
    fn has_value_index(&self) -> bool {
        self.look_up(Value::ZERO).is_some()
    }

    /// From an index of values, the leaves that may hold `value`: all that do, and perhaps a few
    /// more. `None` if all must be read. It should read nothing until it is iterated.
    fn look_up(&self, value: Value) -> Option<Indexes<'_, Self::Error>> {
        let _ = value;
        None
    }
}

impl<S: TileSource> TileSource for &S {
    type Error = S::Error;
    type Tile<'a>
        = S::Tile<'a>
    where
        Self: 'a;

    fn get(&self, key: NodeIndex, trust: Trust) -> Result<Option<S::Tile<'_>>, S::Error> {
        S::get(self, key, trust)
    }

    fn will_get(&self, keys: &mut dyn Iterator<Item = NodeIndex>) {
        S::will_get(self, keys);
    }

    fn error(&self, error: Error) -> S::Error {
        S::error(self, error)
    }

    fn name(&self) -> &str {
        S::name(self)
    }

    fn has_value_index(&self) -> bool {
        S::has_value_index(self)
    }

    fn look_up(&self, value: Value) -> Option<Indexes<'_, S::Error>> {
        S::look_up(self, value)
    }
}

/// Parses the record of tile `number`, if it has one.
#[inline]
pub(super) fn parse<'a, S: TileSource>(
    source: &S,
    band: &Band,
    number: u64,
    bytes: Option<&'a [u8]>,
) -> Result<Option<TileRecord<'a>>, S::Error> {
    let tile = bytes.map(|bytes| TileRecord::parse(bytes, band.slots())).transpose();
    tile.map_err(|cause| source.error(Error::DamagedTile { first: band.key(number), cause }))
}
