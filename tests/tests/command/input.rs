//! The flags and notes about input files, on each command that takes them.

use merkle_core::{HashFn, Shape, Value};
use merkle_tests::command::Shell;
use merkle_tests::model::{ModelTree, list_nodes};
use serde_json::json;

use crate::{hex, root, shell, shell_with, values};

const INDEX_FLAGS: [&str; 2] = ["--index-column", "--no-index-column"];

/// Writes the file `rows`, with the leaves 4, 5 and 6 at these indexes.
fn write_rows(shell: &Shell, name: &str, indexes: [u64; 3]) {
    let rows = indexes.iter().zip(4..).map(|(index, leaf)| format!("{index},{}\n", hex(leaf)));
    shell.write("rows", format!("{name},leaf\n{}", String::from_iter(rows)));
}

#[test]
fn import_holds_an_index_to_the_len_of_the_tree() {
    let shell = shell_with(&[1, 2, 3]);
    write_rows(&shell, "leaf_index", [0, 1, 2]);
    shell.fails("import s t rows", 2, &["line 2", "\"0\"", "len is 3"]);
    shell.fails("import s t rows --column leaf", 2, &INDEX_FLAGS);
    write_rows(&shell, "leaf_index", [1, 2, 3]);
    shell.fails("import s new rows", 2, &["\"1\"", "len is 0"]);
    shell.fails("snapshot s new rows", 2, &INDEX_FLAGS);
    write_rows(&shell, "leaf_index", [3, 4, 5]);
    assert_eq!(shell.json("import s t rows")["root"], root(&[1, 2, 3, 4, 5, 6]));
    shell.fails("import s t rows", 2, &["\"3\"", "len is 6"]);
    assert_eq!(shell.json("info s").as_array().unwrap().len(), 1);
}

#[test]
fn flags_say_which_column_is_the_index() {
    let shell = shell_with(&[1, 2, 3]);
    write_rows(&shell, "k", [5, 4, 3]);
    shell.fails("import s t rows --index-column k", 2, &["\"5\"", "len is 3"]);
    let head = shell.json("set s t --from rows --index-column 1 --extend --dry-run");
    assert_eq!(head["root"], root(&[1, 2, 3, 6, 5, 4]));
    shell.fails("set s t --from rows --no-index-column", 2, &["merkle import"]);
    shell.fails("import s t rows --index-column k --no-index-column", 2, &["cannot be used"]);

    write_rows(&shell, "deposit_cnt", [5, 4, 3]);
    shell.fails("import s t rows --column leaf", 2, &INDEX_FLAGS);
    assert_eq!(shell.json("import s t rows --no-index-column")["root"], root(&[1, 2, 3, 4, 5, 6]));
}

#[test]
fn set_takes_no_block_number_for_an_index() {
    let shell = shell_with(&[1, 2]);
    let event = json!({"blockNumber": 5, "commitmentIndex": 2, "commitment": hex(3)});
    shell.write("event", event.to_string());
    assert_eq!(shell.json("set s t --from event --extend")["root"], root(&[1, 2, 3]));
    write_rows(&shell, "blockNumber", [4, 5, 6]);
    shell.fails("set s t --from rows --extend", 2, &["blockNumber", "--index-column"]);
    shell.fails("set s t --from rows --extend", 2, &INDEX_FLAGS);
}

#[test]
fn little_endian_is_suggested_and_read_by_each_command() {
    let shell = shell();
    let mut record = Value::ZERO;
    record.0[0] = 0xff;
    shell.write("raw", record);
    shell.write("rows", format!("0,{record}\n"));
    let shape = Shape::new(HashFn::poseidon(), 2, 2).unwrap();
    let import = "import s t raw --raw --hash poseidon --depth 2";
    shell.fails(import, 2, &["--little-endian"]);
    let expected = json!(ModelTree::with_leaves(shape, values(&[255])).root());
    assert_eq!(shell.json(&format!("{import} --little-endian"))["root"], expected);
    assert_eq!(shell.json("set s t --from rows --little-endian")["root"], expected);
    let list = shell.json("snapshot s l raw --raw --hash poseidon --little-endian");
    assert_eq!(list["root"], json!(list_nodes(&HashFn::poseidon(), &values(&[255]))[0]));
    shell.fails("import s u raw --raw --little-endian", 2, &["Poseidon", "blake2b-ckb"]);
}

#[test]
fn an_empty_file_commits_with_a_note() {
    let shell = shell_with(&[1]);
    shell.write("empty", "");
    let lines = ["import s t empty", "import s t empty --raw", "set s t --from empty"];
    for (height, line) in lines.iter().enumerate() {
        shell.fails(&format!("{line} --meta height={height}"), 0, &["empty: it held no values"]);
        assert_eq!(shell.ok("meta s height"), format!("{height}\n"));
    }
    assert_eq!(shell.json("info s t")["root"], root(&[1]));
}

#[test]
fn set_suggests_only_flags_that_it_has() {
    let shell = shell_with(&[1]);
    let help = shell.ok("set --help");
    for file in [
        &b"index,value\n"[..],
        b"ann\nbob\n",
        &[0; 32],
        br#"{"rows": ["x"]}"#,
        b"0,123456789012345678901234\n",
    ] {
        shell.write("rows", file);
        let run = shell.run("set s t --from rows");
        assert_eq!(run.code, Some(2), "{}", run.stderr);
        // `--hash` is named only as the way that a tree is made.
        let message = run.stderr.replace("made with --hash", "");
        let words = message.split([' ', ',', ';', '\n']);
        for flag in words.filter(|word| word.starts_with("--")) {
            assert!(help.contains(&format!("{flag} ")), "{}", run.stderr);
        }
    }
}
