//! Help, pipes, signals and other writers.

use std::collections::BTreeSet;
use std::io::{BufRead, BufReader, Read, Write};
use std::process::Command;

use merkle_core::Value;
use merkle_lmdb::Store;

use crate::{hex, root, shell, shell_with};

#[test]
fn every_command_shows_an_example_and_is_completed() {
    let shell = shell();
    let (help, script) = (shell.ok("--help"), shell.ok("completions bash"));
    let listed = help.lines().take_while(|line| *line != "Options:");
    let listed = listed.filter_map(|line| line.strip_prefix("  ")?.split_whitespace().next());
    // The help is grouped by hand, and the script is made from the commands themselves.
    let known =
        script.lines().filter_map(|it| it.trim().strip_prefix("merkle,")?.strip_suffix(')'));
    let commands = BTreeSet::from_iter(listed);
    assert_eq!(commands, known.filter(|&command| command != "help").collect());
    assert!(commands.len() > 20, "{help}");
    for command in commands {
        let help = shell.ok(&format!("{command} --help"));
        let (_, examples) = help.split_once("\nExample").expect(command);
        assert!(examples.contains(&format!("merkle {command} ")), "{help}");
    }
}

#[test]
fn names_stay_text() {
    let (shell, name) = (shell(), "a \"b\"/%20 ü");
    assert_eq!(shell.pipe(&["create", "s", name], &[]).code, Some(0));
    assert_eq!(shell.json("info s")[0]["name"], name);
    for bad in ["", "a\u{1b}[2Jb", &"x".repeat(256)] {
        let run = shell.pipe(&["create", "s", bad], &[]);
        assert!(run.code == Some(2) && run.stderr.contains("1 to 255 bytes"), "{run:?}");
        assert!(!run.stderr.contains('\u{1b}'), "{run:?}");
    }
}

#[test]
fn a_closed_pipe_ends_it_quietly() {
    let shell = shell();
    shell.write_values("in", (1..=50_000).map(Value::from));
    shell.ok("import s t in");
    for args in [&["export", "s", "t"][..], &["nodes", "s", "t", "--json"]] {
        let mut child = shell.command(args).spawn().unwrap();
        child.stdout.take().unwrap().read_exact(&mut [0; 10]).unwrap();
        let output = child.wait_with_output().unwrap();
        assert_eq!((output.status.code(), output.stderr), (Some(0), Vec::new()));
    }
}

#[test]
#[cfg(target_os = "linux")]
fn a_commit_that_cannot_be_reported_says_that_it_was_made() {
    let shell = shell_with(&[1]);
    let full = std::fs::File::create("/dev/full").unwrap();
    let output = shell.command(&["import", "s", "t", "in"]).stdout(full).output().unwrap();
    assert_eq!(output.status.code(), Some(2));
    assert!(String::from_utf8_lossy(&output.stderr).contains("the write was committed"));
    assert_eq!(shell.json("info s t")["root"], root(&[1, 1]));
}

#[test]
fn an_interrupted_import_leaves_the_store_as_it_was() {
    let shell = shell();
    let before = shell.json("create s t");
    let mut child = shell.command(&["import", "s", "t", "-"]).spawn().unwrap();
    // Far more than a pipe holds, so the import is well under way.
    let mut stdin = child.stdin.take().unwrap();
    stdin.write_all((hex(1) + "\n").repeat(100_000).as_bytes()).unwrap();
    let interrupt = format!("kill -INT {}", child.id());
    assert!(Command::new("sh").args(["-c", &interrupt]).status().unwrap().success());
    assert!(!child.wait().unwrap().success());
    assert_eq!(shell.json("info s t"), before);
}

#[test]
fn waiting_for_another_writer_says_so() {
    let shell = shell_with(&[1]);
    let store = Store::open(shell.path("s")).unwrap();
    let mut txn = store.write().unwrap();
    txn.tree_mut("t").unwrap().append(2.into()).unwrap();

    let mut child = shell.command(&["import", "s", "t", "in"]).spawn().unwrap();
    let said = BufReader::new(child.stderr.take().unwrap()).lines().next().unwrap().unwrap();
    assert!(said.contains("waiting for another writer"), "{said}");
    txn.commit().unwrap();
    assert!(child.wait_with_output().unwrap().status.success());
    assert_eq!(shell.json("info s t")["root"], root(&[1, 2, 1]));
}
