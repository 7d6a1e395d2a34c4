//! The hash of a tree: the handle that everything uses.

mod blake2b;
mod builtin;
mod hasher;
#[cfg(feature = "keccak256")]
mod keccak;
mod kernel;
mod lanes;
#[cfg(feature = "poseidon")]
mod poseidon;
#[cfg(feature = "sha256")]
mod sha256;
#[cfg(all(feature = "std", target_arch = "x86_64"))]
mod x86;

use alloc::sync::Arc;
use alloc::vec::Vec;
use core::fmt;

use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use self::builtin::{Algorithm, Builtin};
pub use self::hasher::Hasher;
pub use self::kernel::Kernel;
use crate::{Error, Value};

/// A hash function, cheap to clone. Two are equal when their ids are.
///
/// It is serialised as its id. An id that is not built in reads back as a placeholder, which
/// gives [`Error::UnknownHash`] when it is asked to hash.
#[derive(Clone)]
pub struct HashFn(Source);

#[derive(Clone)]
enum Source {
    Builtin(Builtin),
    Custom(Arc<dyn Hasher>),
    Unknown(Arc<str>),
}

impl HashFn {
    /// `blake2b-ckb`: BLAKE2b with 32 bytes of output and CKB's personalisation. The default.
    pub fn blake2b_ckb() -> Self {
        Self::fastest(Algorithm::Blake2bCkb)
    }

    /// `sha256`: SHA-256. It needs the Cargo feature of that name.
    #[cfg(feature = "sha256")]
    pub fn sha256() -> Self {
        Self::fastest(Algorithm::Sha256)
    }

    /// `sha256-sorted`: SHA-256 of the [smaller child](Self::sorts_pairs), then the larger. It
    /// needs the Cargo feature `sha256`.
    #[cfg(feature = "sha256")]
    pub fn sha256_sorted() -> Self {
        Self::fastest(Algorithm::Sha256Sorted)
    }

    /// `rfc6962`: SHA-256 with the byte 1 before a pair, and 0 before an [item](Self::hash_item),
    /// as in Certificate Transparency. It needs the Cargo feature `sha256`.
    #[cfg(feature = "sha256")]
    pub fn rfc6962() -> Self {
        Self::fastest(Algorithm::Rfc6962)
    }

    /// `keccak256-sorted`: Keccak of the [smaller child](Self::sorts_pairs), then the larger, as in
    /// OpenZeppelin's `MerkleProof`. It needs the Cargo feature `keccak256`.
    #[cfg(feature = "keccak256")]
    pub fn keccak256_sorted() -> Self {
        Self::fastest(Algorithm::Keccak256Sorted)
    }

    /// `keccak256`: Ethereum's Keccak, which is not SHA-3. It needs the Cargo feature of that name.
    #[cfg(feature = "keccak256")]
    pub fn keccak256() -> Self {
        Self::fastest(Algorithm::Keccak256)
    }

    /// `poseidon`: circomlib's Poseidon over BN254, with one input for each child. It needs the
    /// Cargo feature of that name.
    #[cfg(feature = "poseidon")]
    pub fn poseidon() -> Self {
        Self::fastest(Algorithm::Poseidon)
    }

    fn fastest(algorithm: Algorithm) -> Self {
        Self(Source::Builtin(Builtin::fastest(algorithm)))
    }

    /// The built-in hash with this id.
    ///
    /// # Errors
    /// [`Error::UnknownHash`] if there is none, or its Cargo feature is off.
    pub fn builtin(id: &str) -> Result<Self, Error> {
        let algorithm = Algorithm::from_id(id).ok_or_else(|| Error::UnknownHash { id: id.into() });
        algorithm.map(Self::fastest)
    }

    /// A hash of your own.
    ///
    /// # Errors
    /// [`Error::BadHashId`] unless its id has the form that [`Hasher::id`] gives.
    pub fn custom(hasher: impl Hasher) -> Result<Self, Error> {
        let id = hasher.id();
        if !is_plain(id) || !id.contains('/') {
            return Err(Error::BadHashId { id: id.into() });
        }
        Ok(Self(Source::Custom(Arc::new(hasher))))
    }

    /// The built-in hash with this id, or else a placeholder.
    pub(crate) fn named(id: &str) -> Self {
        Self::builtin(id).unwrap_or_else(|_| Self(Source::Unknown(id.into())))
    }

    /// The name that stores, heads and proofs record.
    pub fn id(&self) -> &str {
        match &self.0 {
            Source::Builtin(builtin) => builtin.id(),
            Source::Custom(hasher) => hasher.id(),
            Source::Unknown(id) => id,
        }
    }

    /// Whether it sorts each pair before it hashes it. A proof then shows that a value is in the
    /// tree, and not where.
    pub fn sorts_pairs(&self) -> bool {
        self.hasher(2).is_ok_and(Hasher::sorts_pairs)
    }

    /// Refuses a hash that sorts pairs, for a claim about where leaves are.
    pub(crate) fn check_positions(&self) -> Result<(), Error> {
        if self.sorts_pairs() { Err(Error::NoPositions { hash: self.id().into() }) } else { Ok(()) }
    }

    /// The root of a lean tree with no leaves.
    pub(crate) fn empty_lean_root(&self) -> Value {
        match &self.0 {
            #[cfg(feature = "sha256")]
            Source::Builtin(builtin) if matches!(builtin.algorithm(), Algorithm::Rfc6962) => {
                sha256::hash_item(&[])
            }
            _ => Value::ZERO,
        }
    }

    /// Whether a node takes microseconds, where the byte hashes take some tens of nanoseconds.
    pub(crate) fn is_slow(&self) -> bool {
        self.id() == "poseidon"
    }

    /// The kernels of this hash that this processor can run, fastest first. The first is used
    /// unless another is forced. A hash of your own has none.
    pub fn kernels(&self) -> Vec<Kernel> {
        match &self.0 {
            Source::Builtin(builtin) => builtin.algorithm().kernels().collect(),
            _ => Vec::new(),
        }
    }

    /// The same hash on the given kernel, for tests and benchmarks. Results do not change.
    ///
    /// # Errors
    /// [`Error::KernelUnavailable`] unless it is one of [`kernels`](Self::kernels).
    pub fn with_kernel(&self, kernel: Kernel) -> Result<Self, Error> {
        let forced = match &self.0 {
            Source::Builtin(builtin) => Builtin::new(builtin.algorithm(), kernel),
            _ => None,
        };
        let hash = self.id().into();
        let forced = forced.ok_or(Error::KernelUnavailable { hash, kernel })?;
        Ok(Self(Source::Builtin(forced)))
    }

    /// The parent of `children`.
    ///
    /// # Errors
    /// If the hash does not accept that many children, or one of them.
    pub fn hash(&self, children: &[Value]) -> Result<Value, Error> {
        let mut parent = [Value::ZERO];
        self.hash_groups(children.len(), children, &mut parent)?;
        Ok(parent[0])
    }

    /// Sets each of `parents` to the hash of the next `arity` values of `children`. This is
    /// the call that fills the vector kernels' lanes.
    ///
    /// # Errors
    /// If the hash does not accept the arity or a value, or the lengths do not fit each other.
    pub fn hash_groups(
        &self,
        arity: usize,
        children: &[Value],
        parents: &mut [Value],
    ) -> Result<(), Error> {
        let hasher = self.hasher(arity)?;
        if children.len() != arity * parents.len() {
            let (children, parents) = (children.len(), parents.len());
            return Err(Error::BadBatch { children, parents, arity });
        }
        self.check_values(children)?;
        hasher.hash_groups(arity, children, parents);
        Ok(())
    }

    /// The hash of an item of any length, to make a leaf of it.
    ///
    /// # Errors
    /// [`Error::NotAByteHash`] for Poseidon and for a hash of your own, and for `blake2b-ckb`
    /// without the `blake2b-items` feature.
    pub fn hash_item(&self, item: &[u8]) -> Result<Value, Error> {
        let value = match &self.0 {
            Source::Builtin(builtin) => builtin.algorithm().hash_item(item),
            _ => None,
        };
        value.ok_or_else(|| Error::NotAByteHash { hash: self.id().into() })
    }

    /// Reads a value as this hash's users write it.
    ///
    /// Poseidon takes decimal, `0x` and 1 to 64 hex digits, or 64 bare hex digits with a letter
    /// among them. Every other hash takes exactly 64 hex digits, with or without `0x`.
    ///
    /// # Errors
    /// [`Error::BadValue`] for any other text, [`Error::ValueRefused`] outside the hash's range.
    pub fn parse_value(&self, text: &str) -> Result<Value, Error> {
        let parsed = match self.id() {
            "poseidon" => Value::from_number(text),
            _ => text.parse(),
        };
        let value = parsed.map_err(|cause| Error::bad_value(text, cause))?;
        self.check_values(&[value])?;
        Ok(value)
    }

    /// Checks that each of `values` may be a leaf or a node.
    ///
    /// # Errors
    /// [`Error::ValueRefused`] for the first that may not.
    #[inline]
    pub fn check_values(&self, values: &[Value]) -> Result<(), Error> {
        let refused = match &self.0 {
            Source::Builtin(builtin) => values.iter().find(|v| !builtin.accepts_value(v)),
            Source::Custom(hasher) => values.iter().find(|v| !hasher.accepts_value(v)),
            Source::Unknown(_) => None,
        };
        match refused {
            None => Ok(()),
            Some(&value) => Err(Error::ValueRefused { hash: self.id().into(), value }),
        }
    }

    pub(crate) fn check_arity(&self, arity: usize) -> Result<(), Error> {
        let refused = !(2..=16).contains(&arity)
            || matches!(&self.0, Source::Builtin(builtin) if !builtin.accepts_arity(arity))
            || matches!(&self.0, Source::Custom(hasher) if !hasher.accepts_arity(arity));
        if refused {
            return Err(Error::BadArity { hash: self.id().into(), arity });
        }
        Ok(())
    }

    /// The function itself, for callers that have checked their values.
    pub(crate) fn hasher(&self, arity: usize) -> Result<&dyn Hasher, Error> {
        self.check_arity(arity)?;
        match &self.0 {
            Source::Builtin(builtin) => Ok(builtin),
            Source::Custom(hasher) => Ok(&**hasher),
            Source::Unknown(id) => Err(Error::UnknownHash { id: (**id).into() }),
        }
    }
}

/// The parent of two values that `hasher` accepts.
pub(crate) fn hash_pair(hasher: &dyn Hasher, left: Value, right: Value) -> Value {
    let mut parent = [Value::ZERO];
    hasher.hash_groups(2, &[left, right], &mut parent);
    parent[0]
}

impl Default for HashFn {
    fn default() -> Self {
        Self::blake2b_ckb()
    }
}

impl PartialEq for HashFn {
    fn eq(&self, other: &Self) -> bool {
        self.id() == other.id()
    }
}

impl Eq for HashFn {}

impl fmt::Debug for HashFn {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Debug::fmt(self.id(), f)
    }
}

impl fmt::Display for HashFn {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.id())
    }
}

impl Serialize for HashFn {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(self.id())
    }
}

impl<'de> Deserialize<'de> for HashFn {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        // Not as a `String`, for which bincode allocates whatever length the input claims.
        deserializer.deserialize_str(IdVisitor)
    }
}

struct IdVisitor;

impl de::Visitor<'_> for IdVisitor {
    type Value = HashFn;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a hash's id: 1 to 64 bytes with no control character")
    }

    fn visit_str<E: de::Error>(self, id: &str) -> Result<HashFn, E> {
        if !is_plain(id) {
            return Err(E::invalid_value(de::Unexpected::Str(id), &self));
        }
        Ok(HashFn::named(id))
    }
}

/// Whether `id` has the form of a hash's id, and so is safe to print.
fn is_plain(id: &str) -> bool {
    (1..=64).contains(&id.len()) && !id.contains(char::is_control)
}
