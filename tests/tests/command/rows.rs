//! Rows of typed cells, as in an airdrop's list.

use merkle_core::Value;
use rust_xlsxwriter::Workbook;
use serde_json::json;
use tiny_keccak::{Hasher, Keccak};

use crate::shell;

const ABI: &str = "--hash keccak256-sorted --abi address,uint256";

fn keccak(bytes: &[u8]) -> Value {
    let (mut hasher, mut digest) = (Keccak::v256(), Value::ZERO);
    hasher.update(bytes);
    hasher.finalize(&mut digest.0);
    digest
}

fn address(number: u64) -> String {
    format!("0x{number:040x}")
}

fn csv(rows: &[(u64, u64)]) -> String {
    rows.iter().map(|&(account, amount)| format!("{},{amount}\n", address(account))).collect()
}

fn standard(rows: &[(u64, u64)]) -> Vec<Value> {
    let encoded = |&(account, amount): &(u64, u64)| [account, amount].map(|it| Value::from(it).0);
    rows.iter().map(|row| keccak(&keccak(encoded(row).as_flattened()).0)).collect()
}

/// The warnings of a command that succeeds, less what stands in front of each.
fn warnings(file: &str, flags: &str) -> Vec<String> {
    let shell = shell();
    shell.write("in", file);
    let run = shell.run(&format!("snapshot s l in {flags}"));
    assert_eq!(run.code, Some(0), "{}", run.stderr);
    run.stderr.lines().filter_map(|line| Some(line.split_once("warning: ")?.1.into())).collect()
}

#[test]
fn rows_become_standard_or_packed_leaves() {
    let (shell, rows) = (shell(), Vec::from_iter((1..=9000).map(|it| (it, it * 7))));
    shell.write("in", format!("account,amount\n{}", csv(&rows)));
    shell.ok(&format!("import s t in --lean {ABI}"));
    assert_eq!(shell.json("export s t"), json!(standard(&rows)));

    shell.write("in", format!("account,amount,index\n{},5,3\n", address(9)));
    shell.ok("snapshot s l in --abi-packed uint8,address,uint256 --columns index,1,amount");
    let packed = [&[3][..], &Value::from(9).0[12..], &Value::from(5).0].concat();
    assert_eq!(shell.json("export s l"), json!([keccak(&packed)]));
}

#[test]
fn a_bad_last_row_leaves_nothing_written() {
    let (shell, rows) = (shell(), Vec::from_iter((1..=9000).map(|it| (it, 1))));
    shell.write("good", csv(&rows[..2]));
    shell.write("bad", format!("{}{},1.23457E+18\n", csv(&rows), address(1)));
    shell.ok(&format!("import s t good {ABI}"));
    let before = shell.json("info s");
    for command in ["import s t", "import s new", "snapshot s new --openzeppelin"] {
        shell.fails(&format!("{command} bad {ABI}"), 2, &["bad, line 9001", "column 2", "rounded"]);
        assert_eq!(shell.json("info s"), before);
    }
}

#[test]
fn a_workbook_is_read_from_a_file_or_a_pipe() {
    let (shell, rows) = (shell(), [(1, 999_999_999_999_999), (2, 5_000_000_000_000_000_000)]);
    let mut book = Workbook::new();
    let sheet = book.add_worksheet().set_name("Claims").unwrap();
    sheet.write_row(1, 1, ["Wallet", "Amount"]).unwrap();
    sheet.write_column(2, 1, rows.map(|row| address(row.0))).unwrap();
    sheet.write(2, 2, rows[0].1 as f64).unwrap().write(3, 2, rows[1].1.to_string()).unwrap();
    let args = ["snapshot", "s", "piped", "-", "--abi", "address,uint256"];
    let run = shell.pipe(&args, &book.save_to_buffer().unwrap());
    assert!(run.stderr.contains("took the sheet \"Claims\""), "{}", run.stderr);
    assert_eq!(shell.json("export s piped"), json!(standard(&rows)));

    let sheet = book.add_worksheet().set_name("Rounded").unwrap();
    sheet.write(6, 0, address(2)).unwrap().write(6, 1, rows[1].1 as f64).unwrap();
    shell.write("in", book.save_to_buffer().unwrap());
    shell.fails(&format!("snapshot s l in {ABI}"), 2, &["\"Claims\" and \"Rounded\"", "--sheet"]);
    shell.fails(&format!("snapshot s l in {ABI} --sheet Rounded"), 2, &["row 7", "rounded"]);
    shell.ok(&format!("snapshot s l in {ABI} --sheet Claims"));
    assert_eq!(shell.json("export s l"), json!(standard(&rows)));
}

#[test]
fn repeats_are_warned_of_with_both_lines() {
    let file = csv(&[(9, 1), (2, 1), (9, 1), (2, 5), (2, 5), (3, 1)]);
    let expected = [
        "line 3 repeats the whole of line 1".to_owned(),
        format!("line 4 repeats the address {} of line 2", address(2)),
        "line 5 repeats the whole of line 4".to_owned(),
    ];
    assert_eq!(warnings(&file, ABI), expected);
    assert_eq!(warnings(&file, &format!("{ABI} --openzeppelin")), expected);
    assert_eq!(
        warnings("[\"a\",\n\"b\",\"a\"]", "--abi string"),
        ["item 3 on line 2 repeats the whole of item 1 on line 1"]
    );

    let many = warnings(&csv(&Vec::from_iter((0..9000).rev().map(|it| (it % 8990, 1)))), ABI);
    assert_eq!(many.len(), 6);
    assert_eq!(many[0], "line 8991 repeats the whole of line 1");
    assert!(many[5].contains("10 rows"), "{many:?}");

    let beside_a_token = String::from_iter((1..4).map(|it| address(7) + "," + &csv(&[(it, 1)])));
    assert_eq!(warnings(&beside_a_token, "--abi address,address,uint256"), [""; 0]);
}

#[test]
fn flags_that_cannot_apply_are_refused_before_a_store_is_made() {
    let shell = shell();
    shell.write("in", csv(&[(1, 1)]));
    for (flags, words) in [
        ("--abi address,uint256 --hash poseidon", "too large for poseidon"),
        ("--abi address,unit256", "\"unit256\""),
        ("--abi-packed string[]", "abi.encodePacked"),
        ("--abi address --abi-packed address", "cannot be used with"),
        ("--abi address --raw", "cannot be used with"),
        ("--abi-packed address --column 1", "cannot be used with"),
        ("--abi address --header --no-header", "cannot be used with"),
        ("--abi address --columns 0", "count from 1"),
        ("--columns 1", "--abi"),
        ("--columns 1 --hash-items", "cannot be used with"),
    ] {
        shell.fails(&format!("import s t in {flags}"), 2, &[words]);
        shell.fails(&format!("snapshot s t in {flags}"), 2, &[words]);
    }
    shell.fails("snapshot s l --from-tree t --abi address", 2, &["cannot be used with"]);
    assert!(!shell.path("s").exists());
}
