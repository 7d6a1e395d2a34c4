//! The tree of an `OptimisedMT` that has no store.

use merkle_core::formats::read_optimisedmt_tree;
use merkle_core::{HashFn, MemoryTree, Value};
use serde::Deserialize;

use crate::failure::Result;
use crate::query::Query;
use crate::shape::ShapeOptions;
use crate::wire::{Reply, Spelled};

const MAX_PENDING: usize = 1 << 16;

#[derive(Clone)]
pub struct Memory {
    tree: MemoryTree,
    /// Writes wait for the next read, so that a loop of them hashes each node once.
    pending: Vec<(u64, Value)>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum Start {
    Empty(ShapeOptions),
    Unserialize,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum Request {
    Set { index: u64, value: Spelled },
    Query(Query),
}

impl Memory {
    pub fn new(start: Start, input: &[u8]) -> Result<Self> {
        let tree = match start {
            Start::Empty(options) => MemoryTree::new(options.shape()?)?,
            Start::Unserialize => read_optimisedmt_tree(input, HashFn::poseidon())?.tree,
        };
        Ok(Self { tree, pending: Vec::new() })
    }

    pub fn run(&mut self, request: Request) -> Result<Reply> {
        match request {
            Request::Set { index, value } => {
                // Refused now, so that settling cannot fail.
                self.tree.leaf(index)?;
                self.pending.push((index, value.value(self.tree.shape().hash())?));
                if self.pending.len() >= MAX_PENDING {
                    self.settle()?;
                }
                Reply::of(&())
            }
            Request::Query(query) => self.settle().and_then(|()| query.run(self.tree.view(), 0)),
        }
    }

    fn settle(&mut self) -> Result<()> {
        if !self.pending.is_empty() {
            self.tree.set_many(&self.pending)?;
            self.pending.clear();
        }
        Ok(())
    }
}
