//! The `merkle` command, run as a user would.

mod dumps;
mod each;
mod exports;
mod following;
mod history;
mod input;
mod lean;
mod loads;
mod manners;
mod manual;
mod order;
mod proofs;
mod rows;
mod surroundings;
mod trees;
mod upkeep;

use merkle_core::{HashFn, Shape, Value};
use merkle_tests::command::Shell;
use merkle_tests::model::ModelTree;

/// The flags that give [`small`].
const SMALL: &str = "--hash sha256 --depth 3";

fn shell() -> Shell {
    Shell::new(env!("CARGO_BIN_EXE_merkle-under-test"))
}

fn small() -> Shape {
    Shape::new(HashFn::sha256(), 2, 3).unwrap()
}

fn hex(number: u64) -> String {
    Value::from(number).to_string()
}

fn values(numbers: &[u64]) -> Vec<Value> {
    numbers.iter().copied().map(Value::from).collect()
}

fn fresh(numbers: &[u64]) -> ModelTree {
    ModelTree::with_leaves(small(), values(numbers))
}

fn root(numbers: &[u64]) -> String {
    fresh(numbers).root().to_string()
}

/// A shell whose store `s` has the small tree `t` with these leaves, from the file `in`.
fn shell_with(numbers: &[u64]) -> Shell {
    let shell = shell();
    shell.write_values("in", values(numbers));
    shell.ok(&format!("import s t in {SMALL}"));
    shell
}
