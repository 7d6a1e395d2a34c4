//! The right edge of a tree: all that it takes to append, and to know the root.

use alloc::vec::Vec;
use core::fmt;

use crate::{Error, Hasher, Position, Shape, TreeHead, Value};

/// A tree that keeps no leaves. It appends, and gives the root.
///
/// It holds the *live entries*: on each level, the complete nodes whose parent is not complete yet.
/// So level `l` has as many as digit `l` of len, written in the base of the arity.
///
/// ```
/// use merkle_core::{Frontier, MemoryTree, Shape, Value};
///
/// let mut tree = MemoryTree::new(Shape::default())?;
/// tree.extend((1..=6).map(Value::from))?;
/// let entries = tree.view().frontier()?.entries().to_vec();
/// assert_eq!(entries.len(), 2);
///
/// let mut frontier = Frontier::from_entries(Shape::default(), 6, entries)?;
/// frontier.append(Value::from(7))?;
/// tree.append(Value::from(7))?;
/// assert_eq!(frontier.root(), tree.root());
/// # Ok::<(), merkle_core::Error>(())
/// ```
#[derive(Clone, PartialEq, Eq)]
pub struct Frontier {
    pub(crate) shape: Shape,
    pub(crate) len: u64,
    pub(crate) entries: Vec<Value>,
    pub(crate) zeros: Vec<Value>,
}

impl Frontier {
    /// That of an empty tree.
    ///
    /// # Errors
    /// If the shape's hash is not known.
    pub fn new(shape: Shape) -> Result<Self, Error> {
        Self::from_entries(shape, 0, Vec::new())
    }

    /// That of `len` leaves, from its [`entries`](Self::entries).
    ///
    /// Any values give some root, so compare it with one that you trust.
    ///
    /// # Errors
    /// [`Error::WrongEntryCount`]; if `len` is above the capacity; or if the hash is not known, or
    /// does not accept an entry.
    pub fn from_entries(shape: Shape, len: u64, entries: Vec<Value>) -> Result<Self, Error> {
        shape.check_len(len)?;
        let (expected, actual) = (live(&shape, len).count(), entries.len());
        if actual != expected {
            return Err(Error::WrongEntryCount { len, expected, actual });
        }
        shape.hash().hasher(shape.arity())?;
        shape.hash().check_values(&entries)?;
        Ok(Self { zeros: shape.blanks()?, shape, len, entries })
    }

    /// The shape.
    pub fn shape(&self) -> &Shape {
        &self.shape
    }

    /// The index that the next append takes.
    pub fn len(&self) -> u64 {
        self.len
    }

    /// Whether len is 0.
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// The live entries, lowest level first and left to right. A full tree has only its root.
    pub fn entries(&self) -> &[Value] {
        &self.entries
    }

    /// Takes the leaf at len, and gives its index. On average that costs one hash, or less.
    ///
    /// # Errors
    /// If the tree is full, or the hash does not accept the leaf.
    pub fn append(&mut self, leaf: Value) -> Result<u64, Error> {
        self.shape.check_len(self.len + 1)?;
        self.shape.hash().check_values(&[leaf])?;
        let (arity, hasher) = (self.shape.arity(), self.shape.hash().hasher(self.shape.arity())?);
        let (mut node, mut offset) = (leaf, self.len);
        loop {
            let place = (offset % arity as u64) as usize;
            self.entries.insert(place, node);
            if place + 1 < arity {
                self.len += 1;
                return Ok(self.len - 1);
            }
            (node, offset) = (parent(hasher, &self.entries[..arity]), offset / arity as u64);
            self.entries.drain(..arity);
        }
    }

    /// The root, for at most one hash a level.
    pub fn root(&self) -> Value {
        edge(&self.shape, &self.zeros, self.len, &self.entries)[self.shape.depth()]
    }

    /// The shape, len and root.
    pub fn head(&self) -> TreeHead {
        TreeHead::new(self.shape.clone(), self.len, self.root())
    }
}

impl fmt::Debug for Frontier {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Frontier").field(&self.shape).field(&self.len).field(&self.entries).finish()
    }
}

/// Where the live entries of `len` leaves are, in their order.
pub(crate) fn live(shape: &Shape, len: u64) -> impl Iterator<Item = Position> + use<> {
    let arity = shape.arity() as u64;
    let complete = core::iter::successors(Some(len), move |&it| (it >= arity).then(|| it / arity));
    complete.enumerate().flat_map(move |(level, end)| {
        (end - end % arity..end).map(move |offset| Position { level, offset })
    })
}

/// For each level, the node that follows its live `entries`; and last, the root.
pub(crate) fn edge(shape: &Shape, zeros: &[Value], len: u64, mut entries: &[Value]) -> Vec<Value> {
    let arity = shape.arity();
    let hasher = shape.hash().hasher(arity).expect("the zeros were made with it");
    let (mut edge, mut group) = (Vec::with_capacity(zeros.len()), [Value::ZERO; 16]);
    let (mut node, mut complete, mut is_empty) = (zeros[0], len, true);
    for level in 0..shape.depth() {
        edge.push(node);
        let left;
        (left, entries) = entries.split_at((complete % arity as u64) as usize);
        node = match (left, is_empty) {
            ([], true) => zeros[level + 1],
            ([], false) if shape.is_lean() => node,
            (&[lone], true) if shape.is_lean() => lone,
            _ => {
                group[..left.len()].copy_from_slice(left);
                group[left.len()] = node;
                group[left.len() + 1..arity].fill(zeros[level]);
                parent(hasher, &group[..arity])
            }
        };
        (complete, is_empty) = (complete / arity as u64, is_empty && left.is_empty());
    }
    edge.push(entries.first().copied().unwrap_or(node));
    edge
}

fn parent(hasher: &dyn Hasher, children: &[Value]) -> Value {
    let mut parent = [Value::ZERO];
    hasher.hash_groups(children.len(), children, &mut parent);
    parent[0]
}
