//! One publish, and the way to the others that are kept.

use std::fmt;
use std::sync::Arc;

use merkle_core::read::ReadErrorKind::{BadRequest, RootNotKept, VersionNotKept};
use merkle_core::read::{Commit, View};
use merkle_core::{Head, Value};
use merkle_lmdb::parts::Hashes;
use merkle_lmdb::{MAX_META_KEY_LEN, check_name};

use super::tiles::check_stop;
use super::{Listed, Tiles};
use crate::blobs::Blobs;
use crate::fault::damage;
use crate::layout::{self, Item, META, NAME, key};
use crate::table::Items;
use crate::{ReadError, Result};

/// The trees and lists as of one publish, whatever is published later.
///
/// Its versions are those of the kept publishes. One that a rollback has undone is still found by
/// its root, for as long as it is kept.
pub struct Snapshot {
    pub(super) blobs: Arc<Blobs>,
    pub(super) hashes: Arc<Hashes>,
    pub(super) head: Arc<layout::Head>,
    /// How many publishes back it is.
    back: usize,
    stop: Option<Box<dyn Fn() -> bool + Send>>,
}

impl Snapshot {
    pub(super) fn new(blobs: Arc<Blobs>, hashes: Arc<Hashes>, head: Arc<layout::Head>) -> Self {
        Self { blobs, hashes, head, back: 0, stop: None }
    }

    /// How many publishes before the newest the bucket is set to keep.
    pub fn keep(&self) -> u64 {
        self.head.keep as u64
    }

    fn items(&self, back: usize, from: &[u8]) -> Result<Items<'_>> {
        Items::of_catalogue(&self.blobs, &self.head, back, from)
    }

    /// Those of `table` whose keys are `from` or above.
    fn table(&self, table: u8, from: &[u8]) -> impl Iterator<Item = Result<Item>> + use<'_> {
        let (items, failure) = match self.items(self.back, &key(table, from)) {
            Ok(items) => (Some(items), None),
            Err(error) => (None, Some(Err(error))),
        };
        let is_in_table = move |item: &Result<Item>| {
            !item.as_ref().is_ok_and(|it| it.key.first() != Some(&table))
        };
        items.into_iter().flatten().take_while(is_in_table).chain(failure)
    }

    pub(super) fn listed(&self, back: usize, name: &str) -> Result<Option<Listed>> {
        check_name(name)?;
        let item = self.items(back, &key(NAME, name.as_bytes()))?.only()?;
        item.map(|item| Listed::read(&item, &self.hashes)).transpose()
    }

    pub(super) fn all_listed(&self, after: &str) -> impl Iterator<Item = Result<Listed>> + use<'_> {
        let items = self.table(NAME, &[after.as_bytes(), &[0]].concat());
        items.map(|item| {
            check_stop(self.stop.as_deref()).and_then(|()| Listed::read(&item?, &self.hashes))
        })
    }

    /// What `name` was at each kept publish that has it, newest first.
    fn past(&self, name: &str) -> impl Iterator<Item = Result<(usize, Head)>> {
        (0..self.head.roots.len()).filter_map(move |back| {
            if back == 1 {
                // Only to fill the cache.
                self.blobs.get_all(&self.head.roots[1..]);
            }
            Some(self.listed(back, name).transpose()?.map(|listed| (back, listed.entry.head)))
        })
    }

    fn back_of_root(&self, name: &str, root: Value) -> Result<usize> {
        let found =
            self.past(name).find(|it| !it.as_ref().is_ok_and(|(_, head)| head.root() != root));
        found.transpose()?.map(|(back, _)| back).ok_or_else(|| {
            let count = self.head.roots.len();
            let message =
                format_args!("{name:?} has root {root} in none of the {count} publishes kept");
            ReadError::new(RootNotKept, message)
        })
    }

    fn value(&self, item: Item) -> Result<Vec<u8>> {
        match item.links[..] {
            [] => Ok(item.value),
            [large] => Ok(self.blobs.get_large(&large)?.body.clone()),
            _ => Err(damage("its catalogue has malformed metadata")),
        }
    }
}

impl Commit for Snapshot {
    type Tiles<'c> = Tiles<'c>;

    fn version(&self) -> u64 {
        self.head.versions[self.back]
    }

    fn head(&self, name: &str) -> Result<Option<Head>> {
        Ok(self.listed(self.back, name)?.map(|listed| listed.entry.head))
    }

    fn heads_after(&self, after: &str) -> impl Iterator<Item = Result<(String, Head)>> {
        self.all_listed(after).map(|listed| listed.map(|it| (it.name, it.entry.head)))
    }

    fn view(&self, name: &str) -> Result<View<Tiles<'_>>> {
        let listed = self.listed(self.back, name)?.ok_or_else(|| ReadError::unknown_name(name))?;
        Tiles::view(&self.blobs, listed, &self.hashes, self.stop.as_deref())
    }

    fn at(self, version: u64) -> Result<Self> {
        let Some((back, _)) = self.head.line().find(|&(_, kept)| kept == version) else {
            let (oldest, newest) =
                (self.versions_below(u64::MAX).next().unwrap_or(0), self.head.versions[0]);
            let message = format_args!(
                "version {version} is not kept: the bucket has those that were published from \
                 {oldest} to {newest}"
            );
            return Err(ReadError::new(VersionNotKept, message));
        };
        Ok(Self { back, ..self })
    }

    fn version_of_root(&self, name: &str, root: Value) -> Result<u64> {
        self.back_of_root(name, root).map(|back| self.head.versions[back])
    }

    fn at_root(self, name: &str, root: Value) -> Result<Self> {
        self.back_of_root(name, root).map(|back| Self { back, ..self })
    }

    fn versions_below(&self, end: u64) -> impl DoubleEndedIterator<Item = u64> + use<> {
        let versions =
            self.head.line().map(|(_, version)| version).filter(|&version| version < end);
        Vec::from_iter(versions).into_iter().rev()
    }

    fn meta(&self, user_key: &[u8]) -> Result<Option<Vec<u8>>> {
        if !(1..=MAX_META_KEY_LEN).contains(&user_key.len()) {
            let len = user_key.len();
            let message =
                format_args!("a metadata key has 1 to {MAX_META_KEY_LEN} bytes, not {len}");
            return Err(ReadError::new(BadRequest, message));
        }
        let item = self.items(self.back, &key(META, user_key))?.only()?;
        item.map(|item| self.value(item)).transpose()
    }

    fn all_meta(&self) -> impl Iterator<Item = Result<(Vec<u8>, Vec<u8>)>> {
        self.table(META, &[])
            .map(|item| item.and_then(|it| Ok((it.key[1..].into(), self.value(it)?))))
    }

    fn last_head(&self, name: &str) -> Result<Option<Head>> {
        Ok(self.past(name).next().transpose()?.map(|(_, head)| head))
    }

    fn interrupt_when(self, stop: impl Fn() -> bool + Send + 'static) -> Self {
        Self { stop: Some(Box::new(stop)), ..self }
    }
}

impl fmt::Debug for Snapshot {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Snapshot").field("version", &self.version()).finish_non_exhaustive()
    }
}
