//! SHA-256 in sixteen lanes of AVX-512, and with the SHA extensions.
//!
//! At an even arity the children fill whole blocks. The last block is then padding alone, and its
//! message schedule is worked out at compile time.
//!
//! With `RFC6962`, a kernel hashes the byte 1 and then a pair. That moves every word by a byte, and
//! the last byte into a second block.

mod avx512;
mod constants;
mod sha_ni;

pub(in crate::hash) use self::avx512::avx512;
pub(in crate::hash) use self::sha_ni::sha_ni;
