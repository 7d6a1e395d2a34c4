//! A transaction's lists.

use merkle_core::{HashFn, ListHead, Value};

use super::{CHUNK, ListBuilder, WriteTxn};
use crate::{List, Result};

impl<'s> WriteTxn<'s> {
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
    /// If the tree is pruned, or as [`tree`](Self::tree) and [`create_list`](Self::create_list).
    pub fn create_list_from_tree(
        &mut self,
        name: &str,
        hash: &HashFn,
        tree: &str,
    ) -> Result<ListHead> {
        // Before anything is made, since a pruned tree is refused.
        let len = self.tree(tree).and_then(|tree| tree.leaves(..).map(|_| tree.len()))?;
        let mut list = self.list_builder(name, hash, Some(len))?;
        for start in (0..len).step_by(CHUNK) {
            let source = list.txn.records.read().tree(tree)?;
            let chunk = source.leaves(start..len.min(start + CHUNK as u64))?;
            let chunk = chunk.collect::<Result<Vec<_>>>()?;
            drop(source);
            list.extend_from_slice(&chunk)?;
        }
        list.finish()
    }

    /// Starts a list whose items arrive in pieces. Give its `len` if you know it: the items then
    /// need not wait in a temporary file.
    ///
    /// # Errors
    /// [`Error::NameTaken`](crate::Error::NameTaken), [`Error::BadName`](crate::Error::BadName), or
    /// [`Error::Refused`](crate::Error::Refused) for an unknown hash or a len above 2^31.
    pub fn list_builder(
        &mut self,
        name: &str,
        hash: &HashFn,
        len: Option<u64>,
    ) -> Result<ListBuilder<'_, 's>> {
        ListBuilder::new(self, name, hash, len)
    }

    /// The list `name`.
    ///
    /// # Errors
    /// As [`Snapshot::list`](crate::Snapshot::list).
    pub fn list(&self, name: &str) -> Result<List<'_>> {
        self.current()?.list(name)
    }
}
