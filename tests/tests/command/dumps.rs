//! OpenZeppelin's dumps: what is read as it is, and what is refused.

use merkle_core::{HashFn, Value};
use merkle_tests::model::list_nodes;
use serde_json::json;

use crate::{hex, shell, values};

/// In mixed case, and not EIP-55's.
const ACCOUNT: &str = "0x00000000000000000000000000000000000aBcde";

fn dump() -> (String, Value) {
    let keccak = |bytes: &[u8]| HashFn::keccak256().hash_item(bytes).unwrap();
    let leaf =
        |amount| keccak(&keccak(&[Value::from(0xabcde).0, Value::from(amount).0].concat()).0);
    let tree = list_nodes(&HashFn::keccak256_sorted(), &[leaf(7), leaf(9_007_199_254_740_993)]);
    let dump = json!({
        "format": "standard-v1", "leafEncoding": ["address", "uint256"], "tree": tree,
        "values": [
            {"value": [ACCOUNT, 9_007_199_254_740_993u64], "treeIndex": 2},
            {"value": [ACCOUNT, "7"], "treeIndex": 1},
        ],
    });
    (dump.to_string(), tree[0])
}

#[test]
fn a_dump_is_read_as_it_is_unless_it_contradicts_itself() {
    let (shell, (dump, root)) = (shell(), dump());
    for (old, new, cause) in [
        ("740993", "740992", "value 1 gives leaf"),
        ("\"7\"", "\"-7\"", "value 2"),
        (",\"7\"", "", "value 2"),
        ("\"treeIndex\":1", "\"treeIndex\":2", "value 2, 2, is no leaf's or is repeated"),
        ("\"treeIndex\":1", "\"treeIndex\":0", "is no leaf's"),
        ("\"treeIndex\":1", "\"treeIndex\":3", "is no leaf's"),
        (&format!("\"{root}\","), "", "cannot have 2 nodes"),
        (&root.to_string(), &hex(1), "not the file's"),
        ("standard-v1", "standard-v2", "standard-v2"),
        ("leafEncoding", "types", "no leafEncoding"),
        ("uint256", "uint7", "leafEncoding"),
    ] {
        shell.write("in", dump.replace(old, new));
        shell.fails("snapshot s l in --format openzeppelin", 2, &[cause]);
    }
    shell.write("in", dump);
    let head = shell.json("snapshot s l in --format openzeppelin");
    assert_eq!((&head["root"], &head["version"]), (&json!(root), &json!(1)));
}

#[test]
fn a_dump_is_written_only_with_one_value_for_each_leaf() {
    let shell = shell();
    shell.write_values("in", values(&[3, 1, 3]));
    shell.ok("snapshot s l in --openzeppelin --keep-order --hash sha256-sorted");
    let dump = shell.json("export s l --format openzeppelin");
    let entry = |leaf, node| json!({"value": hex(leaf), "treeIndex": node});
    assert_eq!(dump["values"], json!([entry(3, 4), entry(1, 3), entry(3, 2)]));
    assert_eq!((&dump["format"], &dump["hash"]), (&json!("simple-v1"), &json!("custom")));
    assert_eq!(shell.json("export s l --format openzeppelin --from in"), dump);

    for (rows, cause) in [
        (&[3, 1][..], "one row for each"),
        (&[3, 1, 1], "one row for each"),
        (&[3, 1, 4], "line 3"),
    ] {
        shell.write_values("other", values(rows));
        let run = shell.run("export s l --format openzeppelin --from other");
        assert!(
            run.code == Some(1) && run.stdout.is_empty() && run.stderr.contains(cause),
            "{run:?}"
        );
    }
    shell.fails("export s l --format openzeppelin --abi uint8", 2, &["--from"]);
    shell.fails("export s l --raw --abi uint8", 2, &["--raw"]);
    shell.fails("export s l --from in", 2, &["--format openzeppelin"]);
    shell.ok("snapshot s plain in");
    shell.fails("export s plain --format openzeppelin", 2, &["sorts pairs"]);
}
