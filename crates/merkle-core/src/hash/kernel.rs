//! The names of the kernels.

use core::fmt;

/// The instructions that a built-in hash runs on. Every kernel gives the same results.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Kernel {
    /// Runs on any processor, one hash at a time. For SHA-256 it is the `sha2` crate, which
    /// itself uses the SHA extensions where they are present.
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
