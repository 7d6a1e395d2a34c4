//! Frontiers, pruning, earlier lens, empty slots and heights.

use merkle_core::{HashFn, Shape};
use merkle_tests::model::ModelTree;
use serde_json::json;

use crate::{SMALL, fresh, hex, root, shell, shell_with, values};

#[test]
fn a_late_tree_goes_on_from_a_frontier_with_the_same_proofs() {
    let numbers = Vec::from_iter(1..=200);
    let lean = Shape::lean(HashFn::default()).unwrap();
    let wide = Shape::new(HashFn::default(), 5, 4).unwrap();
    for (flags, shape) in [("--lean", lean), ("--arity 5 --depth 4", wide)] {
        let (shell, model) = (shell(), ModelTree::with_leaves(shape.clone(), values(&numbers)));
        shell.write_values("all", values(&numbers));
        shell.ok(&format!("import s t all {flags}"));
        shell.save("frontier s t --at-len 133", "frontier");
        let early = ModelTree::with_leaves(shape, values(&numbers[..133]));
        assert_eq!(shell.json("frontier s t --at-len 133")["frontier"], json!(early.frontier()));

        let head = shell.json("create late t --frontier frontier --index-values");
        assert_eq!((&head["first"], &head["root"]), (&json!(133), &json!(early.root())));
        shell.save("export s t --start 133", "rest");
        assert_eq!(shell.json("import late t rest")["root"], json!(model.root()));
        for claim in ["133", "133 199", "150 --at-len 151", &format!("--value {}", hex(140))] {
            assert_eq!(
                shell.ok(&format!("prove late t {claim}")),
                shell.ok(&format!("prove s t {claim}"))
            );
        }
        shell.fails("prove late t 132", 2, &["leaf 132 is pruned", "133"]);
        shell.ok("check late");
    }
}

#[test]
fn a_bad_frontier_is_refused_with_its_cause_and_makes_nothing() {
    let (shell, entries) = (shell(), fresh(&[1, 2, 3]).frontier());
    let create = format!("create s t {SMALL} --frontier file");
    shell.write("file", json!([entries[0], entries[1], hex(9)]).to_string());
    shell.fails(&create, 2, &["--len"]);
    shell.fails(&format!("{create} --len 3 --expect-root {}", hex(1)), 1, &[&root(&[1, 2, 3])]);
    shell.fails("create s t --frontier file --len 3", 2, &["3 levels", "depth is 32"]);
    shell.write(
        "large",
        json!({"branch": [format!("0x{}", "f".repeat(64))], "count": 1}).to_string(),
    );
    shell.fails("create s t --hash poseidon --depth 1 --frontier large", 2, &["modulus"]);
    shell.fails("create s t --depth 1 --frontier large --len 2", 2, &["has len 1", "--len 2"]);
    assert!(!shell.path("s").exists());

    assert!(shell.run(&format!("{create} --len 3 --dry-run")).stderr.contains("has no root"));
    shell.ok(&format!("{create} --len 3 --expect-root {}", root(&[1, 2, 3])));
    let mut ours = shell.json("frontier s t");
    shell.write("ours", ours.to_string());
    shell.fails("create s u --frontier ours --depth 4", 2, &["depth 3", "--depth 4"]);
    ours["frontier"][0] = hex(4).into();
    shell.write("ours", ours.to_string());
    shell.fails("create s u --frontier ours", 2, &["not the file's"]);
    assert_eq!(shell.json("info s").as_array().unwrap().len(), 1);
}

#[test]
fn pruned_is_never_taken_for_empty_or_damaged() {
    let numbers = [1, 2, 3, 4, 5, 6, 7];
    let shell = shell_with(&numbers);
    shell.ok("retain s 5");
    let (proof, drawing) = (shell.ok("prove s t 5 6"), shell.ok("show s t"));
    assert_eq!(shell.json("info s t")["first"], 0);
    let head = shell.json("prune s t 5");
    assert_eq!((&head["first"], &head["root"]), (&json!(5), &json!(root(&numbers))));
    assert_eq!(shell.json("prune s t 2")["first"], 5);
    assert_eq!(shell.ok("prove s t 5 6"), proof);

    let (one, five) = (hex(1), hex(5));
    let refused = format!(
        "get s t 4; get s t 0; prove s t 4; prove s t 0 6; prove s t --subtree 0 4; show s t 1; \
         prove s t --extends 2; prove s t --value {one}; prove s t --each --from in; find s t {five}; \
         export s t; export s t --start 4; export s t --format optimisedmt; info s t --at-len 4; \
         snapshot s l --from-tree t; set s t 4 {one}; set s t 0 {one} --extend; truncate s t 4"
    );
    refused.split("; ").for_each(|line| shell.fails(line, 2, &["pruned"]));
    shell.fails("prune s t 8", 2, &["len is 7"]);
    assert_eq!(shell.json("export s t --start 5"), json!([hex(6), hex(7)]));
    assert_eq!(shell.json(&format!("find s t {}", hex(7))), json!([6]));
    assert_eq!(shell.json("prove s t --each")[0]["index"], 5);
    let pruned = shell.ok("show s t");
    assert!(
        pruned.contains("leaves 0..4, pruned") && pruned.contains("leaf 4, pruned"),
        "{pruned}"
    );

    shell.ok("check s");
    shell.ok("repair s repaired");
    assert_eq!(shell.ok("prove repaired t 5 6"), proof);
    assert_eq!(shell.json("get s t 0 --at 1")["leaf"], one);
    shell.ok("rollback s 1");
    assert_eq!(shell.ok("show s t"), drawing);
}

#[test]
fn an_earlier_len_reads_as_a_tree_that_stopped_there() {
    let (long, short) = (shell_with(&[1, 2, 3, 4, 5, 6, 7]), shell_with(&[1, 2, 3]));
    let reads = "info s t; get s t 2; get s t 3; export s t; nodes s t; show s t 1; frontier s t; \
                 prove s t 1; prove s t 4; prove s t 0 2; prove s t --subtree 2 4; \
                 prove s t --extends 2; prove s t --each; export s t --format optimisedmt";
    for read in reads.split("; ") {
        assert_eq!(long.ok(&format!("{read} --at-len 3")), short.ok(read), "{read}");
    }
    assert_eq!(long.json("info s t --at-len 0")["root"], root(&[]));
    long.fails(&format!("find s t {} --at-len 3", hex(4)), 1, &["no leaf"]);
    long.fails("info s t --at-len 8", 2, &["len is 7"]);
    long.ok("snapshot s l in");
    long.fails("info s l --at-len 2", 2, &["needs a tree"]);
    long.fails("frontier s l", 2, &["needs a tree"]);
}

#[test]
fn an_empty_slot_is_noted_or_with_member_refused() {
    let shell = shell_with(&[1, 0, 3]);
    shell.save("info s t --json", "head");
    for (indexes, empty) in [("1", "slot 1 "), ("0 5", "slot 5 ")] {
        shell.fails(&format!("prove s t {indexes} --member"), 1, &[empty, "empty"]);
        shell.fails(&format!("prove s t {indexes}"), 0, &[empty, "--member"]);
        shell.save(&format!("prove s t {indexes}"), "proof");
        shell.fails("verify proof --head head", 0, &[empty, "--member"]);
        shell.fails("verify proof --head head --member", 1, &[empty, "not valid"]);
        shell.fails("verify proof proof --head head --member", 1, &["2 of 2"]);
    }
    shell.save("prove s t 0 2 --member", "proof");
    assert_eq!(shell.run("verify proof --head head --member").stderr, "");
    let by_root = format!("verify proof --root {} {SMALL} --member", root(&[1, 0, 3]));
    shell.fails(&by_root, 0, &["give --zero"]);
    assert_eq!(shell.run(&format!("{by_root} --zero {}", hex(0))).stderr, "");
    // In a lean tree and a list, zero bytes are data.
    shell.ok("import s lean in --lean");
    shell.ok("snapshot s list in");
    for name in ["lean", "list"] {
        shell.save(&format!("info s {name} --json"), "head");
        shell.save(&format!("prove s {name} 1 --member"), "proof");
        shell.ok("verify proof --head head --member");
    }
}

#[test]
fn heights_stand_in_for_versions() {
    let shell = shell_with(&[1]);
    shell.ok("retain s 9");
    for (leaf, height) in [(5, 100), (6, 101), (7, 101), (8, 102)] {
        shell.ok(&format!("set s t 0 {} --meta height={height}", hex(leaf)));
    }
    assert_eq!(shell.json("get s t 0 --at-meta height=101")["leaf"], hex(7));
    assert_eq!(shell.json("info s --at-meta height=100")[0]["version"], 2);
    assert_eq!(shell.json("meta s --at-meta height=100"), json!({"height": "100"}));
    shell.fails("info s t --at-meta height=10", 1, &["\"height\" is \"10\"", "1 to 5"]);
    let log = shell.json("log s t --meta height --meta other");
    assert_eq!((&log[0]["meta"], &log[4]["meta"]), (&json!({}), &json!({"height": "102"})));
    assert!(shell.ok("log s t --meta height").ends_with("  height=102\n"));

    let by_root = format!("--at-root t {}", root(&[5]));
    for (goal, version) in [("--at-meta height=101", 4), ("3", 3), (&by_root, 2)] {
        let (before, expected) =
            (shell.ok("info s"), json!({"version": version, "oldest": 1, "keep": 9}));
        assert_eq!(shell.json(&format!("rollback s {goal} --dry-run")), expected);
        assert_eq!(shell.ok("info s"), before);
        assert_eq!(shell.json(&format!("rollback s {goal}")), expected);
    }
    shell.fails("rollback s --at-meta height=102", 1, &["1 to 2"]);
    shell.fails(&format!("rollback s --at-root t {}", root(&[8])), 1, &["1 to 2"]);
    shell.fails(&format!("rollback s --at-root tt {}", root(&[5])), 2, &["did you mean"]);
    shell.fails("rollback s 1 --at-meta height=100", 2, &["cannot be used"]);
    assert_eq!(shell.json("info s t")["root"], root(&[5]));
}
