//! `--format circom` as the input of a circuit on circomlib's Poseidon.

use serde_json::{Value as Json, json};

use crate::peer::Peer;
use crate::{STRANGER, leaves, load, shell};

/// Each tree is its flags, its len, and leaves whose paths have `depth` levels.
fn witness(arity: usize, depth: usize, trees: &[(&str, usize, &[usize])]) {
    let (shell, mut circuit) = (shell(), Peer::start("circom"));
    circuit.call("compile", json!([shell.path("circuit"), arity, depth]));
    for (name, &(flags, len, indexes)) in trees.iter().enumerate() {
        shell.write_values("in", leaves(len));
        let root = load(&shell, &format!("import s t{name} in --hash poseidon {flags}"));
        for index in indexes {
            let text = shell.ok(&format!("prove s t{name} {index} --format circom"));
            assert_eq!(
                circuit.call("witness", json!([text])),
                root.to_decimal(),
                "{flags}, {index}"
            );
        }

        let input = shell.json(&format!("prove s t{name} {} --format circom", indexes[0]));
        let sibling = if arity == 2 { "/pathElements/1" } else { "/pathElements/1/0" };
        let (stranger, other_side) =
            (STRANGER.to_decimal(), ((indexes[0] + 1) % arity).to_string());
        for (field, value) in [
            ("/leaf", &stranger),
            ("/root", &stranger),
            (sibling, &stranger),
            ("/pathIndices/0", &other_side),
        ] {
            let mut altered = input.clone();
            *altered.pointer_mut(field).unwrap() = json!(value);
            let witness = circuit.call("witness", json!([altered.to_string()]));
            assert_eq!(witness, Json::Null, "{flags}, {field}");
        }
    }
}

#[test]
#[ignore = "needs Node and the packages of tests/npm"]
fn arity_2_and_lean_paths() {
    // Of 27 lean leaves, 24 and 25 have no sibling on the third level.
    witness(2, 4, &[("--depth 4", 11, &[0, 3, 5, 10, 15]), ("--lean", 27, &[24, 25])]);
}

#[test]
#[ignore = "needs Node and the packages of tests/npm"]
fn arity_5() {
    witness(5, 3, &[("--arity 5 --depth 3 --zero 99", 32, &[0, 7, 13, 19, 31, 124])]);
}
