//! `import` and `snapshot` while other commands write.

use std::io::Write;
use std::process::{Child, Stdio};

use merkle_core::{Shape, Value};
use merkle_tests::command::Shell;
use merkle_tests::model::ModelTree;

use crate::shell;

/// More rows than the pipe and the reader's buffers hold, so the load has begun once they are in.
const ROWS: u64 = 20_000;

/// An import of the leaves 1 to [`ROWS`] that waits for its input to end.
fn import_under_way(shell: &Shell, flags: &[&str], has_indexes: bool) -> Child {
    let mut command = shell.command(&[&["import", "s", "t", "-"], flags].concat());
    let piped = command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    let mut child = piped.spawn().unwrap();
    let mut text = String::from(if has_indexes { "leaf_index,leaf\n" } else { "" });
    for index in 0..ROWS {
        let before = if has_indexes { format!("{index},") } else { String::new() };
        text += &format!("{before}{}\n", Value::from(index + 1));
    }
    child.stdin.as_mut().unwrap().write_all(text.as_bytes()).unwrap();
    child
}

fn root_after(first: &[Value]) -> String {
    let leaves = first.iter().copied().chain((1..=ROWS).map(Value::from));
    ModelTree::with_leaves(Shape::default(), leaves).root().to_string()
}

#[test]
fn other_commands_commit_during_an_import() {
    let shell = shell();
    let import = import_under_way(&shell, &["--index-values", "--meta", "k=v"], true);
    assert_eq!(shell.json("create s other")["version"], 1);
    shell.fails("info s t", 2, &["no tree or list"]);
    assert!(import.wait_with_output().unwrap().status.success());
    let head = shell.json("info s t");
    assert_eq!((&head["version"], &head["root"]), (&2.into(), &root_after(&[]).into()));
    assert_eq!(shell.ok(&format!("find s t {}", Value::from(8))), "7\n");
    assert_eq!(shell.ok("meta s k"), "v\n");
}

#[test]
fn two_imports_into_one_new_tree_both_land_unless_the_slower_is_guarded() {
    let cases: [(&[&str], bool, i32); 4] = [
        (&[], false, 0),
        (&[], true, 1),
        (&["--expect-len", "0"], false, 1),
        (&["--expect-meta", "k=old"], false, 1),
    ];
    for (flags, has_indexes, code) in cases {
        let shell = shell();
        shell.write_values("in", [Value::from(9)]);
        shell.ok("create s t --meta k=old");
        let import = import_under_way(&shell, flags, has_indexes);
        let first = shell.json("import s t in --meta k=new");
        assert_eq!(import.wait_with_output().unwrap().status.code(), Some(code), "{flags:?}");
        let expected =
            if code == 0 { root_after(&[9.into()]).into() } else { first["root"].clone() };
        assert_eq!(shell.json("info s t")["root"], expected);
        shell.ok("check s");
    }
}
