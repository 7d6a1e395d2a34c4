//! Heads: what a verifier must trust about a tree or a list.

mod wire;

use serde::{Deserialize, Serialize};

use crate::tag::{self, Tag};
use crate::{Error, HashFn, Shape, Value};

/// A tree's shape, len and root. In JSON, a lean tree's has no arity, depth or zero value.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct TreeHead {
    /// The tree's shape.
    pub shape: Shape,
    /// The index that the next append takes.
    pub len: u64,
    /// The root.
    pub root: Value,
    /// The lowest index that is held: the leaves below it are pruned. No verifier needs it, so it
    /// is left out of binary forms, and out of JSON while it is 0.
    pub first: u64,
}

impl TreeHead {
    /// A head from its parts, with nothing pruned.
    pub fn new(shape: Shape, len: u64, root: Value) -> Self {
        Self { shape, len, root, first: 0 }
    }

    /// The level of the root. A lean tree's follows from its len.
    pub fn depth(&self) -> usize {
        self.shape.depth_at(self.len)
    }

    /// Refuses a len that the shape has no room for.
    pub(crate) fn check_len(&self) -> Result<(), Error> {
        self.shape.check_len(self.len)
    }

    /// Refuses a tree that lacks any of its leaves.
    #[cfg(all(feature = "formats", feature = "std"))]
    pub(crate) fn check_unpruned(&self) -> Result<(), Error> {
        if self.first == 0 { Ok(()) } else { Err(Error::Pruned { index: 0, first: self.first }) }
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
    /// A tree's, lean or of fixed depth.
    Tree(TreeHead),
    /// A list's.
    List(ListHead),
}

impl From<TreeHead> for Head {
    fn from(head: TreeHead) -> Self {
        Self::Tree(head)
    }
}

impl From<ListHead> for Head {
    fn from(head: ListHead) -> Self {
        Self::List(head)
    }
}

#[allow(clippy::len_without_is_empty, reason = "a head is not a collection")]
impl Head {
    /// `"tree"`, `"lean"` or `"list"`.
    pub fn kind(&self) -> &'static str {
        match self {
            Self::Tree(head) if head.shape.is_lean() => Tag::<{ tag::LEAN }>::NAME,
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

    /// The lowest index that is held. In a list that is 0.
    pub fn first(&self) -> u64 {
        self.as_tree().map_or(0, |tree| tree.first)
    }

    /// The root.
    pub fn root(&self) -> Value {
        match self {
            Self::Tree(head) => head.root,
            Self::List(head) => head.root,
        }
    }
}
