//! The built-in hashes, and the one place that chooses and calls their kernels.

use core::fmt;

use super::{Hasher, blake2b};
use crate::Value;

/// The instructions that a built-in hash runs on. Every kernel gives the same results.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Kernel {
    /// Runs on any processor, one hash at a time.
    Portable,
    /// AVX2, on x86-64.
    Avx2,
    /// AVX-512, on x86-64.
    Avx512,
    /// AVX-512 with its 52-bit multiplier, on x86-64.
    Avx512Ifma,
    /// The SHA extensions of x86-64.
    ShaNi,
}

impl fmt::Display for Kernel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Portable => "portable",
            Self::Avx2 => "avx2",
            Self::Avx512 => "avx512",
            Self::Avx512Ifma => "avx512-ifma",
            Self::ShaNi => "sha-ni",
        })
    }
}

#[derive(Clone, Copy)]
pub(super) enum Algorithm {
    Blake2bCkb,
    #[cfg(feature = "sha256")]
    Sha256,
    #[cfg(feature = "keccak256")]
    Keccak256,
    #[cfg(feature = "poseidon")]
    Poseidon,
}

impl Algorithm {
    const ALL: &[Self] = &[
        Self::Blake2bCkb,
        #[cfg(feature = "sha256")]
        Self::Sha256,
        #[cfg(feature = "keccak256")]
        Self::Keccak256,
        #[cfg(feature = "poseidon")]
        Self::Poseidon,
    ];

    pub(super) fn from_id(id: &str) -> Option<Self> {
        Self::ALL.iter().copied().find(|algorithm| algorithm.id() == id)
    }

    fn id(self) -> &'static str {
        match self {
            Self::Blake2bCkb => "blake2b-ckb",
            #[cfg(feature = "sha256")]
            Self::Sha256 => "sha256",
            #[cfg(feature = "keccak256")]
            Self::Keccak256 => "keccak256",
            #[cfg(feature = "poseidon")]
            Self::Poseidon => "poseidon",
        }
    }

    /// The kernels that this processor runs, fastest first.
    pub(super) fn kernels(self) -> impl Iterator<Item = Kernel> {
        [Kernel::Portable].into_iter()
    }

    /// The hash of any bytes, if it is defined on them.
    #[allow(unused_variables, reason = "with no feature on, nothing hashes items")]
    pub(super) fn hash_item(self, item: &[u8]) -> Option<Value> {
        match self {
            #[cfg(feature = "blake2b-items")]
            Self::Blake2bCkb => Some(blake2b::hash_item(item)),
            #[cfg(not(feature = "blake2b-items"))]
            Self::Blake2bCkb => None,
            #[cfg(feature = "sha256")]
            Self::Sha256 => Some(super::sha256::hash_item(item)),
            #[cfg(feature = "keccak256")]
            Self::Keccak256 => Some(super::keccak::hash_item(item)),
            #[cfg(feature = "poseidon")]
            Self::Poseidon => None,
        }
    }
}

/// A hash and one of its kernels. Holding one proves that this processor runs the kernel.
#[derive(Clone, Copy)]
pub(super) struct Builtin {
    algorithm: Algorithm,
    #[allow(dead_code)]
    kernel: Kernel,
}

impl Builtin {
    pub(super) fn fastest(algorithm: Algorithm) -> Self {
        Self { algorithm, kernel: algorithm.kernels().next().unwrap_or(Kernel::Portable) }
    }

    pub(super) fn new(algorithm: Algorithm, kernel: Kernel) -> Option<Self> {
        algorithm.kernels().any(|usable| usable == kernel).then_some(Self { algorithm, kernel })
    }

    pub(super) fn algorithm(self) -> Algorithm {
        self.algorithm
    }
}

impl Hasher for Builtin {
    fn id(&self) -> &str {
        self.algorithm.id()
    }

    fn hash_groups(&self, arity: usize, children: &[Value], parents: &mut [Value]) {
        match self.algorithm {
            Algorithm::Blake2bCkb => blake2b::portable(arity, children, parents),
            #[cfg(feature = "sha256")]
            Algorithm::Sha256 => super::sha256::portable(arity, children, parents),
            #[cfg(feature = "keccak256")]
            Algorithm::Keccak256 => super::keccak::portable(arity, children, parents),
            #[cfg(feature = "poseidon")]
            Algorithm::Poseidon => super::poseidon::portable(arity, children, parents),
        }
    }

    #[cfg(feature = "poseidon")]
    #[inline]
    fn accepts_value(&self, value: &Value) -> bool {
        !matches!(self.algorithm, Algorithm::Poseidon) || super::poseidon::in_field(value)
    }
}
