//! History, guards, metadata and lookup.

use merkle_lmdb::Store;
use serde_json::json;

use crate::{hex, root, shell, shell_with};

#[test]
fn the_past_is_read_by_version_or_by_root_and_can_be_returned_to() {
    let shell = shell_with(&[1, 2]);
    assert_eq!(shell.json("retain s 2"), json!({"version": 1, "oldest": 1, "keep": 2}));
    for leaf in [7, 8, 9] {
        shell.ok(&format!("set s t 0 {} --meta leaf={leaf}", hex(leaf)));
    }
    let log = shell.json("log s t");
    let log = log.as_array().unwrap().iter().map(|head| json!([head["version"], head["root"]]));
    assert!(log.eq([2, 3, 4].map(|version| json!([version, root(&[version + 5, 2])]))));

    for past in ["--at 2".into(), format!("--at-root {}", root(&[7, 2]))] {
        assert_eq!(shell.json(&format!("info s t {past}"))["version"], 2);
        assert_eq!(shell.json(&format!("get s t 0 {past}"))["leaf"], hex(7));
        assert_eq!(shell.json(&format!("nodes s t {past}"))["0"], hex(7));
        assert_eq!(shell.json(&format!("export s t {past}")), json!([hex(7), hex(2)]));
        assert_eq!(shell.json(&format!("prove s t 1 {past}"))["root"], root(&[7, 2]));
        assert_eq!(shell.json(&format!("find s t {} {past}", hex(7))), json!([0]));
    }
    shell.fails("info s t --at 1", 2, &["2 to 4"]);
    shell.fails("rollback s 5", 2, &["2 to 4"]);
    shell.fails(&format!("get s t 0 --at-root {}", root(&[1, 2])), 1, &["2 to 4"]);

    shell.ok("drop s t");
    assert_eq!(shell.json(&format!("info s t --at-root {}", root(&[9, 2])))["version"], 4);
    assert_eq!(shell.json("rollback s 3")["version"], 3);
    assert_eq!(shell.json("info s t")["root"], root(&[8, 2]));
    assert_eq!(shell.json("meta s"), json!({"leaf": "8"}));
}

#[test]
fn a_missed_guard_or_a_dry_run_changes_nothing() {
    let shell = shell_with(&[1, 2]);
    shell.ok("truncate s t 2 --meta chain=a=b");
    let before = (shell.json("info s"), shell.json("meta s"));
    let (right, wrong) = (root(&[1, 2, 1, 2]), root(&[1]));
    shell.fails("import s t in --meta x=1 --expect-len 3", 1, &["len 2", "expected 3"]);
    shell.fails(&format!("import s t in --expect-root {wrong}"), 1, &[&right, &wrong]);
    shell.fails(&format!("set s t 0 {} --expect-len 0", hex(5)), 1, &["len 2"]);
    shell.fails(&format!("truncate s t 0 --expect-root {wrong}"), 1, &[&wrong]);
    for write in ["create s u", "import s t in", "snapshot s l in", "truncate s t 1", "drop s t"] {
        shell.fails(&format!("{write} --expect-meta chain=5"), 1, &["\"a=b\"", "\"5\""]);
        shell.fails(&format!("{write} --expect-meta other=5"), 1, &["not set"]);
        shell.fails(&format!("{write} --meta x=1 --dry-run"), 0, &["nothing was committed"]);
    }
    assert_eq!((shell.json("info s"), shell.json("meta s")), before);

    let guarded =
        format!("import s t in --expect-len 2 --expect-root {right} --expect-meta chain=a=b");
    assert_eq!(shell.json(&format!("{guarded} --dry-run")), shell.json(&guarded));
}

#[test]
fn find_gives_the_same_with_and_without_an_index() {
    let shell = shell_with(&[5, 6, 0, 6]);
    shell.ok("import s indexed in --index-values");
    shell.ok("snapshot s list in --index-values");
    for name in ["t", "indexed"] {
        assert_eq!(shell.json(&format!("find s {name} {}", hex(6))), json!([1, 3]));
        assert_eq!(shell.json(&format!("prove s {name} --value {}", hex(6)))["index"], 1);
        shell.ok(&format!("set s {name} 1 {}", hex(0)));
        assert_eq!(shell.ok(&format!("find s {name} {}", hex(6))), "3\n");
        shell.fails(&format!("find s {name} {}", hex(0)), 1, &["no leaf"]);
        shell.fails(&format!("prove s {name} --value {}", hex(9)), 1, &["no leaf"]);
    }
    assert_eq!(shell.json(&format!("find s list {}", hex(0))), json!([2]));
    let snapshot = Store::open(shell.path("s")).unwrap().read().unwrap();
    assert!(snapshot.tree("indexed").unwrap().has_value_index());
    assert!(snapshot.list("list").unwrap().has_value_index());
}

#[test]
fn metadata_stays_text_and_bytes_do_not_pass_for_it() {
    let shell = shell_with(&[]);
    let store = Store::open(shell.path("s")).unwrap();
    let mut txn = store.write().unwrap();
    txn.put_meta("a", "x\nb=\"1\"\u{1b}[2J").unwrap();
    txn.put_meta("bytes", [0xff, 0]).unwrap();
    txn.commit().unwrap();
    assert_eq!(
        shell.json("meta s"),
        json!({"a": "x\nb=\"1\"\u{1b}[2J", "bytes": {"hex": "0xff00"}})
    );
    assert_eq!(shell.ok("meta s"), "a=\"x\\nb=\\\"1\\\"\\u{1b}[2J\"\nbytes=0xff00\n");
    assert_eq!(shell.ok("meta s bytes"), "0xff00\n");
    shell.fails("meta s missing", 1, &["not set"]);
}

#[test]
fn each_metadata_key_has_a_spelling_of_its_own() {
    let shell = shell_with(&[1]);
    let store = merkle_lmdb::Store::open(shell.path("s")).unwrap();
    let mut txn = store.write().unwrap();
    for (key, value) in [(&b"\xff"[..], "binary"), (b"0xff", "text"), (b"=0xff", "marked")] {
        txn.put_meta(key, value).unwrap();
    }
    txn.commit().unwrap();
    let all = json!({"=0xff": "binary", "0xff": "text", "=0x3d30786666": "marked"});
    assert_eq!(shell.json("meta s"), all);
    for (key, value) in all.as_object().unwrap() {
        assert_eq!(shell.ok(&format!("meta s {key}")).trim(), value);
    }
    shell.fails("meta s =0xf", 2, &["not hex bytes"]);
}

#[test]
fn a_root_is_found_whatever_hash_its_name_has_now() {
    let shell = shell();
    shell.ok("create s other");
    shell.ok("retain s 10");
    // Nearly every Keccak root lies outside Poseidon's field, and this one does.
    let keccak = shell.json("create s t --hash keccak256 --depth 1");
    assert!(keccak["root"].as_str().unwrap() > "0x31");
    shell.ok("drop s t");
    let poseidon = shell.json("create s t --hash poseidon --depth 1");
    let at_root = |root: &str| shell.json(&format!("info s t --at-root {root}"));
    assert_eq!(at_root(keccak["root"].as_str().unwrap()), keccak);
    shell.fails(&format!("info s t --at-root 0x{}", "f".repeat(64)), 1, &["none of the versions"]);

    shell.ok("drop s t");
    shell.ok("create s t");
    // Poseidon of two zeros, as circomlib gives it.
    let decimal = "14744269619966411208579211824598458697587494354926760081771325075741142829156";
    assert_eq!(at_root(decimal), poseidon);
}

#[test]
fn a_store_that_keeps_nothing_names_retain() {
    let shell = shell_with(&[1]);
    shell.ok("import s t in");
    shell.fails("rollback s 1", 2, &["2 to 2", "retain"]);
    shell.fails("info s t --at 1", 2, &["retain"]);
    shell.fails(&format!("info s t --at-root {}", root(&[1])), 1, &["retain"]);
}
