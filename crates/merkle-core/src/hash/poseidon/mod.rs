//! Poseidon over BN254's scalar field, as circomlib defines it.

mod constants;
mod field;
mod grain;

use alloc::boxed::Box;
use alloc::vec::Vec;

use ark_bn254::Fr;
use ark_ff::{BigInt, PrimeField};
use once_cell::race::OnceBox;

use self::constants::{Constants, FULL_ROUNDS};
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
/// `s_box(x, c)` is `(x + c)^5`. `dot` takes up to `2 * (MAX_WIDTH - 1)` products, and ignores
/// elements past the end of its row.
#[inline(always)]
pub(super) fn permute<E: Copy, C>(
    constants: &Constants<C>,
    state: &mut [E],
    s_box: impl Fn(&E, &C) -> E,
    dot: impl Fn(&[C], &[E]) -> E,
    add: impl Fn(&E, &E) -> E,
) -> E {
    let powers = &mut [state[0]; MAX_WIDTH][..state.len()];
    for (round, added) in constants.full.iter().enumerate() {
        for ((power, element), constant) in powers.iter_mut().zip(&*state).zip(added) {
            *power = s_box(element, constant);
        }
        if round + 1 == FULL_ROUNDS / 2 {
            // The history slides along the tape, so that it is seldom copied.
            let mut tape = [state[0]; 3 * MAX_WIDTH];
            apply(&constants.entry, powers, &mut tape, &dot);
            let length = 2 * (state.len() - 1);
            let mut end = length;
            for partial in &constants.partial {
                if end + 2 > tape.len() {
                    tape.copy_within(end - length..end, 0);
                    end = length;
                }
                // The dot product goes first, since it can start before the last round ends.
                let linear = dot(&partial.row[..length], &tape[end - length..end]);
                let power = s_box(&tape[end - 1], &partial.constant);
                (tape[end], tape[end + 1]) = (power, add(&linear, &power));
                end += 2;
            }
            apply(&constants.exit, &tape[end - length..], state, &dot);
        } else if round + 1 < FULL_ROUNDS {
            apply(&constants.mds, powers, state, &dot);
        }
    }
    // Only the first element is output.
    dot(&constants.mds[0], powers)
}

#[inline(always)]
fn apply<E, C>(rows: &[Vec<C>], input: &[E], output: &mut [E], dot: impl Fn(&[C], &[E]) -> E) {
    for (element, row) in output.iter_mut().zip(rows) {
        *element = dot(row, input);
    }
}

pub(super) fn portable(arity: usize, children: &[Value], parents: &mut [Value]) {
    for (group, parent) in children.chunks_exact(arity).zip(parents) {
        // Pairs get a copy of their own, in which the lengths are constants.
        *parent = if arity == 2 { hash(&group[..2]) } else { hash(group) };
    }
}

#[inline(always)]
#[allow(clippy::redundant_closure, reason = "a function passed by name is not inlined")]
fn hash(group: &[Value]) -> Value {
    static CACHE: Cache<field::Constant> = Cache::new();
    let mut state = [[0; 4]; MAX_WIDTH];
    for (element, child) in state[1..].iter_mut().zip(group) {
        *element = field::load(to_number(child));
    }
    to_value(field::store(permute(
        CACHE.get(group.len()),
        &mut state[..=group.len()],
        #[inline(always)]
        |x, constant| field::s_box(x, constant),
        #[inline(always)]
        |row, state| field::dot(row, state),
        field::add,
    )))
}
