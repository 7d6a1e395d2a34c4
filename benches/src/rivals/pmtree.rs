//! `vacp2p_pmtree` on `sled`.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use anyhow::Result;
use merkle_core::Value;
use vacp2p_pmtree::{DBKey, Database, Hasher, MAX_DEPTH, MerkleTree, PmtreeError, PmtreeResult};

use super::{Merge, Node, With};

impl<M: Merge> Hasher for With<M> {
    type Scalar = Node;

    fn serialize(node: Node) -> PmtreeResult<Vec<u8>> {
        Ok(node.to_vec())
    }

    fn deserialize(bytes: &[u8]) -> PmtreeResult<Node> {
        Ok(bytes.try_into()?)
    }

    fn hash_pair(left: Node, right: Node) -> Node {
        M::merge(&left, &right)
    }
}

struct Sled(sled::Db);

fn failed(error: sled::Error) -> PmtreeError {
    PmtreeError::Database(error.to_string())
}

impl Database for Sled {
    type Config = PathBuf;

    fn new(path: PathBuf) -> PmtreeResult<Self> {
        // The whole tree fits the cache, and no background flush disturbs the other entrants.
        let config = sled::Config::new().path(path).cache_capacity(4 << 30).flush_every_ms(None);
        config.mode(sled::Mode::HighThroughput).open().map(Self).map_err(failed)
    }

    fn load(path: PathBuf) -> PmtreeResult<Self> {
        Self::new(path)
    }

    fn get(&self, key: DBKey) -> PmtreeResult<Option<Vec<u8>>> {
        Ok(self.0.get(key).map_err(failed)?.map(|bytes| bytes.to_vec()))
    }

    fn put(&mut self, key: DBKey, value: Vec<u8>) -> PmtreeResult<()> {
        self.0.insert(key, value).map(drop).map_err(failed)
    }

    fn put_batch(&mut self, nodes: HashMap<DBKey, Vec<u8>>) -> PmtreeResult<()> {
        let mut batch = sled::Batch::default();
        nodes.into_iter().for_each(|(key, value)| batch.insert(&key, value));
        self.0.apply_batch(batch).map_err(failed)
    }

    fn close(&mut self) -> PmtreeResult<()> {
        self.0.flush().map(drop).map_err(failed)
    }
}

/// Leaves in each batch of the first fill.
const FILL: usize = 4096;

/// It stops at depth 31.
pub struct Pmtree<M: Merge>(MerkleTree<Sled, With<M>>);

impl<M: Merge> Pmtree<M> {
    pub fn import(path: &Path, leaves: &[Value]) -> Result<Self> {
        let mut tree = Self(MerkleTree::new(MAX_DEPTH, path.into())?);
        // In one batch, sled takes ten kilobytes of memory for each leaf. And each call of
        // `set_range` walks every leaf before its own.
        let writes: Vec<_> = (0..).zip(leaves.iter().copied()).collect();
        writes.chunks(FILL).try_for_each(|writes| tree.update(writes))?;
        Ok(tree)
    }

    pub fn update(&mut self, writes: &[(u64, Value)]) -> Result<()> {
        let writes: Vec<_> = writes.iter().map(|&(index, leaf)| (index as usize, leaf.0)).collect();
        self.0.batch_set(&writes)?;
        Ok(self.0.db.close()?)
    }

    /// The root that it would have at depth 32.
    pub fn root(&self) -> Value {
        let empty = (0..MAX_DEPTH).fold([0; 32], |zero, _| M::merge(&zero, &zero));
        Value(M::merge(&self.0.root(), &empty))
    }
}
