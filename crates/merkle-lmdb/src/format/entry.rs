//! The record that a name leads to: the head of a tree or list, and how it is stored.

use std::sync::Arc;

use merkle_core::tiles::{MAX_LIST_LEN, Scheme};
use merkle_core::{Head, ListHead, Shape, TreeHead, Value};

use super::bytes::{take, take_u64};
use super::runs::Runs;
use super::{key, malformed};
use crate::hashes::Hashes;
use crate::{Damage, Error, Result};

const TREE: u8 = 1;
const LIST: u8 = 2;
const LEAN: u8 = 3;
/// Added to a tree's kind if it is pruned.
const PRUNED: u8 = 0x10;

/// The value index of a tree or list.
#[derive(Clone, Debug)]
pub enum Index {
    None,
    /// Format 1's, with a key for each leaf. The next write puts runs in its place.
    Keyed,
    Runs(Runs),
    /// One is to be kept, and the next write builds it.
    Unbuilt,
}

impl Index {
    pub fn is_kept(&self) -> bool {
        !matches!(self, Self::None)
    }
}

#[derive(Clone, Debug)]
pub struct Entry {
    /// Stands for the name in the keys of tiles.
    pub id: u64,
    /// The levels in a tile.
    pub height: usize,
    pub index: Index,
    pub head: Head,
    /// A tree's [`Scheme::fingerprint`]. It shows when a caller's hash has changed under its id.
    pub fingerprint: Value,
}

impl Entry {
    /// That of a new tree or list, which has no index.
    pub fn new(id: u64, head: Head, fingerprint: Value) -> Self {
        let height = Scheme::max_height(head.as_tree().map_or(2, |tree| tree.shape.arity()));
        Self { id, height, index: Index::None, head, fingerprint }
    }

    fn kind(&self) -> u8 {
        let Head::Tree(tree) = &self.head else { return LIST };
        let kind = if tree.shape.is_lean() { LEAN } else { TREE };
        if tree.first > 0 { kind | PRUNED } else { kind }
    }

    pub fn needs_format_2(&self) -> bool {
        matches!(self.index, Index::Runs(_) | Index::Unbuilt) || self.kind() > LIST
    }

    pub fn encode(&self) -> Vec<u8> {
        let index = match self.index {
            Index::None => 0,
            Index::Keyed => 1,
            Index::Runs(_) => 2,
            Index::Unbuilt => 3,
        };
        let mut out = vec![self.kind(), index, self.height as u8];
        out.extend(self.id.to_be_bytes());
        out.extend(self.head.len().to_be_bytes());
        out.extend(self.head.root().0);
        if let Head::Tree(TreeHead { shape, first, .. }) = &self.head {
            if !shape.is_lean() {
                out.extend([shape.arity() as u8, shape.depth() as u8]);
                out.extend(shape.zero().0);
            }
            out.extend(self.fingerprint.0);
            out.extend((*first > 0).then(|| first.to_be_bytes()).into_iter().flatten());
        }
        if let Index::Runs(runs) = &self.index {
            runs.encode(&mut out);
        }
        out.extend(self.head.hash().id().as_bytes());
        out
    }

    pub fn decode(mut payload: &[u8], hashes: &Hashes) -> Option<Self> {
        let rest = &mut payload;
        let [kind, index, height] = take(rest)?;
        let (id, len, root) = (take_u64(rest)?, take_u64(rest)?, Value(take(rest)?));
        let hash = |id| str::from_utf8(id).ok().map(|id| hashes.named(id));
        let take_index = |rest: &mut &[u8]| match index {
            0 => Some(Index::None),
            1 => Some(Index::Keyed),
            2 => Runs::take(rest).map(Index::Runs),
            3 => Some(Index::Unbuilt),
            _ => None,
        };
        let (head, fingerprint, index, heights, capacity) = match kind & !PRUNED {
            TREE | LEAN => {
                let fixed = if kind & !PRUNED == TREE {
                    Some((take(rest)?, Value(take(rest)?)))
                } else {
                    None
                };
                let fingerprint = Value(take(rest)?);
                let first = match kind & PRUNED {
                    0 => 0,
                    _ => take_u64(rest).filter(|first| (1..=len).contains(first))?,
                };
                let index = take_index(rest)?;
                let shape = match fixed {
                    None => Shape::lean(hash(rest)?),
                    Some(([arity, depth], zero)) => {
                        Shape::new(hash(rest)?, arity.into(), depth.into()).ok()?.with_zero(zero)
                    }
                };
                let shape = shape.ok()?;
                let (heights, capacity) = (1..=Scheme::max_height(shape.arity()), shape.capacity());
                let mut head = TreeHead::new(shape, len, root);
                head.first = first;
                (head.into(), fingerprint, index, heights, capacity)
            }
            LIST if kind == LIST => {
                let index = take_index(rest)?;
                let head = ListHead::new(hash(rest)?, len, root).into();
                (head, Value::ZERO, index, 2..=Scheme::max_height(2), MAX_LIST_LEN)
            }
            _ => return None,
        };
        let height = usize::from(height);
        let sane = heights.contains(&height) && len <= capacity && id < 1 << 63;
        sane.then_some(Self { id, height, index, head, fingerprint })
    }

    pub fn read(name: &str, payload: &[u8], hashes: &Hashes) -> Result<Self, Damage> {
        Self::decode(payload, hashes).ok_or_else(|| malformed(&key::head(name)))
    }

    pub fn scheme(&self, name: &str, hashes: &Hashes) -> Result<Arc<Scheme>> {
        let Head::Tree(head) = &self.head else {
            let scheme = Scheme::list(self.head.hash().clone(), self.head.len(), self.height);
            return scheme.map(Arc::new).map_err(|e| Error::about(name, e));
        };
        let scheme = hashes.tree_scheme(name, &head.shape, self.height)?;
        let (stored, actual) = (self.fingerprint, scheme.fingerprint());
        if stored != actual {
            let (name, hash) = (name.into(), head.shape.hash().id().into());
            return Err(Error::HashChanged { name, hash, stored, actual });
        }
        Ok(scheme)
    }

    /// Requires that it is a tree of this shape.
    pub fn check_shape(&self, name: &str, shape: &Shape) -> Result<()> {
        let head = self.head.as_tree().ok_or_else(|| Error::NotATree { name: name.into() })?;
        if head.shape == *shape {
            return Ok(());
        }
        let (stored, given) = (Box::new(head.shape.clone()), Box::new(shape.clone()));
        Err(Error::ShapeMismatch { name: name.into(), stored, given })
    }

    /// The ids under which its value index has records.
    pub fn index_ids(&self) -> Vec<u64> {
        match &self.index {
            Index::None | Index::Unbuilt => Vec::new(),
            Index::Keyed => vec![self.id],
            Index::Runs(runs) => runs.all().map(|(run, _)| run.id).collect(),
        }
    }

    /// The root alone, which needs no hash.
    pub fn root_of(mut payload: &[u8]) -> Option<Value> {
        take::<19>(&mut payload)?;
        take(&mut payload).map(Value)
    }
}
