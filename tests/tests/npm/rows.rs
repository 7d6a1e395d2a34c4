//! `--abi` and `--abi-packed`, against `@openzeppelin/merkle-tree` and `ethers`.

use serde_json::{Value as Json, json};

use crate::openzeppelin::ORDERS;
use crate::peer::Peer;
use crate::{LENS, leaves, load, shell};

/// Addresses and amounts, with the zeros and repeats of [`leaves`].
pub fn airdrop(len: usize) -> Vec<[String; 2]> {
    leaves(len).iter().map(|leaf| [leaf.to_string()[..42].into(), leaf.to_decimal()]).collect()
}

pub fn csv<const N: usize>(header: &str, rows: &[[String; N]]) -> String {
    rows.iter().fold(format!("{header}\n"), |text, row| text + &row.join(",") + "\n")
}

/// Solidity's types, and rows with the ends of their ranges. Each row is in JSON as both sides take it.
pub fn tables() -> Vec<(Vec<&'static str>, Json)> {
    let (address, word) =
        ("0x5aAeb6053F3E94C9b9A09f33669435E7Ef1BeAed", format!("0x{}", "fe".repeat(32)));
    let (zero, long) = (format!("0x{}", "0".repeat(40)), format!("{word}01"));
    let two_to_255 =
        "57896044618658097711785492504343953926634992332820282019728792003956564819968";
    let table = |types: &'static str, rows| (types.split(',').collect(), rows);
    vec![
        table(
            "uint8,uint72,uint256",
            json!([["0", "0", "0"], ["255", "4722366482869645213695", two_to_255]]),
        ),
        table(
            "int8,int40,int256",
            json!([["-128", "-1", format!("-{two_to_255}")], ["127", "0", "1"]]),
        ),
        table("bool,address", json!([[true, address], [false, zero]])),
        table(
            "bytes1,bytes20,bytes32",
            json!([["0x00", address.to_lowercase(), word], ["0x80", zero, word]]),
        ),
        table(
            "string,uint16",
            json!([
                ["", "1"],
                [" a, \"b\"\n\\", "2"],
                ["é 名前 🌳", "3"],
                ["x".repeat(32), "4"],
                ["0x12", "5"]
            ]),
        ),
        table(
            "bytes,string",
            json!([["0x", "a"], ["0x00", "b"], [word, "c"], [long, "d".repeat(200)]]),
        ),
        table(
            "uint32[2],address[],bool[1]",
            json!([[["1", "2"], [], [true]], [["0", "4294967295"], [address, zero], [false]]]),
        ),
        table("int16[],bytes3[2]", json!([[["-1", "5"], ["0x010203", "0x000000"]]])),
        table(
            "string[],bytes[2]",
            json!([[[], ["0x", "0x01"]], [["", "a,b]", "é"], [long, word]]]),
        ),
        table(
            "uint8[][],int8[2][],string[][1]",
            json!([[[[], ["1", "2"]], [["-1", "1"]], [["a", "b"]]], [[], [], [[]]]]),
        ),
    ]
}

#[test]
#[ignore = "needs Node and the packages of tests/npm"]
fn an_airdrop_has_the_root_of_a_standard_tree() {
    let (shell, mut peer) = (shell(), Peer::start("openzeppelin"));
    for (len, (sort, flags)) in LENS.into_iter().flat_map(|len| ORDERS.map(|it| (len, it))) {
        let dump = peer.call("build", json!([airdrop(len), ["address", "uint256"], sort]));
        shell.write("in", csv("account,amount", &airdrop(len)));
        let root =
            load(&shell, &format!("snapshot s {sort}-{len} in {flags} --abi address,uint256"));
        assert_eq!(json!(root), dump["tree"][0], "{len} {flags}");
    }
}

#[test]
#[ignore = "needs Node and the packages of tests/npm"]
fn rows_of_every_type_make_standard_leaves() {
    let (shell, mut peer) = (shell(), Peer::start("openzeppelin"));
    for (name, (types, rows)) in tables().into_iter().enumerate() {
        let dump = peer.call("build", json!([rows, types, true]));
        shell.write("in", rows.to_string());
        let root = load(
            &shell,
            &format!("snapshot s l{name} in --openzeppelin --abi {}", types.join(",")),
        );
        assert_eq!(json!(root), dump["tree"][0], "{types:?}");
    }
}

#[test]
#[ignore = "needs Node and the packages of tests/npm"]
fn packed_rows_make_the_leaves_of_ethers() {
    let (shell, mut peer) = (shell(), Peer::start("merkletreejs"));
    // Solidity packs no array of arrays, strings or bytes.
    let packs = |it: &&str| !["][", "string[", "bytes["].iter().any(|part| it.contains(part));
    let tables = tables().into_iter().filter(|(types, _)| types.iter().all(packs));
    for (name, (types, rows)) in tables.enumerate() {
        shell.write("in", rows.to_string());
        shell.ok(&format!(
            "import s t{name} in --lean --hash keccak256 --abi-packed {}",
            types.join(",")
        ));
        let theirs = peer.call("pack", json!([types, rows]));
        assert_eq!(shell.json(&format!("export s t{name}")), theirs, "{types:?}");
    }

    // Uniswap's distributor.
    let rows =
        airdrop(129).into_iter().enumerate().map(|(i, [to, amount])| [i.to_string(), to, amount]);
    let rows = Vec::from_iter(rows);
    let leaves = peer.call("pack", json!([["uint256", "address", "uint256"], rows]));
    let theirs = peer.call("build", json!([leaves, "keccak256", {"sort": true}]));
    shell.write("in", csv("index,account,amount", &rows));
    let flags = "--lean --hash keccak256-sorted --sort --abi-packed uint256,address,uint256";
    assert_eq!(json!(load(&shell, &format!("import s uniswap in {flags}"))), theirs["root"]);
}
