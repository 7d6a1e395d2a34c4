//! The vector kernels for x86-64. Each takes a batch of any size, and leaves spare lanes idle.

pub(super) mod avx2;
pub(super) mod avx512;
#[cfg(feature = "keccak256")]
mod keccak;
#[cfg(feature = "poseidon")]
pub(super) mod poseidon;
#[cfg(feature = "sha256")]
pub(super) mod sha256;

use core::arch::x86_64::__m256i;

use crate::Value;

/// The value at `index`, or zero for a lane that is past the end of the batch.
#[inline(always)]
fn row(values: &[Value], index: usize) -> __m256i {
    bytemuck::cast(*values.get(index).unwrap_or(&Value::ZERO))
}
