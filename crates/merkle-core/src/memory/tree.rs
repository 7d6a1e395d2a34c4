//! A tree in memory: the stored tree's algorithms over a map.

use alloc::sync::Arc;
use alloc::vec::Vec;
use core::fmt;
use core::ops::{Range, RangeBounds};

use super::tiles::Tiles;
use crate::tiles::{Scheme, TileSource, TreeWriter, View};
use crate::{
    ConsistencyProof, Error, ExtensionProof, LeafProof, LeanMultiProof, LeanProof, MultiProof,
    NodeIndex, Shape, SubtreeProof, TreeHead, Value,
};

/// A tree in memory that holds only the nodes that are not zero.
///
/// Each write is hashed before it returns, so write many leaves with one call. One that fails
/// changes nothing. The tree is serialised as its head and the leaves that are not zero; reading
/// it back hashes them again and checks the root.
///
/// In a [lean](Shape::lean) tree, an index at or past len is out of range, and 32 zero bytes are a
/// leaf like any other. Its proofs come from [`prove_lean`](Self::prove_lean),
/// [`prove_lean_many`](Self::prove_lean_many) and [`prove_consistency`](Self::prove_consistency)
/// alone.
#[derive(Clone)]
pub struct MemoryTree(pub(super) View<Tiles>);

impl MemoryTree {
    /// An empty tree.
    ///
    /// # Errors
    /// If the shape's hash is not known, or does not accept its zero value.
    pub fn new(shape: Shape) -> Result<Self, Error> {
        let height = Scheme::max_height(shape.arity());
        let scheme = Arc::new(Scheme::tree(shape, height)?);
        let head = TreeHead::new(scheme.shape().clone(), 0, scheme.empty_root()).into();
        Ok(Self(View::new(scheme, Tiles::default(), &head)))
    }

    /// The shape.
    pub fn shape(&self) -> &Shape {
        self.0.scheme.shape()
    }

    /// The index that the next append takes.
    pub fn len(&self) -> u64 {
        self.0.len
    }

    /// Whether len is 0.
    pub fn is_empty(&self) -> bool {
        self.0.len == 0
    }

    /// The root.
    pub fn root(&self) -> Value {
        self.0.root
    }

    /// The shape, len and root.
    pub fn head(&self) -> TreeHead {
        TreeHead::new(self.shape().clone(), self.0.len, self.0.root)
    }

    /// Writes a leaf at len, and gives its index.
    ///
    /// # Errors
    /// If the tree is full, or the hash does not accept the leaf.
    pub fn append(&mut self, leaf: Value) -> Result<u64, Error> {
        self.write(|writer, _| writer.append(leaf))
    }

    /// Appends all of `leaves`.
    ///
    /// # Errors
    /// If they do not fit, or the hash does not accept one.
    pub fn extend(&mut self, leaves: impl IntoIterator<Item = Value>) -> Result<(), Error> {
        let (leaves, capacity) = (leaves.into_iter(), self.shape().capacity());
        let room = capacity - self.0.len;
        // At most depths, memory would run out long before an endless iterator filled the tree.
        if leaves.size_hint().0 as u64 > room {
            return Err(Error::Full { capacity });
        }
        // Not `collect`, which panics on a hint that no allocation can meet.
        let mut taken = Vec::new();
        let enough = usize::try_from(room + 1).unwrap_or(usize::MAX);
        leaves.take(enough).for_each(|leaf| taken.push(leaf));
        self.extend_from_slice(&taken)
    }

    /// Appends all of `leaves`.
    ///
    /// # Errors
    /// If they do not fit, or the hash does not accept one.
    pub fn extend_from_slice(&mut self, leaves: &[Value]) -> Result<(), Error> {
        self.write(|writer, tiles| {
            writer.check_append(leaves)?;
            writer.append_checked(tiles, leaves)
        })
    }

    /// Changes a leaf below len. Writing the zero value clears it.
    ///
    /// # Errors
    /// If `index` is at or past len, or the hash does not accept the leaf.
    pub fn update(&mut self, index: u64, leaf: Value) -> Result<(), Error> {
        self.update_many(&[(index, leaf)])
    }

    /// [`update`](Self::update) for each index and leaf in turn, hashing each changed node once.
    ///
    /// # Errors
    /// If any one of them would fail.
    pub fn update_many(&mut self, writes: &[(u64, Value)]) -> Result<(), Error> {
        self.write(|writer, _| writer.update(writes))
    }

    /// Writes any leaf, and raises len to `index + 1` if it was lower.
    ///
    /// # Errors
    /// If `index` is at or past the capacity or would leave a gap in a lean tree, or the hash does
    /// not accept the leaf.
    pub fn set(&mut self, index: u64, leaf: Value) -> Result<(), Error> {
        self.set_many(&[(index, leaf)])
    }

    /// [`set`](Self::set) for each index and leaf in turn, hashing each changed node once.
    ///
    /// # Errors
    /// If any one of them would fail.
    pub fn set_many(&mut self, writes: &[(u64, Value)]) -> Result<(), Error> {
        self.write(|writer, _| writer.set(writes))
    }

    /// Clears every leaf from `len` on, and makes that the len.
    ///
    /// # Errors
    /// [`Error::LenTooLarge`] if `len` is above the tree's.
    pub fn truncate(&mut self, len: u64) -> Result<(), Error> {
        self.write(|writer, tiles| {
            writer.check_truncate(len)?;
            writer.truncate(tiles, len)
        })
    }

    /// Leaf `index`; the zero value if it is empty.
    ///
    /// # Errors
    /// [`Error::IndexOutOfRange`] at or past the capacity.
    pub fn leaf(&self, index: u64) -> Result<Value, Error> {
        self.0.leaf(index)
    }

    /// The leaves at `indexes`, empty ones too. An open end stands for len.
    ///
    /// # Errors
    /// [`Error::IndexOutOfRange`] if the range passes the capacity.
    pub fn leaves(
        &self,
        indexes: impl RangeBounds<u64>,
    ) -> Result<impl Iterator<Item = Value>, Error> {
        // A walk fails only on damaged tiles, which memory does not have.
        Ok(self.0.leaves(indexes)?.flatten())
    }

    /// The node at `index` of the flat array.
    ///
    /// # Errors
    /// [`Error::NodeOutOfRange`] past the root.
    pub fn node(&self, index: NodeIndex) -> Result<Value, Error> {
        self.0.node(index)
    }

    /// The nodes that are not zero, by ascending node index.
    pub fn nodes(&self) -> impl Iterator<Item = (NodeIndex, Value)> {
        self.0.nodes().flatten()
    }

    /// The indexes that hold `value`, ascending. The zero value is never a member.
    pub fn find(&self, value: Value) -> impl Iterator<Item = u64> {
        self.0.scan(value).flatten()
    }

    /// The proof of leaf `index`, which may be empty.
    ///
    /// # Errors
    /// [`Error::IndexOutOfRange`] at or past the capacity.
    pub fn prove(&self, index: u64) -> Result<LeafProof, Error> {
        self.0.prove_leaf(index)
    }

    /// One proof of the set of leaves at `indexes`.
    ///
    /// # Errors
    /// If `indexes` is empty, or one is at or past the capacity.
    pub fn prove_many(&self, indexes: &[u64]) -> Result<MultiProof, Error> {
        self.0.prove_leaves(indexes)
    }

    /// The proof of the root of the subtree over `leaves`.
    ///
    /// # Errors
    /// As [`Shape::subtree`].
    pub fn prove_subtree(&self, leaves: Range<u64>) -> Result<SubtreeProof, Error> {
        self.0.prove_subtree(leaves)
    }

    /// The proof that this tree extends the one made of its first `old_len` leaves.
    ///
    /// # Errors
    /// [`Error::LenTooLarge`] if `old_len` is above len.
    pub fn prove_extension(&self, old_len: u64) -> Result<ExtensionProof, Error> {
        self.0.prove_extension(old_len)
    }

    /// The proof of leaf `index` of a lean tree.
    ///
    /// # Errors
    /// If the tree is not lean, or `index` is at or past len.
    pub fn prove_lean(&self, index: u64) -> Result<LeanProof, Error> {
        self.0.prove_lean(index)
    }

    /// One proof of the set of leaves at `indexes` of a lean tree.
    ///
    /// # Errors
    /// If the tree is not lean, `indexes` is empty, or one is at or past len.
    pub fn prove_lean_many(&self, indexes: &[u64]) -> Result<LeanMultiProof, Error> {
        self.0.prove_lean_many(indexes)
    }

    /// The proof that this lean tree extends the one made of its first `old_len` leaves.
    ///
    /// # Errors
    /// If the tree is not lean, its hash sorts pairs, or `old_len` is above len.
    pub fn prove_consistency(&self, old_len: u64) -> Result<ConsistencyProof, Error> {
        self.0.prove_consistency(old_len)
    }

    /// The tree of the first `len` leaves, as the [read API](crate::read) sees it.
    ///
    /// # Errors
    /// [`Error::LenTooLarge`] if `len` is above the tree's.
    pub fn at_len(&self, len: u64) -> Result<View<impl TileSource<Error = Error>>, Error> {
        View::new(self.0.scheme.clone(), &self.0.source, &self.0.head()).at_len(len)
    }

    /// The tree as the [read API](crate::read) sees it.
    pub fn view(&self) -> &View<impl TileSource<Error = Error> + use<>> {
        &self.0
    }

    fn write<T>(
        &mut self,
        change: impl FnOnce(&mut TreeWriter, &mut Tiles) -> Result<T, Error>,
    ) -> Result<T, Error> {
        let View { scheme, source: tiles, len, root, .. } = &mut self.0;
        let mut writer = TreeWriter::new(scheme.clone(), 0..*len, *root);
        let result = change(&mut writer, tiles)?;
        (*root, *len) = (writer.settle(tiles)?, writer.len());
        Ok(result)
    }
}

/// Equal heads mean equal leaves.
impl PartialEq for MemoryTree {
    fn eq(&self, other: &Self) -> bool {
        self.head() == other.head()
    }
}

impl Eq for MemoryTree {}

impl fmt::Debug for MemoryTree {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("MemoryTree").field(&self.head()).finish()
    }
}
