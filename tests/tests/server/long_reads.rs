//! Reads that do much work: their lane, their pages, and their end when nobody waits for them.

use std::io::{Read, Write};
use std::net::{Shutdown, TcpStream};

use merkle_core::{HashFn, Value};
use merkle_tests::watchdog::watch;

use crate::harness::{Fixture, Server, shape, values, wait_until};

fn add_lists(fixture: &Fixture, names: impl IntoIterator<Item = String>) {
    let mut txn = fixture.store.write().unwrap();
    for name in names {
        txn.create_list(&name, &HashFn::sha256(), values([1])).unwrap();
    }
    txn.commit().unwrap();
}

/// Version 1 has an indexed tree of one leaf. Version 2 adds much that a listing of 1 must step over.
fn grown(count: u64) -> Fixture {
    let fixture = Fixture::new();
    fixture.store.retain(5).unwrap();
    let mut txn = fixture.store.write().unwrap();
    txn.create_tree("t", &shape(20)).unwrap().set(count, 1.into()).unwrap();
    txn.index_values("t").unwrap();
    txn.commit().unwrap();
    let mut txn = fixture.store.write().unwrap();
    let holders = Vec::from_iter((0..count).map(|index| (index, Value::from(1))));
    txn.tree_mut("t").unwrap().set_many(&holders).unwrap();
    txn.commit().unwrap();
    add_lists(&fixture, (0..count).map(|i| format!("later {i}")));
    fixture
}

#[test]
fn the_lane_follows_the_work_and_not_the_size_of_the_reply() {
    let fixture = grown(2000);
    let server = fixture.serve(&["--max-requests", "1", "--verify-proofs"]);
    let by_value = format!("/v1/trees/t/proof?value={}", Value::from(1));
    assert_eq!(server.get("/v1/trees?at=1").json().as_array().unwrap().len(), 1);

    // A proof of 45,000 hashes takes the slow lane's one place.
    let many = String::from_iter((0..1000u64).map(|i| format!("index={}&", i << 45)));
    let deep = merkle_core::Shape::new(HashFn::poseidon(), 2, 55).unwrap();
    fixture.append("deep", &deep, values([1]));
    wait_until("the listing is sent to the slow lane", || {
        server.wait_for_reads("slow", 0);
        let mut busy = server.begin(&format!("/v1/trees/deep/proof?{many}"));
        let refused = (0..5).any(|_| server.get("/v1/trees?at=1").status == 503);
        // A lookup steps over nothing, now or in the past.
        assert_eq!(server.get(&by_value).json()["index"], 0);
        assert_eq!(server.get(&format!("{by_value}&at=1")).json()["index"], 2000);
        busy.reply();
        refused
    });
}

#[test]
fn a_listing_is_paged_by_its_links() {
    let fixture = Fixture::new();
    fixture.store.retain(5).unwrap();
    let names = ["a", "a b", "a&limit=9", "a/b", "b", "c>; rel", "é"].map(String::from);
    add_lists(&fixture, names.clone());
    add_lists(&fixture, ["aa".into()]);
    let server = fixture.serve(&["--cors", "*"]);
    for limit in 1..=8 {
        let (mut next, mut found) = (Some(format!("?limit={limit}&at=1")), Vec::new());
        while let Some(query) = next {
            let reply = server.get(&format!("/v1/trees{query}"));
            let page = reply.json().as_array().unwrap().clone();
            assert!((1..=limit).contains(&page.len()));
            found.extend(page.iter().map(|head| head["name"].as_str().unwrap().to_owned()));
            let link = reply.header("link");
            next = link.map(|link| link[1..].strip_suffix(">; rel=\"next\"").unwrap().into());
        }
        assert_eq!(found, names);
    }
    for (after, first) in [("", "a"), ("a%00", "a b"), ("a0", "aa"), (&"b".repeat(999), "c>; rel")]
    {
        assert_eq!(server.get(&format!("/v1/trees?after={after}")).json()[0]["name"], first);
    }
    server.get("/v1/trees?limit=0").error(400, "bad_request");
    let reply = server.request("GET", "/v1/trees", "origin: https://example.org\r\n");
    assert!(reply.header("access-control-expose-headers").unwrap().contains("link"));
}

fn send(server: &Server, url: &str) -> TcpStream {
    watch();
    let mut stream = TcpStream::connect(&server.address).unwrap();
    write!(stream, "GET {url} HTTP/1.1\r\nhost: test\r\n\r\n").unwrap();
    stream
}

/// With no reader slot to be had, each read would wait for a day.
#[test]
fn a_read_ends_when_its_client_goes_but_not_when_it_only_stops_sending() {
    let fixture = Fixture::sample();
    let server = fixture.serve(&["--timeout", "86400"]);
    let slots = fixture.take_reader_slots();
    let [gone, mut waiting] = [(); 2].map(|()| send(&server, "/v1/trees/t"));
    server.wait_for_reads("quick", 2);
    waiting.shutdown(Shutdown::Write).unwrap();
    drop(gone);
    server.wait_for_reads("quick", 1);

    // The byte by which the server has told the two apart.
    let mut reply = vec![0];
    waiting.read_exact(&mut reply).unwrap();
    drop(slots);
    waiting.read_to_end(&mut reply).unwrap();
    let reply = String::from_utf8(reply).unwrap();
    assert!(
        reply.starts_with("HTTP/1.1 200 OK\r\n") && reply.ends_with("\"version\":2}"),
        "{reply}"
    );
}

#[test]
fn a_client_that_stops_reading_is_let_go() {
    let fixture = Fixture::new();
    let limits = ["--header-timeout", "0.5", "--timeout", "0.5"];
    // Far more than the two sockets hold.
    let server = fixture.serve(&[&limits[..], &["--fixed-reply", "16777216"]].concat());
    let mut stalled = send(&server, "/fixed");
    stalled.read_exact(&mut [0; 8]).unwrap();
    wait_until("only the request for metrics is open", || server.metric("merkle_connections") == 1);
    let mut rest = Vec::new();
    let _ = stalled.read_to_end(&mut rest);
    assert!(rest.len() < 16_000_000);
}
