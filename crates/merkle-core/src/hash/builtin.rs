//! The built-in hashes, and the one place that chooses and calls their kernels.

#![allow(unsafe_code)]

use super::{Hasher, Kernel, blake2b};
use crate::Value;

/// One hash's kernel for instructions that not every processor has.
struct Vector {
    kernel: Kernel,
    detect: fn() -> bool,
    /// Takes the arguments of [`Hasher::hash_groups`]. Safe to call if `detect` says so.
    run: unsafe fn(usize, &[Value], &mut [Value]),
    /// How many groups it hashes at once: a power of two.
    lanes: usize,
    /// The fewest groups at which it beats the portable kernel, as measured on Zen 4.
    least: usize,
}

#[derive(Clone, Copy)]
pub(super) enum Algorithm {
    Blake2bCkb,
    #[cfg(feature = "sha256")]
    Sha256,
    #[cfg(feature = "sha256")]
    Sha256Sorted,
    #[cfg(feature = "sha256")]
    Rfc6962,
    #[cfg(feature = "keccak256")]
    Keccak256,
    #[cfg(feature = "keccak256")]
    Keccak256Sorted,
    #[cfg(feature = "poseidon")]
    Poseidon,
}

impl Algorithm {
    const ALL: &[Self] = &[
        Self::Blake2bCkb,
        #[cfg(feature = "sha256")]
        Self::Sha256,
        #[cfg(feature = "sha256")]
        Self::Sha256Sorted,
        #[cfg(feature = "sha256")]
        Self::Rfc6962,
        #[cfg(feature = "keccak256")]
        Self::Keccak256,
        #[cfg(feature = "keccak256")]
        Self::Keccak256Sorted,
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
            #[cfg(feature = "sha256")]
            Self::Sha256Sorted => "sha256-sorted",
            #[cfg(feature = "sha256")]
            Self::Rfc6962 => "rfc6962",
            #[cfg(feature = "keccak256")]
            Self::Keccak256 => "keccak256",
            #[cfg(feature = "keccak256")]
            Self::Keccak256Sorted => "keccak256-sorted",
            #[cfg(feature = "poseidon")]
            Self::Poseidon => "poseidon",
        }
    }

    /// The kernels that this processor runs, fastest first.
    pub(super) fn kernels(self) -> impl Iterator<Item = Kernel> {
        self.usable().map(|vector| vector.kernel).chain([Kernel::Portable])
    }

    fn usable(self) -> impl Iterator<Item = &'static Vector> {
        self.vectors().iter().filter(|vector| (vector.detect)())
    }

    #[cfg(all(feature = "std", target_arch = "x86_64"))]
    fn vectors(self) -> &'static [Vector] {
        use super::x86;

        /// The features must include all that `$run` enables.
        macro_rules! vector {
            ($kernel:ident, $run:path, [$($feature:tt),+], $lanes:literal, $least:literal) => {
                Vector {
                    kernel: Kernel::$kernel,
                    detect: || $(std::is_x86_feature_detected!($feature))&&+,
                    run: $run,
                    lanes: $lanes,
                    least: $least,
                }
            };
        }
        match self {
            Self::Blake2bCkb => &[
                vector!(Avx512, x86::avx512::blake2b, ["avx512f", "avx512vl"], 8, 2),
                vector!(Avx2, x86::avx2::blake2b, ["avx2"], 4, 2),
            ],
            #[cfg(feature = "sha256")]
            Self::Sha256 | Self::Sha256Sorted => &[
                vector!(Avx512, x86::sha256::avx512::<false>, ["avx512f", "avx512bw"], 16, 6),
                vector!(ShaNi, x86::sha256::sha_ni::<false>, ["sha", "ssse3"], 2, 2),
            ],
            #[cfg(feature = "sha256")]
            Self::Rfc6962 => &[
                vector!(Avx512, x86::sha256::avx512::<true>, ["avx512f", "avx512bw"], 16, 6),
                vector!(ShaNi, x86::sha256::sha_ni::<true>, ["sha", "ssse3"], 2, 2),
            ],
            #[cfg(feature = "keccak256")]
            Self::Keccak256 | Self::Keccak256Sorted => &[
                vector!(Avx512, x86::avx512::keccak, ["avx512f"], 8, 2),
                vector!(Avx2, x86::avx2::keccak, ["avx2"], 4, 2),
            ],
            #[cfg(feature = "poseidon")]
            Self::Poseidon => {
                &[vector!(Avx512Ifma, x86::poseidon::ifma, ["avx512f", "avx512ifma"], 8, 2)]
            }
        }
    }

    #[cfg(not(all(feature = "std", target_arch = "x86_64")))]
    fn vectors(self) -> &'static [Vector] {
        &[]
    }

    fn portable(self) -> fn(usize, &[Value], &mut [Value]) {
        match self {
            Self::Blake2bCkb => blake2b::portable,
            #[cfg(feature = "sha256")]
            Self::Sha256 | Self::Sha256Sorted => super::sha256::portable,
            #[cfg(feature = "sha256")]
            Self::Rfc6962 => super::sha256::rfc6962,
            #[cfg(feature = "keccak256")]
            Self::Keccak256 | Self::Keccak256Sorted => super::keccak::portable,
            #[cfg(feature = "poseidon")]
            Self::Poseidon => super::poseidon::portable,
        }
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
            Self::Sha256 | Self::Sha256Sorted => Some(super::sha256::hash_item(item)),
            #[cfg(feature = "sha256")]
            Self::Rfc6962 => Some(super::sha256::prefixed(0, item)),
            #[cfg(feature = "keccak256")]
            Self::Keccak256 | Self::Keccak256Sorted => Some(super::keccak::hash_item(item)),
            #[cfg(feature = "poseidon")]
            Self::Poseidon => None,
        }
    }
}

/// A hash and one of its kernels. Holding one proves that this processor runs the kernel.
#[derive(Clone, Copy)]
pub(super) struct Builtin {
    algorithm: Algorithm,
    /// `None` for the portable kernel.
    vector: Option<&'static Vector>,
}

impl Builtin {
    pub(super) fn fastest(algorithm: Algorithm) -> Self {
        Self { algorithm, vector: algorithm.usable().next() }
    }

    pub(super) fn new(algorithm: Algorithm, kernel: Kernel) -> Option<Self> {
        let vector = algorithm.usable().find(|vector| vector.kernel == kernel);
        (vector.is_some() || kernel == Kernel::Portable).then_some(Self { algorithm, vector })
    }

    pub(super) fn algorithm(self) -> Algorithm {
        self.algorithm
    }

    /// Hashes the groups as they are given.
    fn run(&self, arity: usize, children: &[Value], parents: &mut [Value]) {
        let mut done = 0;
        if let Some(vector) = self.vector {
            // A vector takes as long when its lanes are idle, so a small rest goes one by one.
            let rest = parents.len() & (vector.lanes - 1);
            done = parents.len() - if rest < vector.least { rest } else { 0 };
            if done > 0 {
                // SAFETY: the vector came from `Algorithm::usable`, so this processor runs it.
                unsafe { (vector.run)(arity, &children[..arity * done], &mut parents[..done]) };
            }
        }
        if done < parents.len() {
            self.algorithm.portable()(arity, &children[arity * done..], &mut parents[done..]);
        }
    }
}

impl Hasher for Builtin {
    fn id(&self) -> &str {
        self.algorithm.id()
    }

    fn hash_groups(&self, arity: usize, children: &[Value], parents: &mut [Value]) {
        /// Pairs sorted at a time: a whole number of every kernel's vectors.
        const PAIRS: usize = 32;

        if !self.sorts_pairs() {
            return self.run(arity, children, parents);
        }
        let mut sorted = [[Value::ZERO; 2]; PAIRS];
        for (pairs, parents) in children.as_chunks().0.chunks(PAIRS).zip(parents.chunks_mut(PAIRS))
        {
            for (sorted, pair @ [left, right]) in sorted.iter_mut().zip(pairs) {
                // By index, since a branch here would be a coin toss.
                let first = usize::from(left > right);
                *sorted = [pair[first], pair[1 - first]];
            }
            self.run(2, sorted[..pairs.len()].as_flattened(), parents);
        }
    }

    fn accepts_arity(&self, arity: usize) -> bool {
        arity == 2 || !(self.sorts_pairs() || self.id() == "rfc6962")
    }

    fn sorts_pairs(&self) -> bool {
        self.id().ends_with("-sorted")
    }

    #[cfg(feature = "poseidon")]
    #[inline]
    fn accepts_value(&self, value: &Value) -> bool {
        !matches!(self.algorithm, Algorithm::Poseidon) || super::poseidon::in_field(value)
    }
}
