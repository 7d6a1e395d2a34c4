//! Exchanges roots, proofs and trees with the real packages of `tests/npm`.
//!
//! ```text
//! npm ci --ignore-scripts --prefix tests/npm
//! cargo test --workspace --test npm -- --ignored
//! ```

mod circom;
mod dumps;
mod each;
mod imt;
mod lean_imt;
mod merkletreejs;
mod openzeppelin;
mod peer;
mod rows;
mod solidity;

use merkle_core::{HashFn, Value};
use merkle_tests::command::Shell;
use serde_json::Value as Json;

/// Around the powers of two, where a level starts or a tile ends.
const LENS: [usize; 15] = [1, 2, 3, 5, 6, 7, 8, 9, 63, 64, 65, 127, 128, 129, 4097];

/// A field element that is in no tree.
const STRANGER: Value = Value([7; 32]);

/// Distinct field elements of full width.
fn leaf(number: u64) -> Value {
    let mut value = HashFn::sha256().hash(&[Value::from(number); 2]).unwrap();
    value.0[0] &= 0x1f;
    value
}

/// Leaves with zeros and repeats among them, on either side of a pair.
fn leaves(len: usize) -> Vec<Value> {
    let at = |index| match index % 9 {
        3 => Value::ZERO,
        5 | 6 => leaf(0),
        _ => leaf(index),
    };
    (0..len as u64).map(at).collect()
}

/// The indexes to prove: all of a small tree, or else the ends, the middle, a zero and a repeat.
fn picks(len: usize) -> Vec<usize> {
    if len < 10 { (0..len).collect() } else { vec![0, 3, 5, len / 2, len - 2, len - 1] }
}

fn words(indexes: &[usize]) -> String {
    indexes.iter().map(|index| format!("{index} ")).collect()
}

fn shell() -> Shell {
    Shell::new(env!("CARGO_BIN_EXE_merkle-under-test"))
}

/// Runs `command`, an `import` or a `snapshot` into the store `s`, and gives the root.
/// The head is left in the file `head`.
#[track_caller]
fn load(shell: &Shell, command: &str) -> Value {
    let head = shell.json(command);
    shell.write("head", head.to_string());
    serde_json::from_value(head["root"].clone()).unwrap()
}

/// Whether `merkle verify` takes these proofs, or lines that hold proofs, under the file `head`.
#[track_caller]
fn we_accept(shell: &Shell, format: &str, proofs: &[Json]) -> bool {
    shell.write("proofs", proofs.iter().map(|proof| format!("{proof}\n")).collect::<String>());
    let run = shell.run(&format!("verify proofs --head head --format {format}"));
    assert!(matches!(run.code, Some(0 | 1)), "{}", run.stderr);
    run.code == Some(0)
}
