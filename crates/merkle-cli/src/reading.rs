//! A commit of a store or of a bucket, as one type, so that each reading command is written once.

use std::ops::Deref;

use merkle_core::read::{Commit, Indexes, ReadError, TileSource, Trust, View};
use merkle_core::{Error, Head, NodeIndex, Value};

#[cfg(not(feature = "bucket"))]
use merkle_lmdb::Snapshot as Publish;

#[cfg(feature = "bucket")]
use merkle_bucket::Snapshot as Publish;

type Result<T> = std::result::Result<T, ReadError>;

pub enum Either<S, B> {
    Store(S),
    #[cfg_attr(not(feature = "bucket"), expect(dead_code))]
    Bucket(B),
}

pub type Reading = Either<merkle_lmdb::Snapshot, Publish>;
pub type ReadView<'c> = View<<Reading as Commit>::Tiles<'c>>;

/// `$body` for either side, in which `$side` wraps a value as that side.
macro_rules! both {
    ($either:expr, |$it:ident| $body:expr) => {
        match $either {
            Either::Store($it) => $body,
            Either::Bucket($it) => $body,
        }
    };
    ($either:expr, |$it:ident, $side:ident| $body:expr) => {
        match $either {
            Either::Store($it) => {
                let $side = Either::Store;
                $body
            }
            Either::Bucket($it) => {
                let $side = Either::Bucket;
                $body
            }
        }
    };
}

impl Reading {
    /// How many earlier versions are to be kept.
    pub fn keep(&self) -> u64 {
        both!(self, |it| it.keep())
    }
}

impl Commit for Reading {
    type Tiles<'c> =
        Either<<merkle_lmdb::Snapshot as Commit>::Tiles<'c>, <Publish as Commit>::Tiles<'c>>;

    fn version(&self) -> u64 {
        both!(self, |it| Commit::version(it))
    }

    fn head(&self, name: &str) -> Result<Option<Head>> {
        both!(self, |it| Commit::head(it, name))
    }

    fn heads_after(&self, after: &str) -> impl Iterator<Item = Result<(String, Head)>> {
        both!(self, |it, side| side(Commit::heads_after(it, after)))
    }

    fn view(&self, name: &str) -> Result<ReadView<'_>> {
        both!(self, |it, side| Ok(Commit::view(it, name)?.map_source(side)))
    }

    fn at(self, version: u64) -> Result<Self> {
        both!(self, |it, side| Commit::at(it, version).map(side))
    }

    fn version_of_root(&self, name: &str, root: Value) -> Result<u64> {
        both!(self, |it| Commit::version_of_root(it, name, root))
    }

    fn at_root(self, name: &str, root: Value) -> Result<Self> {
        both!(self, |it, side| Commit::at_root(it, name, root).map(side))
    }

    fn versions_below(&self, end: u64) -> impl DoubleEndedIterator<Item = u64> + use<> {
        both!(self, |it, side| side(it.versions_below(end)))
    }

    fn meta(&self, key: &[u8]) -> Result<Option<Vec<u8>>> {
        both!(self, |it| Commit::meta(it, key))
    }

    fn all_meta(&self) -> impl Iterator<Item = Result<(Vec<u8>, Vec<u8>)>> {
        both!(self, |it, side| side(it.all_meta()))
    }

    fn at_meta(self, key: &[u8], value: &[u8]) -> Result<Self> {
        both!(self, |it, side| Commit::at_meta(it, key, value).map(side))
    }

    fn last_head(&self, name: &str) -> Result<Option<Head>> {
        both!(self, |it| Commit::last_head(it, name))
    }
}

impl<S, B> TileSource for Either<S, B>
where
    S: TileSource<Error: Into<ReadError>>,
    B: TileSource<Error: Into<ReadError>>,
{
    type Error = ReadError;
    type Tile<'a>
        = Either<S::Tile<'a>, B::Tile<'a>>
    where
        Self: 'a;

    fn get(&self, key: NodeIndex, trust: Trust) -> Result<Option<Self::Tile<'_>>> {
        both!(self, |it, side| Ok(it.get(key, trust).map_err(Into::into)?.map(side)))
    }

    fn will_get(&self, keys: &mut dyn Iterator<Item = NodeIndex>) {
        both!(self, |it| it.will_get(keys));
    }

    fn error(&self, error: Error) -> ReadError {
        both!(self, |it| it.error(error).into())
    }

    fn name(&self) -> &str {
        both!(self, |it| it.name())
    }

    fn has_value_index(&self) -> bool {
        both!(self, |it| it.has_value_index())
    }

    fn look_up(&self, value: Value) -> Option<Indexes<'_, ReadError>> {
        both!(self, |it| Some(Box::new(it.look_up(value)?.map(|found| found.map_err(Into::into)))))
    }
}

impl<S: Deref<Target = [u8]>, B: Deref<Target = [u8]>> Deref for Either<S, B> {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        both!(self, |it| it)
    }
}

impl<S: Iterator, B: Iterator<Item = S::Item>> Iterator for Either<S, B> {
    type Item = S::Item;

    fn next(&mut self) -> Option<S::Item> {
        both!(self, |it| it.next())
    }
}

impl<S: DoubleEndedIterator, B: DoubleEndedIterator<Item = S::Item>> DoubleEndedIterator
    for Either<S, B>
{
    fn next_back(&mut self) -> Option<S::Item> {
        both!(self, |it| it.next_back())
    }
}
