//! The command among other processes: mounts, containers, locks, signals and a store replaced.
#![cfg(target_os = "linux")]

use std::fs::{self, File};
use std::io::{BufRead, BufReader, Read, Write};
use std::os::unix::fs::PermissionsExt;
use std::os::unix::process::ExitStatusExt;
use std::process::{Child, Command, Stdio};

use merkle_core::Value;
use merkle_lmdb::Store;
use merkle_tests::command::Shell;

use crate::{hex, root, shell, shell_with};

/// Starts `script` behind `wrapper`, with the command as `$0`.
fn script(shell: &Shell, wrapper: &str, script: &str) -> Child {
    let merkle = shell.command(&[]).get_program().to_owned();
    let mut command = Command::new("env");
    command.args(wrapper.split_whitespace()).args(["sh", "-c", script]).arg(merkle);
    command.current_dir(shell.path("")).stdin(Stdio::piped());
    command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap()
}

fn is_allowed(shell: &Shell, wrapper: &str) -> bool {
    let is_allowed = script(shell, wrapper, "true").wait().unwrap().success();
    if !is_allowed {
        eprintln!("skipped: this system does not allow {wrapper}");
    }
    is_allowed
}

fn first_line(stream: impl Read) -> String {
    BufReader::new(stream).lines().next().unwrap().unwrap()
}

/// Its exit code and standard error.
fn ended(child: Child) -> (Option<i32>, String) {
    let output = child.wait_with_output().unwrap();
    (output.status.code(), String::from_utf8(output.stderr).unwrap())
}

/// An import from standard input that is well under way: it has had far more than a pipe holds.
fn feed(mut import: Child) -> Child {
    import.stdin.as_mut().unwrap().write_all((hex(1) + "\n").repeat(20_000).as_bytes()).unwrap();
    import
}

fn signal(process: u32, name: &str) {
    let kill = format!("kill -{name} {process}");
    assert!(Command::new("sh").args(["-c", &kill]).status().unwrap().success());
}

#[test]
fn a_reader_on_a_read_only_mount_gives_one_commit_or_names_the_mount() {
    const LEN: u64 = 20_000;
    let shell = shell();
    shell.write_values("in", (1..=LEN).map(Value::from));
    shell.ok("import s t in");
    if !is_allowed(&shell, "unshare -rm") {
        return;
    }
    let store = Store::open(shell.path("s")).unwrap();
    fs::create_dir(shell.path("view")).unwrap();
    shell.write("view/data.mdb", "");
    // The whole directory, or the data file alone in a directory that can be written.
    let mounts = ["s view", "s/data.mdb view/data.mdb"];
    let mut base = 0;
    for (mount, commits) in mounts.into_iter().flat_map(|mount| [(mount, 1), (mount, 5)]) {
        let line = format!(r#"mount --bind -o ro {mount} && exec "$0" export view t"#);
        let mut export = script(&shell, "unshare -rm", &line);
        let mut lines = BufReader::new(export.stdout.take().unwrap()).lines().map(Result::unwrap);
        let expected = Vec::from_iter((base + 1..=base + LEN).map(hex));
        // It has begun, and waits for room in the pipe.
        let mut found = vec![lines.next().unwrap()];
        for _ in 0..commits {
            base += LEN;
            let mut txn = store.write().unwrap();
            let leaves = Vec::from_iter((0..LEN).map(|index| (index, (base + index + 1).into())));
            txn.tree_mut("t").unwrap().set_many(&leaves).unwrap();
            txn.commit().unwrap();
        }
        found.extend(lines);
        let (code, said) = ended(export);
        assert!(expected.starts_with(&found), "{mount}: a wrong leaf");
        if commits == 1 {
            assert_eq!((code, found.len()), (Some(0), expected.len()), "{said}");
        } else {
            assert_eq!(code, Some(2), "{said}");
            assert!(said.contains("read-only mount") && said.contains("read-write"), "{said}");
            assert!(!said.contains("damaged"), "{said}");
        }
    }
}

#[test]
fn two_containers_with_one_process_id_are_told_the_way_out() {
    const CONTAINER: &str = "unshare -rpf --kill-child";
    let shell = shell_with(&[1]);
    if !is_allowed(&shell, CONTAINER) {
        return;
    }
    let mut first = script(&shell, CONTAINER, r#"exec "$0" serve s --listen 127.0.0.1:0"#);
    assert!(first_line(first.stdout.as_mut().unwrap()).starts_with("listening"));
    let (code, said) = ended(script(&shell, CONTAINER, r#"exec "$0" info s"#));
    // The way out: behind a shell, it has another id.
    let other_id = ended(script(&shell, CONTAINER, r#""$0" info s; exit $?"#));
    first.kill().unwrap();
    first.wait().unwrap();
    assert_eq!(code, Some(2));
    assert!(said.contains("PID namespace") && said.contains("--pid="), "{said}");
    assert_eq!(other_id.0, Some(0), "{}", other_id.1);
}

#[test]
fn a_lock_on_the_directory_holds_nothing_up() {
    let shell = shell_with(&[1]);
    let directory = File::open(shell.path("s")).unwrap();
    directory.lock().unwrap();
    shell.ok("import s t in");
    shell.ok("backup s copy");
    assert_eq!(shell.json("info s t")["root"], root(&[1, 1]));
}

#[test]
fn a_wait_for_any_other_lock_is_explained() {
    let shell = shell_with(&[1]);
    ["new", "copy"].iter().for_each(|dir| fs::create_dir(shell.path(dir)).unwrap());
    let cases = [("s/data.mdb", "info s"), ("new", "create new t"), ("copy", "backup s copy")];
    for (locked, line) in cases {
        let file = File::open(shell.path(locked)).unwrap();
        file.lock().unwrap();
        let mut child = shell.command(&Vec::from_iter(line.split(' '))).spawn().unwrap();
        let said = first_line(child.stderr.as_mut().unwrap());
        assert!(said.contains("waiting for") && said.contains("flock"), "{said}");
        file.unlock().unwrap();
        assert_eq!(ended(child).0, Some(0));
    }
}

#[test]
fn a_signal_in_an_import_says_that_nothing_was_committed() {
    let shell = shell();
    let before = shell.json("create s t");
    for (name, number) in [("INT", libc::SIGINT), ("TERM", libc::SIGTERM)] {
        let mut import = feed(shell.command(&["import", "s", "t", "-"]).spawn().unwrap());
        let _open = import.stdin.take();
        signal(import.id(), name);
        let output = import.wait_with_output().unwrap();
        assert_eq!(output.status.signal(), Some(number));
        assert_eq!(output.stderr, b"merkle: interrupted; nothing was committed\n");
        assert_eq!(shell.json("info s t"), before);
    }

    let import = feed(script(&shell, "", r#"trap '' INT; exec "$0" import s t -"#));
    signal(import.id(), "INT");
    assert_eq!(ended(import).0, Some(0));
    assert_eq!(shell.json("info s t")["len"], 20_000);
}

#[test]
fn a_containers_first_process_ends_cleanly_on_a_signal() {
    let shell = shell();
    if !is_allowed(&shell, "unshare -rpf") {
        return;
    }
    // Its `/proc` is still ours, and so gives the id that we know it by.
    let line = r#"read id _ </proc/self/stat; echo $id; exec "$0" import s t -"#;
    let mut outer = feed(script(&shell, "unshare -rpf", line));
    let _open = outer.stdin.take();
    signal(first_line(outer.stdout.as_mut().unwrap()).parse().unwrap(), "TERM");
    let (code, said) = ended(outer);
    assert!(code == Some(143) && said.contains("nothing was committed"), "{code:?}: {said}");
}

#[test]
fn an_import_does_not_commit_into_a_store_that_was_replaced() {
    let shell = shell();
    let before = shell.json("create s t");
    shell.ok("backup s copy");
    let import = feed(shell.command(&["import", "s", "t", "-"]).spawn().unwrap());
    fs::remove_dir_all(shell.path("s")).unwrap();
    fs::rename(shell.path("copy"), shell.path("s")).unwrap();
    let (code, said) = ended(import);
    assert!(code == Some(2) && said.contains("replaced"), "{said}");
    assert_eq!(shell.json("info s t"), before);
}

#[test]
fn a_data_file_put_beside_a_lock_file_in_use_is_not_opened_by_it() {
    let shell = shell_with(&[1]);
    shell.ok("backup s copy");
    (0..5).for_each(|_| drop(shell.ok("import s t in")));
    let old = Store::open(shell.path("s")).unwrap();
    assert!(!old.is_replaced());
    fs::rename(shell.path("copy/data.mdb"), shell.path("s/data.mdb")).unwrap();
    assert!(old.is_replaced());
    for line in ["info s t", "import s t in"] {
        shell.fails(line, 2, &["replaced", "close it"]);
    }
    drop(old);
    assert_eq!(shell.json("info s t")["root"], root(&[1]));
}

#[test]
fn the_file_mode_is_given_to_what_a_command_makes() {
    let shell = shell();
    let line = r#"umask 077; "$0" create s t --file-mode 660 && "$0" backup s b --file-mode 640 &&
        "$0" repair s r"#;
    assert_eq!(ended(script(&shell, "", line)).0, Some(0));
    let mode = |path| fs::metadata(shell.path(path)).unwrap().permissions().mode() & 0o777;
    assert_eq!(["s", "s/data.mdb", "s/lock.mdb"].map(mode), [0o770, 0o660, 0o660]);
    assert_eq!(["b", "b/data.mdb", "r/data.mdb"].map(mode), [0o750, 0o640, 0o600]);
    shell.fails("create x t --file-mode 440", 2, &["octal"]);
}
