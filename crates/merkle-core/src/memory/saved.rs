//! A tree in memory, serialised as its head and the leaves that are not zero.

use alloc::vec::Vec;

use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use super::MemoryTree;
use crate::{HashFn, TreeHead, Value};

#[derive(Serialize, Deserialize)]
struct Saved {
    head: TreeHead,
    leaves: Vec<(u64, Value)>,
}

impl Saved {
    fn restore<E: de::Error>(self) -> Result<MemoryTree, E> {
        let TreeHead { shape, len, root, .. } = self.head;
        let mut tree = MemoryTree::new(shape).map_err(E::custom)?;
        if tree.shape().is_lean() {
            tree.set_many(&self.leaves).map_err(E::custom)?;
            if tree.len() != len {
                return Err(E::custom(format_args!("there are {} leaves, not {len}", tree.len())));
            }
        } else {
            tree.0.len = len;
            tree.update_many(&self.leaves).map_err(E::custom)?;
        }
        if tree.root() != root {
            return Err(E::custom(format_args!(
                "the leaves give root {}, not {root}",
                tree.root()
            )));
        }
        Ok(tree)
    }
}

impl Serialize for MemoryTree {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let leaves = self.0.stored_leaves(0..self.len()).flatten().collect();
        Saved { head: self.head(), leaves }.serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for MemoryTree {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Saved::deserialize(deserializer)?.restore()
    }
}

impl MemoryTree {
    /// Deserialises a tree that uses `hash`, a hash of your own.
    ///
    /// # Errors
    /// If the data is malformed, or its leaves do not give its root.
    pub fn deserialize_with_hash<'de, D: Deserializer<'de>>(
        deserializer: D,
        hash: HashFn,
    ) -> Result<Self, D::Error> {
        let mut saved = Saved::deserialize(deserializer)?;
        saved.head.shape = saved.head.shape.with_hash(hash).map_err(de::Error::custom)?;
        saved.restore()
    }
}
