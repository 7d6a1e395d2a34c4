//! A tree in memory: the stored tree's algorithms over a map.

use alloc::collections::BTreeMap;
use alloc::sync::Arc;
use alloc::vec::Vec;
use core::fmt;
use core::ops::{Range, RangeBounds};

use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use crate::tiles::{Job, Reader, Scheme, TileSource, TileStore, TreeWriter, Trust, Workers};
use crate::{
    Error, ExtensionProof, HashFn, LeafProof, MultiProof, NodeIndex, Shape, SubtreeProof, TreeHead,
    Value,
};

/// A tree in memory that holds only the nodes that are not zero.
///
/// Each write is hashed before it returns, so write many leaves with one call. One that fails
/// changes nothing. The tree is serialised as its head and the leaves that are not zero; reading
/// it back hashes them again and checks the root.
#[derive(Clone)]
pub struct MemoryTree {
    scheme: Arc<Scheme>,
    tiles: Tiles,
    len: u64,
    root: Value,
}

impl MemoryTree {
    /// An empty tree.
    ///
    /// # Errors
    /// If the shape's hash is not known, or does not accept its zero value.
    pub fn new(shape: Shape) -> Result<Self, Error> {
        let height = Scheme::max_height(shape.arity());
        let scheme = Arc::new(Scheme::tree(shape, height)?);
        Ok(Self { root: scheme.empty_root(), scheme, tiles: Tiles::default(), len: 0 })
    }

    /// Deserialises a tree that uses `hash`, a hash of your own.
    ///
    /// # Errors
    /// If the data is malformed, or its leaves do not give its root.
    pub fn deserialize_with_hash<'de, D: Deserializer<'de>>(
        deserializer: D,
        hash: HashFn,
    ) -> Result<Self, D::Error> {
        let mut saved = Saved::deserialize(deserializer)?;
        saved.head.shape = saved.head.shape.with_hash(hash).map_err(de::Error::custom)?;
        saved.restore()
    }

    /// The shape.
    pub fn shape(&self) -> &Shape {
        self.scheme.shape()
    }

    /// The index that the next append takes.
    pub fn len(&self) -> u64 {
        self.len
    }

    /// Whether len is 0.
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// The root.
    pub fn root(&self) -> Value {
        self.root
    }

    /// The shape, len and root.
    pub fn head(&self) -> TreeHead {
        TreeHead::new(self.shape().clone(), self.len, self.root)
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
        let room = capacity - self.len;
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
    /// If `index` is at or past the capacity, or the hash does not accept the leaf.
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
        self.reader().leaf(index)
    }

    /// The leaves at `indexes`, empty ones too. An open end stands for len.
    ///
    /// # Errors
    /// [`Error::IndexOutOfRange`] if the range passes the capacity.
    pub fn leaves(
        &self,
        indexes: impl RangeBounds<u64>,
    ) -> Result<impl Iterator<Item = Value>, Error> {
        Ok(self.reader().leaves(indexes)?.flatten())
    }

    /// The node at `index` of the flat array.
    ///
    /// # Errors
    /// [`Error::NodeOutOfRange`] past the root.
    pub fn node(&self, index: NodeIndex) -> Result<Value, Error> {
        self.reader().node(index)
    }

    /// The nodes that are not zero, by ascending node index.
    pub fn nodes(&self) -> impl Iterator<Item = (NodeIndex, Value)> {
        self.reader().nodes().flatten()
    }

    /// The indexes that hold `value`, ascending. The zero value is never a member.
    pub fn find(&self, value: Value) -> impl Iterator<Item = u64> {
        self.reader().scan(value).flatten()
    }

    /// The proof of leaf `index`, which may be empty.
    ///
    /// # Errors
    /// [`Error::IndexOutOfRange`] at or past the capacity.
    pub fn prove(&self, index: u64) -> Result<LeafProof, Error> {
        self.reader().prove(index)
    }

    /// One proof of the set of leaves at `indexes`.
    ///
    /// # Errors
    /// If `indexes` is empty, or one is at or past the capacity.
    pub fn prove_many(&self, indexes: &[u64]) -> Result<MultiProof, Error> {
        self.reader().prove_many(indexes)
    }

    /// The proof of the root of the subtree over `leaves`.
    ///
    /// # Errors
    /// As [`Shape::subtree`].
    pub fn prove_subtree(&self, leaves: Range<u64>) -> Result<SubtreeProof, Error> {
        self.reader().prove_subtree(leaves)
    }

    /// The proof that this tree extends the one made of its first `old_len` leaves.
    ///
    /// # Errors
    /// [`Error::LenTooLarge`] if `old_len` is above len.
    pub fn prove_extension(&self, old_len: u64) -> Result<ExtensionProof, Error> {
        self.reader().prove_extension(old_len)
    }

    /// Its walks fail only on damaged tiles, which memory does not have.
    fn reader(&self) -> Reader<'_, Tiles> {
        Reader { scheme: &self.scheme, source: &self.tiles, len: self.len, root: self.root }
    }

    fn write<T>(
        &mut self,
        change: impl FnOnce(&mut TreeWriter, &mut Writing<'_>) -> Result<T, Error>,
    ) -> Result<T, Error> {
        let mut writer = TreeWriter::new(self.scheme.clone(), self.len, self.root);
        let mut tiles = Writing { tiles: &mut self.tiles, done: None };
        let result = change(&mut writer, &mut tiles)?;
        (self.root, self.len) = (writer.settle(&mut tiles)?, writer.len());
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

#[derive(Serialize, Deserialize)]
struct Saved {
    head: TreeHead,
    leaves: Vec<(u64, Value)>,
}

impl Saved {
    fn restore<E: de::Error>(self) -> Result<MemoryTree, E> {
        let TreeHead { shape, len, root } = self.head;
        let mut tree = MemoryTree { len, ..MemoryTree::new(shape).map_err(E::custom)? };
        tree.update_many(&self.leaves).map_err(E::custom)?;
        if tree.root != root {
            return Err(E::custom(format_args!("the leaves give root {}, not {root}", tree.root)));
        }
        Ok(tree)
    }
}

impl Serialize for MemoryTree {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let leaves = self.reader().stored_leaves(0..self.len).flatten().collect();
        Saved { head: self.head(), leaves }.serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for MemoryTree {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Saved::deserialize(deserializer)?.restore()
    }
}

#[derive(Clone, Default)]
struct Tiles(BTreeMap<NodeIndex, Vec<u8>>);

impl TileSource for Tiles {
    type Error = Error;

    fn get(&self, key: NodeIndex, _: Trust) -> Result<Option<&[u8]>, Error> {
        Ok(self.0.get(&key).map(Vec::as_slice))
    }

    fn error(&self, error: Error) -> Error {
        error
    }
}

/// The tiles during a write, which runs each job at once.
struct Writing<'a> {
    tiles: &'a mut Tiles,
    done: Option<Job>,
}

impl TileSource for Writing<'_> {
    type Error = Error;

    fn get(&self, key: NodeIndex, trust: Trust) -> Result<Option<&[u8]>, Error> {
        self.tiles.get(key, trust)
    }

    fn error(&self, error: Error) -> Error {
        error
    }
}

impl TileStore for Writing<'_> {
    fn put(&mut self, key: NodeIndex, record: Option<&[u8]>) -> Result<(), Error> {
        match record {
            Some(record) => self.tiles.0.insert(key, record.to_vec()),
            None => self.tiles.0.remove(&key),
        };
        Ok(())
    }

    fn remove(&mut self, keys: Range<NodeIndex>) -> Result<(), Error> {
        self.tiles.0.extract_if(keys, |_, _| true).for_each(drop);
        Ok(())
    }

    fn workers(&mut self) -> &mut dyn Workers {
        self
    }
}

impl Workers for Writing<'_> {
    fn start(&mut self, mut job: Job) {
        job.run();
        self.done = Some(job);
    }

    fn finish(&mut self) -> Option<Job> {
        self.done.take()
    }

    fn is_due(&self) -> bool {
        self.done.is_some()
    }
}
