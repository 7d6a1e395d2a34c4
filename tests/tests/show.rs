//! `merkle show`, against drawings whose values come from the model.

use std::collections::HashMap;
use std::fs::File;
use std::io::Read;

use merkle_core::{HashFn, Shape, Value};
use merkle_lmdb::Store;
use merkle_tests::command::Shell;
use merkle_tests::model::{ModelTree, list_nodes};
use rustix::pty::{self, OpenptFlags};
use rustix::termios::{Winsize, tcsetwinsize};
use serde_json::json;
use unicode_width::UnicodeWidthStr;

/// A store `s` that holds one tree or list, and the model's nodes of it by node index.
struct Subject {
    shell: Shell,
    name: &'static str,
    nodes: HashMap<u64, Value>,
}

impl Subject {
    fn tree(name: &'static str, arity: usize, depth: usize, len: u64) -> Self {
        let shell = Shell::new(env!("CARGO_BIN_EXE_merkle-under-test"));
        let shape = Shape::new(HashFn::sha256(), arity, depth).unwrap();
        let leaves = (1..=len).map(Value::from);
        let store = Store::create(shell.path("s")).unwrap();
        let mut txn = store.write().unwrap();
        txn.create_tree(name, &shape).unwrap().extend(leaves.clone()).unwrap();
        txn.commit().unwrap();
        let nodes = ModelTree::with_leaves(shape, leaves).nodes().into_iter().collect();
        Self { shell, name, nodes }
    }

    fn list(len: u64) -> Self {
        let shell = Shell::new(env!("CARGO_BIN_EXE_merkle-under-test"));
        let items: Vec<_> = (1..=len).map(Value::from).collect();
        let store = Store::create(shell.path("s")).unwrap();
        let mut txn = store.write().unwrap();
        txn.create_list("l", &HashFn::sha256(), items.clone()).unwrap();
        txn.commit().unwrap();
        Self { shell, name: "l", nodes: (0..).zip(list_nodes(&HashFn::sha256(), &items)).collect() }
    }

    fn show(&self, index: Option<u64>, columns: &str) -> String {
        let mut command = self.shell.command(&["show", "s", self.name]);
        let command = command.args(index.map(|index| index.to_string())).env("COLUMNS", columns);
        let output = command.output().unwrap();
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        String::from_utf8(output.stdout).unwrap()
    }

    /// Replaces each `#NODE` that ends a line by `digits` hex digits from each end of that node.
    fn filled(&self, template: &str, digits: usize) -> String {
        let line = |line: &str| match line.split_once('#') {
            None => format!("{line}\n"),
            Some((left, node)) => {
                let hex =
                    self.nodes.get(&node.parse().unwrap()).unwrap_or(&Value::ZERO).to_string();
                let dots = if digits < 32 { "…" } else { "" };
                format!("{left}{}{dots}{}\n", &hex[..2 + digits], &hex[66 - digits..])
            }
        };
        template.lines().skip(1).map(line).collect()
    }
}

#[track_caller]
fn assert_drawn(drawn: &str, expected: &str) {
    assert!(drawn == expected, "drawn:\n{drawn}\nexpected:\n{expected}");
}

#[test]
fn a_small_tree_is_drawn_whole_with_as_many_digits_as_fit() {
    let tree = Subject::tree("t", 2, 3, 5);
    let rows = "
root              #14
├─ leaves 0..4    #12
│ ├─ leaves 0..2  #8
│ │ ├─ leaf 0     #0
│ │ └─ leaf 1     #1
│ └─ leaves 2..4  #9
│   ├─ leaf 2     #2
│   └─ leaf 3     #3
└─ leaves 4..8    #13
  ├─ leaves 4..6  #10
  │ ├─ leaf 4     #4
  │ └─ leaf 5, empty
  └─ leaves 6..8, empty";
    let one_line = "tree \"t\"  sha256  arity 2  depth 3  len 5  version 1";
    let two_lines = "tree \"t\"  sha256  arity 2  depth 3\nlen 5  version 1";
    let widths = [
        ("84", one_line, 32),
        ("83", one_line, 8),
        ("36", two_lines, 4),
        // Anything but a width counts as 80.
        ("", one_line, 8),
        ("0", one_line, 8),
        ("wide", one_line, 8),
    ];
    for (columns, title, digits) in widths {
        let expected = format!("{title}\n\n{}", tree.filled(rows, digits));
        assert_drawn(&tree.show(None, columns), &expected);
    }
}

#[test]
fn a_chain_of_only_children_is_one_row() {
    let tree = Subject::tree("t", 2, 8, 3);
    let expected = r#"
tree "t"  sha256  arity 2  depth 8  len 3  version 1

● root             #510
┊ 6 levels with empty siblings
└─● leaves 0..4    #384
  ├─○ leaves 0..2  #256
  │ ├─ leaf 0      #0
  │ └─ leaf 1      #1
  └─● leaves 2..4  #257
    ├─● leaf 2     #2
    └─○ leaf 3, empty

● path of leaf 2  ○ sibling in its proof"#;
    assert_drawn(&tree.show(Some(2), "80"), &tree.filled(expected, 8));
}

#[test]
fn a_list_is_drawn_by_node() {
    let list = Subject::list(6);
    let expected = r#"
list "l"  sha256  len 6  version 1

● root          #0
├─● node 1      #1
│ ├─○ node 3    #3
│ │ ├─ item 2   #7
│ │ └─ item 3   #8
│ └─● node 4    #4
│   ├─● item 4  #9
│   └─○ item 5  #10
└─○ node 2      #2
  ├─ item 0     #5
  └─ item 1     #6

● path of item 4  ○ sibling in its proof"#;
    assert_drawn(&list.show(Some(4), "80"), &list.filled(expected, 8));
}

#[test]
fn wide_groups_keep_their_ends_and_the_path() {
    let tree = Subject::tree("t", 16, 3, 4096);
    let expected = r#"
tree "t"  sha256  arity 16  depth 3  len 4096  version 1

● root                   #4368
├─● leaves 0..256        #4352
│ ├─○ leaves 0..16 …     #4096
│ ├─○ leaves 16..96, 5 nodes
│ ├─● leaves 96..112     #4102
│ │ ├─○ leaf 96          #96
│ │ ├─○ leaf 97          #97
│ │ ├─● leaf 98          #98
│ │ ├─○ leaves 99..111, 12 nodes
│ │ └─○ leaf 111         #111
│ ├─○ leaves 112..240, 8 nodes
│ └─○ leaves 240..256 …  #4111
├─○ leaves 256..3840, 14 nodes
└─○ leaves 3840..4096 …  #4367

● path of leaf 98  ○ sibling in its proof  … more below"#;
    assert_drawn(&tree.show(Some(98), "80"), &tree.filled(expected, 8));
}

#[test]
fn a_long_path_loses_its_middle() {
    let list = Subject::list(1024);
    // Opening one more level would take 33 columns.
    let expected = r#"
list "l"  sha256  len 1024
version 1

● root              #0
├─● node 1          #1
│ ┊ 7 levels down
│ └─● node 255      #255
│   ├─● node 511    #511
│   │ ├─● item 0    #1023
│   │ └─○ item 1    #1024
│   └─○ node 512 …  #512
└─○ node 2 …        #2

● path of item 0
○ sibling in its proof
… more below"#;
    assert_drawn(&list.show(Some(0), "31"), &list.filled(expected, 4));
}

#[test]
fn nothing_and_one_item() {
    let empty_root = ModelTree::new(Shape::new(HashFn::sha256(), 2, 2).unwrap()).root();
    let cases = [
        (Subject::tree("t", 2, 2, 0), format!("root, empty  {empty_root}")),
        (Subject::list(0), format!("root, empty  {}", Value::ZERO)),
        (Subject::list(1), format!("root, item 0  {}", Value::from(1))),
    ];
    for (subject, row) in cases {
        assert_eq!(subject.show(None, "80").lines().skip(2).collect::<Vec<_>>(), [row]);
    }
}

#[test]
fn every_drawing_fits_its_screen_and_reaches_its_leaf() {
    let subjects = [
        (Subject::tree("宽宽宽宽宽宽宽宽宽宽宽宽", 2, 32, 70_000), 12_345),
        (Subject::tree("t", 2, 63, 100), (1 << 63) - 1),
        (Subject::tree("t", 16, 15, 70_000), 34_952),
        (Subject::tree("t", 5, 9, 3000), 3000),
        (Subject::list(5000), 4999),
    ];
    for (subject, leaf) in &subjects {
        for index in [None, Some(*leaf)] {
            for width in [1, 2, 7, 20, 33, 60, 80, 200] {
                let drawn = subject.show(index, &width.to_string());
                assert!(drawn.lines().all(|line| line.width() <= width), "{width}:\n{drawn}");
                assert!(drawn.split("\n\n").nth(1).unwrap().lines().count() <= 36, "{drawn}");
                if index.is_some() && width >= 60 {
                    let marked = |word| drawn.contains(&format!("─● {word} {leaf}"));
                    assert!(marked("leaf") || marked("item"), "{drawn}");
                }
            }
        }
    }
}

#[test]
fn json_holds_the_head_and_the_nodes_drawn() {
    let tree = Subject::tree("t", 2, 2, 2);
    let nodes = json!([
        {"node": 6, "label": "root", "value": tree.nodes[&6], "role": "path"},
        {"node": 4, "label": "leaves 0..2", "value": tree.nodes[&4], "role": "path"},
        {"node": 0, "label": "leaf 0", "value": Value::from(1), "role": "sibling"},
        {"node": 1, "label": "leaf 1", "value": Value::from(2), "role": "path"},
    ]);
    let head = tree.shell.json("info s t");
    assert_eq!(tree.shell.json("show s t 1"), json!({"head": head, "nodes": nodes}));

    let large = Subject::tree("t", 2, 32, 70_000);
    for line in ["show s t", "show s t 54321"] {
        let drawn = large.shell.json(line);
        let nodes = drawn["nodes"].as_array().unwrap();
        assert!(nodes.len() > 15, "{drawn}");
        for node in nodes {
            assert_eq!(node["value"], json!(large.nodes[&node["node"].as_u64().unwrap()]));
        }
    }
}

#[test]
fn what_cannot_be_drawn_is_an_error() {
    let tree = Subject::tree("orders", 2, 3, 5);
    tree.shell.fails("show s orders 8", 2, &["0 to 7"]);
    tree.shell.fails("show s ordres", 2, &["did you mean \"orders\""]);
    Subject::list(0).shell.fails("show s l 0", 2, &["no index is valid"]);
}

#[test]
fn a_terminal_sets_the_width_and_gets_colour_unless_told_not_to() {
    let tree = Subject::tree("t", 2, 3, 5);
    let on_terminal = |no_color: &str| {
        let screen = pty::openpt(OpenptFlags::RDWR | OpenptFlags::NOCTTY).unwrap();
        pty::grantpt(&screen).and_then(|()| pty::unlockpt(&screen)).unwrap();
        tcsetwinsize(&screen, Winsize { ws_row: 24, ws_col: 36, ws_xpixel: 0, ws_ypixel: 0 })
            .unwrap();
        let device = pty::ptsname(&screen, Vec::new()).unwrap().into_string().unwrap();
        let mut command = tree.shell.command(&["show", "s", "t", "2"]);
        command.envs([("COLUMNS", "200"), ("TERM", "xterm"), ("NO_COLOR", no_color)]);
        command.stdout(File::options().write(true).open(device).unwrap());
        let mut child = command.spawn().unwrap();
        drop(command);
        let mut bytes = Vec::new();
        // Linux ends a terminal's output with an error.
        let _ = File::from(screen).read_to_end(&mut bytes);
        assert!(child.wait().unwrap().success());
        String::from_utf8(bytes).unwrap().replace("\r\n", "\n")
    };
    let plain = tree.show(Some(2), "36");
    assert_drawn(&on_terminal("1"), &plain);

    let coloured = on_terminal("");
    let mut pieces = coloured.split('\x1b');
    let first = pieces.next().unwrap().to_owned();
    assert_ne!(coloured, plain);
    assert_drawn(
        &pieces.fold(first, |text, piece| text + piece.split_once('m').unwrap().1),
        &plain,
    );
}
