//! A tree, for writing.

use std::fmt;
use std::marker::PhantomData;

use merkle_core::tiles::TreeWriter;
use merkle_core::{Shape, TreeHead, Value};

use super::open_tree::OpenTree;
use super::{CHUNK, Poison};
use crate::read::Stored;
use crate::records::RecordsMut;
use crate::{Error, Result, Tree};

/// A tree being changed, borrowed from a [`WriteTxn`](crate::WriteTxn).
///
/// Writes are buffered, and hashed together when something is read or the transaction commits.
/// So a loop of single calls runs at batch speed, as long as it does not read the root each time.
/// Dropping this view keeps its writes in the transaction.
///
/// A bad index or value gives [`Error::Refused`] and changes nothing; the transaction can go on.
/// The one exception is a long [`extend`](Self::extend).
///
/// It stays on its transaction's thread:
///
/// ```compile_fail
/// fn needs_send<T: Send>() {}
/// needs_send::<merkle_lmdb::TreeMut<'static, 'static>>();
/// ```
pub struct TreeMut<'t, 's> {
    pub(super) tree: &'t mut OpenTree,
    pub(super) records: &'t mut RecordsMut<'s>,
    pub(super) poison: &'t mut Poison,
    pub(super) _not_send: PhantomData<*const ()>,
}

impl TreeMut<'_, '_> {
    /// The name.
    pub fn name(&self) -> &str {
        &self.tree.name
    }

    /// The shape.
    pub fn shape(&self) -> &Shape {
        self.tree.writer.scheme().shape()
    }

    /// The index that the next append takes.
    pub fn len(&self) -> u64 {
        self.tree.writer.len()
    }

    /// The lowest index that is held. Writing below it is refused.
    pub fn first(&self) -> u64 {
        self.tree.writer.first()
    }

    /// Whether len is 0.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Writes a leaf at len, and gives its index.
    ///
    /// # Errors
    /// If the tree is full, or the hash does not accept the leaf.
    #[inline]
    pub fn append(&mut self, leaf: Value) -> Result<u64> {
        self.buffer(|writer| writer.append(leaf))
    }

    /// Appends all of `leaves`, hashing on all cores in bounded memory.
    ///
    /// From a source that can fail, such as a file, call [`append`](Self::append) in a loop: it is
    /// as fast, and an error cannot pass for the end.
    ///
    /// # Errors
    /// If they do not fit, or the hash does not accept one. If thousands had been taken by then,
    /// the transaction is [poisoned](Error::Poisoned), so that a part never commits.
    pub fn extend(&mut self, leaves: impl IntoIterator<Item = Value>) -> Result<()> {
        let mut leaves = leaves.into_iter();
        let mut chunk: Vec<_> = leaves.by_ref().take(CHUNK).collect();
        self.extend_from_slice(&chunk)?;
        let (writer, mut sink) = self.tree.split(self.records);
        self.poison.attempt(|| {
            while chunk.len() == CHUNK {
                chunk.clear();
                chunk.extend(leaves.by_ref().take(CHUNK));
                writer.check_append(&chunk).map_err(|cause| Error::about(sink.name, cause))?;
                writer.append_checked(&mut sink, &chunk)?;
            }
            Ok(())
        })
    }

    /// Appends all of `leaves`, hashing on all cores.
    ///
    /// # Errors
    /// If they do not fit, or the hash does not accept one. None is then appended.
    pub fn extend_from_slice(&mut self, leaves: &[Value]) -> Result<()> {
        self.buffer(|writer| writer.check_append(leaves))?;
        let (writer, mut sink) = self.tree.split(self.records);
        self.poison.attempt(|| writer.append_checked(&mut sink, leaves))
    }

    /// Changes a leaf below len, at the cost of `depth` hashes. The zero value clears it.
    ///
    /// # Errors
    /// If `index` is at or past len, or the hash does not accept the leaf.
    pub fn update(&mut self, index: u64, leaf: Value) -> Result<()> {
        self.update_many(&[(index, leaf)])
    }

    /// [`update`](Self::update) for each index and leaf in turn.
    ///
    /// # Errors
    /// If any one of them would fail. None is then written.
    pub fn update_many(&mut self, writes: &[(u64, Value)]) -> Result<()> {
        self.buffer(|writer| writer.update(writes))
    }

    /// Writes any leaf, and raises len to `index + 1` if it was lower. A gap costs nothing.
    ///
    /// # Errors
    /// If `index` is at or past the capacity or would leave a gap in a lean tree, or the hash does
    /// not accept the leaf.
    pub fn set(&mut self, index: u64, leaf: Value) -> Result<()> {
        self.set_many(&[(index, leaf)])
    }

    /// [`set`](Self::set) for each index and leaf in turn.
    ///
    /// # Errors
    /// If any one of them would fail. None is then written.
    pub fn set_many(&mut self, writes: &[(u64, Value)]) -> Result<()> {
        self.buffer(|writer| writer.set(writes))
    }

    /// Clears every leaf from `len` on, and makes that the len.
    ///
    /// # Errors
    /// If `len` is above the tree's, or below its first index.
    pub fn truncate(&mut self, len: u64) -> Result<()> {
        self.buffer(|writer| writer.check_truncate(len))?;
        self.poison.attempt(|| self.tree.truncate(self.records, len))
    }

    /// Frees the leaves below `first`. The root stays, and so does the proof of each later leaf.
    ///
    /// Like any write it is in the history, so the space is free once the versions before it have
    /// expired. Leaves that are pruned already stay so.
    ///
    /// # Errors
    /// If `first` is above len.
    pub fn prune(&mut self, first: u64) -> Result<()> {
        self.buffer(|writer| writer.check_len(first))?;
        self.poison.attempt(|| self.tree.prune(self.records, first))
    }

    /// The root with every write so far.
    ///
    /// # Errors
    /// If hashing and storing those writes fails.
    pub fn root(&mut self) -> Result<Value> {
        self.poison.attempt(|| self.tree.settle(self.records))?;
        Ok(self.tree.entry.head.root())
    }

    /// The head with every write so far.
    ///
    /// # Errors
    /// As [`root`](Self::root).
    pub fn head(&mut self) -> Result<TreeHead> {
        self.root().map(|root| self.tree.head(root))
    }

    /// The tree with every write so far, for reading leaves and making proofs.
    ///
    /// # Errors
    /// As [`root`](Self::root).
    pub fn read(&mut self) -> Result<Tree<'_>> {
        self.root()?;
        Stored::view(self.records.read(), &self.tree.name, self.tree.entry.clone()).map(Tree)
    }

    /// A guard, for before a write: requires that len is `expected`.
    ///
    /// # Errors
    /// [`Error::UnexpectedLen`], which poisons the transaction or savepoint.
    pub fn expect_len(&mut self, expected: u64) -> Result<()> {
        let actual = self.len();
        if actual == expected {
            return self.poison.check();
        }
        self.poison.with(Error::UnexpectedLen { name: self.name().into(), expected, actual })
    }

    /// A guard, for after a write: requires that the root is `expected`.
    ///
    /// # Errors
    /// [`Error::UnexpectedRoot`], which poisons the transaction or savepoint.
    pub fn expect_root(&mut self, expected: Value) -> Result<()> {
        let actual = self.root()?;
        if actual == expected {
            return Ok(());
        }
        self.poison.with(Error::UnexpectedRoot { name: self.name().into(), expected, actual })
    }

    /// Runs a step that either buffers a write or changes nothing.
    #[inline]
    fn buffer<T>(
        &mut self,
        step: impl FnOnce(&mut TreeWriter) -> Result<T, merkle_core::Error>,
    ) -> Result<T> {
        self.poison.check()?;
        let result = step(&mut self.tree.writer).map_err(|e| Error::about(&self.tree.name, e))?;
        self.tree.touched = true;
        if self.tree.writer.needs_flush() {
            self.flush_some()?;
        }
        Ok(result)
    }

    #[cold]
    fn flush_some(&mut self) -> Result<()> {
        let (writer, mut sink) = self.tree.split(self.records);
        self.poison.attempt(|| writer.flush_some(&mut sink))
    }
}

impl fmt::Debug for TreeMut<'_, '_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("TreeMut").field(&self.name()).finish_non_exhaustive()
    }
}
