//! Poseidon over BN254's scalar field, as circomlib defines it.

mod constants;
mod grain;

use alloc::boxed::Box;

use ark_bn254::Fr;
use ark_ff::{AdditiveGroup, BigInt, Field, PrimeField};
use once_cell::race::OnceBox;

use self::constants::{Constants, FULL_ROUNDS, dot};
use crate::Value;

/// The state holds a zero and then the children.
pub(super) const MAX_WIDTH: usize = 17;

/// The constants of each arity, derived when they are first used.
pub(super) struct Cache<C>([OnceBox<Constants<C>>; MAX_WIDTH]);

impl<C: From<Fr>> Cache<C> {
    pub(super) const fn new() -> Self {
        Self([const { OnceBox::new() }; _])
    }

    pub(super) fn get(&self, arity: usize) -> &Constants<C> {
        self.0[arity].get_or_init(|| Box::new(Constants::derive(arity + 1)))
    }
}

#[inline]
pub(super) fn in_field(value: &Value) -> bool {
    to_number(value) < Fr::MODULUS
}

#[inline]
pub(super) fn to_number(value: &Value) -> BigInt<4> {
    let [a, b, c, d]: [[u8; 8]; 4] = bytemuck::cast(*value);
    BigInt([d, c, b, a].map(u64::from_be_bytes))
}

pub(super) fn to_value(BigInt([a, b, c, d]): BigInt<4>) -> Value {
    bytemuck::cast([d, c, b, a].map(u64::to_be_bytes))
}

/// Runs the rounds on a kernel's own elements `E` and constants `C`, and gives the hash.
///
/// `s_box(x, c)` is `(x + c)^5`, and `add_product(sum, c, x)` adds `c * x` to `sum`.
#[inline(always)]
pub(super) fn permute<E: Copy, C>(
    constants: &Constants<C>,
    state: &mut [E],
    s_box: impl Fn(&E, &C) -> E,
    dot: impl Fn(&[C], &[E]) -> E,
    add_product: impl Fn(&mut E, &C, &E),
) -> E {
    let powers = &mut [state[0]; MAX_WIDTH][..state.len()];
    for (round, added) in constants.full.iter().enumerate() {
        if round == FULL_ROUNDS / 2 {
            for partial in &constants.partial {
                let power = s_box(&state[0], &partial.constant);
                state[0] = power;
                state[0] = dot(&partial.row, state);
                for (element, factor) in state[1..].iter_mut().zip(&partial.column) {
                    add_product(element, factor, &power);
                }
            }
        }
        for ((power, element), constant) in powers.iter_mut().zip(&*state).zip(added) {
            *power = s_box(element, constant);
        }
        let rows = if round + 1 == FULL_ROUNDS {
            // Only the first element is output.
            &constants.mds[..1]
        } else if round + 1 == FULL_ROUNDS / 2 {
            &constants.bridge
        } else {
            &constants.mds
        };
        for (element, row) in state.iter_mut().zip(rows) {
            *element = dot(row, powers);
        }
    }
    state[0]
}

pub(super) fn portable(arity: usize, children: &[Value], parents: &mut [Value]) {
    static CACHE: Cache<Fr> = Cache::new();
    let constants = CACHE.get(arity);
    for (group, parent) in children.chunks_exact(arity).zip(parents) {
        let mut state = [Fr::ZERO; MAX_WIDTH];
        for (element, child) in state[1..].iter_mut().zip(group) {
            *element = Fr::new(to_number(child));
        }
        let hash = permute(constants, &mut state[..=arity], s_box, dot, |sum, c, x| *sum += c * x);
        *parent = to_value(hash.into_bigint());
    }
}

fn s_box(x: &Fr, constant: &Fr) -> Fr {
    let sum = x + constant;
    sum.square().square() * sum
}
