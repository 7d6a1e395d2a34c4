//! `semaphore-rs-trees`: the cascading tree in a mapped file, which a crash can ruin.

use std::fs::File;
use std::path::Path;

use anyhow::{Result, anyhow};
use merkle_core::Value;
use semaphore_rs_storage::MmapVec;
use semaphore_rs_trees::cascading::CascadingMerkleTree;

use super::{Merge, Node, With};

impl<M: Merge> semaphore_rs_hasher::Hasher for With<M> {
    type Hash = Node;

    fn hash_node(left: &Node, right: &Node) -> Node {
        M::merge(left, right)
    }
}

pub struct Semaphore<M: Merge> {
    pub tree: CascadingMerkleTree<With<M>, MmapVec<Node>>,
    file: File,
}

impl<M: Merge> Semaphore<M> {
    /// Builds the tree on all cores, and syncs once.
    pub fn import(path: &Path, leaves: &[Value]) -> Result<Self> {
        Self::with_room(path, leaves, leaves.len())
    }

    /// The same, in a file that holds `room` leaves.
    #[allow(unsafe_code)]
    pub fn with_room(path: &Path, leaves: &[Value], room: usize) -> Result<Self> {
        // SAFETY: the file is new, and nothing else maps or changes it.
        let storage = unsafe { MmapVec::create_from_path(path) };
        let mut storage = storage.map_err(|error| anyhow!("{error}"))?;
        // Sized up front, so that it is not mapped again as it grows.
        storage.resize(2 * room.next_power_of_two());
        let leaves = bytemuck::cast_slice(leaves);
        let tree = CascadingMerkleTree::new_with_leaves(storage, 32, &[0; 32], leaves);
        let file = File::open(path)?;
        file.sync_data()?;
        Ok(Self { tree, file })
    }

    pub fn root(&self) -> Value {
        Value(self.tree.root())
    }

    pub fn append(&mut self, leaves: &[Value]) -> Result<()> {
        self.tree.extend_from_slice(bytemuck::cast_slice(leaves));
        Ok(self.file.sync_data()?)
    }

    /// It has no call for a scattered batch.
    pub fn update(&mut self, writes: &[(u64, Value)]) -> Result<()> {
        writes.iter().for_each(|&(index, leaf)| self.tree.set_leaf(index as usize, leaf.0));
        Ok(self.file.sync_data()?)
    }
}
