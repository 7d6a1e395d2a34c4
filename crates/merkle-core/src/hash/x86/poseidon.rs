//! Poseidon in eight lanes, on the 52-bit multiplier of AVX-512 IFMA.
//!
//! An element is five limbs of 52 bits, in Montgomery form with `R = 2^260`. Since `R > 84p`, the
//! modulus `p` is never subtracted on the way: it is enough that every element stays below `R`.
//! Reducing `t` gives less than `t / R + p`, and constants are below `p`. So, at any width, every
//! element is below `4p`: with a constant added it is below `5p`, its fifth power is below `1.1p`,
//! a row of at most 32 products reduces to below `2.6p`, and the partial rounds add those two.
//!
//! A limb of an unreduced sum takes at most `33 * 10` terms of 52 bits, which fits in 64.

#![cfg_attr(test, allow(unsafe_code))]

use core::arch::x86_64::*;

use ark_bn254::Fr;
use ark_ff::{BigInt, MontFp, PrimeField};
use bytemuck::cast;

use crate::Value;
use crate::hash::poseidon::{Cache, MAX_WIDTH, permute, to_number, to_value};

const MASK: u64 = (1 << 52) - 1;
const MODULUS: [u64; 5] = to_limbs(Fr::MODULUS);
/// `2^260` modulo `p`.
const R: Fr = MontFp!("0x1f16424e1bb7724f85a9201d818f016ecef7c8380f271055b9db6b753fffffac");

/// One element in each lane, low limb first.
type Element = [__m512i; 5];
/// A sum of products, with its carries not yet moved.
type Wide = [__m512i; 10];

/// One element for all lanes.
struct Constant([u64; 5]);

impl From<Fr> for Constant {
    fn from(element: Fr) -> Self {
        Self(to_limbs((element * R).into_bigint()))
    }
}

#[target_feature(enable = "avx512f,avx512ifma")]
pub(in crate::hash) fn ifma(arity: usize, children: &[Value], parents: &mut [Value]) {
    static CACHE: Cache<Constant> = Cache::new();
    let constants = CACHE.get(arity);
    let r = Constant::from(R);
    for (children, parents) in children.chunks(8 * arity).zip(parents.chunks_mut(8)) {
        let mut state = [[splat(0); 5]; MAX_WIDTH];
        for child in 0..arity {
            state[child + 1] = multiply(&load(&children[child..], arity), &broadcast(&r));
        }
        let hash = permute(
            constants,
            &mut state[..=arity],
            |x, constant| s_box(x, constant),
            |row, state| dot(row, state),
            |a, b| add(a, b),
        );
        store(&hash, parents);
    }
}

#[target_feature(enable = "avx512f,avx512ifma")]
fn s_box(x: &Element, constant: &Constant) -> Element {
    let sum = add(&broadcast(constant), x);
    multiply(&square(&square(&sum)), &sum)
}

#[inline]
#[target_feature(enable = "avx512f")]
fn add(a: &Element, b: &Element) -> Element {
    let mut sum = *a;
    for i in 0..5 {
        sum[i] = _mm512_add_epi64(sum[i], b[i]);
    }
    carry(sum)
}

#[target_feature(enable = "avx512f,avx512ifma")]
fn dot(row: &[Constant], state: &[Element]) -> Element {
    let mut wide = [splat(0); 10];
    for (constant, x) in row.iter().zip(state) {
        accumulate(&mut wide, &broadcast(constant), x);
    }
    reduce(wide)
}

/// The body once for each limb, so that every index is a constant and limbs stay in registers.
macro_rules! for_limbs {
    ($i:ident, $body:expr) => { for_limbs!($i, $body, 0 1 2 3 4) };
    ($i:ident, $body:expr, $($n:literal)*) => {{ $({ let $i: usize = $n; $body; })* }};
}

#[inline]
#[target_feature(enable = "avx512f,avx512ifma")]
fn multiply(a: &Element, b: &Element) -> Element {
    let mut wide = [splat(0); 10];
    accumulate(&mut wide, a, b);
    reduce(wide)
}

/// Takes each product of two different limbs once, and doubles it.
#[inline]
#[target_feature(enable = "avx512f,avx512ifma")]
fn square(x: &Element) -> Element {
    let mut wide = [splat(0); 10];
    for_limbs!(
        i,
        for_limbs!(
            j,
            if i < j {
                add_limb_product(&mut wide, i + j, x[i], x[j])
            }
        )
    );
    for limb in &mut wide {
        *limb = _mm512_add_epi64(*limb, *limb);
    }
    for_limbs!(i, add_limb_product(&mut wide, 2 * i, x[i], x[i]));
    reduce(wide)
}

#[inline]
#[target_feature(enable = "avx512f,avx512ifma")]
fn accumulate(wide: &mut Wide, a: &Element, b: &Element) {
    for_limbs!(i, for_limbs!(j, add_limb_product(wide, i + j, a[i], b[j])));
}

#[inline]
#[target_feature(enable = "avx512f,avx512ifma")]
fn add_limb_product(wide: &mut Wide, at: usize, a: __m512i, b: __m512i) {
    wide[at] = _mm512_madd52lo_epu64(wide[at], a, b);
    wide[at + 1] = _mm512_madd52hi_epu64(wide[at + 1], a, b);
}

/// Divides by `R`, after adding the multiple of the modulus that clears the low half.
#[inline]
#[target_feature(enable = "avx512f,avx512ifma")]
fn reduce(mut wide: Wide) -> Element {
    for_limbs!(i, {
        // `INV` is `-1 / p` modulo 2^64, and the multiplier reads only its low 52 bits.
        let factor = _mm512_madd52lo_epu64(splat(0), wide[i], splat(Fr::INV));
        for_limbs!(j, add_limb_product(&mut wide, i + j, factor, splat(MODULUS[j])));
        wide[i + 1] = _mm512_add_epi64(wide[i + 1], _mm512_srli_epi64::<52>(wide[i]));
    });
    carry([wide[5], wide[6], wide[7], wide[8], wide[9]])
}

/// Brings each limb back to 52 bits. The number must be below `R`.
#[inline]
#[target_feature(enable = "avx512f")]
fn carry(mut x: Element) -> Element {
    for i in 0..4 {
        x[i + 1] = _mm512_add_epi64(x[i + 1], _mm512_srli_epi64::<52>(x[i]));
        x[i] = _mm512_and_si512(x[i], splat(MASK));
    }
    x
}

#[inline(always)]
fn splat(word: u64) -> __m512i {
    cast([word; 8])
}

#[inline(always)]
fn broadcast(&Constant([a, b, c, d, e]): &Constant) -> Element {
    [splat(a), splat(b), splat(c), splat(d), splat(e)]
}

/// Every `stride`th value as a plain number, not yet in Montgomery form.
fn load(values: &[Value], stride: usize) -> Element {
    let mut limbs = [[0; 8]; 5];
    for (lane, value) in values.iter().step_by(stride).enumerate() {
        for (lanes, limb) in limbs.iter_mut().zip(to_limbs(to_number(value))) {
            lanes[lane] = limb;
        }
    }
    cast(limbs)
}

#[target_feature(enable = "avx512f,avx512ifma")]
fn store(x: &Element, values: &mut [Value]) {
    // Leaving Montgomery form reduces a number below `R`, which gives at most `p`.
    let limbs: [[u64; 8]; 5] = cast(reduce(cast([*x, [splat(0); 5]])));
    for (lane, value) in values.iter_mut().enumerate() {
        let limbs = limbs.map(|lanes| lanes[lane]);
        *value = if limbs == MODULUS { Value::ZERO } else { to_value(from_limbs(limbs)) };
    }
}

const fn to_limbs(BigInt([a, b, c, d]): BigInt<4>) -> [u64; 5] {
    [
        a & MASK,
        (a >> 52 | b << 12) & MASK,
        (b >> 40 | c << 24) & MASK,
        (c >> 28 | d << 36) & MASK,
        d >> 16,
    ]
}

fn from_limbs([a, b, c, d, e]: [u64; 5]) -> BigInt<4> {
    BigInt([a | b << 52, b >> 12 | c << 40, c >> 24 | d << 28, d >> 36 | e << 16])
}

#[cfg(test)]
mod tests {
    use ark_ff::{AdditiveGroup, Field};

    use super::*;

    /// No input that we can find drives a hash to the bounds above, or to a result of zero.
    #[test]
    fn arithmetic_holds_at_its_bounds() {
        if std::is_x86_feature_detected!("avx512ifma") {
            // SAFETY: the processor has IFMA, and so AVX-512F.
            unsafe { check_bounds() }
        } else {
            std::eprintln!("skipped: this processor has no AVX-512 IFMA");
        }
    }

    #[target_feature(enable = "avx512f,avx512ifma")]
    fn check_bounds() {
        let check = |element: Element, expected: Fr| {
            let mut values = [Value([0xee; 32]); 8];
            store(&element, &mut values);
            assert_eq!(values, [to_value(expected.into_bigint()); 8]);
        };
        // The numbers `4p - 1` and `p - 1` both stand for this.
        let x = -Fr::ONE / Fr::from(2).pow([260]);
        let mut limbs = MODULUS.map(|limb| 4 * limb);
        check(carry(limbs.map(splat)), Fr::ZERO);
        limbs[0] -= 1;
        let large = carry(limbs.map(splat));

        check(s_box(&large, &x.into()), x.double().pow([5]));
        check(add(&large, &large), x.double());
        const TERMS: usize = 2 * (MAX_WIDTH - 1);
        let row = [x; TERMS].map(Constant::from);
        check(dot(&row, &[large; TERMS]), x.square() * Fr::from(TERMS as u64));
    }
}
