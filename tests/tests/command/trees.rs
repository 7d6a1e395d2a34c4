//! Writing and reading trees and lists.

use merkle_core::{HashFn, Shape, Value};
use merkle_tests::model::{ModelTree, list_nodes};
use serde_json::json;

use crate::{SMALL, fresh, hex, root, shell, shell_with, values};

#[test]
fn import_makes_the_store_and_prints_the_head() {
    let shell = shell();
    shell.write_values("in", values(&[1, 2, 3]));
    let run = shell.run(&format!("import s t in {SMALL} --json"));
    assert!(run.stderr.contains("made a new store"), "{}", run.stderr);
    let head = json!({
        "name": "t", "kind": "tree", "hash": "sha256", "arity": 2, "depth": 3,
        "zero": hex(0), "len": 3, "root": root(&[1, 2, 3]), "first": 0, "version": 1,
    });
    assert_eq!(serde_json::from_slice::<serde_json::Value>(&run.stdout).unwrap(), head);
    assert_eq!((shell.json("info s t"), shell.json("info s")), (head.clone(), json!([head])));
    assert!(shell.ok("import s t in").contains(&root(&[1, 2, 3, 1, 2, 3])));
}

#[test]
fn the_default_depth_is_the_largest_that_fits() {
    let shell = shell();
    for (arity, depth) in [(2, 32), (3, 32), (4, 31), (5, 27), (16, 15)] {
        let head = shell.json(&format!("create s t{arity} --arity {arity}"));
        assert_eq!((&head["depth"], &head["hash"]), (&json!(depth), &json!("blake2b-ckb")));
    }
}

#[test]
fn set_truncate_and_drop() {
    let shell = shell_with(&[1, 2, 3, 4]);
    assert_eq!(shell.json(&format!("set s t 1 {}", hex(9)))["root"], root(&[1, 9, 3, 4]));
    assert_eq!(shell.json(&format!("set s t 5 {} --extend", hex(6)))["len"], 6);
    shell.write("rows", format!("index,value\n0,{}\n2,{}\n0,{}\n", hex(7), hex(0), hex(8)));
    assert_eq!(shell.json("set s t --from rows")["root"], root(&[8, 9, 0, 4, 0, 6]));
    assert_eq!(shell.json("truncate s t 2")["root"], root(&[8, 9]));
    assert_eq!(shell.json("drop s t"), json!({"dropped": "t", "version": 6}));
    assert_eq!(shell.json("info s"), json!([]));
}

#[test]
fn get_nodes_and_export_show_what_is_stored() {
    let shell = shell_with(&[1, 0, 3, 0]);
    assert_eq!(shell.ok("get s t 2"), hex(3) + "\n");
    assert_eq!(shell.json("get s t 7"), json!({"index": 7, "leaf": hex(0)}));
    let nodes = fresh(&[1, 0, 3]).nodes().into_iter().map(|(i, v)| (i.to_string(), json!(v)));
    assert_eq!(shell.json("nodes s t"), serde_json::Value::Object(nodes.collect()));
    assert_eq!(shell.ok("export s t").into_bytes(), std::fs::read(shell.path("in")).unwrap());
    for (name, out, back) in [("a", "--raw", "--raw"), ("b", "--json", "")] {
        shell.save(&format!("export s t {out}"), name);
        let head = shell.json(&format!("import s {name} {name} {back} {SMALL}"));
        assert_eq!((&head["len"], &head["root"]), (&json!(4), &json!(root(&[1, 0, 3]))));
    }
}

#[test]
fn lists_come_from_a_file_a_pipe_or_a_tree() {
    let shell = shell_with(&[1, 0, 3]);
    let list_root = |hash| json!(list_nodes(&hash, &values(&[1, 0, 3]))[0]);
    let head = json!({
        "name": "a", "kind": "list", "hash": "blake2b-ckb", "len": 3,
        "root": list_root(HashFn::blake2b_ckb()), "version": 2,
    });
    assert_eq!(shell.json("snapshot s a in"), head);
    let raw = shell.run("export s a --raw").stdout;
    assert_eq!(shell.pipe(&["snapshot", "s", "b", "-", "--raw"], &raw).code, Some(0));
    assert_eq!(shell.json("info s b")["root"], head["root"]);
    assert_eq!(shell.json("snapshot s c --from-tree t")["root"], list_root(HashFn::sha256()));
    let head = shell.json("snapshot s d --from-tree t --hash keccak256");
    assert_eq!(head["root"], list_root(HashFn::keccak256()));
    shell.write("empty", "");
    assert_eq!(shell.json("snapshot s e empty")["root"], hex(0));
}

#[test]
fn poseidon_takes_numbers_and_its_own_zero() {
    let shell = shell();
    shell.write("in", "1\n0x2\n");
    let shape = Shape::new(HashFn::poseidon(), 5, 2).unwrap().with_zero(7.into()).unwrap();
    let head = shell.json("import s t in --hash poseidon --arity 5 --depth 2 --zero 7");
    assert_eq!(head["root"], json!(ModelTree::with_leaves(shape, values(&[1, 2])).root()));
    shell.fails(&format!("set s t 0 0x{}", "f".repeat(64)), 2, &["modulus"]);
    shell.fails(&format!("set s t 0 {}", "1".repeat(64)), 2, &["decimal or hex"]);
}

#[test]
fn hash_items_makes_a_leaf_of_each_line() {
    let shell = shell();
    shell.write("in", "abc\r\n\n");
    shell.ok("import s t in --hash sha256 --hash-items");
    // The test vectors of FIPS 180-2 for "abc", and of the empty message.
    let expected = "0xba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad\n\
                    0xe3b0c44298fc1c149afbf4c8996fb92427ae41e4649b934ca495991b7852b855\n";
    assert_eq!(shell.ok("export s t"), expected);
}

#[test]
fn bad_input_names_its_cause_and_changes_nothing() {
    let shell = shell_with(&[1, 2, 3, 4]);
    shell.ok("snapshot s list in");
    let before = shell.json("info s");
    shell.write("cut", format!("{}\n{}\n", hex(5), &hex(6)[..60]));
    shell.write_values("five", (1..=5).map(Value::from));
    shell.write("rows", format!("0,{}\n4,{}\n", hex(5), hex(6)));
    let one = hex(1);
    let refusals: &[(&str, &[&str])] = &[
        ("import s t cut", &["cut", "line 2", "58 hex digits"]),
        ("import s t five", &["five", "line 5", "no more than 8"]),
        ("import s t missing", &["missing"]),
        ("import s t in --depth 4", &["depth 3", "--depth 4"]),
        ("import s t in --hash keccak256 --arity 16", &["sha256", "--hash keccak256 --arity 16"]),
        ("import s list in", &["is a list"]),
        ("import s u in --arity 17", &["arity 17"]),
        ("import s u in --depth 64", &["1 to 63"]),
        ("import s u in --zero 0x1", &["--zero", "1 hex digits"]),
        ("create s t", &["already exists"]),
        ("snapshot s t in", &["already exists"]),
        ("snapshot s u --from-tree list", &["is a list"]),
        ("set s t --from rows", &["rows", "line 2", "len is 4", "--extend"]),
        (&format!("set s t 4 {one}"), &["len is 4", "--extend"]),
        (&format!("set s t 8 {one} --extend"), &["0 to 7"]),
        (&format!("set s list 0 {one}"), &["is a list"]),
        ("set s t 0 12", &["2 hex digits"]),
        ("truncate s t 5", &["len is 4"]),
        ("get s t 8", &["0 to 7"]),
        ("get s list 4", &["0 to 3"]),
        ("get s lsit 0", &["did you mean \"list\""]),
        ("drop s lisst", &["did you mean \"list\""]),
    ];
    for (line, words) in refusals {
        shell.fails(line, 2, words);
    }
    assert_eq!(shell.json("info s"), before);
}

#[test]
fn a_store_is_made_only_when_the_arguments_are_good() {
    let shell = shell();
    shell.write_values("in", values(&[1]));
    shell.write("bad", "0x12\n");
    let lines = [
        "info s",
        "get s t 0",
        "drop s t",
        "truncate s t 0",
        "retain s 1",
        "check s",
        "backup s b",
        "snapshot s l --from-tree t",
        "import s t missing",
        "import s t in --arity 1",
        "import s t in --expect-root 5",
        "import s t in --hash poseidon --hash-items",
        "snapshot s l in --hash md5",
        "create s t --meta novalue",
        "import s t in --column 0",
        "import s t in --raw --column 1",
        "import s t in --raw --hash-items",
        "create s t --map-size 1KiB",
    ];
    for line in lines {
        shell.fails(line, 2, &[]);
        assert!(!shell.path("s").exists() && !shell.path("b").exists(), "{line}");
    }
    assert_eq!(shell.json(&format!("import s t in {SMALL} --dry-run"))["root"], root(&[1]));
    assert!(!shell.path("s").exists());

    shell.fails("import s t bad", 2, &["made a new store", "line 1"]);
    assert_eq!(shell.json("info s"), json!([]));
}
