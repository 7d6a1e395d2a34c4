//! `prove --each`.

use std::io::{BufRead, BufReader, Read};
use std::ops::Range;

use merkle_core::formats::Format;
use merkle_core::{HashFn, Proof, Shape, Value};
use merkle_lmdb::Store;
use merkle_tests::command::Shell;
use merkle_tests::model::{ModelTree, list_nodes};
use merkle_tests::{raw, rfc6962};
use serde_json::{Value as Json, json};

use crate::{fresh, hex, shell, shell_with, values};

fn parse(text: &str) -> Vec<Json> {
    text.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

fn indexes(text: &str) -> Vec<u64> {
    parse(text).iter().map(|line| line["index"].as_u64().unwrap()).collect()
}

fn counting(numbers: Range<u64>) -> Vec<Value> {
    numbers.map(Value::from).collect()
}

/// The lines of a tree of fixed depth, in our JSON.
fn tree_lines(tree: &ModelTree) -> Vec<Json> {
    let (levels, root, shape) = (tree.levels(), tree.root(), &tree.shape);
    let line = |(&index, leaf)| {
        let proof = json!({
            "kind": "tree", "hash": shape.hash(), "arity": shape.arity(), "depth": shape.depth(),
            "root": root, "index": index, "leaf": leaf, "siblings": tree.siblings(&levels, index),
        });
        json!({"index": index, "leaf": leaf, "proof": proof})
    };
    tree.leaves.iter().map(line).collect()
}

/// The lines of a list, as bare siblings.
fn list_lines(hash: &HashFn, items: &[Value]) -> Vec<Json> {
    let nodes = list_nodes(hash, items);
    let line = |(index, leaf)| {
        let (mut node, mut siblings) = (items.len() - 1 + index, Vec::new());
        while node > 0 {
            siblings.push(nodes[if node % 2 == 1 { node + 1 } else { node - 1 }]);
            node = (node - 1) / 2;
        }
        json!({"index": index, "leaf": leaf, "proof": siblings})
    };
    items.iter().enumerate().map(line).collect()
}

/// The store `s` has the list `t` of `items`.
fn shell_with_list(items: &[Value], flags: &str) -> Shell {
    let shell = shell();
    shell.write_values("in", items.iter().copied());
    shell.ok(&format!("snapshot s t in {flags}"));
    shell
}

#[test]
fn a_tree_of_any_arity_gives_the_models_proofs_of_the_leaves_that_are_not_empty() {
    let leaves = Vec::from_iter((0..700).map(|i| Value::from(if i % 7 == 3 { 5 } else { i })));
    for (arity, depth) in [(2, 10), (2, 32), (3, 6), (5, 9), (16, 3)] {
        let shell = shell();
        shell.write_values("in", leaves.clone());
        let zero = hex(5);
        shell.ok(&format!(
            "import s t in --hash sha256 --arity {arity} --depth {depth} --zero {zero}"
        ));
        let shape = Shape::new(HashFn::sha256(), arity, depth).unwrap().with_zero(5.into());
        let expected = tree_lines(&ModelTree::with_leaves(shape.unwrap(), leaves.clone()));
        assert_eq!(expected.len(), 599);
        assert!(parse(&shell.ok("prove s t --each")) == expected, "{arity}, {depth}");
        assert!(shell.json("prove s t --each") == json!(expected), "{arity}, {depth}");
    }
}

#[test]
fn a_sparse_tree_costs_only_its_leaves() {
    let shell = shell();
    shell.ok("create s t --depth 40");
    assert_eq!(
        (shell.ok("prove s t --each"), shell.json("prove s t --each")),
        ("".into(), json!([]))
    );
    let mut tree = ModelTree::new(Shape::new(HashFn::default(), 2, 40).unwrap());
    for (index, leaf) in [(1, 7), (1 << 20, 8), (1 << 39, 9), ((1 << 40) - 1, 10)] {
        shell.ok(&format!("set s t {index} {} --extend", hex(leaf)));
        tree.set(index, leaf.into());
    }
    assert_eq!(parse(&shell.ok("prove s t --each")), tree_lines(&tree));
    shell.write_values("some", values(&[10, 8]));
    assert_eq!(indexes(&shell.ok("prove s t --each --from some")), [(1 << 40) - 1, 1 << 20]);
}

#[test]
fn lean_trees_and_lists_give_every_leaf_at_awkward_sizes() {
    let hash = HashFn::rfc6962();
    for len in [1, 2, 3, 6, 64, 65, 129, 200] {
        let leaves = counting(0..len);
        let shell = shell_with_list(&leaves, "--hash rfc6962");
        assert_eq!(
            parse(&shell.ok("prove s t --each --format siblings")),
            list_lines(&hash, &leaves)
        );

        shell.ok("import s lean in --lean --hash rfc6962");
        let line = |(i, leaf)| json!({"index": i, "leaf": leaf, "proof": rfc6962::path(&hash, i, &leaves)});
        let expected = Vec::from_iter(leaves.iter().enumerate().map(line));
        assert_eq!(parse(&shell.ok("prove s lean --each --format siblings")), expected);
    }
}

#[test]
fn the_library_gives_the_same_proofs() {
    let shell = shell_with(&[1, 0, 3]);
    shell.ok("snapshot s l in");
    let snapshot = Store::open(shell.path("s")).unwrap().read().unwrap();
    let (tree, list) = (snapshot.tree("t").unwrap(), snapshot.list("l").unwrap());
    let line = |format: Format, (index, leaf, proof): (u64, Value, Proof)| {
        let proof: Json = serde_json::from_slice(&format.encode(&proof).unwrap()).unwrap();
        json!({"index": index, "leaf": leaf, "proof": proof})
    };
    let lines = Vec::from_iter(tree.prover().proofs().map(|it| line(Format::Json, it.unwrap())));
    assert_eq!(lines, tree_lines(&fresh(&[1, 0, 3])));
    let lines =
        Vec::from_iter(list.prover().proofs().map(|it| line(Format::Siblings, it.unwrap())));
    assert_eq!(lines, list_lines(&HashFn::default(), &values(&[1, 0, 3])));
    assert!(list.prover().prove(3).is_err() && tree.prover().prove(8).is_err());
}

#[test]
fn each_format_gives_the_single_proofs_and_passes_verify() {
    let shell = shell();
    shell.write_values("in", counting(1..12));
    for (name, make, formats) in [
        ("a", "import --hash poseidon --depth 5", "json zk-kit optimisedmt circom siblings"),
        ("b", "import --hash poseidon --arity 5 --depth 2", "zk-kit circom"),
        ("c", "import --hash poseidon --lean", "json zk-kit circom siblings"),
        ("d", "snapshot", "json ckb siblings"),
        ("e", "snapshot --openzeppelin", "json openzeppelin"),
    ] {
        shell.save(&format!("{make} s {name} in --json"), "head");
        for format in formats.split(' ') {
            let prove = format!("prove s {name} --format {format}");
            let lines = parse(&shell.ok(&format!("{prove} --each")));
            assert_eq!(lines[10]["proof"], shell.json(&format!("{prove} 10")), "{prove}");
            for flags in ["", "--json", "--from in"] {
                shell.save(&format!("{prove} --each {flags}"), "proofs");
                let verdicts = shell.json(&format!("verify proofs --head head --format {format}"));
                assert_eq!(verdicts.as_array().unwrap().len(), 11, "{prove} {flags}");
            }
        }
    }
}

#[test]
fn what_cannot_be_done_is_refused_before_any_output() {
    let shell = shell_with(&[1, 2, 3]);
    shell.write("bad", format!("{}\n0x12\n", hex(1)));
    for (flags, cause) in [
        ("--each --format bincode", "binary"),
        ("--each --format ckb --json", "ckb"),
        ("--each --format openzeppelin --from in", "sorts pairs"),
        ("--each --from bad --json", "line 2"),
        ("--each --from nowhere", "nowhere"),
        ("--each 1", "--each"),
        ("--each --raw", "--from"),
        ("--each --from in --index-column 1", "--index-column"),
        ("--from in", "--each"),
        ("1 --from in", "--from"),
        ("1 --raw", "--raw"),
    ] {
        let run = shell.run(&format!("prove s t {flags}"));
        assert!(run.code == Some(2) && run.stdout.is_empty(), "{flags}: {run:?}");
        assert!(run.stderr.contains(cause), "{flags}: {run:?}");
    }
}

/// More rows than a batch of input has, in many batches of output.
#[test]
fn a_long_file_keeps_its_order() {
    let items = counting(0..20_011);
    let shell = shell_with_list(&items, "--hash sha256");
    let expected = list_lines(&HashFn::sha256(), &items);
    assert!(parse(&shell.ok("prove s t --each --format siblings")) == expected);

    let order = || (0..items.len()).map(|row| row * 7919 % items.len());
    let records = Vec::from_iter(order().flat_map(|index| items[index].0));
    let args = ["prove", "s", "t", "--each", "--format", "siblings", "--raw", "--from", "-"];
    let lines = parse(&String::from_utf8(shell.pipe(&args, &records).stdout).unwrap());
    assert!(lines.iter().eq(order().map(|index| &expected[index])));

    let absent = |row| if row == 9000 || row == 17_000 { 50_000 - row } else { row };
    shell.write_values("holed", (0..20_000).map(|row| absent(row).into()));
    let run = shell.run("prove s t --each --from holed --json");
    let said = format!("holed, line 9001: no leaf of \"t\" holds {}, nor 1 more", hex(41_000));
    assert!(run.code == Some(1) && run.stdout.is_empty() && run.stderr.contains(&said), "{run:?}");
}

#[test]
fn equal_rows_take_equal_leaves_in_turn() {
    let shell = shell();
    shell.write_values("in", values(&[7, 1, 7, 2, 7, 1]));
    shell.write_values("rows", values(&[1, 7, 7, 2, 7, 7, 2]));
    let (up, down) = ([1, 0, 2, 3, 4, 4, 3], [5, 4, 2, 3, 0, 0, 3]);
    for (name, make, expected) in [
        ("a", "import", up),
        ("b", "import --lean --hash keccak256-sorted", up),
        ("c", "snapshot", up),
        ("d", "snapshot --hash keccak256-sorted", down),
    ] {
        shell.ok(&format!("{make} s {name} in"));
        assert_eq!(indexes(&shell.ok(&format!("prove s {name} --each --from rows"))), expected);
    }
}

#[test]
fn a_files_own_indexes_are_passed_over_and_an_empty_leaf_is_not_held() {
    let shell = shell_with(&[1, 0, 3, 4]);
    shell.write("some.csv", format!("leaf_index,leaf\n3,{}\n0,{}\n", hex(4), hex(1)));
    assert_eq!(indexes(&shell.ok("prove s t --each --from some.csv")), [3, 0]);
    shell.fails("prove s t --each --from in", 1, &["in, line 2: no leaf", &hex(0)]);
    shell.write("none", "");
    assert_eq!(shell.json("prove s t --each --from none"), json!([]));
}

#[test]
fn a_rows_line_has_its_cells() {
    let (shell, address) = (shell(), format!("0x{}", "11".repeat(20)));
    let notes = ["", "a \"b\"\\\n\tÿþ", "plain", "plain"];
    let rows = Vec::from_iter(notes.map(|note| json!([address, "5", note])));
    shell.write("rows.json", json!(rows).to_string());
    let abi = "--abi address,uint256,string";
    shell.save(&format!("snapshot s t rows.json {abi} --openzeppelin --keep-order --json"), "head");
    let prove = format!("prove s t --each --from rows.json {abi} --format openzeppelin");
    let text = shell.ok(&prove);
    assert!(parse(&text).iter().map(|line| &line["row"]).eq(&rows), "{text}");
    assert_eq!(indexes(&text), [3, 2, 1, 0]);
    shell.write("proofs", text);
    shell.ok("verify proofs --head head --format openzeppelin");

    shell.write("rows.csv", format!("who,amount,note\n{address},5,plain\n{address},6,plain\n"));
    shell.fails(&prove.replace(".json", ".csv"), 1, &["rows.csv, line 3: no leaf"]);
}

#[test]
fn all_lines_are_of_one_version() {
    let shell = shell();
    let shape = Shape::new(HashFn::sha256(), 2, 13).unwrap();
    let expected = tree_lines(&ModelTree::with_leaves(shape, counting(1..5001)));
    shell.write_values("in", counting(1..5001));
    shell.write_values("other", counting(9000..15_000));
    shell.ok("create s t --hash sha256 --depth 13");
    shell.ok("retain s 9");
    let before = shell.json("info s t")["version"].clone();
    let head = shell.json("import s t in");
    let rewrite = || (shell.ok("truncate s t 0"), shell.ok("import s t other"));

    // It has begun, and waits for room in the pipe.
    let mut child = shell.command(&["prove", "s", "t", "--each"]).spawn().unwrap();
    let (mut stdout, mut text) = (BufReader::new(child.stdout.take().unwrap()), String::new());
    stdout.read_line(&mut text).unwrap();
    rewrite();
    let root = head["root"].as_str().unwrap();
    for past in [format!("--at {}", head["version"]), format!("--at-root {root} --from in")] {
        assert!(parse(&shell.ok(&format!("prove s t --each {past}"))) == expected, "{past}");
    }
    shell.ok(&format!("rollback s {before}"));
    rewrite();
    stdout.read_to_string(&mut text).unwrap();
    assert!(child.wait().unwrap().success() && parse(&text) == expected);
}

#[test]
fn no_line_comes_from_a_damaged_or_stale_tile() {
    for make in ["import", "import --lean", "snapshot"] {
        let (shell, mut leaves) = (shell(), counting(1..3001));
        shell.write_values("in", leaves.clone());
        leaves[2500] = 9999.into();
        shell.write_values("other", leaves);
        shell.ok(&format!("{make} s t in"));
        shell.ok(&format!("{make} o t other"));
        let sound = shell.ok("prove s t --each");
        let (file, others) =
            (std::fs::read(shell.path("s/data.mdb")).unwrap(), raw::records(&shell.path("o")));
        // The tiles on the path of that leaf. The other store's have good checksums.
        let mut tiles = raw::records(&shell.path("s"));
        tiles.retain(|key, record| key[0] == 5 && others[key] != *record);
        assert!(tiles.len() >= 2);
        for (key, record) in &tiles {
            let at = file.windows(record.len()).position(|bytes| bytes == record).unwrap();
            let mut flipped = record.clone();
            flipped[20] ^= 1;
            for wrong in [&flipped, &others[key]] {
                shell.write("s/data.mdb", [&file[..at], wrong, &file[at + wrong.len()..]].concat());
                for line in ["prove s t --each", "prove s t --each --from in"] {
                    let run = shell.run(line);
                    assert!(
                        run.code == Some(2) && run.stderr.contains("damaged"),
                        "{}",
                        run.stderr
                    );
                    assert!(sound.as_bytes().starts_with(&run.stdout), "{make}: {line}");
                }
            }
        }
    }
}

#[test]
fn a_closed_pipe_ends_every_thread() {
    let shell = shell_with_list(&counting(0..50_000), "");
    for from in [&[][..], &["--from", "in"]] {
        let mut child = shell.command(&["prove", "s", "t", "--each"]).args(from).spawn().unwrap();
        child.stdout.take().unwrap().read_exact(&mut [0; 10]).unwrap();
        let output = child.wait_with_output().unwrap();
        assert_eq!((output.status.code(), output.stderr), (Some(0), Vec::new()));
    }
}
