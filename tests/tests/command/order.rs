//! Leaves in another order than the file's, and whole lean trees.

use merkle_core::{HashFn, Value};
use merkle_tests::model::list_nodes;
use merkle_tests::rfc6962;
use serde_json::json;

use crate::{hex, shell, values};

#[test]
fn a_files_leaves_are_sorted_among_themselves() {
    let shell = shell();
    shell.write(
        "in",
        format!("leaf_index,leaf\n0,{}\n1,{}\n2,{}\n3,{}\n", hex(300), hex(2), hex(300), hex(7)),
    );
    shell.ok("import s t in --sort");
    shell.ok("import s t in --sort --expect-len 4");
    assert_eq!(shell.json("export s t"), json!(values(&[2, 7, 300, 300, 2, 7, 300, 300])));
    shell.ok("snapshot s l in --sort");
    assert_eq!(shell.json("export s l"), json!(values(&[2, 7, 300, 300])));
    shell.fails("import s small in --sort --depth 1", 2, &["no more than 2"]);
    shell.fails("import s t in --sort --index-column 1", 2, &["--sort"]);
}

#[test]
fn openzeppelins_tree_is_the_list_of_the_leaves_reversed() {
    let (shell, hash) = (shell(), HashFn::keccak256_sorted());
    let leaves = Vec::from_iter((0..20_000).map(|i| Value::from(i * 7919 % 10_007)));
    shell.write_values("in", leaves.clone());
    let mut items = Vec::from_iter(leaves.into_iter().rev());
    let head = shell.json("snapshot s kept in --openzeppelin --keep-order");
    assert_eq!(
        (&head["hash"], &head["root"]),
        (&json!(hash), &json!(list_nodes(&hash, &items)[0]))
    );
    items.sort_by(|a, b| b.cmp(a));
    assert_eq!(
        shell.json("snapshot s sorted in --openzeppelin")["root"],
        json!(list_nodes(&hash, &items)[0])
    );

    shell.write("empty", "");
    shell.fails("snapshot s none empty --openzeppelin", 2, &["at least one leaf"]);
    shell.fails("snapshot s none in --openzeppelin --hash keccak256", 2, &["sorts pairs"]);
    shell.fails("snapshot s none in --keep-order", 2, &["--openzeppelin"]);
    shell.fails("info s none", 2, &["no tree or list"]);
}

#[test]
fn a_lean_imt_export_is_read_only_if_its_root_comes_out() {
    let shell = shell();
    let node = |leaves: &[u64]| rfc6962::root(&HashFn::poseidon(), &values(leaves));
    let decimal = |leaves: &[u64]| node(leaves).to_decimal();
    let export =
        json!([["1", "0", "3"], [decimal(&[1, 0]), "3"], [decimal(&[1, 0, 3])]]).to_string();
    for (name, text) in [("plain", export.clone()), ("quoted", json!(export).to_string())] {
        shell.write("in", text);
        let head = shell.json(&format!("import s {name} in --format lean-imt"));
        assert_eq!((&head["kind"], &head["root"]), (&json!("lean"), &json!(node(&[1, 0, 3]))));
        assert_eq!(shell.ok(&format!("export s {name} --format lean-imt")).trim_end(), export);
    }
    shell.fails("import s plain in --format lean-imt", 2, &["already has leaves"]);
    shell.fails("import s t in --format lean-imt --hash sha256", 2, &["another hash"]);
    shell.fails("import s t in --format lean-imt --depth 2", 2, &["--depth 2"]);
    let outside = format!("[[\"{}\"]]", Value([0xff; 32]).to_decimal());
    for (text, cause) in [
        ("[]", "levels have []"),
        (r#"[["1","2"]]"#, "2 leaves give [2, 1]"),
        (&outside, "modulus"),
        ("[[1e30]]", "whole number"),
    ] {
        shell.write("in", text);
        shell.fails("import s t in --format lean-imt", 2, &[cause]);
    }
    shell.write("in", "[[]]");
    assert_eq!(shell.json("import s t in --format lean-imt")["len"], 0);
    assert_eq!(shell.ok("export s t --format lean-imt"), "[[]]\n");
    shell.ok("create s fixed");
    shell.fails("export s fixed --format lean-imt", 2, &["needs a lean tree"]);
}
