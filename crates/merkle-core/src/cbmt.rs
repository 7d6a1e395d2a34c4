//! Index math of the Complete Binary Merkle Tree (CKB RFC 0006).
//!
//! `len` items make `2 * len - 1` nodes, root first, and item `i` is node `len - 1 + i`.

use alloc::collections::VecDeque;
use alloc::vec::Vec;

use crate::{Error, Position};

/// The most items whose node indexes fit the `u32` of CKB's proofs.
pub(crate) const MAX_LEN: u64 = 1 << 31;

pub(crate) fn check_len(len: u64) -> Result<(), Error> {
    if len <= MAX_LEN { Ok(()) } else { Err(Error::Full { capacity: MAX_LEN }) }
}

pub(crate) fn node_count(len: u64) -> u64 {
    (2 * len).saturating_sub(1)
}

/// The node that holds item `index`.
pub(crate) fn item_node(len: u64, index: u64) -> Result<u32, Error> {
    if index >= len {
        return Err(Error::IndexOutOfRange { index, limit: len });
    }
    Ok((len - 1 + index) as u32)
}

/// The item that `node` holds, if it is not an inner node or past the end.
pub(crate) fn node_item(len: u64, node: u32) -> Option<u64> {
    (u64::from(node) + 1).checked_sub(len).filter(|&index| index < len)
}

/// The depth of the smallest perfect tree that holds the list.
pub(crate) fn depth(len: u64) -> usize {
    len.next_power_of_two().ilog2() as usize
}

/// Where `node` lies in the perfect tree of `depth`.
pub(crate) fn position(depth: usize, node: u64) -> Position {
    let row = (node + 1).ilog2();
    Position { level: depth - row as usize, offset: node + 1 - (1 << row) }
}

/// The inverse of [`position`].
pub(crate) fn node_at(depth: usize, position: Position) -> u64 {
    (1 << (depth - position.level)) - 1 + position.offset
}

/// Merges `known` items, sorted by descending node index, up to the root.
///
/// `lemma` supplies each sibling that cannot be computed, in the order of a proof. Proving and
/// verifying share this walk. As all nodes given are items, the queue stays sorted.
pub(crate) fn climb<T, E>(
    known: Vec<(u32, T)>,
    mut lemma: impl FnMut(u32) -> Result<T, E>,
    mut merge: impl FnMut(T, T) -> T,
) -> Result<Option<T>, E> {
    let mut queue = VecDeque::from(known);
    while let Some((node, value)) = queue.pop_front() {
        if node == 0 {
            return Ok(Some(value));
        }
        let is_left = node % 2 == 1;
        let sibling = if is_left { node + 1 } else { node - 1 };
        let other = match queue.pop_front_if(|(next, _)| *next == sibling) {
            Some((_, other)) => other,
            None => lemma(sibling)?,
        };
        let parent = if is_left { merge(value, other) } else { merge(other, value) };
        queue.push_back(((node - 1) / 2, parent));
    }
    Ok(None)
}
