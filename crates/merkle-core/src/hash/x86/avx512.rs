//! Eight lanes of 64 bits, and BLAKE2b and Keccak on them.

#![allow(unsafe_code)]
#![expect(clippy::redundant_closure, reason = "it carries the target features; see `blake2b::Mix`")]

use core::arch::x86_64::*;

use super::{avx2, row};
use crate::Value;
use crate::hash::blake2b;
use crate::hash::lanes::Lanes;

#[target_feature(enable = "avx512f,avx512vl")]
pub(in crate::hash) fn blake2b(arity: usize, children: &[Value], parents: &mut [Value]) {
    // Up to four last groups are done sooner in a vector of half the size.
    let wide = parents.len().min((parents.len() + 3) / 8 * 8);
    let (parents, rest) = parents.split_at_mut(wide);
    blake2b::hash_groups::<Avx512>(arity, children, parents, |v, x, y| blake2b::mix(v, x, y));
    if !rest.is_empty() {
        avx2::blake2b_vl(arity, &children[arity * wide..], rest);
    }
}

#[cfg(feature = "keccak256")]
#[target_feature(enable = "avx512f")]
pub(in crate::hash) fn keccak(arity: usize, children: &[Value], parents: &mut [Value]) {
    use super::keccak::{hash_groups, permute};

    // Truth tables of three inputs.
    const XOR: i32 = 0x96;
    const CHI: i32 = 0xd2;

    let xor = |Avx512(a), Avx512(b), Avx512(c)| Avx512(_mm512_ternarylogic_epi64::<XOR>(a, b, c));
    let chi = |Avx512(a), Avx512(b), Avx512(c)| Avx512(_mm512_ternarylogic_epi64::<CHI>(a, b, c));
    hash_groups(arity, children, parents, |state| permute(state, xor, chi));
}

/// Private, and named only by the functions above: where its methods run, AVX-512F is present.
#[derive(Clone, Copy)]
struct Avx512(__m512i);

impl Lanes for Avx512 {
    const WIDTH: usize = 8;

    #[inline(always)]
    fn splat(word: u64) -> Self {
        Self(bytemuck::cast([word; 8]))
    }

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        // SAFETY: AVX-512F is present; see the type.
        Self(unsafe { _mm512_add_epi64(self.0, other.0) })
    }

    #[inline(always)]
    fn xor(self, other: Self) -> Self {
        // SAFETY: AVX-512F is present; see the type.
        Self(unsafe { _mm512_xor_si512(self.0, other.0) })
    }

    #[inline(always)]
    fn rotate_right(self, bits: u32) -> Self {
        // SAFETY: AVX-512F is present; see the type.
        Self(unsafe { _mm512_rorv_epi64(self.0, Self::splat(bits.into()).0) })
    }

    #[inline(always)]
    fn load(values: &[Value], stride: usize) -> [Self; 4] {
        // SAFETY: AVX-512F is present; see the type.
        unsafe { load(values, stride) }.map(Self)
    }

    #[inline(always)]
    fn store(words: [Self; 4], values: &mut [Value]) {
        // SAFETY: AVX-512F is present; see the type.
        unsafe { store(words.map(|word| word.0), values) }
    }
}

/// As [`Lanes::load`].
#[inline]
#[target_feature(enable = "avx512f")]
pub(super) fn load(values: &[Value], stride: usize) -> [__m512i; 4] {
    let rows = |lane: usize| {
        let low = _mm512_castsi256_si512(row(values, lane * stride));
        _mm512_inserti64x4::<1>(low, row(values, (lane + 4) * stride))
    };
    transpose_halves([rows(0), rows(1), rows(2), rows(3)])
}

/// As [`Lanes::store`].
#[inline]
#[target_feature(enable = "avx512f")]
pub(super) fn store(words: [__m512i; 4], values: &mut [Value]) {
    for (lane, rows) in transpose_halves(words).into_iter().enumerate() {
        let [low, high]: [Value; 2] = bytemuck::cast(rows);
        if let Some(value) = values.get_mut(lane) {
            *value = low;
        }
        if let Some(value) = values.get_mut(lane + 4) {
            *value = high;
        }
    }
}

/// Transposes the four low halves as one matrix, and the four high halves as another.
#[inline]
#[target_feature(enable = "avx512f")]
fn transpose_halves([a, b, c, d]: [__m512i; 4]) -> [__m512i; 4] {
    let (ab_even, ab_odd) = (_mm512_unpacklo_epi64(a, b), _mm512_unpackhi_epi64(a, b));
    let (cd_even, cd_odd) = (_mm512_unpacklo_epi64(c, d), _mm512_unpackhi_epi64(c, d));
    let front = _mm512_setr_epi64(0, 1, 8, 9, 4, 5, 12, 13);
    let back = _mm512_setr_epi64(2, 3, 10, 11, 6, 7, 14, 15);
    [
        _mm512_permutex2var_epi64(ab_even, front, cd_even),
        _mm512_permutex2var_epi64(ab_odd, front, cd_odd),
        _mm512_permutex2var_epi64(ab_even, back, cd_even),
        _mm512_permutex2var_epi64(ab_odd, back, cd_odd),
    ]
}
