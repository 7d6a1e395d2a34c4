//! A transaction's trees.

use std::marker::PhantomData;

use merkle_core::{Frontier, Shape, TreeHead};

use super::open_tree::OpenTree;
use super::{TreeMut, WriteTxn};
use crate::format::Entry;
use crate::{Error, Result, Tree};

/// Past either of these, opening another tree first stores the buffers of all.
const MAX_OPEN_TREES: usize = 32;
const MAX_BUFFERED: usize = 1 << 20;

impl<'s> WriteTxn<'s> {
    /// Makes an empty tree.
    ///
    /// # Errors
    /// [`Error::NameTaken`], [`Error::BadName`], or [`Error::Refused`] for an unknown hash.
    pub fn create_tree(&mut self, name: &str, shape: &Shape) -> Result<TreeMut<'_, 's>> {
        self.check_free(name)?;
        let scheme = self.records.env.hashes.new_tree_scheme(name, shape)?;
        let head = TreeHead::new(scheme.shape().clone(), 0, scheme.empty_root()).into();
        let entry = Entry::new(self.records.pending.state.take_id(), head, scheme.fingerprint());
        self.poison.attempt(|| self.records.put_head(name, None, Some(&entry)))?;
        self.tree_mut(name)
    }

    /// Makes a tree that goes on from `frontier`. Its leaves so far count as
    /// [pruned](TreeMut::prune), and those from its len on can be written and proved.
    ///
    /// # Errors
    /// As [`create_tree`](Self::create_tree).
    pub fn create_tree_from_frontier(
        &mut self,
        name: &str,
        frontier: &Frontier,
    ) -> Result<TreeMut<'_, 's>> {
        let tree = self.create_tree(name, frontier.shape())?;
        let (writer, mut sink) = tree.tree.split(tree.records);
        tree.poison.attempt(|| writer.plant(&mut sink, frontier))?;
        Ok(tree)
    }

    /// The tree `name`, made empty if it is missing.
    ///
    /// # Errors
    /// [`Error::ShapeMismatch`], or as [`create_tree`](Self::create_tree) and
    /// [`tree_mut`](Self::tree_mut).
    pub fn open_or_create_tree(&mut self, name: &str, shape: &Shape) -> Result<TreeMut<'_, 's>> {
        match self.current()?.find_entry(name)? {
            None => self.create_tree(name, shape),
            Some(entry) => {
                entry.check_shape(name, shape)?;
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

    /// The tree `name` with every write so far, for reading.
    ///
    /// # Errors
    /// As [`Snapshot::tree`](crate::Snapshot::tree).
    pub fn tree(&mut self, name: &str) -> Result<Tree<'_>> {
        self.settled(name)?.tree(name)
    }
}
