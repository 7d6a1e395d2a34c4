//! A view whose every read is protected by the storage's checksum, that of a proof too.

use super::{Indexes, TileSource, Trust, View};
use crate::{Error, NodeIndex, Value};

/// A type of its own, so that the proofs which skip checksums pay nothing for the choice.
pub(crate) struct Checksummed<'s, S>(&'s S);

impl<S: TileSource> View<S> {
    pub(crate) fn checksummed(&self) -> View<Checksummed<'_, S>> {
        let Self { ref scheme, ref source, len, root } = *self;
        View { scheme: scheme.clone(), source: Checksummed(source), len, root }
    }
}

impl<S: TileSource> TileSource for Checksummed<'_, S> {
    type Error = S::Error;
    type Tile<'a>
        = S::Tile<'a>
    where
        Self: 'a;

    fn get(&self, key: NodeIndex, _: Trust) -> Result<Option<S::Tile<'_>>, S::Error> {
        self.0.get(key, Trust::Verify)
    }

    fn error(&self, error: Error) -> S::Error {
        self.0.error(error)
    }

    fn name(&self) -> &str {
        self.0.name()
    }

    fn look_up(&self, value: Value) -> Option<Indexes<'_, S::Error>> {
        self.0.look_up(value)
    }
}
