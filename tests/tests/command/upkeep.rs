//! `check`, `repair`, `backup` and `--map-size`.

use std::process::Command;

use merkle_core::{HashFn, Value};
use merkle_tests::command::Shell;
use serde_json::json;

use crate::{root, shell, shell_with, values};

/// Copies store `s` to `copy`, with a bit of `value` flipped wherever it is stored.
fn damaged_copy(shell: &Shell, copy: &str, value: Value) {
    shell.ok(&format!("backup s {copy}"));
    let file = format!("{copy}/data.mdb");
    let mut bytes = std::fs::read(shell.path(&file)).unwrap();
    let at = bytes.windows(32).position(|window| window == value.0).unwrap();
    bytes[at + 31] ^= 0x40;
    shell.write(&file, bytes);
}

#[test]
fn check_names_the_damage_and_repair_mends_what_it_can() {
    let shell = shell_with(&[101, 102, 103, 104]);
    assert_eq!(shell.json("check s")["sound"], true);
    damaged_copy(&shell, "leaf", 103.into());
    damaged_copy(&shell, "node", HashFn::sha256().hash(&values(&[101, 102])).unwrap());

    for (copy, node) in [("leaf", 9), ("node", 8)] {
        for line in [format!("check {copy} --json"), format!("check {copy} t --json")] {
            let run = shell.run(&line);
            let report: serde_json::Value = serde_json::from_slice(&run.stdout).unwrap();
            let names_it = |d: &serde_json::Value| d["name"] == "t" && d["nodes"][0] == node;
            assert!(report["damage"].as_array().unwrap().iter().any(names_it), "{report}");
            assert_eq!(run.code, Some(1));
        }
        shell.fails(&format!("get {copy} t 2"), 2, &["damaged"]);
        shell.fails(&format!("prove {copy} t 2"), 2, &["damaged"]);
        shell.fails(&format!("import {copy} t in"), 2, &["damaged"]);
    }
    assert_eq!(shell.json("repair node mended")["rebuilt"], json!(["t"]));
    assert_eq!(shell.json("info mended t")["root"], root(&[101, 102, 103, 104]));
    shell.ok("check mended");
    shell.fails("repair leaf lost", 2, &["\"t\"", "2 to 3"]);
    assert!(!shell.path("lost").exists());
}

#[test]
fn check_survives_a_broken_or_cut_file() {
    let shell = shell_with(&[1, 2]);
    shell.ok("backup s b");
    let mut bytes = std::fs::read(shell.path("b/data.mdb")).unwrap();
    let last_page = bytes.len() - 4096;
    shell.write("b/data.mdb", &bytes[..last_page]);
    shell.fails("info b", 2, &["cut off"]);
    shell.fails("check b", 1, &["damaged"]);
    bytes[last_page + 16..last_page + 24].fill(0xff);
    shell.write("b/data.mdb", bytes);
    shell.fails("check b", 1, &["damaged"]);
}

#[test]
fn backup_never_overwrites() {
    let shell = shell_with(&[1, 2]);
    assert_eq!(shell.json("backup s b"), json!({"store": "b", "version": 1}));
    assert_eq!(shell.json("info b"), shell.json("info s"));
    for taken in ["b", "s", "in"] {
        shell.fails(&format!("backup s {taken}"), 2, &["already exists"]);
        shell.fails(&format!("repair s {taken}"), 2, &["already exists"]);
    }
}

#[test]
fn a_write_with_no_room_says_so_and_works_once_there_is() {
    let shell = shell();
    shell.write_values("in", (1..=100_000).map(Value::from));
    let before = shell.json("create s t --depth 20");
    shell.fails("import s t in --map-size 1MiB", 2, &["1048576 bytes", "--map-size"]);

    let mut limited = Command::new("sh");
    limited.args(["-c", "ulimit -f 1000 && exec \"$0\" import s t in"]);
    let binary = env!("CARGO_BIN_EXE_merkle-under-test");
    let output = limited.arg(binary).current_dir(shell.path("")).output().unwrap();
    let stderr = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.code() == Some(2) && stderr.contains("file size limit"), "{stderr}");

    assert_eq!(shell.json("info s t"), before);
    assert_eq!(shell.json("import s t in")["len"], 100_000);
}

#[test]
fn repair_says_which_commit_it_recovered_past_a_ruined_header() {
    let shell = shell_with(&[1]);
    shell.ok("import s t in");
    // Version 2 is LMDB's commit 3, which its second page describes.
    let mut file = std::fs::read(shell.path("s/data.mdb")).unwrap();
    file[4096..8192].fill(0);
    shell.write("s/data.mdb", file);
    shell.fails("info s t", 2, &["header", "repair"]);
    let check = shell.run("check s --json");
    let report: serde_json::Value = serde_json::from_slice(&check.stdout).unwrap();
    assert_eq!((check.code, &report["checked"][0]), (Some(1), &"t".into()));

    shell.fails(
        "repair s new",
        0,
        &["version 1 is the newest commit that is whole", "may be lost"],
    );
    assert_eq!(shell.json("info new t")["root"], root(&[1]));
    assert_eq!(shell.json("repair s again")["later_commit_may_be_lost"], true);
}
