//! The write transaction.

use std::fmt;
use std::marker::PhantomData;

use merkle_core::tiles::Scheme;
use merkle_core::{HashFn, Head, ListHead, Shape, TreeHead, Value};

use super::list_builder::Draft;
use super::meta_budget::MetaBudget;
use super::open_tree::OpenTree;
use super::value_index::{Edit, edit_range};
use super::{CHUNK, ListBuilder, Poison, Savepoint, TreeMut};
use crate::env::Env;
use crate::format::{Entry, State, key};
use crate::read::meta_key;
use crate::records::{Records, RecordsMut, Underway};
use crate::{Error, List, MAX_META_VALUE_LEN, Result, Tree};

/// Past either of these, opening another tree first stores the buffers of all.
const MAX_OPEN_TREES: usize = 32;
const MAX_BUFFERED: usize = 1 << 20;

/// The store's one write transaction. It commits whole, and dropping it changes nothing.
///
/// Reads through it see its own writes. A write that fails part-way, and a guard that misses,
/// *poison* it: every later call, and the commit, then gives [`Error::Poisoned`].
///
/// It lends one tree at a time; ask for it again when you need it, which is cheap.
///
/// It is not `Send`, since the write lock belongs to the thread that took it:
///
/// ```compile_fail
/// fn needs_send<T: Send>() {}
/// needs_send::<merkle_lmdb::WriteTxn<'static>>();
/// ```
#[must_use = "a transaction changes nothing unless it is committed"]
pub struct WriteTxn<'s> {
    pub(crate) records: RecordsMut<'s>,
    pub(super) poison: Poison,
    trees: Vec<OpenTree>,
    budget: MetaBudget,
    /// `Some` in a savepoint.
    outer: Option<Outer<'s>>,
}

/// What a savepoint hands its changes to.
struct Outer<'p> {
    underway: &'p mut Underway,
    poison: &'p mut Poison,
    budget: &'p mut MetaBudget,
}

impl<'s> WriteTxn<'s> {
    /// Starts on the stored state, or for a new file on the one given.
    pub(crate) fn with_state(env: &'s Env, state: Option<State>) -> Result<Self> {
        let txn = env.write()?;
        let stored = || Records { env, table: txn.table(), past: None }.state();
        let underway = Underway::new(state.map_or_else(stored, Ok)?);
        Ok(Self::new(RecordsMut { env, txn, underway }, None))
    }

    fn new(records: RecordsMut<'s>, outer: Option<Outer<'s>>) -> Self {
        let budget = outer.as_ref().map(|outer| outer.budget.for_savepoint()).unwrap_or_default();
        Self { records, poison: Poison::default(), trees: Vec::new(), budget, outer }
    }

    /// The version that the store will have once this commits.
    pub fn version(&self) -> u64 {
        self.records.version()
    }

    /// Whether a failure or a missed guard has left it unable to commit.
    pub fn is_poisoned(&self) -> bool {
        self.poison.0
    }

    /// Makes every change durable, as the store's next version, and gives that version.
    /// A commit with no changes is a version too.
    ///
    /// # Errors
    /// If the transaction is poisoned, or the write fails. Nothing is then changed.
    pub fn commit(mut self) -> Result<u64> {
        self.settle_all()?;
        let Some(outer) = self.outer else { return self.records.commit_version() };
        outer.poison.attempt(|| self.records.txn.commit(0))?;
        outer.budget.absorb(self.budget);
        *outer.underway = self.records.underway;
        Ok(outer.underway.state.version + 1)
    }

    /// Commits a change that makes no version.
    pub(crate) fn commit_in_place(
        mut self,
        change: impl FnOnce(&mut RecordsMut<'_>) -> Result<()>,
    ) -> Result<()> {
        self.settle_all()?;
        change(&mut self.records)?;
        self.records.commit_state()
    }

    /// Starts changes that can be accepted or discarded apart from the rest. Savepoints nest.
    ///
    /// # Errors
    /// If storing the writes so far fails.
    pub fn savepoint(&mut self) -> Result<Savepoint<'_>> {
        self.settle_all()?;
        let RecordsMut { env, txn, underway } = &mut self.records;
        let records = RecordsMut { env, txn: txn.nested()?, underway: underway.clone() };
        let outer = Outer { underway, poison: &mut self.poison, budget: &mut self.budget };
        Ok(Savepoint(WriteTxn::new(records, Some(outer))))
    }

    /// Makes an empty tree.
    ///
    /// # Errors
    /// [`Error::NameTaken`], [`Error::BadName`], or [`Error::Refused`] for an unknown hash.
    pub fn create_tree(&mut self, name: &str, shape: &Shape) -> Result<TreeMut<'_, 's>> {
        self.check_free(name)?;
        let hashes = &self.records.env.hashes;
        let adopted = hashes.adopt(shape.hash(), shape.arity());
        let shape = adopted.and_then(|hash| shape.clone().with_hash(hash));
        let shape = shape.map_err(|cause| Error::about(name, cause))?;
        let height = Scheme::max_height(shape.arity());
        let empty_root = hashes.tree_scheme(name, &shape, height)?.empty_root();
        let head = TreeHead::new(shape, 0, empty_root).into();
        let entry = Entry { id: self.take_id(), height, indexed: false, head, empty_root };
        self.poison.attempt(|| self.records.put(&key::head(name), &entry.encode()))?;
        self.tree_mut(name)
    }

    /// The tree `name`, made empty if it is missing.
    ///
    /// # Errors
    /// [`Error::ShapeMismatch`], or as [`create_tree`](Self::create_tree) and
    /// [`tree_mut`](Self::tree_mut).
    pub fn open_or_create_tree(&mut self, name: &str, shape: &Shape) -> Result<TreeMut<'_, 's>> {
        match self.current()?.find_entry(name)?.map(|entry| entry.head) {
            None => self.create_tree(name, shape),
            Some(Head::Tree(head)) if head.shape != *shape => {
                let (stored, given) = (Box::new(head.shape), Box::new(shape.clone()));
                Err(Error::ShapeMismatch { name: name.into(), stored, given })
            }
            Some(_) => {
                let adopted = self.records.env.hashes.adopt(shape.hash(), shape.arity());
                adopted.map_err(|cause| Error::about(name, cause))?;
                self.tree_mut(name)
            }
        }
    }

    /// The tree `name`, for writing.
    ///
    /// # Errors
    /// As [`Snapshot::tree`](crate::Snapshot::tree).
    pub fn tree_mut(&mut self, name: &str) -> Result<TreeMut<'_, 's>> {
        self.poison.check()?;
        let others = || self.trees.iter().filter(|tree| tree.name != name);
        if others().count() >= MAX_OPEN_TREES
            || others().map(OpenTree::buffered).sum::<usize>() >= MAX_BUFFERED
        {
            self.settle_all()?;
        }
        let tree = match self.trees.iter().position(|tree| tree.name == name) {
            Some(open) => &mut self.trees[open],
            None => {
                let entry = self.records.read().entry(name)?;
                self.trees.push_mut(OpenTree::new(&self.records, name, entry)?)
            }
        };
        Ok(TreeMut {
            tree,
            records: &mut self.records,
            poison: &mut self.poison,
            _not_send: PhantomData,
        })
    }

    /// Stores a list of `items`, in bounded memory. Unless the iterator knows its exact length,
    /// a long one first goes to a temporary file beside the store.
    ///
    /// # Errors
    /// As [`list_builder`](Self::list_builder) and its methods.
    pub fn create_list(
        &mut self,
        name: &str,
        hash: &HashFn,
        items: impl IntoIterator<Item = Value>,
    ) -> Result<ListHead> {
        let mut items = items.into_iter().fuse();
        let (least, most) = items.size_hint();
        let mut list =
            self.list_builder(name, hash, (most == Some(least)).then_some(least as u64))?;
        let mut chunk = Vec::new();
        loop {
            chunk.clear();
            chunk.extend(items.by_ref().take(CHUNK));
            if chunk.is_empty() {
                return list.finish();
            }
            list.extend_from_slice(&chunk)?;
        }
    }

    /// Stores a list of the leaves below the len of the tree `tree`, cleared ones too.
    ///
    /// # Errors
    /// As [`tree`](Self::tree) and [`create_list`](Self::create_list).
    pub fn create_list_from_tree(
        &mut self,
        name: &str,
        hash: &HashFn,
        tree: &str,
    ) -> Result<ListHead> {
        let len = self.tree(tree)?.len();
        let mut list = Draft::new(self, name, hash, Some(len))?;
        for start in (0..len).step_by(CHUNK) {
            let source = self.records.read().tree(tree)?;
            let chunk = source.leaves(start..len.min(start + CHUNK as u64))?;
            let chunk = chunk.collect::<Result<Vec<_>>>()?;
            drop(source);
            list.extend(self, &chunk)?;
        }
        list.finish(self)
    }

    /// Starts a list whose items arrive in pieces. Give its `len` if you know it: the items then
    /// need not wait in a temporary file.
    ///
    /// # Errors
    /// [`Error::NameTaken`], [`Error::BadName`], or [`Error::Refused`] for an unknown hash or a
    /// len above 2^31.
    pub fn list_builder(
        &mut self,
        name: &str,
        hash: &HashFn,
        len: Option<u64>,
    ) -> Result<ListBuilder<'_, 's>> {
        let draft = Draft::new(self, name, hash, len)?;
        Ok(ListBuilder::new(self, draft))
    }

    /// Removes the tree or list `name`.
    ///
    /// # Errors
    /// [`Error::NotFound`].
    #[doc(alias = "drop")]
    pub fn remove(&mut self, name: &str) -> Result<()> {
        let id = self.settled(name)?.entry(name)?.id;
        self.poison.attempt(|| {
            for table in [key::TILE, key::INDEX] {
                let (start, end) = (key::owned_prefix(table, id), key::owned_prefix(table, id + 1));
                self.records.remove_range(&start, &end)?;
            }
            self.records.remove(&key::head(name))
        })
    }

    /// Makes the tree or list `name` keep an index from value to leaf, so that `find` need not
    /// scan. It takes about 100 bytes a leaf. If there is one already, nothing changes.
    ///
    /// # Errors
    /// [`Error::NotFound`].
    pub fn index_values(&mut self, name: &str) -> Result<()> {
        let entry = self.settled(name)?.entry(name)?;
        if entry.indexed {
            return Ok(());
        }
        self.poison.attempt(|| {
            edit_range(&mut self.records, name, &entry, 0..entry.head.len(), Edit::Add)?;
            self.records.put(&key::head(name), &Entry { indexed: true, ..entry }.encode())
        })
    }

    /// Sets the metadata under `key`.
    ///
    /// # Errors
    /// [`Error::BadMetaKey`], [`Error::MetaValueTooLong`] or [`Error::TooMuchMeta`].
    pub fn put_meta(&mut self, key: impl AsRef<[u8]>, value: impl AsRef<[u8]>) -> Result<()> {
        let (key, value) = (meta_key(key.as_ref())?, value.as_ref());
        if value.len() > MAX_META_VALUE_LEN {
            return Err(Error::MetaValueTooLong { len: value.len() });
        }
        self.current()?.holds(&key)?;
        self.budget.charge(&key, value.len(), self.records.len_to_save(&key)?)?;
        self.poison.attempt(|| self.records.put(&key, value))
    }

    /// Removes the metadata under `key`, and says whether there was any.
    ///
    /// # Errors
    /// [`Error::BadMetaKey`], or [`Error::TooMuchMeta`] for what the history keeps of it.
    pub fn remove_meta(&mut self, key: impl AsRef<[u8]>) -> Result<bool> {
        let key = meta_key(key.as_ref())?;
        let is_set = self.current()?.holds(&key)?;
        if is_set {
            self.budget.charge(&key, 0, self.records.len_to_save(&key)?)?;
            self.poison.attempt(|| self.records.remove(&key))?;
        }
        Ok(is_set)
    }

    /// A guard: requires that the metadata under `key` is `value`.
    ///
    /// # Errors
    /// [`Error::UnexpectedMeta`], which poisons the transaction or savepoint.
    pub fn expect_meta(&mut self, key: impl AsRef<[u8]>, value: impl AsRef<[u8]>) -> Result<()> {
        self.guard_meta(key.as_ref(), Some(value.as_ref()))
    }

    /// A guard: requires that there is no metadata under `key`, as before a first block.
    ///
    /// # Errors
    /// As [`expect_meta`](Self::expect_meta).
    pub fn expect_no_meta(&mut self, key: impl AsRef<[u8]>) -> Result<()> {
        self.guard_meta(key.as_ref(), None)
    }

    fn guard_meta(&mut self, key: &[u8], expected: Option<&[u8]>) -> Result<()> {
        let actual = self.meta(key)?;
        if actual == expected {
            return Ok(());
        }
        let (expected, actual) = (expected.map(Vec::from), actual.map(Vec::from));
        self.poison.with(Error::UnexpectedMeta { key: key.into(), expected, actual })
    }

    /// The tree `name` with every write so far, for reading.
    ///
    /// # Errors
    /// As [`Snapshot::tree`](crate::Snapshot::tree).
    pub fn tree(&mut self, name: &str) -> Result<Tree<'_>> {
        self.settled(name)?.tree(name)
    }

    /// The list `name`.
    ///
    /// # Errors
    /// As [`Snapshot::list`](crate::Snapshot::list).
    pub fn list(&self, name: &str) -> Result<List<'_>> {
        self.current()?.list(name)
    }

    /// The head of the tree or list `name` with every write so far; `None` if there is none.
    ///
    /// # Errors
    /// [`Error::BadName`].
    pub fn head(&mut self, name: &str) -> Result<Option<Head>> {
        Ok(self.settled(name)?.find_entry(name)?.map(|entry| entry.head))
    }

    /// The name and head of every tree and list, by name.
    ///
    /// # Errors
    /// If storing the writes so far fails.
    pub fn heads(&mut self) -> Result<impl Iterator<Item = Result<(String, Head)>>> {
        self.settle_all()?;
        Ok(self.records.read().heads(None))
    }

    /// The metadata under `key`.
    ///
    /// # Errors
    /// [`Error::BadMetaKey`].
    pub fn meta(&self, key: impl AsRef<[u8]>) -> Result<Option<&[u8]>> {
        self.current()?.meta(key.as_ref())
    }

    /// The metadata keys that start with `prefix`, in byte order, and their values.
    pub fn meta_with_prefix(
        &self,
        prefix: impl AsRef<[u8]>,
    ) -> impl Iterator<Item = Result<(Vec<u8>, &[u8])>> {
        let (entries, failure) = match self.current() {
            Ok(records) => (Some(records.meta_with_prefix(prefix.as_ref())), None),
            Err(error) => (None, Some(Err(error))),
        };
        entries.into_iter().flatten().chain(failure)
    }

    pub(super) fn check_free(&self, name: &str) -> Result<()> {
        match self.current()?.find_entry(name)? {
            Some(_) => Err(Error::NameTaken { name: name.into() }),
            None => Ok(()),
        }
    }

    pub(super) fn take_id(&mut self) -> u64 {
        let state = &mut self.records.underway.state;
        state.next_id += 1;
        state.next_id - 1
    }

    /// The records, in which the trees that are open may lag behind.
    fn current(&self) -> Result<Records<'_>> {
        self.poison.check().map(|()| self.records.read())
    }

    /// The records, with `name` up to date and no longer open.
    fn settled(&mut self, name: &str) -> Result<Records<'_>> {
        if let Some(open) = self.trees.iter().position(|tree| tree.name == name) {
            self.poison.attempt(|| self.trees.remove(open).settle(&mut self.records))?;
        }
        self.current()
    }

    fn settle_all(&mut self) -> Result<()> {
        let mut trees = self.trees.drain(..);
        self.poison.attempt(|| trees.try_for_each(|mut tree| tree.settle(&mut self.records)))
    }
}

impl fmt::Debug for WriteTxn<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("WriteTxn").field("version", &self.version()).finish_non_exhaustive()
    }
}
