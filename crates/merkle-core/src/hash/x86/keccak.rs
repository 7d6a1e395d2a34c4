//! Keccak-256 in eight lanes of AVX-512. The steps are named as in FIPS 202.

use core::arch::x86_64::*;

use super::avx512::{load, store};
use crate::Value;

/// How many words of the state take input.
const RATE: usize = 17;

// Truth tables of three inputs.
const XOR: i32 = 0x96;
const A_XOR_NOT_B_AND_C: i32 = 0xd2;

/// How far ρ turns each word of the state, where `(x, y)` is at `x + 5 * y`.
const RHO: [i64; 25] = {
    let mut bits = [0; 25];
    let (mut x, mut y, mut t) = (1, 0, 0);
    while t < 24 {
        bits[x + 5 * y] = (t + 1) * (t + 2) / 2 % 64;
        (x, y, t) = (y, (2 * x + 3 * y) % 5, t + 1);
    }
    bits
};

/// What ι adds in each round: seven bits from the standard's shift register.
const IOTA: [i64; 24] = {
    let mut constants = [0; 24];
    let (mut register, mut t) = (1, 0);
    while t < 7 * 24 {
        constants[t / 7] |= (register & 1) << ((1 << (t % 7)) - 1);
        register = (register << 1) ^ ((register >> 7) * 0x171);
        t += 1;
    }
    constants
};

#[target_feature(enable = "avx512f")]
pub(in crate::hash) fn avx512(arity: usize, children: &[Value], parents: &mut [Value]) {
    for (children, parents) in children.chunks(8 * arity).zip(parents.chunks_mut(8)) {
        let mut state = [_mm512_setzero_si512(); 25];
        let mut filled = 0;
        for child in 0..arity {
            for word in load(&children[child..], arity) {
                state[filled] = _mm512_xor_si512(state[filled], word);
                filled += 1;
                if filled == RATE {
                    permute(&mut state);
                    filled = 0;
                }
            }
        }
        // The padding is one bit just after the message and one at the end of the block.
        state[filled] = _mm512_xor_si512(state[filled], _mm512_set1_epi64(1));
        state[RATE - 1] = _mm512_xor_si512(state[RATE - 1], _mm512_set1_epi64(1 << 63));
        permute(&mut state);
        store([state[0], state[1], state[2], state[3]], parents);
    }
}

/// Five copies of the body, so that every index is a constant and the state stays in registers.
macro_rules! for_five {
    ($i:ident, $body:expr) => { for_five!($i, $body, 0 1 2 3 4) };
    ($i:ident, $body:expr, $($n:literal)*) => { [$({ let $i: usize = $n; $body }),*] };
}

#[target_feature(enable = "avx512f")]
fn permute(state: &mut [__m512i; 25]) {
    let xor = |a, b, c| _mm512_ternarylogic_epi64::<XOR>(a, b, c);
    let chi = |a, b, c| _mm512_ternarylogic_epi64::<A_XOR_NOT_B_AND_C>(a, b, c);
    let mut a = for_five!(y, for_five!(x, state[x + 5 * y]));
    for iota in IOTA {
        let parity = for_five!(x, xor(xor(a[0][x], a[1][x], a[2][x]), a[3][x], a[4][x]));
        let turned = for_five!(x, _mm512_rol_epi64::<1>(parity[x]));
        let theta_rho = |x: usize, y: usize| {
            let word = xor(a[y][x], parity[(x + 4) % 5], turned[(x + 1) % 5]);
            _mm512_rolv_epi64(word, _mm512_set1_epi64(RHO[x + 5 * y]))
        };
        a = for_five!(y, {
            let pi = for_five!(x, theta_rho((x + 3 * y) % 5, x));
            for_five!(x, chi(pi[x], pi[(x + 1) % 5], pi[(x + 2) % 5]))
        });
        a[0][0] = _mm512_xor_si512(a[0][0], _mm512_set1_epi64(iota));
    }
    *state = bytemuck::cast(a);
}
