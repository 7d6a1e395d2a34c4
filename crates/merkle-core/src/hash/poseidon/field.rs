//! The portable kernel's arithmetic: four limbs of 64 bits, in Montgomery form with `R = 2^256`.
//!
//! Since `R > 5.28p`, an element need not be below the modulus `p`. [`load`] and [`dot`] give less
//! than `1.01p`, and [`s_box`] less than `1.7p`. A partial round adds those two, so every element
//! is below `3p`.

use ark_bn254::Fr;
use ark_ff::{BigInt, BigInteger, MontFp, PrimeField};
use bytemuck::{Pod, Zeroable, cast_slice};

/// Low limb first.
type Element = [u64; 4];

const MODULUS: Element = Fr::MODULUS.0;
/// `R - 2p`.
const MINUS_TWO_P: Element =
    BigInt!("0x9f37631a3d9cbfac8f5f7492fcfd4f45af982f6f0c8d1edd783c14d81ffffffe").0;
/// `2^-64` modulo `p`. It is below `0.77p`.
const INVERSE_LIMB: Element =
    BigInt!("0x24d6ba07f7aa8f04b2d8f06f77f52a93ca478dbeab3c92cd2d3e8053e396ee4d").0;

/// A constant `c` as four numbers below `p`: `c * 2^(128 + 64i)` for limb `i` of the element that
/// it multiplies. That does half of the reduction ahead of time.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(transparent)]
pub(super) struct Constant([Element; 4]);

impl From<Fr> for Constant {
    fn from(c: Fr) -> Self {
        const LIMB: Fr = MontFp!("0x10000000000000000");
        let mut shifted = c * LIMB;
        Self([(); 4].map(|()| {
            shifted *= LIMB;
            shifted.into_bigint().0
        }))
    }
}

pub(super) fn load(number: BigInt<4>) -> Element {
    Fr::new(number).0.0
}

/// Takes `x < 2p`.
pub(super) fn store(x: Element) -> BigInt<4> {
    let mut x = BigInt(x);
    if x >= Fr::MODULUS {
        x.sub_with_borrow(&Fr::MODULUS);
    }
    Fr::new_unchecked(x).into_bigint()
}

/// `(x + constant)^5`, for `x < 3p`.
#[inline(always)]
pub(super) fn s_box(x: &Element, constant: &Constant) -> Element {
    // The constant's third number is its Montgomery form.
    let mut sum = add(x, &constant.0[2]);
    if sum[3] > !MINUS_TWO_P[3] {
        sum = add(&sum, &MINUS_TWO_P);
    }
    // The sum is now below `2.01p`, so its square is below `1.8p`, and the rest below `1.7p`.
    let fourth = square(&square(&sum));
    product([&fourth; 4], &sum)
}

/// Takes any elements. With 32 terms the sum is below `2^71 p`, and reduces to below `1.01p`.
#[inline(always)]
pub(super) fn dot(row: &[Constant], state: &[Element]) -> Element {
    let (numbers, limbs): (&[[Element; 2]], &[[u64; 2]]) = (cast_slice(row), cast_slice(state));
    let mut sum = [0; 6];
    // Two limbs at a time, since four spill registers. Their sum is below `2^65 p`: five limbs.
    for ([a, b], &[x, y]) in numbers.iter().zip(limbs) {
        sum = add(&sum, &add(&times(a, x), &times(b, y)));
    }
    reduce(&sum)
}

/// For `x < 2.01p`. Takes each product of two different limbs once, with the higher one doubled.
#[inline(always)]
fn square(x @ &[a, b, c, d]: &Element) -> Element {
    let top = d << 1 | c >> 63;
    let first = [a, b << 1, c << 1 | b >> 63, top];
    product([&first, &[0, b, c << 1, top], &[0, 0, c, d << 1], &[0, 0, 0, d]], x)
}

/// Sums `rows[i] * x[i] * 2^(64i)` to `t`, and gives `t / R` as less than `t / R + 1.01p`.
///
/// Rows must be below `4.5p`, so that a row's product and a folded sum together fit in five limbs.
#[inline(always)]
fn product(rows: [&Element; 4], x: &Element) -> Element {
    let sum = fold(times(rows[0], x[0]));
    let sum = fold(add(&sum, &times(rows[1], x[1])));
    let sum = add(&sum, &times(rows[2], x[2]));
    let [a, b, c, d, e] = times(rows[3], x[3]);
    reduce(&add(&[0, a, b, c, d, e], &sum))
}

/// Divides by `2^64` modulo `p`. It is quicker than a step of [`reduce`], but leaves five limbs:
/// less than `0.78p * 2^64`.
#[inline(always)]
fn fold([low, high @ ..]: [u64; 5]) -> [u64; 5] {
    add(&times(&INVERSE_LIMB, low), &high)
}

/// Divides by `2^128` modulo `p`, which gives less than `x / 2^128 + p`. That must be below `R`.
#[inline(always)]
fn reduce(x: &[u64; 6]) -> Element {
    // `INV` is `-1 / p` modulo 2^64, so each multiple of `p` clears a limb.
    let [_, x @ ..] = add(x, &times(&MODULUS, x[0].wrapping_mul(Fr::INV)));
    let [_, x @ ..] = add(&x, &times(&MODULUS, x[0].wrapping_mul(Fr::INV)));
    x
}

#[inline(always)]
fn times(x: &Element, limb: u64) -> [u64; 5] {
    let wide = |i: usize| x[i].carrying_mul(limb, 0);
    let (a, b, c, d) = (wide(0), wide(1), wide(2), wide(3));
    let [e, f, g, h] = add(&[a.1, b.1, c.1, d.1], &[b.0, c.0, d.0]);
    [a.0, e, f, g, h]
}

/// Wraps at the length of `a`.
#[inline(always)]
pub(super) fn add<const N: usize, const M: usize>(a: &[u64; N], b: &[u64; M]) -> [u64; N] {
    let (mut sum, mut carry) = ([0; N], false);
    for i in 0..N {
        let term = if i < M { b[i] } else { 0 };
        cfg_select! {
            // Unlike `carrying_add`, this keeps the carry in its flag all along.
            target_arch = "x86_64" => {
                carry = core::arch::x86_64::_addcarry_u64(carry.into(), a[i], term, &mut sum[i]) != 0;
            }
            _ => {
                (sum[i], carry) = a[i].carrying_add(term, carry);
            }
        }
    }
    sum
}

#[cfg(test)]
mod tests {
    use alloc::vec::Vec;

    use ark_ff::{AdditiveGroup, Field};

    use super::*;
    use crate::hash::poseidon::MAX_WIDTH;

    /// `p * hundredths / 100`, with the division rounded down first.
    fn bound(hundredths: u64) -> BigInt<4> {
        type U256 = ruint::Uint<256, 4>;
        let p = U256::from_limbs(MODULUS);
        BigInt((p / U256::from(100) * U256::from(hundredths)).into_limbs())
    }

    fn meaning(x: Element) -> Fr {
        Fr::from_le_bytes_mod_order(&BigInt(x).to_bytes_le()) * Fr::new_unchecked(BigInt::one())
    }

    /// The numbers up to `limit` that are next to a multiple of `p`, or have extreme limbs.
    fn extremes(limit: BigInt<4>) -> Vec<Element> {
        let mut all = Vec::new();
        for multiple in 0..=5_u64 {
            let exact = Fr::MODULUS.mul_low(&multiple.into());
            let (mut below, mut above) = (exact, exact);
            below.sub_with_borrow(&BigInt::one());
            above.add_with_carry(&BigInt::one());
            all.extend([below.0, exact.0, above.0]);
            for top in [exact.0[3].wrapping_sub(1), exact.0[3], exact.0[3] + 1] {
                let limbs = [0, 1 << 63, u64::MAX];
                all.extend((0..27).map(|i| [limbs[i % 3], limbs[i / 3 % 3], limbs[i / 9], top]));
            }
        }
        all.retain(|&x| BigInt(x) <= limit);
        all
    }

    #[test]
    fn the_s_box_holds_at_its_bounds() {
        let constants = extremes(Fr::MODULUS).into_iter().step_by(7).map(meaning);
        for c in constants.chain([Fr::ONE, -Fr::ONE, -meaning([1, 0, 0, 0])]) {
            for x in extremes(Fr::MODULUS.mul_low(&3_u64.into())) {
                let power = s_box(&x, &c.into());
                assert_eq!(meaning(power), (meaning(x) + c).pow([5]), "{x:x?}, {c}");
                assert!(BigInt(power) < bound(170), "{x:x?}, {c}");
            }
        }
    }

    #[test]
    fn dot_products_hold_at_their_bounds() {
        const TERMS: usize = 2 * (MAX_WIDTH - 1);
        // Each of the last four makes one of the constant's numbers `p - 1`.
        let largest = [128, 192, 256, 320].map(|bits| -Fr::ONE / Fr::from(2).pow([bits]));
        for c in [Fr::ZERO, Fr::ONE, -Fr::ONE].into_iter().chain(largest) {
            let row = [c.into(); TERMS];
            for x in extremes(BigInt([u64::MAX; 4])) {
                for terms in [0, 1, TERMS] {
                    let sum = dot(&row[..terms], &[x; TERMS]);
                    assert_eq!(
                        meaning(sum),
                        c * meaning(x) * Fr::from(terms as u64),
                        "{x:x?}, {c}"
                    );
                    assert!(BigInt(sum) < bound(101), "{x:x?}, {c}");
                }
            }
        }
    }

    #[test]
    fn what_is_stored_is_below_the_modulus() {
        for x in extremes(bound(200)) {
            assert_eq!(store(x), meaning(x).into_bigint(), "{x:x?}");
        }
    }
}
