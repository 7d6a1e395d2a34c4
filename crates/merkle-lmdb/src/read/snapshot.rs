//! The store as of one commit.

use std::fmt;
use std::ops::RangeInclusive;
use std::sync::Arc;

use merkle_core::read::{Commit, ReadError, View};
use merkle_core::{Head, Value};

use super::{List, Recent, Stored, Tree, Versions};
#[cfg(doc)]
use crate::Error;
use crate::Result;
use crate::env::{Reading, Stamp};
use crate::format::{State, key};
use crate::records::Records;

/// The store as of one commit, whatever is committed, expired or rolled back later.
///
/// It never waits for the writer, and can be sent to another thread. While it lives, the pages
/// that it sees cannot be used again, so the file grows: keep it for a request, not for a day.
///
/// LMDB lets one thread use it at a time, so it is not `Sync`. For several threads to read one
/// state, [`retain`](crate::Store::retain) some versions, and give each thread its own snapshot
/// [`at_root`](Self::at_root).
pub struct Snapshot {
    reading: Reading,
    state: State,
    version: u64,
    pub(crate) stamp: Option<Stamp>,
    recent: Arc<Recent>,
}

impl Snapshot {
    pub(crate) fn new(reading: Reading, recent: Arc<Recent>) -> Result<Self> {
        let records = Records::of(&reading);
        let read = |record| Ok((State::from_record(record)?, reading.stamp(record)));
        let (state, stamp) = records.table.confirm(records.state_record().and_then(read))?;
        Ok(Self { reading, version: state.version, state, stamp, recent })
    }

    /// The view of `name` from an earlier snapshot of this commit if it `is_wanted`, or else from `open`.
    fn open<'a>(
        &'a self,
        name: &str,
        is_wanted: impl Fn(&Head) -> bool,
        open: impl FnOnce(Records<'a>) -> Result<View<Stored<'a>>>,
    ) -> Result<View<Stored<'a>>> {
        let records = self.records();
        let Some(stamp) = self.stamp.filter(|_| records.past.is_none()) else {
            return open(records);
        };
        let Ok(Some(head)) = records.raw(&key::head(name)) else { return open(records) };
        match Stored::recall(records, &self.recent, stamp, name, head) {
            Some(view) if is_wanted(&view.source().opened.entry.head) => Ok(view),
            _ => open(records).inspect(|view| self.recent.put(stamp, &view.source().opened, head)),
        }
    }

    fn past(&self) -> Versions<'_> {
        Versions { newest: Records::of(&self.reading), state: &self.state }
    }

    fn records_at(&self, version: u64) -> Records<'_> {
        self.past().at(version)
    }

    pub(crate) fn records(&self) -> Records<'_> {
        self.records_at(self.version)
    }

    /// Has each read call `stop` as it goes from record to record, and fail with
    /// [`Error::Interrupted`] once that says so. It ends a scan that nobody waits for any more.
    #[must_use]
    pub fn interrupt_when(mut self, stop: impl Fn() -> bool + Send + 'static) -> Self {
        *self.reading.guard.stop = Some(Box::new(stop));
        self
    }

    /// The version that this reads.
    pub fn version(&self) -> u64 {
        self.version
    }

    /// The versions that [`at`](Self::at) can read, the newest among them.
    pub fn versions(&self) -> RangeInclusive<u64> {
        self.state.kept()
    }

    /// How many versions before the newest the store is [set to keep](crate::Store::retain).
    pub fn keep(&self) -> u64 {
        self.state.keep
    }

    /// Moves to a kept version. Trees, lists and metadata then read as they were at that version.
    /// Questions about the history itself still cover every kept version.
    ///
    /// # Errors
    /// [`Error::VersionNotKept`]. To keep the snapshot in that case, ask
    /// [`versions`](Self::versions) first.
    pub fn at(self, version: u64) -> Result<Self> {
        self.state.check_kept(version)?;
        Ok(Self { version, ..self })
    }

    /// Moves to the newest kept version at which the tree or list `name` had `root`.
    ///
    /// # Errors
    /// [`Error::RootNotKept`]. To keep the snapshot in that case, ask
    /// [`version_of_root`](Self::version_of_root) first.
    pub fn at_root(self, name: &str, root: Value) -> Result<Self> {
        self.past().require_root(name, root).and_then(|version| self.at(version))
    }

    /// Moves to the newest kept version that had `value` under the metadata `key`, such as a
    /// block's height. It reads that key at each later version.
    ///
    /// # Errors
    /// [`Error::MetaNotKept`] or [`Error::BadMetaKey`].
    pub fn at_meta(self, key: impl AsRef<[u8]>, value: impl AsRef<[u8]>) -> Result<Self> {
        self.past().require_meta(key.as_ref(), value.as_ref()).and_then(|version| self.at(version))
    }

    /// The newest kept version at which `name` had `root`. Its cost does not follow the number of
    /// versions, so it is the way to ask "is this one of the recent roots?". A name that no
    /// version has gives `None` too.
    ///
    /// # Errors
    /// [`Error::BadName`].
    pub fn version_of_root(&self, name: &str, root: Value) -> Result<Option<u64>> {
        self.past().version_of_root(name, root)
    }

    /// The head of `name` at each kept version at which it exists, oldest first. There may be none.
    pub fn log(&self, name: &str) -> impl Iterator<Item = Result<(u64, Head)>> {
        self.reading.table().confirm_each(self.versions().filter_map(move |version| {
            let entry = self.records_at(version).find_entry(name).transpose()?;
            Some(entry.map(|entry| (version, entry.head)))
        }))
    }

    /// The tree `name`.
    ///
    /// # Errors
    /// [`Error::NotFound`], [`Error::NotATree`], or for a hash of your own, [`Error::Refused`] if
    /// it was not [supplied](crate::StoreOptions::hash) and [`Error::HashChanged`].
    pub fn tree(&self, name: &str) -> Result<Tree<'_>> {
        self.open(name, |head| head.as_tree().is_some(), |it| Ok(it.tree(name)?.0)).map(Tree)
    }

    /// The list `name`.
    ///
    /// # Errors
    /// [`Error::NotFound`], [`Error::NotAList`], or [`Error::Refused`] for an unknown hash.
    pub fn list(&self, name: &str) -> Result<List<'_>> {
        self.open(name, |head| head.as_list().is_some(), |it| Ok(it.list(name)?.0)).map(List)
    }

    /// The head of the tree or list `name`, even if its hash is not known; `None` if there is none.
    ///
    /// # Errors
    /// [`Error::BadName`].
    pub fn head(&self, name: &str) -> Result<Option<Head>> {
        Ok(self.records().find_entry(name)?.map(|entry| entry.head))
    }

    /// The name and head of every tree and list, by name.
    pub fn heads(&self) -> impl Iterator<Item = Result<(String, Head)>> {
        self.records().heads("")
    }

    /// The [`heads`](Self::heads) whose names come after `name`, which need not exist: the next
    /// page of a listing.
    pub fn heads_after(
        &self,
        name: &str,
    ) -> impl Iterator<Item = Result<(String, Head)>> + use<'_> {
        self.records().heads(name)
    }

    /// The metadata under `key`.
    ///
    /// # Errors
    /// [`Error::BadMetaKey`].
    pub fn meta(&self, key: impl AsRef<[u8]>) -> Result<Option<&[u8]>> {
        self.records().meta(key.as_ref())
    }

    /// The metadata keys that start with `prefix`, in byte order, and their values.
    pub fn meta_with_prefix(
        &self,
        prefix: impl AsRef<[u8]>,
    ) -> impl Iterator<Item = Result<(Vec<u8>, &[u8])>> {
        self.records().meta_with_prefix(prefix.as_ref())
    }
}

impl Commit for Snapshot {
    type Tiles<'c> = Stored<'c>;

    fn version(&self) -> u64 {
        self.version
    }

    fn head(&self, name: &str) -> Result<Option<Head>, ReadError> {
        Ok(self.head(name)?)
    }

    fn heads_after(&self, after: &str) -> impl Iterator<Item = Result<(String, Head), ReadError>> {
        self.records().heads(after).map(|entry| Ok(entry?))
    }

    fn view(&self, name: &str) -> Result<View<Stored<'_>>, ReadError> {
        Ok(self.open(name, |_| true, |it| Stored::view(it, name, it.entry(name)?))?)
    }

    fn at(self, version: u64) -> Result<Self, ReadError> {
        Ok(self.at(version)?)
    }

    fn version_of_root(&self, name: &str, root: Value) -> Result<u64, ReadError> {
        Ok(self.past().require_root(name, root)?)
    }

    fn versions_below(&self, end: u64) -> impl DoubleEndedIterator<Item = u64> + use<> {
        self.state.oldest..end.min(self.state.version + 1)
    }

    fn meta(&self, key: &[u8]) -> Result<Option<Vec<u8>>, ReadError> {
        Ok(self.meta(key)?.map(Vec::from))
    }

    fn all_meta(&self) -> impl Iterator<Item = Result<(Vec<u8>, Vec<u8>), ReadError>> {
        self.meta_with_prefix("").map(|entry| Ok(entry.map(|(key, value)| (key, value.into()))?))
    }

    fn at_meta(self, key: &[u8], value: &[u8]) -> Result<Self, ReadError> {
        Ok(self.at_meta(key, value)?)
    }

    fn last_head(&self, name: &str) -> Result<Option<Head>, ReadError> {
        let find = |version| self.records_at(version).find_entry(name).transpose();
        Ok(self.versions().rev().find_map(find).transpose()?.map(|entry| entry.head))
    }

    fn interrupt_when(self, stop: impl Fn() -> bool + Send + 'static) -> Self {
        self.interrupt_when(stop)
    }
}

impl fmt::Debug for Snapshot {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Snapshot").field("version", &self.version).finish_non_exhaustive()
    }
}
