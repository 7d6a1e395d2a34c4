//! Our proofs before OpenZeppelin's `MerkleProof.sol`, in an EVM.

use serde_json::{Value as Json, json};

use crate::peer::Peer;
use crate::{LENS, STRANGER, leaves, load, picks, shell, words};

#[test]
#[ignore = "needs Node and the packages of tests/npm"]
fn the_contract_takes_our_proofs_and_no_altered_ones() {
    let (shell, mut evm) = (shell(), Peer::start("solidity"));
    let kinds =
        [("list", "snapshot", ""), ("tree", "import", "--depth 13"), ("lean", "import", "--lean")];
    for (len, (kind, command, flags)) in LENS.into_iter().flat_map(|len| kinds.map(|it| (len, it)))
    {
        let (name, leaves, picks) = (format!("{kind}-{len}"), leaves(len), picks(len));
        shell.write_values("in", leaves.clone());
        let root = load(&shell, &format!("{command} s {name} in --hash keccak256-sorted {flags}"));
        let prove = |indexes: &[usize]| {
            shell.json(&format!("prove s {name} {} --format openzeppelin", words(indexes)))
        };

        for &index in &picks {
            let mut proof = prove(&[index]);
            assert_eq!(evm.call("verify", json!([root, leaves[index], proof])), true, "{name}");
            if let Some(sibling) = proof.get_mut(0) {
                *sibling = json!(STRANGER);
                assert_eq!(evm.call("verify", json!([root, leaves[index], proof])), false);
            }
        }

        // A multiproof cannot move a lone node up.
        for indexes in [&picks[..], &picks[1..]] {
            if kind == "lean" || indexes.len() < 2 {
                continue;
            }
            let mut verify = |it: &Json| {
                evm.call("verifyMany", json!([root, it["leaves"], it["proof"], it["proofFlags"]]))
            };
            let mut proof = prove(indexes);
            assert_eq!(verify(&proof), true, "{name}, leaves {indexes:?}");
            proof["leaves"][1] = json!(STRANGER);
            assert_eq!(verify(&proof), false);
            proof["proofFlags"].as_array_mut().unwrap().pop();
            assert_eq!(verify(&proof), "MerkleProofInvalidMultiproof");
        }
    }
}
