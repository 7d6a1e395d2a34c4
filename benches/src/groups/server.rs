//! The proof server under a bounded load on loopback, beside its own stack with a fixed reply.

use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::{Child, Stdio};
use std::time::Instant;

use anyhow::{Context, Result, ensure};
use merkle_core::formats::Format;
use merkle_core::{HashFn, Shape, Value};
use merkle_lmdb::Store;
use tokio::io::{AsyncBufReadExt, AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;
use tokio::task::JoinSet;

use super::hashing::field_values;
use crate::bench::{Bench, TREE, US, random_indexes, timed};
use crate::command::{heap_mib, merkle};

const CONNECTIONS: usize = 64;
/// Requests in one run.
const REQUESTS: usize = 128_000;

struct Server {
    process: Child,
    address: String,
}

impl Server {
    fn start(store: &Path, reply_len: usize, flags: &[&str]) -> Result<Self> {
        let mut command = merkle("serve", store)?;
        command.args(["--listen", "127.0.0.1:0", "--fixed-reply", &reply_len.to_string()]);
        command.args(flags);
        let mut server =
            Self { process: command.stderr(Stdio::null()).spawn()?, address: String::new() };
        let mut line = String::new();
        BufReader::new(server.process.stdout.as_mut().context("no pipe")?).read_line(&mut line)?;
        server.address =
            line.trim().strip_prefix("listening on http://").context("no address")?.into();
        Ok(server)
    }

    fn load(&self, count: usize, len: usize, path: fn(u64) -> String) -> Result<(f64, Vec<f64>)> {
        load(&self.address, CONNECTIONS, count, len, path)
    }
}

/// Sends `count` requests over `connections`. Gives the seconds for each, all told, and
/// every request's own seconds in order.
pub fn load(
    address: &str,
    connections: usize,
    count: usize,
    len: usize,
    path: fn(u64) -> String,
) -> Result<(f64, Vec<f64>)> {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_io().build()?;
    let (seconds, results) = timed(|| {
        Ok(runtime.block_on(async {
            let mut clients = JoinSet::new();
            for seed in 0..connections as u64 {
                let paths =
                    random_indexes(seed + count as u64, len).take(count / connections).map(path);
                clients.spawn(client(address.into(), paths));
            }
            clients.join_all().await
        }))
    })?;
    let mut latencies = results.into_iter().collect::<Result<Vec<_>>>()?.concat();
    latencies.sort_by(f64::total_cmp);
    Ok((seconds / latencies.len() as f64, latencies))
}

impl Drop for Server {
    fn drop(&mut self) {
        let _ = self.process.kill().and_then(|()| self.process.wait());
    }
}

async fn client(address: String, paths: impl Iterator<Item = String>) -> Result<Vec<f64>> {
    let mut stream = tokio::io::BufReader::new(TcpStream::connect(address).await?);
    let (mut latencies, mut line, mut body) = (Vec::new(), String::new(), Vec::new());
    for path in paths {
        let start = Instant::now();
        stream
            .write_all(format!("GET {path} HTTP/1.1\r\nhost: localhost\r\n\r\n").as_bytes())
            .await?;
        line.clear();
        stream.read_line(&mut line).await?;
        ensure!(line.starts_with("HTTP/1.1 200"), "{path} gave {line:?}");
        while line != "\r\n" {
            line.clear();
            ensure!(stream.read_line(&mut line).await? > 0, "the reply was cut short");
            if let Some(len) = line.strip_prefix("content-length: ") {
                body.resize(len.trim().parse()?, 0);
            }
        }
        stream.read_exact(&mut body).await?;
        latencies.push(start.elapsed().as_secs_f64());
    }
    Ok(latencies)
}

pub fn proof(index: u64) -> String {
    format!("/v1/trees/{TREE}/proof?index={index}")
}

pub fn run(bench: &mut Bench) -> Result<()> {
    let leaves = bench.leaves.clone();
    let server = race(bench, HashFn::blake2b_ckb(), &leaves, REQUESTS)?;
    long_run(bench, server, leaves.len())?;
    race(bench, HashFn::sha256(), &leaves, REQUESTS)?;
    race(bench, HashFn::keccak256(), &leaves, REQUESTS / 2)?;
    let leaves = Vec::from_iter(field_values().take(leaves.len()));
    race(bench, HashFn::poseidon(), &leaves, REQUESTS / 20).map(drop)
}

/// Serves a tree with `hash`, and gives the server. One run with `--verify-proofs` has
/// `verified_requests`.
fn race(
    bench: &mut Bench,
    hash: HashFn,
    leaves: &[Value],
    verified_requests: usize,
) -> Result<Server> {
    let (id, len, usual) = (hash.id(), leaves.len(), Shape::default());
    let shape = Shape::new(hash.clone(), usual.arity(), usual.depth())?;
    let store = Store::create(bench.work.fresh("served")?)?;
    let mut txn = store.write()?;
    txn.create_tree(TREE, &shape)?.extend_from_slice(leaves)?;
    txn.commit()?;
    let reply = Format::Json.encode(&store.read()?.tree(TREE)?.prove(len as u64 / 2)?.into())?;
    let server = Server::start(store.path(), reply.len(), &[])?;
    let verifying = Server::start(store.path(), reply.len(), &["--verify-proofs"])?;

    let [proofs, fixed, verified] = bench.race(
        &format!("serving 64 connections, {id}"),
        ("µs a request, all told", US),
        [
            ("merkle, random proofs", &mut || Ok(server.load(REQUESTS, len, proof)?.0)),
            ("floor: a fixed reply", &mut || {
                Ok(server.load(REQUESTS, len, |_| "/fixed".into())?.0)
            }),
            ("merkle, with --verify-proofs", &mut || {
                Ok(verifying.load(verified_requests, len, proof)?.0)
            }),
        ],
    )?;
    let what = |proofs| format!("server, {id}: rate of {proofs} against a fixed reply");
    bench.report.ratio(&what("proofs"), fixed / proofs);
    bench.report.ratio(&what("verified proofs"), fixed / verified);
    Ok(server)
}

fn long_run(bench: &mut Bench, server: Server, len: usize) -> Result<()> {
    let before = heap_mib(server.process.id())?;
    let (_, latencies) = server.load(1_000_000, len, proof)?;
    let after = heap_mib(server.process.id())?;
    let percentile = |p: usize| latencies[latencies.len() * p / 100] * US;
    let report = &mut bench.report;
    report.figures("latency of a proof", "µs", &[("p50", percentile(50)), ("p99", percentile(99))]);
    report.figures(
        "the server's heap",
        "MiB",
        &[("before", before), ("a million requests later", after)],
    );
    report.ratio("server: MiB of heap gained over a million requests", after - before);
    Ok(())
}
