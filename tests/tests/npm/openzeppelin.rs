//! Lists against `@openzeppelin/merkle-tree`.

use serde_json::{Value as Json, json};

use crate::peer::Peer;
use crate::{LENS, STRANGER, leaves, load, picks, shell, we_accept, words};

/// Their `sortLeaves`, and our flags for it.
pub const ORDERS: [(bool, &str); 2] =
    [(true, "--openzeppelin"), (false, "--openzeppelin --keep-order")];

/// The index in our list, and the leaf, of a dump's value.
pub fn place(dump: &Json, index: usize) -> (usize, &Json) {
    let node = dump["values"][index]["treeIndex"].as_u64().unwrap() as usize;
    (node + 1 - dump["values"].as_array().unwrap().len(), &dump["tree"][node])
}

#[test]
#[ignore = "needs Node and the packages of tests/npm"]
fn simple_trees_have_the_same_proofs_and_multiproofs() {
    let (shell, mut peer) = (shell(), Peer::start("openzeppelin"));
    for (len, (sort, flags)) in LENS.into_iter().flat_map(|len| ORDERS.map(|it| (len, it))) {
        let name = format!("{sort}-{len}");
        let dump = peer.call("build", json!([leaves(len), null, sort]));
        shell.write_values("in", leaves(len));
        let root = load(&shell, &format!("snapshot s {name} in {flags}"));
        assert_eq!(json!(root), dump["tree"][0], "{name}");
        let prove = |indexes: &[usize]| {
            let items = Vec::from_iter(indexes.iter().map(|&index| place(&dump, index).0));
            shell.json(&format!("prove s {name} {} --format openzeppelin", words(&items)))
        };

        let (picks, mut lines) = (picks(len), Vec::new());
        for &index in &picks {
            let (ours, leaf) = (prove(&[index]), place(&dump, index).1);
            let theirs = peer.call("prove", json!([index]));
            assert_eq!(ours, theirs, "{name}, value {index}");
            assert_eq!(peer.call("verify", json!([leaf, ours])), true);
            assert_eq!(peer.call("verify", json!([STRANGER, ours])), false);
            lines.push(json!({"leaf": leaf, "proof": theirs}));
        }
        assert!(we_accept(&shell, "openzeppelin", &lines), "{name}");
        lines[0]["leaf"] = json!(STRANGER);
        assert!(!we_accept(&shell, "openzeppelin", &lines), "{name}");

        // We write one leaf's proof as an array, so this multiproof only comes our way.
        let mut proofs = vec![peer.call("proveMany", json!([[0]]))];
        let every_other = Vec::from_iter((0..len).step_by(2));
        let sets = [&picks[..], &picks[1..], &picks[picks.len() / 2..], &every_other];
        for indexes in sets.into_iter().filter(|indexes| indexes.len() > 1) {
            let mut ours = prove(indexes);
            proofs.push(peer.call("proveMany", json!([indexes])));
            assert_eq!(Some(&ours), proofs.last(), "{name}, values {indexes:?}");
            assert_eq!(peer.call("verifyMany", json!([ours])), true);
            ours["leaves"][1] = json!(STRANGER);
            assert_eq!(peer.call("verifyMany", json!([ours])), false);
        }
        assert!(we_accept(&shell, "openzeppelin", &proofs), "{name}");
        proofs.last_mut().unwrap()["leaves"][0] = json!(STRANGER);
        assert!(!we_accept(&shell, "openzeppelin", &proofs), "{name}");
    }
}
