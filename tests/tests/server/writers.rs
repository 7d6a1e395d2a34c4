//! The server and its clients while another process, this one, writes.

use std::collections::BTreeSet;
use std::fs;
use std::sync::atomic::{AtomicU64, Ordering::SeqCst};
use std::thread;

use merkle_core::{LeafProof, Value};
use serde_json::json;

use crate::harness::{Fixture, model, model_proof, shape, values, wait_until};

/// worldcoin/world-id-protocol#192: a root from partway through a batch must never be served.
#[test]
fn a_batch_is_seen_whole_or_not_at_all() {
    let fixture = Fixture::new();
    fixture.store.retain(10).unwrap();
    fixture.append("t", &shape(3), values([1]));
    let server = fixture.serve(&[]);
    let get = || server.get("/v1/trees/t/proof?index=0").json();

    let mut txn = fixture.store.write().unwrap();
    for number in 2..=4 {
        let mut tree = txn.tree_mut("t").unwrap();
        tree.append(Value::from(number)).unwrap();
        tree.root().unwrap();
        assert_eq!(get(), model_proof(&model(3, [1]), 0));
    }
    txn.commit().unwrap();
    assert_eq!(get(), model_proof(&model(3, 1..=4), 0));
    for last in [2, 3] {
        let url = format!("/v1/trees/t/proof?index=0&at_root={}", model(3, 1..=last).root());
        server.get(&url).error(404, "root_not_kept");
    }
}

/// Concordium/concordium-node#953: a reader must outlive the growth of the map.
#[test]
fn a_store_that_outgrew_the_map_is_served_without_a_restart() {
    let fixture = Fixture::new();
    fixture.append("t", &shape(20), values([1]));
    let server = fixture.serve(&["--map-size", "1MiB"]);
    assert_eq!(server.get("/v1/trees/t").json()["len"], 1);
    fixture.append("t", &shape(20), values(2..=100_001));
    let proof = server.get("/v1/trees/t/proof?index=100000").json();
    assert_eq!(proof, model_proof(&model(20, 1..=100_001), 100_000));
}

#[test]
fn clients_verify_proofs_while_the_store_changes_and_grows() {
    const BATCH: u64 = 4000;
    const BATCHES: u64 = 12;
    let model_root = |batches| model(16, 1..=batches * BATCH).root();
    let roots: Vec<_> = (1..=BATCHES).map(model_root).collect();
    let fixture = Fixture::new();
    fixture.append("t", &shape(16), values(1..=BATCH));
    let server = fixture.serve(&["--map-size", "1MiB"]);

    let newest_seen = AtomicU64::new(0);
    let client = |mut index: u64| {
        let (mut client, mut seen) = (server.connect(), BTreeSet::new());
        while !seen.contains(&BATCHES) {
            index = (index + 7919) % (BATCHES * BATCH);
            let reply = client.get(&format!("/v1/trees/t/proof?index={index}"));
            let proof: LeafProof = serde_json::from_value(reply.json()).unwrap();
            let batches = roots.iter().position(|&root| root == proof.root).unwrap() as u64 + 1;
            proof.verify(&shape(16), proof.root).unwrap();
            let leaf = if index < batches * BATCH { index + 1 } else { 0 };
            assert_eq!((proof.index, proof.leaf), (index, Value::from(leaf)));
            assert!(seen.last() <= Some(&batches), "a reply went back in time");
            seen.insert(batches);
            newest_seen.fetch_max(batches, SeqCst);
        }
    };
    thread::scope(|scope| {
        for first in 0..4 {
            scope.spawn(move || client(first));
        }
        for done in 1..BATCHES {
            wait_until("a client has seen the commit", || newest_seen.load(SeqCst) == done);
            fixture.append("t", &shape(16), values(done * BATCH + 1..=(done + 1) * BATCH));
        }
    });
    assert!(fs::metadata(fixture.path().join("data.mdb")).unwrap().len() > 2 << 20);
}

#[test]
fn no_snapshot_outlives_its_request() {
    let fixture = Fixture::sample();
    let free = fixture.take_reader_slots().len();
    let server = fixture.serve(&[]);
    let mut kept_alive = server.connect();
    assert_eq!(kept_alive.get("/v1/trees/t/proof?index=1").json()["index"], json!(1));
    kept_alive.get("/v1/trees/t/proof?index=99").error(404, "index_out_of_range");
    assert_eq!(fixture.take_reader_slots().len(), free);
}
