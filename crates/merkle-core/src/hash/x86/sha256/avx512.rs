//! Sixteen hashes at once, a 32-bit word of each in every vector.

use core::arch::x86_64::*;

use super::constants::{K, PADDING, RFC6962_PADDING, START, byte_swap, half_padding};
use crate::Value;
use crate::hash::x86::avx512::{load, store};

// Truth tables of three inputs.
const XOR: i32 = 0x96;
const CHOOSE: i32 = 0xca;
const MAJORITY: i32 = 0xe8;

#[target_feature(enable = "avx512f,avx512bw")]
pub(in crate::hash) fn avx512<const RFC6962: bool>(
    arity: usize,
    children: &[Value],
    parents: &mut [Value],
) {
    for (children, parents) in children.chunks(16 * arity).zip(parents.chunks_mut(16)) {
        let mut state = START.map(splat);
        for block in 0..if RFC6962 { 2 } else { arity.div_ceil(2) } {
            let first = if RFC6962 { 0 } else { 2 * block };
            let mut w = [splat(0); 16];
            w[..8].copy_from_slice(&load_words(&children[first..], arity));
            w[8..].copy_from_slice(&match first + 1 < arity {
                true => load_words(&children[first + 1..], arity),
                false => half_padding(arity).map(splat),
            });
            if RFC6962 {
                w = prefixed(w, block);
            }
            compress(&mut state, |t, i| {
                if t >= 16 {
                    let older = _mm512_add_epi32(w[i], w[(i + 9) % 16]);
                    w[i] = _mm512_add_epi32(older, small_sigmas(w[(i + 1) % 16], w[(i + 14) % 16]));
                }
                _mm512_add_epi32(w[i], splat(K[t]))
            });
        }
        if !RFC6962 && arity.is_multiple_of(2) {
            compress(&mut state, |t, _| splat(PADDING[arity / 2][t]));
        }
        store_words(state, parents);
    }
}

/// Block 0 or 1 of RFC 6962's message, from the words of its pair.
#[inline]
#[target_feature(enable = "avx512f")]
fn prefixed(pair: [__m512i; 16], block: usize) -> [__m512i; 16] {
    let (mut w, mut before) = (pair, splat(1));
    if block == 1 {
        w = RFC6962_PADDING.map(splat);
        w[0] = _mm512_or_si512(_mm512_slli_epi32::<24>(pair[15]), w[0]);
        return w;
    }
    for word in &mut w {
        let moved = _mm512_or_si512(_mm512_slli_epi32::<24>(before), _mm512_srli_epi32::<8>(*word));
        before = core::mem::replace(word, moved);
    }
    w
}

#[inline(always)]
fn splat(word: u32) -> __m512i {
    bytemuck::cast([word; 16])
}

/// `schedule(t, t % 16)` gives round `t` its word, with `K[t]` added.
#[inline]
#[target_feature(enable = "avx512f")]
fn compress(state: &mut [__m512i; 8], mut schedule: impl FnMut(usize, usize) -> __m512i) {
    let mut v = *state;
    for t in [0, 16, 32, 48] {
        // Written out, so that the schedule's window stays in registers.
        macro_rules! rounds {
            ($($i:literal)*) => { $(v = round(v, schedule(t + $i, $i));)* };
        }
        rounds!(0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15);
    }
    for i in 0..8 {
        state[i] = _mm512_add_epi32(state[i], v[i]);
    }
}

#[inline]
#[target_feature(enable = "avx512f")]
fn round([a, b, c, d, e, f, g, h]: [__m512i; 8], word: __m512i) -> [__m512i; 8] {
    let add = |x, y| _mm512_add_epi32(x, y);
    let choice = _mm512_ternarylogic_epi32::<CHOOSE>(e, f, g);
    let t1 = add(add(h, word), add(choice, big_sigma::<6, 11, 25>(e)));
    let t2 = add(_mm512_ternarylogic_epi32::<MAJORITY>(a, b, c), big_sigma::<2, 13, 22>(a));
    [add(t1, t2), a, b, c, add(d, t1), e, f, g]
}

#[inline]
#[target_feature(enable = "avx512f")]
fn big_sigma<const A: i32, const B: i32, const C: i32>(x: __m512i) -> __m512i {
    let (a, b) = (_mm512_ror_epi32::<A>(x), _mm512_ror_epi32::<B>(x));
    _mm512_ternarylogic_epi32::<XOR>(a, b, _mm512_ror_epi32::<C>(x))
}

#[inline]
#[target_feature(enable = "avx512f")]
fn small_sigma<const A: i32, const B: i32, const C: u32>(x: __m512i) -> __m512i {
    let (a, b) = (_mm512_ror_epi32::<A>(x), _mm512_ror_epi32::<B>(x));
    _mm512_ternarylogic_epi32::<XOR>(a, b, _mm512_srli_epi32::<C>(x))
}

#[inline]
#[target_feature(enable = "avx512f")]
fn small_sigmas(x: __m512i, y: __m512i) -> __m512i {
    _mm512_add_epi32(small_sigma::<7, 18, 3>(x), small_sigma::<17, 19, 10>(y))
}

/// The big-endian words of every `stride`th value: eight values in the even lanes, and the next
/// eight in the odd ones.
#[inline]
#[target_feature(enable = "avx512f,avx512bw")]
fn load_words(values: &[Value], stride: usize) -> [__m512i; 8] {
    let even = load(values, stride);
    let odd = load(values.get(8 * stride..).unwrap_or_default(), stride);
    let mut words = [splat(0); 8];
    for i in 0..4 {
        (words[2 * i], words[2 * i + 1]) = exchange(even[i], odd[i]);
    }
    words
}

#[inline]
#[target_feature(enable = "avx512f,avx512bw")]
fn store_words(words: [__m512i; 8], values: &mut [Value]) {
    let (mut even, mut odd) = ([splat(0); 4], [splat(0); 4]);
    for i in 0..4 {
        (even[i], odd[i]) = exchange(words[2 * i], words[2 * i + 1]);
    }
    store(even, values);
    store(odd, values.get_mut(8..).unwrap_or_default());
}

/// Swaps the odd words of `a` with the even words of `b`, and the byte order of all. It undoes
/// itself.
#[inline]
#[target_feature(enable = "avx512f,avx512bw")]
fn exchange(a: __m512i, b: __m512i) -> (__m512i, __m512i) {
    let swap = _mm512_broadcast_i32x4(byte_swap());
    let evens = _mm512_mask_blend_epi32(0xaaaa, a, _mm512_slli_epi64::<32>(b));
    let odds = _mm512_mask_blend_epi32(0xaaaa, _mm512_srli_epi64::<32>(a), b);
    (_mm512_shuffle_epi8(evens, swap), _mm512_shuffle_epi8(odds, swap))
}
