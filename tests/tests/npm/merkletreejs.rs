//! Lean trees against `merkletreejs`.

use serde_json::{Value as Json, json};

use crate::peer::Peer;
use crate::{LENS, STRANGER, leaves, load, picks, shell, we_accept};

/// `flags` follow the hash's name, and are our spelling of `options`.
fn exchange(options: Json, flags: &str) {
    let (shell, mut peer) = (shell(), Peer::start("merkletreejs"));
    for (hash, len) in LENS.into_iter().flat_map(|len| [("sha256", len), ("keccak256", len)]) {
        let name = format!("{hash}-{len}");
        let theirs = peer.call("build", json!([leaves(len), hash, options]));
        shell.write_values("in", leaves(len));
        let root = load(&shell, &format!("import s {name} in --lean --hash {hash}{flags}"));
        assert_eq!(json!(root), theirs["root"], "{name}");

        let mut lines = Vec::new();
        for index in picks(len) {
            let ours = shell.json(&format!("prove s {name} {index} --format siblings"));
            let (leaf, proof) = (&theirs["leaves"][index], peer.call("prove", json!([index])));
            assert_eq!(ours, proof, "{name}, leaf {index}");
            assert_eq!(peer.call("verify", json!([index, leaf, ours])), true);
            assert_eq!(peer.call("verify", json!([index, STRANGER, ours])), false);
            lines.push(json!({"index": index, "leaf": leaf, "proof": proof}));
        }
        assert!(we_accept(&shell, "siblings", &lines), "{name}");
        lines[0]["leaf"] = json!(STRANGER);
        assert!(!we_accept(&shell, "siblings", &lines), "{name}");
    }
}

#[test]
#[ignore = "needs Node and the packages of tests/npm"]
fn by_default() {
    exchange(json!({}), "");
}

#[test]
#[ignore = "needs Node and the packages of tests/npm"]
fn with_sorted_pairs() {
    exchange(json!({"sortPairs": true}), "-sorted");
}

#[test]
#[ignore = "needs Node and the packages of tests/npm"]
fn with_sorted_pairs_and_leaves() {
    exchange(json!({"sort": true}), "-sorted --sort");
}
