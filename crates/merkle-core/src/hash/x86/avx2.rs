//! Four lanes of 64 bits, and BLAKE2b and Keccak on them.

#![allow(unsafe_code)]
#![expect(clippy::redundant_closure, reason = "it carries the target features; see `blake2b::Mix`")]

use core::arch::x86_64::*;

use super::row;
use crate::Value;
use crate::hash::blake2b;
use crate::hash::lanes::Lanes;

#[target_feature(enable = "avx2")]
pub(in crate::hash) fn blake2b(arity: usize, children: &[Value], parents: &mut [Value]) {
    blake2b::hash_groups::<Avx2>(arity, children, parents, |v, x, y| blake2b::mix(v, x, y));
}

/// The same code, compiled with the rotations and the 32 registers of AVX-512.
#[target_feature(enable = "avx2,avx512vl")]
pub(super) fn blake2b_vl(arity: usize, children: &[Value], parents: &mut [Value]) {
    blake2b::hash_groups::<Avx2>(arity, children, parents, |v, x, y| blake2b::mix(v, x, y));
}

#[cfg(feature = "keccak256")]
#[target_feature(enable = "avx2")]
pub(in crate::hash) fn keccak(arity: usize, children: &[Value], parents: &mut [Value]) {
    use super::keccak::{hash_groups, permute};

    let xor = |a: Avx2, b: Avx2, c| a.xor(b.xor(c));
    let chi = |a: Avx2, Avx2(b), Avx2(c)| a.xor(Avx2(_mm256_andnot_si256(b, c)));
    hash_groups(arity, children, parents, |state| permute(state, xor, chi));
}

/// Private, and named only by the functions above: where its methods run, AVX2 is present.
#[derive(Clone, Copy)]
struct Avx2(__m256i);

impl Lanes for Avx2 {
    const WIDTH: usize = 4;

    #[inline(always)]
    fn splat(word: u64) -> Self {
        Self(bytemuck::cast([word; 4]))
    }

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        // SAFETY: AVX2 is present; see the type.
        Self(unsafe { _mm256_add_epi64(self.0, other.0) })
    }

    #[inline(always)]
    fn xor(self, other: Self) -> Self {
        // SAFETY: AVX2 is present; see the type.
        Self(unsafe { _mm256_xor_si256(self.0, other.0) })
    }

    #[inline(always)]
    fn rotate_right(self, bits: u32) -> Self {
        let (right, left) = (Self::splat(bits.into()).0, Self::splat((64 - bits).into()).0);
        // The compiler makes one shuffle of this when it moves whole bytes.
        // SAFETY: AVX2 is present; see the type.
        Self(unsafe {
            _mm256_or_si256(_mm256_srlv_epi64(self.0, right), _mm256_sllv_epi64(self.0, left))
        })
    }

    #[inline(always)]
    fn load(values: &[Value], stride: usize) -> [Self; 4] {
        let rows = [0, 1, 2, 3].map(|lane| row(values, lane * stride));
        // SAFETY: AVX2 is present; see the type.
        unsafe { transpose(rows) }.map(Self)
    }

    #[inline(always)]
    fn store(words: [Self; 4], values: &mut [Value]) {
        // SAFETY: AVX2 is present; see the type.
        let rows = unsafe { transpose(words.map(|word| word.0)) };
        for (value, row) in values.iter_mut().zip(rows) {
            *value = bytemuck::cast(row);
        }
    }
}

#[inline]
#[target_feature(enable = "avx2")]
fn transpose([a, b, c, d]: [__m256i; 4]) -> [__m256i; 4] {
    let (ab_even, ab_odd) = (_mm256_unpacklo_epi64(a, b), _mm256_unpackhi_epi64(a, b));
    let (cd_even, cd_odd) = (_mm256_unpacklo_epi64(c, d), _mm256_unpackhi_epi64(c, d));
    [
        _mm256_permute2x128_si256::<0x20>(ab_even, cd_even),
        _mm256_permute2x128_si256::<0x20>(ab_odd, cd_odd),
        _mm256_permute2x128_si256::<0x31>(ab_even, cd_even),
        _mm256_permute2x128_si256::<0x31>(ab_odd, cd_odd),
    ]
}
