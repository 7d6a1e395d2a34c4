//! Whole trees, as `optimisedmt` serialises them.

use alloc::collections::BTreeMap;
use alloc::vec::Vec;

use serde::Deserialize;

use super::decimal::Decimal;
use super::{Format, FormatError};
use crate::{Error, HashFn, MemoryTree, NodeIndex, Shape};

/// A tree read from `optimisedmt`.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct OptimisedmtTree {
    /// The tree. Its len is `next_index`, or more if leaves lie at or past that: the package's
    /// `update` writes any leaf and leaves `nextIndex` alone.
    pub tree: MemoryTree,
    /// The file's `nextIndex`.
    pub next_index: u64,
}

/// `numNodes` and `zeros` follow from the shape, and are skipped.
#[derive(Deserialize)]
#[serde(rename_all = "camelCase", expecting = "a serialised optimisedmt tree")]
struct Serialised {
    leaves_per_node: usize,
    depth: usize,
    zero_value: Decimal,
    root: Decimal,
    next_index: u64,
    nodes: BTreeMap<u64, Decimal>,
}

/// Reads what the `serialize()` of `optimisedmt` writes, which does not name its hash.
///
/// The inner nodes are made again from the leaves, and must end in the file's root.
///
/// # Errors
/// If `bytes` are not such a tree, `hash` does not accept its shape or one of its values, or an
/// index is outside it; [`FormatError::WrongRoot`] if its leaves do not give its root.
pub fn read_optimisedmt_tree(bytes: &[u8], hash: HashFn) -> Result<OptimisedmtTree, FormatError> {
    let Serialised { leaves_per_node, depth, zero_value, root, next_index, nodes } =
        serde_json::from_slice(bytes)
            .map_err(|cause| FormatError::malformed(Format::Optimisedmt, cause))?;
    let shape = Shape::new(hash, leaves_per_node, depth)?.with_zero(zero_value.0)?;
    let (capacity, count) = (shape.capacity(), shape.node_count());
    if next_index > capacity {
        let cause = format_args!("nextIndex is {next_index}, and the capacity is {capacity}");
        return Err(FormatError::malformed(Format::Optimisedmt, cause));
    }

    // Writing the zero value below `next_index` sets len; a leaf there comes later, and stands.
    let mut writes = Vec::from_iter(next_index.checked_sub(1).map(|last| (last, shape.zero())));
    for (index, Decimal(value)) in nodes {
        if index >= count {
            return Err(Error::NodeOutOfRange { index: NodeIndex(index), count }.into());
        }
        shape.hash().check_values(&[value])?;
        if index < capacity && value != shape.zero() {
            writes.push((index, value));
        }
    }
    let mut tree = MemoryTree::new(shape)?;
    tree.set_many(&writes)?;
    if tree.root() != root.0 {
        let hash = tree.shape().hash().id().into();
        return Err(FormatError::WrongRoot { hash, expected: root.0, actual: tree.root() });
    }
    Ok(OptimisedmtTree { tree, next_index })
}

/// Why a tree was not written whole. `E` is the error of the source of its nodes.
#[cfg(feature = "std")]
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum WriteTreeError<E> {
    /// The tree does not fit the format.
    #[error(transparent)]
    Format(#[from] FormatError),
    /// The writer failed.
    #[error(transparent)]
    Io(#[from] std::io::Error),
    /// A node could not be read.
    #[error(transparent)]
    Nodes(E),
}

/// Writes a tree for the `unserialize()` of `optimisedmt`, in constant memory and with no newline
/// at the end. `nodes` are those that are not zero, by ascending node index: a stored
/// tree's `nodes()`, or a [`MemoryTree`]'s with `.map(Ok::<_, Infallible>)`.
///
/// The bytes are those of its `serialize()`, but for two things that mean nothing to a reader:
/// it keeps zero nodes that were once written, and lists node indexes from 2^32 - 1 on in the
/// order in which they were first written.
///
/// # Errors
/// Before anything is written, [`FormatError::TooManyNodes`], a pruned tree or an unknown hash.
/// Then the first
/// error of `nodes` or of `out`, or a node past the root.
#[cfg(feature = "std")]
pub fn write_optimisedmt_tree<E>(
    out: impl std::io::Write,
    head: &crate::TreeHead,
    nodes: impl Iterator<Item = Result<(NodeIndex, crate::Value), E>>,
) -> Result<(), WriteTreeError<E>> {
    use std::io::{BufWriter, Write};

    let shape = &head.shape;
    shape
        .check_fixed("form in optimisedmt")
        .and(head.check_unpruned())
        .map_err(FormatError::from)?;
    let (arity, depth, count) = (shape.arity(), shape.depth(), shape.node_count());
    let root_index = count - 1;
    if root_index > super::decimal::MAX_SAFE_INTEGER {
        return Err(FormatError::TooManyNodes { count }.into());
    }
    let zeros = shape.zeros().map_err(FormatError::from)?;
    let zeros: Vec<_> = zeros[..depth].iter().map(crate::Value::to_decimal).collect();
    let (zero, root, len) = (&zeros[0], head.root.to_decimal(), head.len);

    let mut out = BufWriter::new(out);
    write!(out, r#"{{"leavesPerNode":{arity},"depth":{depth},"zeroValue":"{zero}","#)?;
    write!(out, r#""root":"{root}","nextIndex":{len},"nodes":{{"#)?;
    for node in nodes {
        let (index, value) = node.map_err(WriteTreeError::Nodes)?;
        if index.0 > root_index {
            return Err(FormatError::from(Error::NodeOutOfRange { index, count }).into());
        }
        if index.0 < root_index {
            write!(out, r#""{index}":"{}","#, value.to_decimal())?;
        }
    }
    // The root is there even when it is zero.
    write!(out, r#""{root_index}":"{root}"}},"numNodes":{count},"#)?;
    write!(out, r#""zeros":["{}"]}}"#, zeros.join(r#"",""#))?;
    Ok(out.flush()?)
}
