//! `zk-kit-lean-imt`: a lean tree in memory, built on one core.

use anyhow::{Context, Result};
use lean_imt::lean_imt::LeanIMT;
use merkle_core::Value;

use super::{Merge, Node};

pub fn root<M: Merge>(leaves: &[Value]) -> Result<Value> {
    let hash = |bytes: &[u8]| {
        let pair: &[Node] = bytemuck::cast_slice(bytes);
        M::merge(&pair[0], &pair[1])
    };
    let tree = LeanIMT::new(bytemuck::cast_slice(leaves), hash)?;
    Ok(Value(tree.root().context("the tree is empty")?))
}
