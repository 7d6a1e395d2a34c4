//! The obvious layout: an LMDB record for each node that is not zero. It uses our hash.

use std::collections::BTreeMap;
use std::path::Path;

use anyhow::Result;
use heed::{PutFlags, RoTxn};
use merkle_core::{Position, Shape, Value};

use super::bare::Bare;

pub struct PerNode {
    pub lmdb: Bare,
    shape: Shape,
    zeros: Vec<Value>,
    /// The node index at which each level starts.
    starts: Vec<u64>,
}

impl PerNode {
    pub fn import(path: &Path, leaves: &[Value]) -> Result<Self> {
        let shape = Shape::default();
        let start = |level| shape.node_index(Position { level, offset: 0 }).map(|index| index.0);
        let starts = (0..=shape.depth()).map(start).collect::<Result<_, _>>()?;
        let tree = Self { lmdb: Bare::open(path)?, zeros: shape.zeros()?, shape, starts };

        let (mut txn, mut nodes) = (tree.lmdb.env.write_txn()?, leaves.to_vec());
        for (&start, &zero) in tree.starts.iter().zip(&tree.zeros) {
            for (index, node) in (start..).zip(&nodes) {
                let key = index.to_be_bytes();
                tree.lmdb.db.put_with_flags(&mut txn, PutFlags::APPEND, &key, &node.0)?;
            }
            nodes.resize(nodes.len().next_multiple_of(2), zero);
            nodes = tree.parents(&nodes)?;
        }
        txn.commit()?;
        Ok(tree)
    }

    fn parents(&self, children: &[Value]) -> Result<Vec<Value>> {
        let mut parents = vec![Value::ZERO; children.len() / 2];
        self.shape.hash().hash_groups(2, children, &mut parents)?;
        Ok(parents)
    }

    fn node(&self, txn: &RoTxn<'_>, level: usize, offset: u64) -> Result<Value> {
        Ok(match self.lmdb.db.get(txn, &(self.starts[level] + offset).to_be_bytes())? {
            Some(bytes) => Value(bytes.try_into()?),
            None => self.zeros[level],
        })
    }

    pub fn root(&self) -> Result<Value> {
        let txn = self.lmdb.env.read_txn()?;
        self.node(&txn, self.shape.depth(), 0)
    }

    /// The leaf, then its siblings.
    pub fn prove(&self, txn: &RoTxn<'_>, index: u64) -> Result<Vec<Value>> {
        let mut proof = Vec::with_capacity(self.starts.len());
        proof.push(self.node(txn, 0, index)?);
        for level in 0..self.shape.depth() {
            proof.push(self.node(txn, level, (index >> level) ^ 1)?);
        }
        Ok(proof)
    }

    /// Hashes each changed node once, and commits.
    pub fn update(&self, writes: &[(u64, Value)]) -> Result<()> {
        let mut txn = self.lmdb.env.write_txn()?;
        let mut changed = BTreeMap::from_iter(writes.iter().copied());
        for (level, start) in self.starts.iter().enumerate() {
            for (offset, node) in &changed {
                self.lmdb.db.put(&mut txn, &(start + offset).to_be_bytes(), &node.0)?;
            }
            let mut above: Vec<_> = changed.keys().map(|offset| offset / 2).collect();
            above.dedup();
            let children = above.iter().flat_map(|parent| [2 * parent, 2 * parent + 1]);
            let children = children.map(|offset| self.node(&txn, level, offset));
            changed = above
                .iter()
                .copied()
                .zip(self.parents(&children.collect::<Result<Vec<_>>>()?)?)
                .collect();
        }
        Ok(txn.commit()?)
    }
}
