//! A scratch directory in which the steps of one transcript are performed.

use std::os::unix::fs::symlink;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::{env, fs, iter};

use merkle_lmdb::{Store, Value};
use merkle_tests::watchdog::watch;
use tempfile::TempDir;

use crate::harness::Server;
use crate::transcript::Answer;
use crate::{frozen, http};

pub struct Stage {
    /// With the path of its store.
    server: Option<(Server, PathBuf)>,
    dir: TempDir,
}

impl Stage {
    pub fn new(merkle: &Path) -> Self {
        let dir = tempfile::tempdir().unwrap();
        let path = |name| dir.path().join(name);
        fs::create_dir(path("bin")).unwrap();
        symlink(merkle, path("bin/merkle")).unwrap();
        symlink(env!("CARGO_BIN_EXE_release-1-node"), path("bin/node-example")).unwrap();
        symlink(env!("CARGO_BIN_EXE_release-1-custom-hash"), path("bin/hash-example")).unwrap();
        symlink(env!("CARGO_BIN_EXE_release-1-readme"), path("bin/readme-program")).unwrap();
        symlink(frozen("files"), path("files")).unwrap();
        symlink(frozen("../fixtures"), path("fixtures")).unwrap();
        Self { server: None, dir }
    }

    /// Gives the answer, and what was said beside it for people.
    pub fn perform(&mut self, action: &str) -> (Answer, String) {
        watch();
        let (verb, rest) = action.split_once(' ').unwrap_or((action, ""));
        let words: Vec<_> = rest.split(' ').collect();
        let answer = match verb {
            "$" => return self.shell(rest),
            "flip" => self.flip(words[0], words[1].parse().unwrap()),
            "serve" => {
                let (merkle, store) = (self.path("bin/merkle"), self.path(words[0]));
                self.server =
                    Some((Server::start_with(Command::new(merkle), &store, &words[1..]), store));
                Answer::new("listening", &[])
            }
            "signal" => {
                let (mut server, _) = self.server.take().unwrap();
                server.signal(rest);
                Answer::new(server.exit_code().unwrap(), &[])
            }
            "stall" => http::exchange(self.address(), "GET /healthz HTTP/1.1\r\nhost: te"),
            "blocked" => {
                let store = Store::open(&self.server.as_ref().unwrap().1).unwrap();
                let slots: Vec<_> = iter::from_fn(|| store.read().ok()).collect();
                let (count, request) = rest.split_once(' ').unwrap();
                http::first_of(self.address(), count.parse().unwrap(), request, || drop(slots))
            }
            _ => http::request(self.address(), action),
        };
        (answer, String::new())
    }

    fn path(&self, name: &str) -> PathBuf {
        self.dir.path().join(name)
    }

    fn address(&self) -> &str {
        &self.server.as_ref().expect("no server is running").0.address
    }

    fn shell(&self, line: &str) -> (Answer, String) {
        let leaves = fs::read_to_string(frozen("files/leaves.txt")).unwrap();
        let output = Command::new("bash")
            .args(["-u", "-o", "pipefail", "-c", line])
            .env("PATH", format!("{}:{}", self.path("bin").display(), env::var("PATH").unwrap()))
            .envs(["A", "B", "C", "D", "E", "F"].into_iter().zip(leaves.lines()))
            .env("ZERO", Value::ZERO.to_string())
            .env_remove("COLUMNS")
            .current_dir(self.dir.path())
            .stdin(Stdio::null())
            .output()
            .unwrap();
        let said = String::from_utf8_lossy(&output.stderr).into_owned();
        assert!(!said.contains("panicked"), "{line}: {said}");
        (Answer::new(output.status.code().unwrap(), &output.stdout), said)
    }

    /// Damages each copy of `value` in the data file of `store`.
    fn flip(&self, store: &str, value: Value) -> Answer {
        let path = self.path(store).join("data.mdb");
        let mut file = fs::read(&path).unwrap();
        let places: Vec<_> = (0..file.len()).filter(|&i| file[i..].starts_with(&value.0)).collect();
        places.iter().for_each(|&at| file[at] ^= 1);
        fs::write(path, file).unwrap();
        Answer::new(if places.is_empty() { "not found" } else { "flipped" }, &[])
    }
}
