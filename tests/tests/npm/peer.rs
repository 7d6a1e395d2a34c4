//! Calls a module of `tests/npm/peers/`, in a Node.js process that lasts as long as the test.

use std::io::{BufRead, BufReader, Write};
use std::process::{Child, ChildStdout, Command, Stdio};

use merkle_tests::watchdog::watch;
use serde_json::{Value as Json, json};

pub struct Peer {
    node: Child,
    results: BufReader<ChildStdout>,
}

impl Peer {
    pub fn start(module: &str) -> Self {
        let mut node = Command::new("node")
            .args([concat!(env!("CARGO_MANIFEST_DIR"), "/npm/peer.js"), module])
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .expect("node is on the PATH");
        Self { results: BufReader::new(node.stdout.take().unwrap()), node }
    }

    /// `args` is an array. A `bigint` comes back as a decimal string.
    #[track_caller]
    pub fn call(&mut self, function: &str, args: Json) -> Json {
        watch();
        let (call, mut result) = (format!("{}\n", json!([function, args])), String::new());
        let sent = self.node.stdin.as_mut().unwrap().write_all(call.as_bytes());
        let answered = sent.is_ok() && self.results.read_line(&mut result).unwrap() > 0;
        assert!(answered, "node failed in {function}; are the packages of tests/npm installed?");
        serde_json::from_str(&result).unwrap()
    }
}

impl Drop for Peer {
    fn drop(&mut self) {
        self.node.kill().and_then(|()| self.node.wait()).ok();
    }
}
