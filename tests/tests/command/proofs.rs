//! `prove` and `verify`.

use merkle_core::{HashFn, Value};
use merkle_tests::model::list_nodes;
use serde_json::json;

use crate::{SMALL, fresh, hex, root, shell, shell_with, values};

#[test]
fn a_leaf_is_proved_and_checked_against_a_head_or_flags() {
    let (shell, model) = (shell_with(&[1, 2, 3]), fresh(&[1, 2, 3]));
    let root = model.root();
    let expected = json!({
        "kind": "tree", "hash": "sha256", "arity": 2, "depth": 3, "root": root,
        "index": 2, "leaf": hex(3), "siblings": model.siblings(&model.levels(), 2),
    });
    assert_eq!(shell.json("prove s t 2"), expected);
    shell.save("prove s t 2", "p");
    shell.save("info s t --json", "h");
    let proved = json!({"valid": true, "kind": "tree", "root": root, "index": 2, "leaf": hex(3)});
    assert_eq!(shell.json("verify p --head h"), proved);
    shell.ok(&format!("verify p --root {root} {SMALL} --index 2 --leaf {}", hex(3)));

    shell.fails("verify p --head h --index 1", 1, &["does not prove index 1"]);
    shell.fails(&format!("verify p --head h --leaf {}", hex(2)), 1, &["does not prove"]);
    shell.fails(&format!("verify p --root {} {SMALL}", hex(1)), 1, &["leads to root"]);
    // The shape in the proof is never used.
    shell.fails(&format!("verify p --root {root}"), 1, &["3 levels", "--hash sha256"]);
    shell.fails("verify p --head h --depth 4", 2, &["depth 3", "--depth 4"]);
    shell.fails("verify h --head h", 2, &["cannot be read as format json"]);
    shell.fails("verify p --head p", 2, &["not a head"]);
    shell.fails("verify p", 2, &["--head"]);
}

#[test]
fn indexes_and_leaves_are_required_as_pairs() {
    let shell = shell_with(&[1, 2, 3]);
    shell.save("prove s t 2 0", "p");
    shell.save("info s t --json", "h");
    let (one, three) = (hex(1), hex(3));
    assert_eq!(shell.json("verify p --head h")["indices"], json!([0, 2]));
    shell.ok(&format!("verify p --head h --index 2 --leaf {three} --index 0 --leaf {one}"));
    shell.fails(&format!("verify p --head h --index 0 --leaf {three}"), 1, &["index 0 holds"]);
    shell.fails(&format!("verify p --head h --index 0 --index 2 --leaf {one}"), 2, &["for each"]);
}

#[test]
fn a_subtree_or_an_extension_passes_only_where_it_is_asked_for() {
    let shell = shell_with(&[1, 2, 3]);
    shell.save("info s t --json", "old");
    shell.ok("import s t in");
    shell.save("info s t --json", "h");
    shell.save("prove s t --subtree 2 4", "sub");
    let subtree_root = HashFn::sha256().hash(&values(&[3, 1])).unwrap();
    shell.ok(&format!("verify sub --head h --subtree 2 4 --leaf {subtree_root}"));
    shell.fails("verify sub --head h", 1, &["--subtree"]);
    shell.fails("verify sub --head h --subtree 0 2", 1, &["2..4"]);
    shell.fails("prove s t --subtree 1 3", 2, &["not a subtree"]);

    shell.save("prove s t --extends 3", "ext");
    shell.ok("verify ext --head h --old-head old");
    shell.ok(&format!("verify ext --root {} --old-head old", root(&[1, 2, 3, 1, 2, 3])));
    shell.fails("verify ext --head h", 1, &["--old-head"]);
    shell.save(&format!("set s t 0 {} --json", hex(9)), "changed");
    shell.save("prove s t --extends 3", "ext");
    shell.fails("verify ext --head changed --old-head old", 1, &["first 3 leaves"]);
    shell.fails("prove s t --extends 7", 2, &["len is 6"]);
}

#[test]
fn a_list_is_proved_by_item_and_needs_its_len() {
    let (shell, items) = (shell(), values(&[10, 50, 12, 13, 14, 15]));
    let nodes = list_nodes(&HashFn::blake2b_ckb(), &items);
    shell.write_values("in", items);
    shell.save("snapshot s l in --json", "h");
    let expected = json!({
        "kind": "list", "hash": "blake2b-ckb", "len": 6, "root": nodes[0], "indices": [9, 6],
        "leaves": [hex(14), hex(50)], "lemmas": [nodes[10], nodes[5], nodes[3]],
    });
    assert_eq!(shell.json("prove s l 1 4"), expected);
    shell.save("prove s l 1 4", "p");
    let root = nodes[0];
    shell.ok(&format!("verify p --head h --index 1 --leaf {}", hex(50)));
    shell.ok(&format!("verify p --root {root} --len 6"));
    shell.fails(&format!("verify p --root {root} --len 8"), 1, &["not an item"]);
    shell.fails(&format!("verify p --root {root}"), 2, &["--len"]);

    let leaves = format!("--leaf {} --leaf {}", hex(50), hex(14));
    for format in ["ckb", "molecule"] {
        shell.save(&format!("prove s l 1 4 --format {format}"), format);
        let verify = format!("verify {format} --format {format}");
        shell.ok(&format!("{verify} --head h {leaves}"));
        shell.fails(&format!("{verify} --head h --leaf {}", hex(50)), 1, &["2 indices"]);
        shell.fails(&format!("{verify} --head h"), 2, &["--leaf"]);
        shell.fails(&format!("{verify} --root {root} {leaves}"), 2, &["--len"]);
    }

    let witnesses_root = Value::from(77);
    let transactions_root = HashFn::blake2b_ckb().hash(&[root, witnesses_root]).unwrap();
    let proof = shell.json("prove s l 1 4 --format ckb");
    let result = json!({"block_hash": hex(1), "proof": proof, "witnesses_root": witnesses_root});
    shell.write("reply", json!({"jsonrpc": "2.0", "id": 1, "result": result}).to_string());
    shell.ok(&format!("verify reply --format ckb --root {transactions_root} {leaves}"));
    shell.fails(&format!("verify reply --format ckb --root {root} {leaves}"), 1, &["root"]);
    let header = format!("--format ckb --transactions-root {transactions_root} --len 6 {leaves}");
    shell.ok(&format!("verify reply {header} --index 1 --index 4"));
    shell.fails(&format!("verify ckb {header}"), 2, &["witnesses_root"]);

    // The list's right half posing as the witnesses would put item 4 in the place of item 0.
    let proof = json!({"indices": ["0x5"], "lemmas": [nodes[10], nodes[3]]});
    let forged = json!({"block_hash": hex(1), "proof": proof, "witnesses_root": nodes[2]});
    shell.write("forged", forged.to_string());
    for trust in [format!("--root {root} --len 6"), "--head h".into()] {
        let line = format!("verify forged --format ckb {trust} --index 0 --leaf {}", hex(14));
        shell.fails(&line, 1, &["not valid"]);
    }
}

#[test]
fn other_formats_of_a_tree_come_back() {
    let shell = shell();
    shell.write("in", "1\n2\n3\n4\n5\n6\n");
    shell.save("import s t in --hash poseidon --arity 5 --depth 3 --json", "h");
    for format in ["bincode", "zk-kit", "optimisedmt"] {
        shell.save(&format!("prove s t 5 --format {format}"), "p");
        shell.ok(&format!("verify p --format {format} --head h --index 5 --leaf 6"));
    }
    shell.save("prove s t --subtree 5 10 --format optimisedmt", "p");
    shell.ok("verify p --format optimisedmt --head h --subtree 5 10");
    shell.fails("verify p --format optimisedmt --head h", 1, &["2 levels"]);
    shell.fails("prove s t 1 2 --format zk-kit", 2, &["cannot hold"]);
    shell.fails("prove s t 1 --format bincode --json", 2, &["binary"]);

    shell.ok("set s t 5 0");
    let mut tree = shell.json("export s t --format optimisedmt");
    shell.write("tree", tree.to_string());
    let (copy, original) =
        (shell.json("import s u tree --format optimisedmt"), shell.json("info s t"));
    for field in ["hash", "arity", "depth", "len", "root"] {
        assert_eq!(copy[field], original[field]);
    }
    shell.fails("import s u tree --format optimisedmt", 2, &["already has leaves"]);
    shell.fails("import s v tree --format optimisedmt --hash sha256", 2, &["another hash"]);
    shell.fails("import s v tree --format optimisedmt --depth 4", 2, &["--depth 4"]);
    tree["nextIndex"] = json!(2);
    shell.write("tree", tree.to_string());
    shell.fails("import s v tree --format optimisedmt", 0, &["warning", "raised to 5"]);
}

#[test]
fn a_batch_gives_a_verdict_for_each_proof() {
    let shell = shell_with(&[1, 2, 3]);
    shell.save("info s t --json", "h");
    let mut proofs = ["0", "1", "0 1", "2"].map(|claim| shell.json(&format!("prove s t {claim}")));
    shell.write("good", json!(proofs).to_string());
    shell.write("one", proofs[0].to_string());
    assert_eq!(shell.json("verify good one --head h").as_array().unwrap().len(), 5);

    proofs[1]["leaf"] = json!(hex(9));
    shell.write("mixed", json!(proofs).to_string());
    let run = shell.run("verify mixed --head h --json");
    let verdicts: Vec<serde_json::Value> = serde_json::from_slice(&run.stdout).unwrap();
    let valid: Vec<_> = verdicts.iter().map(|verdict| verdict["valid"] == true).collect();
    assert_eq!((run.code, valid), (Some(1), vec![true, false, true, true]));
}

#[test]
fn proofs_and_heads_are_read_as_windows_saves_them() {
    let shell = shell_with(&[1, 2, 3]);
    for (line, file) in [("prove s t 1", "p"), ("info s t", "h")] {
        let text = format!("\u{feff}{:#}\n", shell.json(line)).replace('\n', "\r\n");
        shell.write(file, Vec::from_iter(text.encode_utf16().flat_map(u16::to_le_bytes)));
    }
    assert_eq!(shell.json("verify p --head h")["leaf"], hex(2));
}
