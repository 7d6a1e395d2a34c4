//! Against a real S3 server. `CONTRIBUTING.md` says how to run it.

use std::collections::{HashMap, HashSet};
use std::process::{Command, Stdio};
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::thread;
use std::time::Duration;

use merkle_core::{LeafProof, Value};
use merkle_tests::command::Shell;
use merkle_tests::seaweed::{BUCKET, SECRET, Seaweed};
use rand::prelude::*;
use serde_json::json;

use crate::command::Running;
use crate::harness::{MERKLE, Server, wait_until};
use crate::{store_of, update};

const LEN: u64 = 3000;

#[test]
#[ignore = "needs SeaweedFS"]
fn two_servers_and_a_follower_give_only_proofs_of_roots_that_the_writer_committed() {
    let (shell, (fixture, mut model)) = (Shell::new(MERKLE), store_of(LEN));
    let (s3, url) = (Seaweed::start(&shell.path("weed")).unwrap(), format!("s3://{BUCKET}/a/b"));
    let (store, shape) = (&fixture.store, model.shape.clone());
    store.retain(5).unwrap();
    let merkle = |line: &str| {
        let line = line.replace('@', &url).replace("STORE", store.path().to_str().unwrap());
        let mut command = shell.command(&Vec::from_iter(line.split(' ')));
        s3.set_up(&mut command);
        command
    };
    let expect = |mut command: Command, code, words: &str| {
        let output = command.output().unwrap();
        let message = String::from_utf8(output.stderr).unwrap();
        assert!(
            output.status.code() == Some(code) && message.contains(words),
            "{command:?}: {message}"
        );
        assert!(!message.contains(SECRET));
    };
    expect(merkle("publish STORE s3://missing/a"), 2, "the bucket does not exist");
    let mut wrong = merkle("publish STORE @");
    wrong.env("AWS_SECRET_ACCESS_KEY", format!("{SECRET}s"));
    expect(wrong, 2, "AWS_SECRET_ACCESS_KEY is wrong");
    expect(merkle("publish STORE @"), 0, "");

    let follow = || {
        let mut command = merkle("publish STORE @ --follow --interval 0.05 --keep 2 --grace 1");
        Running(command.stdout(Stdio::null()).stderr(Stdio::inherit()).spawn().unwrap())
    };
    let mut follower = follow();
    let servers = ["256MiB", "20KiB"].map(|cache| {
        Server::spawn(&mut merkle(&format!("serve @ --listen 127.0.0.1:0 --cache {cache}")))
    });

    // The model's root goes in before the commit, since a server may have it right after.
    let (committed, is_done) =
        (Mutex::new(HashMap::from([(model.root(), model.clone())])), AtomicBool::new(false));
    let ask = |server: &Server| {
        let (mut client, mut roots) = (server.connect(), HashSet::new());
        for index in (0..LEN).step_by(37).cycle().take_while(|_| !is_done.load(SeqCst)) {
            let reply = client.get(&format!("/v1/trees/t/proof?index={index}")).json();
            let proof: LeafProof = serde_json::from_value(reply).unwrap();
            assert_eq!(committed.lock().unwrap()[&proof.root].leaf(index), proof.leaf);
            proof.verify(&shape, proof.root).unwrap();
            roots.insert(proof.root);
        }
        roots.len()
    };
    thread::scope(|scope| {
        let clients = servers.each_ref().map(|server| scope.spawn(|| ask(server)));
        let rng = &mut StdRng::seed_from_u64(4);
        for round in 1..=200 {
            let writes =
                Vec::from_iter((0..20).map(|_| (rng.random_range(0..LEN), Value(rng.random()))));
            let mut next = model.clone();
            writes.iter().for_each(|&(index, leaf)| next.set(index, leaf));
            committed.lock().unwrap().insert(next.root(), next.clone());
            update(store, if round % 9 == 0 { &mut next } else { &mut model }, &writes);
            thread::sleep(Duration::from_millis(60));
            if round % 9 == 0 {
                store.rollback(store.read().unwrap().version() - 1).unwrap();
            }
            if round % 45 == 0 {
                follower.0.kill().and_then(|()| follower.0.wait()).unwrap();
                // Its last request may still be on its way.
                thread::sleep(Duration::from_millis(500));
                follower = follow();
            }
        }
        is_done.store(true, SeqCst);
        clients.into_iter().for_each(|client| assert!(client.join().unwrap() > 3));
    });
    for server in &servers {
        wait_until("the last root shows", || {
            server.get("/v1/trees/t").json()["root"] == json!(model.root())
        });
    }
    assert_eq!(follower.terminate(), Some(0));
    expect(merkle("check @"), 0, "");
    expect(merkle("restore @ new"), 0, "");
    assert_eq!(shell.json("info new t")["root"], json!(model.root()));

    let names = merkle_tests::objects::Objects::over(s3.objects("a/b")).sizes();
    assert!(!names.iter().any(|it| it.0.starts_with("packs/0000000000000001-")), "no garbage went");
}
