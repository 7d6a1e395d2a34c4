//! Poseidon over BN254's scalar field, as circomlib defines it.

mod constants;
mod grain;

use alloc::boxed::Box;

use ark_bn254::Fr;
use ark_ff::{AdditiveGroup, BigInt, Field, PrimeField};
use once_cell::race::OnceBox;

use self::constants::{Constants, FULL_ROUNDS};
use crate::Value;

/// The state holds a zero and then the children.
const MAX_WIDTH: usize = 17;

#[inline]
pub(super) fn in_field(value: &Value) -> bool {
    number(value) < Fr::MODULUS
}

#[inline]
fn number(value: &Value) -> BigInt<4> {
    let (words, _) = value.0.as_chunks();
    BigInt([3, 2, 1, 0].map(|i| u64::from_be_bytes(words[i])))
}

pub(super) fn portable(arity: usize, children: &[Value], parents: &mut [Value]) {
    static CONSTANTS: [OnceBox<Constants<Fr>>; MAX_WIDTH] = [const { OnceBox::new() }; _];
    let constants = CONSTANTS[arity].get_or_init(|| Box::new(Constants::derive(arity + 1)));
    for (group, parent) in children.chunks_exact(arity).zip(parents) {
        let mut state = [Fr::ZERO; MAX_WIDTH];
        for (element, child) in state[1..].iter_mut().zip(group) {
            *element = Fr::new(number(child));
        }
        let BigInt([a, b, c, d]) = permute(constants, &mut state[..=arity]).into_bigint();
        *parent = bytemuck::cast([d, c, b, a].map(u64::to_be_bytes));
    }
}

/// The first element of the permuted state.
fn permute(constants: &Constants<Fr>, state: &mut [Fr]) -> Fr {
    let mut powers = [Fr::ZERO; MAX_WIDTH];
    let powers = &mut powers[..state.len()];
    for (round, added) in constants.full.iter().enumerate() {
        for ((power, element), constant) in powers.iter_mut().zip(&*state).zip(added) {
            *power = fifth_power(*element + constant);
        }
        let bridge = round == FULL_ROUNDS / 2 - 1;
        let matrix = if bridge { &constants.bridge } else { &constants.mds };
        let rows = if round == FULL_ROUNDS - 1 { &matrix[..1] } else { matrix };
        for (element, row) in state.iter_mut().zip(rows) {
            *element = dot(row, powers);
        }
        if bridge {
            for partial in &constants.partial {
                let power = fifth_power(state[0] + partial.constant);
                state[0] = power;
                state[0] = dot(&partial.row, state);
                for (element, factor) in state[1..].iter_mut().zip(&partial.column) {
                    *element += power * factor;
                }
            }
        }
    }
    state[0]
}

fn fifth_power(x: Fr) -> Fr {
    x.square().square() * x
}

/// Three products at a time, which is as many as can share one reduction.
fn dot(a: &[Fr], b: &[Fr]) -> Fr {
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<3>(), b.as_chunks::<3>());
    let triples = a.iter().zip(b).map(|(a, b)| Fr::sum_of_products(a, b));
    triples.chain(a_rest.iter().zip(b_rest).map(|(a, b)| a * b)).sum()
}
