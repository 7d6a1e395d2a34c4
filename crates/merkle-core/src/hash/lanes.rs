//! One 64-bit word from each of several hashes, so that a hash is written once for every width.

use core::array;

use crate::Value;

/// `WIDTH` words, worked on side by side. `u64` is the portable case.
///
/// Code that is generic over this must be `#[inline(always)]`: only what is inlined into a kernel's
/// entry point is compiled with that kernel's instructions.
pub(super) trait Lanes: Copy {
    const WIDTH: usize;

    fn splat(word: u64) -> Self;
    fn add(self, other: Self) -> Self;
    fn xor(self, other: Self) -> Self;
    fn rotate_right(self, bits: u32) -> Self;

    /// The little-endian words of `values[lane * stride]`, in each lane; zeros past the end.
    fn load(values: &[Value], stride: usize) -> [Self; 4];

    /// Sets `values[lane]` to the little-endian words of each lane, as far as `values` goes.
    fn store(words: [Self; 4], values: &mut [Value]);
}

impl Lanes for u64 {
    const WIDTH: usize = 1;

    #[inline(always)]
    fn splat(word: u64) -> Self {
        word
    }

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        self.wrapping_add(other)
    }

    #[inline(always)]
    fn xor(self, other: Self) -> Self {
        self ^ other
    }

    #[inline(always)]
    fn rotate_right(self, bits: u32) -> Self {
        u64::rotate_right(self, bits)
    }

    #[inline(always)]
    fn load(values: &[Value], _stride: usize) -> [Self; 4] {
        let (words, _) = values[0].0.as_chunks();
        array::from_fn(|i| u64::from_le_bytes(words[i]))
    }

    #[inline(always)]
    fn store(words: [Self; 4], values: &mut [Value]) {
        values[0] = bytemuck::cast(words.map(u64::to_le_bytes));
    }
}
