//! BLAKE2b (RFC 7693) with 32 bytes of output and CKB's personalisation.

use super::lanes::Lanes;
use crate::Value;

const PERSONAL: &[u8; 16] = b"ckb-default-hash";

const IV: [u64; 8] = [
    0x6a09_e667_f3bc_c908,
    0xbb67_ae85_84ca_a73b,
    0x3c6e_f372_fe94_f82b,
    0xa54f_f53a_5f1d_36f1,
    0x510e_527f_ade6_82d1,
    0x9b05_688c_2b3e_6c1f,
    0x1f83_d9ab_fb41_bd6b,
    0x5be0_cd19_137e_2179,
];

/// The state before the first block: the IV mixed with the parameters.
const START: [u64; 8] = {
    let personal = u128::from_le_bytes(*PERSONAL);
    let mut state = IV;
    // Depth 1, fanout 1, no key, 32 bytes of output.
    state[0] ^= 0x0101_0020;
    state[6] ^= personal as u64;
    state[7] ^= (personal >> 64) as u64;
    state
};

/// The order in which each round takes the message's words.
const SIGMA: [[usize; 16]; 10] = [
    [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15],
    [14, 10, 4, 8, 9, 15, 13, 6, 1, 12, 0, 2, 11, 7, 5, 3],
    [11, 8, 12, 0, 5, 2, 15, 13, 10, 14, 3, 6, 7, 1, 9, 4],
    [7, 9, 3, 1, 13, 12, 11, 14, 2, 6, 5, 10, 4, 0, 15, 8],
    [9, 0, 5, 7, 2, 4, 10, 15, 14, 1, 11, 12, 6, 8, 3, 13],
    [2, 12, 6, 10, 0, 11, 8, 3, 4, 13, 7, 5, 15, 14, 1, 9],
    [12, 5, 1, 15, 14, 13, 4, 10, 0, 7, 6, 3, 9, 2, 8, 11],
    [13, 11, 7, 14, 12, 1, 3, 9, 5, 0, 15, 4, 8, 6, 2, 10],
    [6, 15, 14, 9, 11, 3, 0, 8, 12, 2, 13, 7, 1, 4, 10, 5],
    [10, 2, 8, 4, 7, 6, 1, 5, 15, 11, 9, 14, 3, 12, 13, 0],
];

#[cfg(feature = "blake2b-items")]
pub(super) fn hash_item(item: &[u8]) -> Value {
    let mut hasher = blake2b_rs::Blake2bBuilder::new(32).personal(PERSONAL).build();
    hasher.update(item);
    let mut digest = Value::ZERO;
    hasher.finalize(&mut digest.0);
    digest
}

pub(super) fn portable(arity: usize, children: &[Value], parents: &mut [Value]) {
    hash_groups::<u64>(arity, children, parents, mix);
}

/// [`mix`], which a vector kernel wraps in a closure. A closure has the target features of the
/// function around it, so the intrinsics are inlined once, there, and not at each of hundreds of
/// uses. It runs as fast, and compiles many times sooner.
pub(super) trait Mix<L>: Fn([L; 4], L, L) -> [L; 4] + Copy {}

impl<L, F: Fn([L; 4], L, L) -> [L; 4] + Copy> Mix<L> for F {}

#[inline(always)]
pub(super) fn hash_groups<L: Lanes>(
    arity: usize,
    children: &[Value],
    parents: &mut [Value],
    mix: impl Mix<L>,
) {
    for (i, parents) in parents.chunks_mut(L::WIDTH).enumerate() {
        let children = &children[i * arity * L::WIDTH..];
        // A copy of its own for pairs, in which the compiler sees that half the block is zero.
        if arity == 2 {
            hash::<L>(2, children, parents, mix);
        } else {
            hash::<L>(arity, children, parents, mix);
        }
    }
}

#[inline(always)]
fn hash<L: Lanes>(arity: usize, children: &[Value], parents: &mut [Value], mix: impl Mix<L>) {
    let mut state = [L::splat(0); 8];
    for i in 0..8 {
        state[i] = L::splat(START[i]);
    }
    let mut done = 0;
    while done < arity {
        let mut block = [[L::splat(0); 4]; 4];
        for words in &mut block {
            if done < arity {
                *words = L::load(&children[done..], arity);
                done += 1;
            }
        }
        compress(&mut state, block.as_flattened(), 32 * done as u64, done == arity, mix);
    }
    L::store([state[0], state[1], state[2], state[3]], parents);
}

/// `bytes` counts the message up to the end of this block.
#[inline(always)]
fn compress<L: Lanes>(state: &mut [L; 8], block: &[L], bytes: u64, last: bool, mix: impl Mix<L>) {
    let mut v = [L::splat(0); 16];
    for i in 0..8 {
        v[i] = state[i];
        v[i + 8] = L::splat(IV[i]);
    }
    v[12] = L::splat(IV[4] ^ bytes);
    v[14] = L::splat(if last { !IV[6] } else { IV[6] });

    // Written out, so that every index into the block is a constant.
    macro_rules! rounds {
        ($($r:literal)*) => { $(round(&mut v, block, &SIGMA[$r], mix);)* };
    }
    rounds!(0 1 2 3 4 5 6 7 8 9 0 1);

    for i in 0..8 {
        state[i] = state[i].xor(v[i]).xor(v[i + 8]);
    }
}

#[inline(always)]
fn round<L: Lanes>(v: &mut [L; 16], m: &[L], s: &[usize; 16], mix: impl Mix<L>) {
    macro_rules! mix {
        ($i:literal: $($at:literal)*) => {
            [$(v[$at]),*] = mix([$(v[$at]),*], m[s[2 * $i]], m[s[2 * $i + 1]])
        };
    }
    mix!(0: 0 4 8 12);
    mix!(1: 1 5 9 13);
    mix!(2: 2 6 10 14);
    mix!(3: 3 7 11 15);
    mix!(4: 0 5 10 15);
    mix!(5: 1 6 11 12);
    mix!(6: 2 7 8 13);
    mix!(7: 3 4 9 14);
}

/// The function G of the RFC.
#[inline(always)]
pub(super) fn mix<L: Lanes>([mut a, mut b, mut c, mut d]: [L; 4], x: L, y: L) -> [L; 4] {
    a = a.add(x).add(b);
    d = d.xor(a).rotate_right(32);
    c = c.add(d);
    b = b.xor(c).rotate_right(24);
    a = a.add(y).add(b);
    d = d.xor(a).rotate_right(16);
    c = c.add(d);
    b = b.xor(c).rotate_right(63);
    [a, b, c, d]
}
