//! The record that a name leads to: the head of a tree or list, and how it is stored.

use std::sync::Arc;

use merkle_core::tiles::{MAX_LIST_LEN, Scheme};
use merkle_core::{Head, ListHead, Shape, TreeHead, Value};

use super::key::{self, take, take_u64};
use super::malformed;
use crate::hashes::Hashes;
use crate::{Damage, Error, Result};

const TREE: u8 = 1;
const LIST: u8 = 2;

#[derive(Clone, Debug)]
pub(crate) struct Entry {
    /// Stands for the name in the keys of tiles and of the value index.
    pub id: u64,
    /// The levels in a tile.
    pub height: usize,
    /// Whether a value index is kept.
    pub indexed: bool,
    pub head: Head,
    /// A tree's root with no leaves. It shows when a caller's hash has changed under its id.
    pub empty_root: Value,
}

impl Entry {
    pub fn encode(&self) -> Vec<u8> {
        let kind = if matches!(self.head, Head::Tree(_)) { TREE } else { LIST };
        let mut out = vec![kind, self.indexed.into(), self.height as u8];
        out.extend(self.id.to_be_bytes());
        out.extend(self.head.len().to_be_bytes());
        out.extend(self.head.root().0);
        if let Head::Tree(TreeHead { shape, .. }) = &self.head {
            out.extend([shape.arity() as u8, shape.depth() as u8]);
            out.extend(shape.zero().0);
            out.extend(self.empty_root.0);
        }
        out.extend(self.head.hash().id().as_bytes());
        out
    }

    pub fn decode(mut payload: &[u8], hashes: &Hashes) -> Option<Self> {
        let rest = &mut payload;
        let [kind, flags, height] = take(rest)?;
        let (id, len, root) = (take_u64(rest)?, take_u64(rest)?, Value(take(rest)?));
        let hash = |id| str::from_utf8(id).ok().map(|id| hashes.named(id));
        let (head, empty_root, heights, capacity) = match kind {
            TREE => {
                let [arity, depth] = take(rest)?.map(usize::from);
                let (zero, empty_root) = (Value(take(rest)?), Value(take(rest)?));
                let shape = Shape::new(hash(rest)?, arity, depth).ok()?.with_zero(zero).ok()?;
                let (heights, capacity) = (1..=Scheme::max_height(arity), shape.capacity());
                (TreeHead::new(shape, len, root).into(), empty_root, heights, capacity)
            }
            LIST => {
                let head = ListHead::new(hash(rest)?, len, root).into();
                (head, Value::ZERO, 2..=Scheme::max_height(2), MAX_LIST_LEN)
            }
            _ => return None,
        };
        let (height, indexed) = (usize::from(height), flags == 1);
        let sane = flags <= 1 && heights.contains(&height) && len <= capacity && id < 1 << 63;
        sane.then_some(Self { id, height, indexed, head, empty_root })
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
        let (stored, actual) = (self.empty_root, scheme.empty_root());
        if stored != actual {
            let (name, hash) = (name.into(), head.shape.hash().id().into());
            return Err(Error::HashChanged { name, hash, stored, actual });
        }
        Ok(scheme)
    }

    /// The root alone, which needs no hash.
    pub fn root_of(mut payload: &[u8]) -> Option<Value> {
        take::<19>(&mut payload)?;
        take(&mut payload).map(Value)
    }
}
