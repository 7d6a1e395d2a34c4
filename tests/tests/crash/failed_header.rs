//! The command's header write fails. LMDB then writes the slot back with its old transaction id and
//! the new roots, which the first release took for damage once the store reused pages.

use std::fs;

use merkle_lmdb::{Shape, Value};
use merkle_tests::command::Shell;
use merkle_tests::model::ModelTree;

use crate::shim;

fn shell() -> Shell {
    Shell::new(env!("CARGO_BIN_EXE_merkle-under-test"))
}

/// The command that gives the tree its leaf number `len`, counted from 1.
fn set(len: u64) -> String {
    format!("set s t {} {} --extend", len - 1, Value::from(len))
}

/// Requires that `store` is sound, and holds what `create` and `len` of those commands leave.
#[track_caller]
fn assert_holds(shell: &Shell, store: &str, len: u64) {
    let root = ModelTree::with_leaves(Shape::default(), (1..=len).map(Value::from)).root();
    let head = shell.json(&format!("info {store} t"));
    assert_eq!((&head["root"], &head["version"]), (&root.to_string().into(), &(len + 1).into()));
    shell.ok(&format!("check {store}"));
}

#[track_caller]
fn assert_is_usable(shell: &Shell, len: u64) {
    assert_holds(shell, "s", len);
    for verb in ["backup", "repair"] {
        shell.ok(&format!("{verb} s {verb}-{len}"));
        assert_holds(shell, &format!("{verb}-{len}"), len);
    }
    shell.ok(&set(len + 1));
    assert_holds(shell, "s", len + 1);
}

fn fail_header(shell: &Shell, len: u64, fault: &str, words: &str) {
    let mut command = shell.command(&Vec::from_iter(set(len).split(' ')));
    command.envs([("SHIM_FAULT", fault), ("SHIM_AT", "header"), ("SHIM_CALLS", "1")]);
    let output = shim::preload(&mut command, &shell.path("s")).output().unwrap();
    let said = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.code() == Some(2) && said.contains(words), "{said}");
}

#[test]
fn after_eight_commits_the_store_opens_at_the_last_and_takes_the_same_write() {
    for (fault, words) in [("refused", "os error 5"), ("full", "disk is full")] {
        let shell = shell();
        shell.ok("create s t");
        (1..=8).for_each(|len| drop(shell.ok(&set(len))));
        fail_header(&shell, 9, fault, words);
        assert_is_usable(&shell, 8);
    }
}

#[test]
fn so_it_does_at_every_age() {
    let shell = shell();
    shell.ok("create s t");
    for len in 0..16 {
        fail_header(&shell, len + 1, "refused", "os error 5");
        assert_holds(&shell, "s", len);
        shell.ok(&set(len + 1));
    }
    assert_holds(&shell, "s", 16);
}

#[test]
fn a_store_that_the_first_release_left_so_opens() {
    let shell = shell();
    fs::create_dir(shell.path("s")).unwrap();
    shell.write("s/data.mdb", include_bytes!("../../release-1/failed-header.mdb"));
    assert_is_usable(&shell, 8);
}
