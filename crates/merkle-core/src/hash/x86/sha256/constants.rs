//! What both kernels share: the constants of SHA-256, and its padding.

use core::arch::x86_64::*;

pub(super) const START: [u32; 8] = [
    0x6a09e667, 0xbb67ae85, 0x3c6ef372, 0xa54ff53a, 0x510e527f, 0x9b05688c, 0x1f83d9ab, 0x5be0cd19,
];

pub(super) const K: [u32; 64] = [
    0x428a2f98, 0x71374491, 0xb5c0fbcf, 0xe9b5dba5, 0x3956c25b, 0x59f111f1, 0x923f82a4, 0xab1c5ed5,
    0xd807aa98, 0x12835b01, 0x243185be, 0x550c7dc3, 0x72be5d74, 0x80deb1fe, 0x9bdc06a7, 0xc19bf174,
    0xe49b69c1, 0xefbe4786, 0x0fc19dc6, 0x240ca1cc, 0x2de92c6f, 0x4a7484aa, 0x5cb0a9dc, 0x76f988da,
    0x983e5152, 0xa831c66d, 0xb00327c8, 0xbf597fc7, 0xc6e00bf3, 0xd5a79147, 0x06ca6351, 0x14292967,
    0x27b70a85, 0x2e1b2138, 0x4d2c6dfc, 0x53380d13, 0x650a7354, 0x766a0abb, 0x81c2c92e, 0x92722c85,
    0xa2bfe8a1, 0xa81a664b, 0xc24b8b70, 0xc76c51a3, 0xd192e819, 0xd6990624, 0xf40e3585, 0x106aa070,
    0x19a4c116, 0x1e376c08, 0x2748774c, 0x34b0bcb5, 0x391c0cb3, 0x4ed8aa4a, 0x5b9cca4f, 0x682e6ff3,
    0x748f82ee, 0x78a5636f, 0x84c87814, 0x8cc70208, 0x90befffa, 0xa4506ceb, 0xbef9a3f7, 0xc67178f2,
];

/// For each even arity, at half of it: the padding block's schedule with `K` added.
pub(super) static PADDING: [[u32; 64]; 9] = {
    let mut all = [[0; 64]; 9];
    let mut blocks = 0;
    while blocks < all.len() {
        let mut w = [0_u32; 64];
        (w[0], w[15]) = (1 << 31, 512 * blocks as u32);
        let mut t = 0;
        while t < 64 {
            if t >= 16 {
                let (x, y) = (w[t - 15], w[t - 2]);
                let s0 = x.rotate_right(7) ^ x.rotate_right(18) ^ (x >> 3);
                let s1 = y.rotate_right(17) ^ y.rotate_right(19) ^ (y >> 10);
                w[t] = w[t - 16].wrapping_add(s0).wrapping_add(w[t - 7]).wrapping_add(s1);
            }
            all[blocks][t] = w[t].wrapping_add(K[t]);
            t += 1;
        }
        blocks += 1;
    }
    all
};

/// At an odd arity: the padding that shares a block with the last child.
pub(super) fn half_padding(arity: usize) -> [u32; 8] {
    [1 << 31, 0, 0, 0, 0, 0, 0, 256 * arity as u32]
}

/// RFC 6962's second block, less the last byte of the pair, which comes first in it.
pub(super) const RFC6962_PADDING: [u32; 16] =
    [1 << 23, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 65 * 8];

/// A shuffle that reverses the bytes of each 32-bit word.
#[inline]
#[target_feature(enable = "sse2")]
pub(super) fn byte_swap() -> __m128i {
    _mm_setr_epi8(3, 2, 1, 0, 7, 6, 5, 4, 11, 10, 9, 8, 15, 14, 13, 12)
}
