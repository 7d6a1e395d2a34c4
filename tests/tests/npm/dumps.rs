//! The dumps of `@openzeppelin/merkle-tree`, both ways.

use merkle_tests::command::Shell;
use serde_json::{Value as Json, json};

use crate::openzeppelin::ORDERS;
use crate::peer::Peer;
use crate::rows::{airdrop, tables};
use crate::{LENS, STRANGER, leaves, load, shell};

/// With no `types`, the tree is a simple one.
fn exchange(shell: &Shell, peer: &mut Peer, name: &str, values: Json, types: Option<&[&str]>) {
    let abi = types.map_or(String::new(), |types| format!("--abi {}", types.join(",")));
    shell.write("in", values.to_string());
    for (sort, flags) in ORDERS {
        let (name, mut theirs) =
            (format!("{name}-{sort}"), peer.call("build", json!([values, types, sort])));
        let root = load(shell, &format!("snapshot s {name} in {flags} {abi}"));
        let ours = shell.ok(&format!("export s {name} --format openzeppelin --from in {abi}"));
        assert_eq!(serde_json::from_str::<Json>(&ours).unwrap(), theirs, "{name}");
        assert_eq!(peer.call("load", json!([ours])), json!(root), "{name}");
        if types.is_none() {
            // Without the file, the values' order is ours to choose.
            let ours = shell.ok(&format!("export s {name} --format openzeppelin"));
            assert_eq!(peer.call("load", json!([ours])), json!(root), "{name}");
        }

        shell.write("dump", theirs.to_string());
        assert_eq!(
            load(shell, &format!("snapshot s {name}-read dump --format openzeppelin")),
            root
        );
        theirs["tree"][0] = json!(STRANGER);
        assert_eq!(peer.call("load", json!([theirs.to_string()])), Json::Null, "{name}");
        shell.write("dump", theirs.to_string());
        let run = shell.run("snapshot s altered dump --format openzeppelin");
        assert!(matches!(run.code, Some(1 | 2)), "{name}: {run:?}");
    }
}

#[test]
#[ignore = "needs Node and the packages of tests/npm"]
fn of_simple_trees() {
    let (shell, mut peer) = (shell(), Peer::start("openzeppelin"));
    for len in LENS {
        exchange(&shell, &mut peer, &format!("l{len}"), json!(leaves(len)), None);
    }
}

#[test]
#[ignore = "needs Node and the packages of tests/npm"]
fn of_standard_trees() {
    let (shell, mut peer) = (shell(), Peer::start("openzeppelin"));
    // The package encodes every row again at each load, which is slow.
    let lens = LENS.into_iter().filter(|&len| len < 200);
    let airdrops = lens.map(|len| (vec!["address", "uint256"], json!(airdrop(len))));
    for (name, (types, rows)) in airdrops.chain(tables()).enumerate() {
        exchange(&shell, &mut peer, &format!("l{name}"), rows, Some(&types));
    }
}
