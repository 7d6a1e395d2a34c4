//! The runnable examples.

use std::process::{Command, Stdio};
use std::time::Duration;

use merkle_lmdb::{HashFn, Shape, Value};
use merkle_tests::command::Shell;
use merkle_tests::model::ModelTree;
use rand::prelude::*;

const NODE: &str = env!("CARGO_BIN_EXE_example-node");
/// Past the last fork's end, so that every block up to here is on the main chain.
const HEIGHT: u64 = 150;

/// What a node that never met a fork would print.
fn expected_output() -> String {
    let hash = |text: String| HashFn::blake2b_ckb().hash_item(text.as_bytes()).unwrap();
    let mut notes =
        ModelTree::with_leaves(Shape::default(), (1..=1000).map(|i| Value::from(2 * i)));
    let mut accounts = ModelTree::new(Shape::new(HashFn::blake2b_ckb(), 4, 3).unwrap());
    for height in 1..=HEIGHT {
        let id = hash(format!("block {height} false"));
        for transaction in (0..=id.0[0] % 6).map(|i| hash(format!("transaction {i} of {id}"))) {
            let note = Value::from(u64::from(transaction.0[1]) * 2 + 1);
            if notes.held().all(|(_, other)| other != note) {
                notes.append(note);
                accounts.set(u64::from(transaction.0[0]) % 64, transaction);
            }
        }
        notes.first = notes.len - 40;
    }
    let (first, notes, accounts) = (notes.first, notes.root(), accounts.root());
    format!(
        "height   {HEIGHT}\nnotes    {notes}\naccounts {accounts}\nfirst    {first}\nlists    {HEIGHT}\n"
    )
}

#[test]
fn the_node_ends_with_the_same_roots_wherever_it_is_stopped() {
    let (shell, rng) = (Shell::new(NODE), &mut StdRng::seed_from_u64(4));
    assert_eq!(shell.ok(&format!("straight {HEIGHT}")), expected_output());

    for height in 1..=16 {
        assert!(
            shell.ok(&format!("stopped {height}")).starts_with(&format!("height   {height}\n"))
        );
    }
    for _ in 0..25 {
        let mut node = Command::new(NODE);
        node.arg(shell.path("stopped")).arg(HEIGHT.to_string()).stdout(Stdio::null());
        let mut node = node.spawn().unwrap();
        std::thread::sleep(Duration::from_micros(rng.random_range(0..20_000)));
        node.kill().unwrap();
        node.wait().unwrap();
    }
    assert_eq!(shell.ok(&format!("stopped {HEIGHT}")), expected_output());
}

#[test]
fn the_custom_hash_is_stored_and_reopened() {
    let tagged = |left: Value, right: Value| {
        HashFn::blake2b_ckb().hash_item(&[&[1][..], &left.0, &right.0].concat()).unwrap()
    };
    let (mut level, mut zero) = (Vec::from_iter((1..=5).map(Value::from)), Value::ZERO);
    for _ in 0..16 {
        level =
            level.chunks(2).map(|pair| tagged(pair[0], *pair.get(1).unwrap_or(&zero))).collect();
        zero = tagged(zero, zero);
    }
    let output = Shell::new(env!("CARGO_BIN_EXE_example-custom-hash")).ok("store");
    assert!(output.contains("unknown hash \"example/tagged-blake2b\""), "{output}");
    assert!(output.ends_with(&format!("with the hash: root {}\n", level[0])), "{output}");
}
