//! Index math, hashes and proofs for Merkle trees, with no I/O.

#![no_std]

extern crate alloc;
#[cfg(any(feature = "std", test))]
extern crate std;

mod error;
mod hash;
mod value;

pub use error::Error;
pub use hash::{HashFn, Hasher, Kernel};
pub use value::{ParseValueError, Value};
