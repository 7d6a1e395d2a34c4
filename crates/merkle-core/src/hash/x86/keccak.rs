//! Keccak-256 in lanes of any width. The steps are named as in FIPS 202.

use crate::Value;
use crate::hash::lanes::Lanes;

/// How many words of the state take input.
const RATE: usize = 17;

/// How far ρ turns each word of the state, where `(x, y)` is at `x + 5 * y`.
const RHO: [u32; 25] = {
    let mut bits = [0; 25];
    let (mut x, mut y, mut t) = (1, 0, 0);
    while t < 24 {
        bits[x + 5 * y] = (t + 1) * (t + 2) / 2 % 64;
        (x, y, t) = (y, (2 * x + 3 * y) % 5, t + 1);
    }
    bits
};

/// What ι adds in each round: seven bits from the standard's shift register.
const IOTA: [u64; 24] = {
    let mut constants = [0; 24];
    let (mut register, mut t) = (1, 0);
    while t < 7 * 24 {
        constants[t / 7] |= (register & 1) << ((1 << (t % 7)) - 1);
        register = (register << 1) ^ ((register >> 7) * 0x171);
        t += 1;
    }
    constants
};

/// `permute` is a closure of the kernel, so it has the kernel's instructions even if not inlined.
#[inline(always)]
pub(super) fn hash_groups<L: Lanes>(
    arity: usize,
    children: &[Value],
    parents: &mut [Value],
    permute: impl Fn(&mut [L; 25]),
) {
    for (children, parents) in children.chunks(L::WIDTH * arity).zip(parents.chunks_mut(L::WIDTH)) {
        let mut state = [L::splat(0); 25];
        let mut filled = 0;
        for child in 0..arity {
            for word in L::load(&children[child..], arity) {
                state[filled] = state[filled].xor(word);
                filled += 1;
                if filled == RATE {
                    permute(&mut state);
                    filled = 0;
                }
            }
        }
        // The padding is one bit just after the message and one at the end of the block.
        state[filled] = state[filled].xor(L::splat(1));
        state[RATE - 1] = state[RATE - 1].xor(L::splat(1 << 63));
        permute(&mut state);
        L::store([state[0], state[1], state[2], state[3]], parents);
    }
}

/// Five copies of the body, so that every index is a constant and the state stays in registers.
macro_rules! for_five {
    ($i:ident, $body:expr) => { for_five!($i, $body, 0 1 2 3 4) };
    ($i:ident, $body:expr, $($n:literal)*) => { [$({ let $i: usize = $n; $body }),*] };
}

/// `xor` gives `a ^ b ^ c`, and `chi` gives `a ^ (!b & c)`: in AVX-512, one instruction each.
#[inline(always)]
pub(super) fn permute<L: Lanes>(
    state: &mut [L; 25],
    xor: impl Fn(L, L, L) -> L,
    chi: impl Fn(L, L, L) -> L,
) {
    let mut a = for_five!(y, for_five!(x, state[x + 5 * y]));
    for iota in IOTA {
        let parity = for_five!(x, xor(xor(a[0][x], a[1][x], a[2][x]), a[3][x], a[4][x]));
        let turned = for_five!(x, parity[x].rotate_right(63));
        a = for_five!(y, {
            let pi = for_five!(row, {
                let x = (row + 3 * y) % 5;
                let theta = xor(a[row][x], parity[(x + 4) % 5], turned[(x + 1) % 5]);
                theta.rotate_right(64 - RHO[x + 5 * row])
            });
            for_five!(x, chi(pi[x], pi[(x + 1) % 5], pi[(x + 2) % 5]))
        });
        a[0][0] = a[0][0].xor(L::splat(iota));
    }
    state.copy_from_slice(a.as_flattened());
}
