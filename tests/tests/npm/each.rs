//! `prove --each --from` against `@openzeppelin/merkle-tree`: line `i` is `getProof(i)`.

use serde_json::{Value as Json, json};

use crate::openzeppelin::{ORDERS, place};
use crate::peer::Peer;
use crate::rows::{airdrop, csv};
use crate::{LENS, STRANGER, leaves, load, shell, we_accept};

/// `input` gives the values of a len, and our file of them. `abi` is our flag for `types`.
fn exchange(types: Json, abi: &str, input: fn(usize) -> (Json, String)) {
    let (shell, mut peer) = (shell(), Peer::start("openzeppelin"));
    for (len, (sort, flags)) in LENS.into_iter().flat_map(|len| ORDERS.map(|it| (len, it))) {
        let (name, (values, file)) = (format!("{sort}-{len}"), input(len));
        let dump = peer.call("build", json!([values, types, sort]));
        shell.write("in", file);
        load(&shell, &format!("snapshot s {name} in {flags} {abi}"));
        let text =
            shell.ok(&format!("prove s {name} --each --from in {abi} --format openzeppelin"));
        let mut lines: Vec<Json> =
            text.lines().map(|it| serde_json::from_str(it).unwrap()).collect();
        assert_eq!(lines.len(), len);

        for (at, line) in lines.iter().enumerate() {
            let (index, leaf) = place(&dump, at);
            assert_eq!((&line["index"], &line["leaf"]), (&json!(index), leaf), "{name}, line {at}");
            // The package takes a millisecond for each.
            if len < 200 || at % 41 == 0 {
                assert_eq!(line["proof"], peer.call("prove", json!([at])), "{name}, line {at}");
                let value = line.get("row").unwrap_or(leaf);
                assert_eq!(value, &values[at]);
                assert_eq!(peer.call("verify", json!([value, line["proof"]])), true);
            }
        }
        assert_eq!(peer.call("verify", json!([values[0], [STRANGER]])), false);
        assert!(we_accept(&shell, "openzeppelin", &lines), "{name}");
        lines[0]["proof"] = json!([STRANGER]);
        assert!(!we_accept(&shell, "openzeppelin", &lines[..1]), "{name}");
    }
}

#[test]
#[ignore = "needs Node and the packages of tests/npm"]
fn of_a_simple_tree() {
    exchange(Json::Null, "", |len| (json!(leaves(len)), json!(leaves(len)).to_string()));
}

#[test]
#[ignore = "needs Node and the packages of tests/npm"]
fn of_a_standard_tree() {
    let input = |len| (json!(airdrop(len)), csv("account,amount", &airdrop(len)));
    exchange(json!(["address", "uint256"]), "--abi address,uint256", input);
}
