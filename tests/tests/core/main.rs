//! `merkle-core` through its public API.

/// Asserts that a result is the error that matches a pattern.
macro_rules! assert_refused {
    ($result:expr, $error:pat $(if $guard:expr)?) => {
        match $result {
            Err($error) $(if $guard)? => {}
            Err(other) => panic!("expected {}, got {other:?}", stringify!($error)),
            Ok(_) => panic!("expected {}, got no error", stringify!($error)),
        }
    };
}

mod altered;
mod checks;
mod ckb_formats;
mod examples;
mod frontiers;
mod heads;
mod javascript_formats;
mod lean;
mod lists;
mod native_formats;
mod path_formats;
mod proofs;
mod shapes;
mod sorted;
mod transparency;
mod trees;

use std::fmt::Display;
use std::ops::RangeInclusive;

use merkle_core::{HashFn, MemoryList, MemoryTree, Shape, Value};

/// The modulus of BN254's scalar field, as EIP-197 gives it.
const MODULUS: &str =
    "21888242871839275222246405745257275088548364400416034343698204186575808495617";

fn v(number: u64) -> Value {
    Value::from(number)
}

fn values(numbers: RangeInclusive<u64>) -> Vec<Value> {
    numbers.map(v).collect()
}

/// The modulus plus `step`, which must not carry out of the last byte.
fn modulus_plus(step: i8) -> Value {
    let mut value = Value::from_decimal(MODULUS).unwrap();
    value.0[31] = value.0[31].checked_add_signed(step).unwrap();
    value
}

/// `blake2b-ckb` by CKB's own binding.
fn h(children: &[Value]) -> Value {
    let mut state = blake2b_rs::Blake2bBuilder::new(32).personal(b"ckb-default-hash").build();
    children.iter().for_each(|child| state.update(&child.0));
    let mut parent = Value::ZERO;
    state.finalize(&mut parent.0);
    parent
}

fn shape(arity: usize, depth: usize) -> Shape {
    Shape::new(HashFn::blake2b_ckb(), arity, depth).unwrap()
}

fn poseidon(arity: usize, depth: usize) -> Shape {
    Shape::new(HashFn::poseidon(), arity, depth).unwrap()
}

/// A tree of the leaves 1 to `len`.
fn tree_of(shape: &Shape, len: u64) -> MemoryTree {
    let mut tree = MemoryTree::new(shape.clone()).unwrap();
    tree.extend((1..=len).map(v)).unwrap();
    tree
}

fn list_of(items: &[Value]) -> MemoryList {
    MemoryList::new(HashFn::blake2b_ckb(), items).unwrap()
}

/// Asserts that `result` is an error whose message has `cause` in it, and is fit to print.
#[track_caller]
fn assert_says<T>(result: Result<T, impl Display>, cause: &str) {
    let Err(error) = result else { panic!("expected {cause:?}, got no error") };
    let message = error.to_string();
    assert!(message.contains(cause), "expected {cause:?}, got {message:?}");
    assert!(message.len() < 500 && !message.contains(char::is_control), "{message:?}");
}
