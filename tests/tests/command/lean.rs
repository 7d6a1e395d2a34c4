//! Lean trees, sorted pairs, and the formats that came with them.

use merkle_core::{HashFn, Value};
use merkle_tests::command::Shell;
use merkle_tests::model::list_nodes;
use merkle_tests::rfc6962;
use serde_json::json;

use crate::{hex, shell, values};

const SIX: [u64; 6] = [1, 2, 3, 4, 0, 6];

/// The store `s` has the lean tree `t` of [`SIX`], and `h` is its head.
fn shell_with_six(hash: &str) -> (Shell, Value) {
    let shell = shell();
    shell.write_values("in", values(&SIX));
    shell.save(&format!("import s t in --lean --hash {hash} --index-values --json"), "h");
    (shell, rfc6962::root(&HashFn::builtin(hash).unwrap(), &values(&SIX)))
}

#[test]
fn a_lean_tree_has_all_that_a_tree_has() {
    let (shell, root) = shell_with_six("rfc6962");
    let root_of = |numbers: &[u64]| json!(rfc6962::root(&HashFn::rfc6962(), &values(numbers)));
    let head = json!({"name": "t", "kind": "lean", "hash": "rfc6962", "len": 6, "root": root, "first": 0, "version": 1});
    assert_eq!(shell.json("info s t"), head);
    assert!(!shell.ok("info s t").contains("depth"));
    assert_eq!(shell.json(&format!("find s t {}", hex(0))), json!([4]));
    assert_eq!(shell.json("export s t"), json!(values(&SIX)));

    shell.ok("retain s 9");
    assert_eq!(shell.json(&format!("set s t 0 {}", hex(9)))["root"], root_of(&[9, 2, 3, 4, 0, 6]));
    assert_eq!(shell.json("truncate s t 3")["root"], root_of(&[9, 2, 3]));
    assert_eq!(
        shell.json(&format!("set s t 3 {} --extend", hex(7)))["root"],
        root_of(&[9, 2, 3, 7])
    );
    assert_eq!(shell.json("import s t in")["root"], root_of(&[9, 2, 3, 7, 1, 2, 3, 4, 0, 6]));
    assert_eq!(shell.json(&format!("info s t --at-root {root}")), head);
    shell.ok("check s");
    shell.ok("repair s mended");
    shell.ok("rollback mended 1");
    assert_eq!(shell.json("info mended t"), head);

    // SHA-256 of no bytes, from FIPS 180-4's examples.
    let empty = "0xe3b0c44298fc1c149afbf4c8996fb92427ae41e4649b934ca495991b7852b855";
    assert_eq!(shell.json("truncate s t 0")["root"], empty);
    assert_eq!(shell.json("create s u --lean --hash poseidon")["root"], hex(0));
    shell.ok("check s");
}

#[test]
fn what_a_lean_tree_lacks_is_refused() {
    let (shell, _) = shell_with_six("sha256");
    shell.fails("create s u --lean --depth 3", 2, &["--lean", "--depth"]);
    shell.fails(&format!("create s u --lean --zero {}", hex(0)), 2, &["--lean", "--zero"]);
    shell.fails("create s u --lean --arity 3", 2, &["arity 2, not 3"]);
    shell.fails("import s t in --depth 48", 2, &["lean", "--depth 48"]);
    shell.ok("create s u --hash sha256 --depth 48");
    shell.fails("import s u in --lean", 2, &["depth 48", "--lean"]);
    shell.fails(&format!("set s t 7 {} --extend", hex(1)), 2, &["no gaps"]);
    shell.fails("get s t 6", 2, &["from 0 to 5"]);
    shell.fails("prove s t 6", 2, &["from 0 to 5"]);
    shell.fails("prove s t --subtree 0 2", 2, &["no proof of a subtree"]);
    shell.fails("export s t --format optimisedmt", 2, &["a lean tree has no"]);
}

#[test]
fn its_proofs_need_the_len_from_the_caller() {
    let (shell, root) = shell_with_six("poseidon");
    let flags = format!("--root {root} --hash poseidon");
    let proved = json!({"valid": true, "kind": "tree", "root": root, "index": 5, "leaf": hex(6)});
    for (format, claim) in [
        ("json", ""),
        ("bincode", ""),
        ("zk-kit", ""),
        ("circom", ""),
        ("siblings", "--index 5 --leaf 6"),
    ] {
        let verify = format!("verify p --format {format} {claim}");
        shell.save(&format!("prove s t 5 --format {format}"), "p");
        assert_eq!(shell.json(&format!("{verify} --head h")), proved);
        assert_eq!(shell.json(&format!("{verify} {flags} --lean --len 6")), proved);
        shell.fails(&format!("{verify} {flags} --lean"), 2, &["needs --len"]);
        shell.fails(&format!("{verify} {flags} --lean --len 8"), 1, &["not valid"]);
    }
    shell.fails("verify p --head h --format siblings --leaf 6", 2, &["one --index"]);
    shell.fails("verify p --head h --format siblings --leaf 6 --index 4", 1, &["leads to root"]);
    shell.save("prove s t 5 0", "p");
    assert_eq!(shell.json("verify p --head h")["indices"], json!([0, 5]));
    shell.fails(&format!("verify p {flags} --len 6"), 1, &["--lean"]);
}

#[test]
fn a_log_is_consistent_with_its_older_heads() {
    let (shell, _) = shell_with_six("rfc6962");
    shell.save("import s t in --json", "new");
    let leaves = values(&[SIX, SIX].concat());
    let expected = rfc6962::consistency(&HashFn::rfc6962(), 6, &leaves);
    assert_eq!(shell.json("prove s t --extends 6 --format siblings"), json!(expected));
    let root = rfc6962::root(&HashFn::rfc6962(), &leaves);
    for format in ["json", "siblings"] {
        let verify = format!("verify p --format {format} --old-head h");
        shell.save(&format!("prove s t --extends 6 --format {format}"), "p");
        assert_eq!(shell.json(&format!("{verify} --head new"))["kind"], "extension");
        shell.ok(&format!("{verify} --root {root} --len 12"));
        shell.fails(&format!("{verify} --root {root}"), 2, &["needs --len"]);
    }
    shell.save(&format!("set s t 0 {} --json", hex(9)), "new");
    shell.save("prove s t --extends 6", "p");
    shell.fails("verify p --head new --old-head h", 1, &["first 6 leaves"]);
}

#[test]
fn sorted_pairs_prove_members_and_no_position() {
    let (shell, lean_root) = shell_with_six("keccak256-sorted");
    shell.save("snapshot s l in --hash keccak256-sorted --json", "list");
    let list_root = list_nodes(&HashFn::keccak256_sorted(), &values(&SIX))[0];
    for (name, head, root) in [("t", "h", lean_root), ("l", "list", list_root)] {
        let proved = json!({"valid": true, "kind": "members", "root": root, "leaves": [hex(2)]});
        for format in ["json", "siblings", "openzeppelin"] {
            let verify = format!("verify p --format {format} --leaf {}", hex(2));
            shell.save(&format!("prove s {name} 1 --format {format}"), "p");
            assert_eq!(shell.json(&format!("{verify} --head {head}")), proved);
            shell.fails(&format!("{verify} --head {head} --index 1"), 2, &["no position"]);
        }
        let verify = format!("verify p --format openzeppelin --root {root}");
        assert_eq!(shell.json(&format!("{verify} --leaf {}", hex(2))), proved);
        shell.fails(&format!("{verify} --leaf {}", hex(3)), 1, &["leads to root"]);
        shell.fails(&verify, 2, &["one --leaf"]);
        shell.fails(&format!("{verify} --hash keccak256"), 2, &["sorts pairs"]);
    }
    shell.save("prove s l 0 5 --format openzeppelin", "p");
    let verify = format!("verify p --format openzeppelin --root {list_root}");
    assert_eq!(shell.json(&verify)["leaves"], json!([hex(6), hex(1)]));
    shell.fails(&format!("{verify} --leaf {}", hex(2)), 1, &["does not prove"]);
    shell.fails("prove s t --extends 2", 2, &["no position"]);
}

#[test]
fn verify_reads_lines_of_proofs_and_holds_each_to_what_its_line_says() {
    let (shell, _) = shell_with_six("sha256");
    let line = |format: &str, at: u64, index: u64, leaf: u64| {
        let proof = shell.json(&format!("prove s t {at} --format {format}"));
        format!("{}\r\n", json!({"index": index, "leaf": hex(leaf), "proof": proof}))
    };
    for format in ["json", "zk-kit", "siblings"] {
        let (good, verify) =
            (line(format, 1, 1, 2), format!("verify p --head h --format {format}"));
        // More than are read at a time.
        shell.write("p", good.repeat(5000) + "\n" + &line(format, 5, 5, 6));
        let verdicts = shell.json(&verify);
        assert_eq!(verdicts.as_array().unwrap().len(), 5001);
        assert_eq!(
            (&verdicts[5000]["proof"], &verdicts[5000]["index"]),
            (&json!("p, line 5002"), &json!(5))
        );
        shell.write("p", [&*good, &line(format, 1, 0, 2), &line(format, 1, 1, 3)].concat());
        shell.fails(&verify, 1, &["2 of 3 proofs"]);
        shell.write("p", good.repeat(5000) + &good[..good.len() - 9]);
        shell.fails(&verify, 2, &["p, line 5001"]);
    }
    shell.write("p", shell.ok("prove s t 0") + &shell.ok("prove s t 2 3"));
    assert_eq!(shell.json("verify p --head h")[1]["indices"], json!([2, 3]));
}

#[test]
fn no_line_of_a_batch_goes_unchecked() {
    let (shell, _) = shell_with_six("sha256");
    let (good, many) = (shell.ok("prove s t 1"), shell.json("prove s t 0 1"));
    let bad = good.replace("\"index\":1", "\"index\":0");
    let padded = |text: String, len: usize| " ".repeat(len - text.len()) + &text;
    shell.write("p", padded(format!("{good}\x0c{good}"), 1 << 20) + &bad);
    shell.fails("verify p --head h", 2, &["p, line 2"]);

    // A true proof's fields beside a false line's.
    for (index, code) in [(json!(1), 1), (json!("1"), 1), (json!(-1), 2)] {
        let mut line = many.clone();
        (line["index"], line["leaf"], line["proof"]) = (index, json!(hex(9)), many.clone());
        shell.write("p", line.to_string());
        shell.fails("verify p --head h", code, &[]);
    }

    // A number across the edge of a read.
    shell.write("p", padded(format!("{good}{{\"amount\":1."), 1 << 20) + "5," + &good[1..]);
    assert_eq!(shell.json("verify p --head h")[1]["valid"], true);

    shell.write("p", good.repeat(5000) + "{oops");
    let run = shell.run("verify p --head h --json");
    assert_eq!(run.code, Some(2));
    serde_json::from_slice::<Vec<serde_json::Value>>(&run.stdout).unwrap();
}

#[test]
fn a_lone_node_is_drawn_once() {
    let shell = shell();
    shell.write_values("in", values(&[1, 2, 3, 4, 5]));
    shell.ok("import s t in --lean");
    let drawn = shell.json("show s t 4");
    let rows = drawn["nodes"].as_array().unwrap().iter();
    let rows =
        Vec::from_iter(rows.map(|it| format!("{} {}", it["label"], it["role"]).replace('"', "")));
    let expected = "root path, leaves 0..4 sibling, leaves 0..2 null, leaf 0 null, leaf 1 null, \
                    leaves 2..4 null, leaf 2 null, leaf 3 null, leaf 4 path";
    assert_eq!(rows.join(", "), expected);
    for len in [1, 0] {
        shell.ok(&format!("truncate s t {len}"));
        assert_eq!(shell.json("show s t")["nodes"][0]["value"], hex(len));
    }
}
