//! Bad requests, and stores that cannot answer.

use std::fs;
use std::os::unix::fs::FileExt;

use merkle_core::{HashFn, Hasher, Shape, Value};

use crate::harness::{Fixture, model, model_proof, shape, values};

#[test]
fn each_bad_request_names_its_cause() {
    let fixture = Fixture::sample();
    let server = fixture.serve(&[]);
    let nine = Value::from(9);
    // The URL after /v1/trees, the status, the kind, and a part of the message.
    let table = format!(
        r#"/ | 404 | unknown_route | /openapi.json
        /t/nodes | 404 | unknown_route | no such route
        /t/leaves | 404 | unknown_route | no such route
        /x | 404 | unknown_name | "x"
        /x/leaves/0 | 404 | unknown_name | "x"
        /x/proof?index=0 | 404 | unknown_name | "x"
        /x?at_root={nine} | 404 | unknown_name | "x"
        /l?at=1 | 404 | unknown_name | "l"
        /a%0Ab | 400 | bad_name | "a\nb"
        /{long} | 400 | bad_name | 255 bytes
        /100% | 400 | bad_request | %25
        /a%zz | 400 | bad_request | percent-encoded
        /%FF | 400 | bad_request | UTF-8
        /t/proof?value=%4 | 400 | bad_request | percent-encoded
        /t/leaves/8 | 404 | index_out_of_range | 0 to 7
        /l/leaves/6 | 404 | index_out_of_range | 0 to 5
        /t/leaves/-1 | 400 | bad_request | "-1"
        /t/leaves/+1 | 400 | bad_request | "+1"
        /t/leaves/18446744073709551616 | 400 | bad_request | below 2^64
        /t/proof?index=18446744073709551615 | 404 | index_out_of_range | 0 to 7
        /t/proof?index=1&index=8 | 404 | index_out_of_range | 0 to 7
        /l/proof?index=6 | 404 | index_out_of_range | 0 to 5
        /t/proof | 400 | bad_request | exactly one
        /t/proof?index | 400 | bad_request | index must be
        /t/proof?index=1,2 | 400 | bad_request | "1,2"
        /t/proof?index=1&value={nine} | 400 | bad_request | exactly one
        /t/proof?subtree=0,2&extends=1 | 400 | bad_request | exactly one
        /t/proof?index=1&root={nine} | 400 | bad_request | unknown parameter "root"
        /t?index=1 | 400 | bad_request | takes at, at_root
        ?at_root={nine} | 400 | bad_request | unknown parameter "at_root"
        /t?at=1&at=1 | 400 | bad_request | at is given twice
        /t/proof?value={nine}&value={nine} | 400 | bad_request | value is given twice
        /t?at=1&at_root={nine} | 400 | bad_request | at most one
        /t?at=3 | 404 | version_not_kept | to 2
        /t?at_root={nine} | 404 | root_not_kept | {nine}
        /t?at_root=0x12 | 400 | bad_value | 2 hex digits
        /t/proof?value=9 | 400 | bad_value | 64
        /l/proof?value={nine} | 404 | value_not_found | {nine}
        /t/proof?index=1&format=xml | 400 | bad_format | zk-kit
        /t/proof?index=1&format=ckb | 400 | bad_format | cannot hold
        /t/proof?subtree=2 | 400 | bad_request | START,END
        /t/proof?subtree=1,3 | 400 | bad_request | not a subtree
        /t/proof?subtree=4,2 | 400 | bad_request | not a subtree
        /t/proof?subtree=8,16 | 404 | index_out_of_range | 0 to 7
        /l/proof?subtree=0,2 | 400 | bad_request | is a list
        /t/proof?extends=5 | 404 | index_out_of_range | len is 4"#,
        long = "n".repeat(256),
    );
    let mut client = server.connect();
    for row in table.lines() {
        let cells: Vec<_> = row.split('|').map(str::trim).collect();
        let [url, status, kind, cause] = cells[..] else { panic!("{row}") };
        let message = client.get(&format!("/v1/trees{url}")).error(status.parse().unwrap(), kind);
        assert!(message.contains(cause), "{url}: {message}");
    }
}

#[test]
fn only_get_and_head_are_allowed() {
    let fixture = Fixture::sample();
    let server = fixture.serve(&[]);
    for (method, url) in [("POST", "/v1/trees"), ("DELETE", "/v1/trees/t"), ("PUT", "/healthz")] {
        let reply = server.request(method, url, "");
        reply.error(405, "method_not_allowed");
        assert_eq!(reply.header("allow"), Some("GET,HEAD"));
    }
}

#[test]
fn what_is_not_http_gets_400_and_the_server_goes_on() {
    let fixture = Fixture::sample();
    let server = fixture.serve(&[]);
    let mut client = server.connect();
    client.write("hello there\r\n\r\n");
    assert_eq!(client.reply().status, 400);
    assert_eq!(server.get("/healthz").status, 200);
}

#[test]
fn a_damaged_store_gives_500_and_never_a_bad_proof() {
    let marked = Value([0xa7; 32]);
    let mut tree = model(10, 1..=1000);
    tree.set(500, marked);
    let fixture = Fixture::new();
    fixture.append("t", &shape(10), tree.leaves.values().copied().collect());

    let path = fixture.path().join("data.mdb");
    let at = fs::read(&path).unwrap().windows(32).position(|bytes| bytes == marked.0).unwrap();
    fs::File::options().write(true).open(path).unwrap().write_all_at(&[0], at as u64).unwrap();

    let server = fixture.serve(&[]);
    let scan = format!("proof?value={}", Value::from(1000));
    let many = "proof?index=0&index=500";
    for url in ["leaves/500", "proof?index=500", "proof?index=501", many, &scan] {
        let message = server.get(&format!("/v1/trees/t/{url}")).error(500, "damaged");
        assert_eq!(message, "the store is damaged; the server's log says where");
    }
    assert_eq!(server.get("/v1/trees/t/proof?index=0").json(), model_proof(&tree, 0));
    let log = server.log();
    assert!(log.contains("ERROR") && log.contains("fails its checksum"), "{log}");
}

#[test]
fn a_tree_with_a_programs_own_hash_has_a_head_but_no_proofs() {
    struct Own;
    impl Hasher for Own {
        fn id(&self) -> &str {
            "test/own"
        }
        fn hash_groups(&self, arity: usize, children: &[Value], parents: &mut [Value]) {
            HashFn::sha256().hash_groups(arity, children, parents).unwrap();
        }
    }
    let fixture = Fixture::new();
    fixture.append("t", &Shape::new(HashFn::custom(Own).unwrap(), 2, 3).unwrap(), values([1]));
    let server = fixture.serve(&[]);
    assert_eq!(server.get("/v1/trees/t").json()["hash"], "test/own");
    server.get("/v1/trees/t/proof?index=0").error(501, "unknown_hash");
}
