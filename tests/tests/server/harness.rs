//! A running server, a plain HTTP client, and the stores that the tests serve.

use std::fs::{self, File};
use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::thread;
use std::time::{Duration, Instant};

use merkle_core::{HashFn, Shape, Value};
use merkle_lmdb::{Snapshot, Store};
use merkle_tests::model::ModelTree;
use merkle_tests::watchdog::watch;
use serde_json::Value as Json;
use tempfile::{NamedTempFile, TempDir};

pub const MERKLE: &str = env!("CARGO_BIN_EXE_merkle-under-test");

/// Reached only if a test is failing. It fails that test alone, before the watchdog ends them all.
const PATIENCE: Duration = Duration::from_secs(60);

/// A store that this process writes and the server reads.
pub struct Fixture {
    pub store: Store,
    _dir: TempDir,
}

impl Fixture {
    #[track_caller]
    pub fn new() -> Self {
        watch();
        let dir = tempfile::tempdir().unwrap();
        Self { store: Store::create(dir.path().join("private-path")).unwrap(), _dir: dir }
    }

    /// Version 1 adds the tree `t` of [5, 6, 7, 6], and version 2 the list `l` of 11 to 16.
    pub fn sample() -> Self {
        let fixture = Self::new();
        fixture.store.retain(10).unwrap();
        fixture.append("t", &shape(3), values([5, 6, 7, 6]));
        let mut txn = fixture.store.write().unwrap();
        txn.create_list("l", &HashFn::blake2b_ckb(), values(11..=16)).unwrap();
        txn.commit().unwrap();
        fixture
    }

    pub fn append(&self, name: &str, shape: &Shape, leaves: Vec<Value>) {
        let mut txn = self.store.write().unwrap();
        txn.open_or_create_tree(name, shape).unwrap().extend(leaves).unwrap();
        txn.commit().unwrap();
    }

    pub fn path(&self) -> PathBuf {
        self.store.path().into()
    }

    pub fn serve(&self, flags: &[&str]) -> Server {
        Server::start(self.store.path(), flags)
    }

    /// Takes every free reader slot, so that the server's reads wait until they are dropped.
    pub fn take_reader_slots(&self) -> Vec<Snapshot> {
        std::iter::from_fn(|| self.store.read().ok()).collect()
    }
}

pub fn shape(depth: usize) -> Shape {
    Shape::new(HashFn::sha256(), 2, depth).unwrap()
}

pub fn values(numbers: impl IntoIterator<Item = u64>) -> Vec<Value> {
    numbers.into_iter().map(Value::from).collect()
}

pub fn model(depth: usize, numbers: impl IntoIterator<Item = u64>) -> ModelTree {
    ModelTree::with_leaves(shape(depth), values(numbers))
}

pub fn wait_until(what: &str, mut done: impl FnMut() -> bool) {
    let started = Instant::now();
    while !done() {
        assert!(started.elapsed() < PATIENCE, "gave up waiting until {what}");
        thread::sleep(Duration::from_millis(5));
    }
}

pub struct Server {
    pub address: String,
    child: Child,
    log: NamedTempFile,
}

impl Server {
    pub fn start(store: &Path, flags: &[&str]) -> Self {
        Self::start_with(Command::new(MERKLE), store, flags)
    }

    pub fn start_with(mut merkle: Command, store: &Path, flags: &[&str]) -> Self {
        Self::spawn(merkle.arg("serve").arg(store).args(["--listen", "127.0.0.1:0"]).args(flags))
    }

    /// Starts a program whose first line says where it listens.
    pub fn spawn(merkle: &mut Command) -> Self {
        watch();
        let log = NamedTempFile::new().unwrap();
        merkle.stdout(Stdio::piped()).stderr(File::create(log.path()).unwrap());
        let mut server = Self { address: String::new(), child: merkle.spawn().unwrap(), log };
        let mut line = String::new();
        BufReader::new(server.child.stdout.take().unwrap()).read_line(&mut line).unwrap();
        let url = match merkle.get_args().any(|flag| flag == "--json") {
            true => serde_json::from_str::<Json>(&line).unwrap()["url"].as_str().map(Into::into),
            false => line.trim_end().strip_prefix("listening on ").map(String::from),
        };
        let url = url.unwrap_or_else(|| panic!("first line {line:?}; log: {}", server.log()));
        server.address = url.strip_prefix("http://").unwrap().into();
        server
    }

    #[track_caller]
    pub fn connect(&self) -> Client {
        Client::connect(&self.address)
    }

    pub fn get(&self, url: &str) -> Reply {
        self.connect().get(url)
    }

    /// Sends a GET whose reply is read later.
    pub fn begin(&self, url: &str) -> Client {
        let mut client = self.connect();
        client.send("GET", url, "");
        client
    }

    /// `headers` are whole lines.
    pub fn request(&self, method: &str, url: &str, headers: &str) -> Reply {
        let mut client = self.connect();
        client.send(method, url, headers);
        client.reply()
    }

    pub fn metric(&self, series: &str) -> u64 {
        let page = self.get("/metrics").text();
        let value = page.lines().find_map(|line| line.strip_prefix(series)?.strip_prefix(' '));
        value.unwrap_or_else(|| panic!("no {series} in {page}")).parse().unwrap()
    }

    pub fn wait_for_reads(&self, lane: &str, count: u64) {
        let series = format!("merkle_reads_in_flight{{lane=\"{lane}\"}}");
        wait_until(&format!("{series} is {count}"), || self.metric(&series) == count);
    }

    pub fn log(&self) -> String {
        fs::read_to_string(self.log.path()).unwrap()
    }

    pub fn signal(&self, name: &str) {
        let kill = format!("kill -{name} {}", self.child.id());
        assert!(Command::new("sh").args(["-c", &kill]).status().unwrap().success());
    }

    pub fn exit_code(&mut self) -> Option<i32> {
        wait_until("the server exits", || self.child.try_wait().unwrap().is_some());
        self.child.wait().unwrap().code()
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

pub struct Client(BufReader<TcpStream>);

impl Client {
    #[track_caller]
    pub fn connect(address: &str) -> Self {
        watch();
        let stream = TcpStream::connect(address).unwrap();
        stream.set_read_timeout(Some(PATIENCE)).unwrap();
        Self(BufReader::new(stream))
    }

    pub fn write(&mut self, text: &str) {
        self.0.get_mut().write_all(text.as_bytes()).unwrap();
    }

    pub fn send(&mut self, method: &str, url: &str, headers: &str) {
        self.write(&format!("{method} {url} HTTP/1.1\r\nhost: test\r\n{headers}\r\n"));
    }

    pub fn get(&mut self, url: &str) -> Reply {
        self.send("GET", url, "");
        self.reply()
    }

    pub fn reply(&mut self) -> Reply {
        let lines = (&mut self.0).lines().map(Result::unwrap);
        let head: Vec<String> = lines.take_while(|line| !line.is_empty()).collect();
        let status = head.first().expect("a reply").split(' ').nth(1).unwrap().parse().unwrap();
        let mut reply = Reply { status, head, body: Vec::new() };
        reply.body = vec![0; reply.header("content-length").unwrap().parse().unwrap()];
        self.0.read_exact(&mut reply.body).unwrap();
        reply
    }

    /// All that the server sends until it closes the connection.
    pub fn rest(mut self) -> String {
        let mut rest = String::new();
        self.0.read_to_string(&mut rest).unwrap();
        rest
    }
}

pub struct Reply {
    pub status: u16,
    head: Vec<String>,
    pub body: Vec<u8>,
}

impl Reply {
    pub fn header(&self, name: &str) -> Option<&str> {
        self.head.iter().find_map(|line| line.strip_prefix(name)?.strip_prefix(": "))
    }

    pub fn text(&self) -> String {
        String::from_utf8_lossy(&self.body).into()
    }

    #[track_caller]
    fn json_with(&self, status: u16) -> Json {
        assert_eq!(self.status, status, "{}", self.text());
        assert_eq!(self.header("content-type"), Some("application/json"));
        serde_json::from_slice(&self.body).unwrap()
    }

    /// The body of a 200.
    #[track_caller]
    pub fn json(&self) -> Json {
        self.json_with(200)
    }

    /// Requires this error, and gives its message.
    #[track_caller]
    pub fn error(&self, status: u16, kind: &str) -> String {
        let body = self.json_with(status);
        let message = body["error"]["message"].as_str().unwrap();
        assert_eq!(body, serde_json::json!({"error": {"kind": kind, "message": message}}));
        message.into()
    }
}

/// The JSON of a leaf's proof, from the model alone.
pub fn model_proof(model: &ModelTree, index: u64) -> Json {
    let shape = &model.shape;
    serde_json::json!({
        "kind": "tree", "hash": shape.hash().id(), "arity": shape.arity(), "depth": shape.depth(),
        "root": model.root(), "index": index, "leaf": model.leaf(index),
        "siblings": model.siblings(&model.levels(), index),
    })
}
