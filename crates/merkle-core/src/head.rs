//! Heads: what a verifier must trust about a tree or a list.

use serde::{Deserialize, Serialize};

use crate::tag::{self, Tag, serde_by_kind};
use crate::{Error, HashFn, Shape, Value};

/// A tree's shape, len and root.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(into = "FlatTreeHead", try_from = "FlatTreeHead")]
#[non_exhaustive]
pub struct TreeHead {
    /// The tree's shape.
    pub shape: Shape,
    /// The index that the next append takes.
    pub len: u64,
    /// The root.
    pub root: Value,
}

impl TreeHead {
    /// A head from its parts.
    pub fn new(shape: Shape, len: u64, root: Value) -> Self {
        Self { shape, len, root }
    }
}

/// Spelled out because binary formats cannot read `#[serde(flatten)]`.
#[derive(Serialize, Deserialize)]
struct FlatTreeHead {
    #[serde(default)]
    kind: Tag<{ tag::TREE }>,
    hash: HashFn,
    arity: usize,
    depth: usize,
    zero: Value,
    len: u64,
    root: Value,
}

impl From<TreeHead> for FlatTreeHead {
    fn from(TreeHead { shape, len, root }: TreeHead) -> Self {
        let (arity, depth, zero) = (shape.arity(), shape.depth(), shape.zero());
        Self { kind: Tag, hash: shape.hash().clone(), arity, depth, zero, len, root }
    }
}

impl TryFrom<FlatTreeHead> for TreeHead {
    type Error = Error;

    fn try_from(flat: FlatTreeHead) -> Result<Self, Error> {
        let shape = Shape::new(flat.hash, flat.arity, flat.depth)?.with_zero(flat.zero)?;
        if flat.len > shape.capacity() {
            return Err(Error::Full { capacity: shape.capacity() });
        }
        Ok(Self::new(shape, flat.len, flat.root))
    }
}

/// A list's hash, len and root.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct ListHead {
    #[serde(default)]
    kind: Tag<{ tag::LIST }>,
    /// The hash that makes a parent from its two children.
    pub hash: HashFn,
    /// The number of items.
    pub len: u64,
    /// The root.
    pub root: Value,
}

impl ListHead {
    /// A head from its parts.
    pub fn new(hash: HashFn, len: u64, root: Value) -> Self {
        Self { kind: Tag, hash, len, root }
    }
}

/// The head of a tree or of a list. In JSON, `kind` says which.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Head {
    /// A tree's.
    Tree(TreeHead),
    /// A list's.
    List(ListHead),
}

serde_by_kind!(Head "Head" {
    Tree(TreeHead) = "tree",
    List(ListHead) = "list",
});

#[allow(clippy::len_without_is_empty, reason = "a head is not a collection")]
impl Head {
    /// `"tree"` or `"list"`.
    pub fn kind(&self) -> &'static str {
        match self {
            Self::Tree(_) => Tag::<{ tag::TREE }>::NAME,
            Self::List(_) => Tag::<{ tag::LIST }>::NAME,
        }
    }

    /// The tree's head, if it is one.
    pub fn as_tree(&self) -> Option<&TreeHead> {
        if let Self::Tree(head) = self { Some(head) } else { None }
    }

    /// The list's head, if it is one.
    pub fn as_list(&self) -> Option<&ListHead> {
        if let Self::List(head) = self { Some(head) } else { None }
    }

    /// The hash.
    pub fn hash(&self) -> &HashFn {
        match self {
            Self::Tree(head) => head.shape.hash(),
            Self::List(head) => &head.hash,
        }
    }

    /// The len.
    pub fn len(&self) -> u64 {
        match self {
            Self::Tree(head) => head.len,
            Self::List(head) => head.len,
        }
    }

    /// The root.
    pub fn root(&self) -> Value {
        match self {
            Self::Tree(head) => head.root,
            Self::List(head) => head.root,
        }
    }
}
