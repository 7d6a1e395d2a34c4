//! Each limit, and that one kind of request cannot hold up another.

use std::process::Command;

use merkle_core::{HashFn, Shape, Value};

use crate::harness::{Fixture, MERKLE, Server, model, model_proof, shape, values, wait_until};

fn indexes(all: impl Iterator<Item = u64>) -> String {
    all.map(|index| format!("index={index}")).collect::<Vec<_>>().join("&")
}

/// Adds a deep tree, and gives the URL of a proof that takes 45,000 Poseidon hashes to verify.
fn huge_proof(fixture: &Fixture) -> String {
    fixture.append("deep", &Shape::new(HashFn::poseidon(), 2, 55).unwrap(), values([1]));
    format!("/v1/trees/deep/proof?{}", indexes((0..1000).map(|index| index << 45)))
}

#[test]
fn request_size() {
    let fixture = Fixture::sample();
    let server = fixture.serve(&["--max-request-size", "300"]);
    let padded = |count| format!("/v1/trees/t?at={}2", "0".repeat(count));
    // With the 8 bytes of "host" and "test", exactly the limit.
    assert_eq!(padded(276).len() + 8, 300);
    server.get(&padded(276)).json();
    server.get(&padded(277)).error(431, "headers_too_large");
    assert!(server.get(&padded(285)).error(414, "url_too_long").contains("limit is 300"));
    let cookie = format!("cookie: {}\r\n", "c".repeat(300));
    server.request("GET", "/v1/trees", &cookie).error(431, "headers_too_large");
    let endless = "content-length: 1000000000000\r\n";
    server.request("GET", "/v1/trees", endless).error(413, "body_too_large");
}

#[test]
fn indexes_in_a_proof() {
    let fixture = Fixture::new();
    fixture.append("t", &shape(63), values([1]));
    for (flags, limit) in [(&[][..], 1000), (&["--max-indexes", "3"], 3)] {
        let server = fixture.serve(flags);
        // The longest indexes that there are: the default size must have room for them.
        let get = |count| {
            let query = indexes((1..=count).map(|back| (1 << 63) - back));
            server.get(&format!("/v1/trees/t/proof?{query}"))
        };
        assert_eq!(get(limit).json()["leaves"].as_array().unwrap().len() as u64, limit);
        get(limit + 1).error(400, "too_many_indexes");
    }
}

#[test]
fn time_to_send_headers() {
    let fixture = Fixture::sample();
    let server = fixture.serve(&["--header-timeout", "1"]);
    let idle = server.begin("/healthz");
    let mut stalled = server.connect();
    stalled.write("GET /healthz HTTP/1.1\r\nhost: te");
    stalled.reply().error(408, "header_timeout");
    assert_eq!(stalled.rest(), "");
    // A 408 here could be taken for the reply to the client's next request.
    assert!(idle.rest().ends_with("\r\n\r\nok\n"));
}

#[test]
fn requests_in_flight_while_reader_slots_are_taken() {
    let fixture = Fixture::sample();
    let server = fixture.serve(&["--max-requests", "40"]);
    let impatient = fixture.serve(&["--timeout", "0.1"]);
    let slots = fixture.take_reader_slots();
    let url = "/v1/trees/t/proof?index=2";
    impatient.get(url).error(504, "timeout");
    drop(impatient);

    let waiting: Vec<_> = (0..40).map(|_| server.begin(url)).collect();
    server.wait_for_reads("quick", 40);
    let refused = server.get(url);
    refused.error(503, "overloaded");
    assert_eq!(refused.header("retry-after"), Some("1"));
    assert_eq!(server.get("/healthz").status, 200);

    drop(slots);
    for mut client in waiting {
        assert_eq!(client.reply().json(), model_proof(&model(3, [5, 6, 7, 6]), 2));
    }
    server.get(url).json();
}

#[test]
fn slow_requests_leave_room_for_quick_ones() {
    let fixture = Fixture::new();
    fixture.append("scanned", &shape(15), values(1..=20_000));
    fixture.append("indexed", &shape(15), values(1..=20_000));
    let mut txn = fixture.store.write().unwrap();
    txn.index_values("indexed").unwrap();
    txn.commit().unwrap();
    let huge = huge_proof(&fixture);
    let server = fixture.serve(&["--max-requests", "300", "--verify-proofs"]);

    // Far more work than the test waits for.
    let _slow: Vec<_> = (0..300).map(|_| server.begin(&huge)).collect();
    let slow_reads = || server.metric("merkle_reads_in_flight{lane=\"slow\"}");
    wait_until("the slow lane is nearly full", || slow_reads() > 250);

    // Were scans quick, these would all be answered. They fill the slow lane instead.
    let find = |name| format!("/v1/trees/{name}/proof?value={}", Value::from(3));
    let _scans: Vec<_> = (0..100).map(|_| server.begin(&find("scanned"))).collect();
    let refused = r#"merkle_requests_total{route="/v1/trees/{name}/proof",status="503"}"#;
    wait_until("a scan is refused", || server.get("/metrics").text().contains(refused));

    assert_eq!(server.get(&find("indexed")).json()["index"], 2);
    assert_eq!(server.get("/v1/trees/scanned/proof?index=7").json()["index"], 7);
    assert!(slow_reads() > 200);
}

#[test]
fn work_that_timed_out_keeps_its_place_until_it_ends() {
    let fixture = Fixture::new();
    let huge = huge_proof(&fixture);
    let server = fixture.serve(&["--max-requests", "1", "--timeout", "0.02", "--verify-proofs"]);
    // Hashing cannot be interrupted. On a busy machine the time may be up before it has begun.
    wait_until("a request finds the place taken", || {
        server.wait_for_reads("slow", 0);
        // Sent together, so the second is read the moment that the first is answered.
        let mut client = server.begin(&huge);
        client.send("GET", &huge, "");
        client.reply().error(504, "timeout");
        client.reply().status == 503
    });
    server.wait_for_reads("slow", 0);
}

#[test]
fn a_thousand_clients_at_once_under_a_low_open_file_limit() {
    rlimit::increase_nofile_limit(4096).unwrap();
    let fixture = Fixture::new();
    fixture.append("t", &shape(10), values(1..=1000));
    let mut limited = Command::new("sh");
    limited.args(["-c", r#"ulimit -S -n 256 && exec "$@""#, "sh", MERKLE]);
    let server = Server::start_with(limited, &fixture.path(), &[]);

    // No request can be answered until all are in flight.
    let slots = fixture.take_reader_slots();
    let begin = |index| (index, server.begin(&format!("/v1/trees/t/proof?index={index}")));
    let clients: Vec<_> = (0..1000).map(begin).collect();
    server.wait_for_reads("quick", 1000);
    assert!(server.metric("merkle_connections") > 1000);
    drop(slots);

    let tree = model(10, 1..=1000);
    let levels = tree.levels();
    for (index, mut client) in clients {
        let proof = client.reply().json();
        assert_eq!(proof["leaf"], serde_json::json!(tree.leaf(index)));
        assert_eq!(proof["siblings"], serde_json::json!(tree.siblings(&levels, index)));
    }
}
