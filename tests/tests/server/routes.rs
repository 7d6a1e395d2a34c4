//! What each route gives.

use merkle_core::formats::{decode_bincode, decode_json};
use merkle_core::{HashFn, Proof, Shape, TreeHead, Value};
use merkle_tests::model::list_nodes;
use merkle_tests::rfc6962;
use serde_json::json;

use crate::harness::{Fixture, model, model_proof, shape, values};

#[test]
fn heads_and_leaves() {
    let fixture = Fixture::sample();
    let server = fixture.serve(&[]);
    let tree = json!({
        "name": "t", "kind": "tree", "hash": "sha256", "arity": 2, "depth": 3,
        "zero": Value::ZERO, "len": 4, "root": model(3, [5, 6, 7, 6]).root(), "first": 0, "version": 2,
    });
    let list = json!({
        "name": "l", "kind": "list", "hash": "blake2b-ckb", "len": 6,
        "root": list_nodes(&HashFn::blake2b_ckb(), &values(11..=16))[0], "version": 2,
    });
    assert_eq!(server.get("/v1/trees/t").json(), tree);
    assert_eq!(server.get("/v1/trees/l").json(), list);
    assert_eq!(server.get("/v1/trees").json(), json!([list, tree]));
    for (name, index, leaf) in [("t", 2, 7), ("t", 7, 0), ("l", 5, 16)] {
        let reply = server.get(&format!("/v1/trees/{name}/leaves/{index}")).json();
        assert_eq!(reply, json!({"index": index, "leaf": Value::from(leaf)}));
    }
    assert_eq!(server.get("/healthz").text(), "ok\n");

    let mut client = server.connect();
    client.send("HEAD", "/v1/trees/t", "connection: close\r\n");
    let reply = client.rest();
    assert!(reply.starts_with("HTTP/1.1 200") && reply.ends_with("\r\n\r\n"), "{reply}");
}

#[test]
fn no_heads_and_many() {
    let fixture = Fixture::new();
    let server = fixture.serve(&[]);
    assert_eq!(server.get("/v1/trees").json(), json!([]));

    let names: Vec<_> = (0..600).map(|block| format!("block-{block:03}")).collect();
    let mut txn = fixture.store.write().unwrap();
    for name in &names {
        txn.create_list(name, &HashFn::sha256(), values([1])).unwrap();
    }
    txn.commit().unwrap();
    let heads = server.get("/v1/trees").json();
    let served: Vec<_> = heads.as_array().unwrap().iter().map(|head| &head["name"]).collect();
    assert_eq!(json!(served), json!(names));
}

#[test]
fn proofs_of_every_kind() {
    let fixture = Fixture::sample();
    let server = fixture.serve(&[]);
    let tree = model(3, [5, 6, 7, 6]);
    let levels = tree.levels();
    for index in 0..8 {
        let reply = server.get(&format!("/v1/trees/t/proof?index={index}"));
        assert_eq!(reply.json(), model_proof(&tree, index));
    }

    let multi = server.get("/v1/trees/t/proof?index=3&index=0").json();
    assert_eq!((&multi["indices"], &multi["leaves"]), (&json!([0, 3]), &json!(values([5, 6]))));
    assert_eq!(multi["nodes"], json!([tree.leaf(1), tree.leaf(2), levels[2].zero]));

    for url in ["/v1/trees/t/proof?subtree=2,4", "/v1/trees/t/proof?subtree=2%2C4"] {
        let subtree = server.get(url).json();
        assert_eq!(subtree["subtree_root"], json!(levels[1].get(1)));
        assert_eq!(subtree["siblings"], json!([[levels[1].get(0)], [levels[2].zero]]));
    }

    let reply = server.get("/v1/trees/t/proof?extends=3");
    let Ok(Proof::Extension(proof)) = decode_json(&reply.body) else { panic!("{}", reply.text()) };
    let old = TreeHead::new(shape(3), 3, model(3, [5, 6, 7]).root());
    proof.verify(&old, &TreeHead::new(shape(3), 4, tree.root())).unwrap();

    // RFC 0006's example: items 1 and 4 of six are nodes 6 and 9, with lemmas 10, 5 and 3.
    let nodes = list_nodes(&HashFn::blake2b_ckb(), &values(11..=16));
    let list = json!({
        "kind": "list", "hash": "blake2b-ckb", "len": 6, "root": nodes[0], "indices": [6, 9],
        "leaves": values([12, 15]), "lemmas": [nodes[10], nodes[5], nodes[3]],
    });
    assert_eq!(server.get("/v1/trees/l/proof?index=1&index=4").json(), list);
}

#[test]
fn proofs_in_every_format() {
    let fixture = Fixture::sample();
    let server = fixture.serve(&[]);
    let tree = model(3, [5, 6, 7, 6]);
    let get = |name, format| server.get(&format!("/v1/trees/{name}/proof?index=2&format={format}"));
    assert_eq!(get("t", "json").json(), model_proof(&tree, 2));

    let bincode = get("t", "bincode");
    assert_eq!(bincode.header("content-type"), Some("application/octet-stream"));
    assert_eq!(json!(decode_bincode(&bincode.body).unwrap()), model_proof(&tree, 2));

    let zk_kit = get("t", "zk-kit").json();
    assert_eq!((&zk_kit["leaf"], &zk_kit["pathIndices"]), (&json!("7"), &json!([0, 1, 0])));
    assert_eq!(get("t", "optimisedmt").json()["pathElements"][0], json!(["6"]));

    let nodes = list_nodes(&HashFn::blake2b_ckb(), &values(11..=16));
    let lemmas = [nodes[8], nodes[4], nodes[2]];
    assert_eq!(get("l", "ckb").json(), json!({"indices": ["0x7"], "lemmas": lemmas}));

    let molecule = get("l", "molecule");
    assert_eq!(molecule.header("content-type"), Some("application/octet-stream"));
    let mut expected = [120_u32, 12, 20, 1, 7, 3].map(u32::to_le_bytes).concat();
    expected.extend(lemmas.iter().flat_map(|lemma| lemma.0));
    assert_eq!(molecule.body, expected);
}

/// AztecProtocol/aztec-packages#14302: a client that holds only a value needs one request.
#[test]
fn a_value_gives_the_proof_of_its_lowest_index() {
    let fixture = Fixture::sample();
    let server = fixture.serve(&[]);
    let get = |number| server.get(&format!("/v1/trees/t/proof?value={}", Value::from(number)));
    let mut tree = model(3, [5, 6, 7, 6]);
    assert_eq!(get(7).json(), model_proof(&tree, 2));
    get(9).error(404, "value_not_found");
    assert_eq!(get(6).json(), model_proof(&tree, 1));

    let mut txn = fixture.store.write().unwrap();
    txn.tree_mut("t").unwrap().update(1, Value::ZERO).unwrap();
    txn.commit().unwrap();
    tree.set(1, Value::ZERO);
    assert_eq!(get(6).json(), model_proof(&tree, 3));
}

#[test]
fn a_long_scan_finds_its_value() {
    let fixture = Fixture::new();
    fixture.append("t", &shape(15), values(1..=20_000));
    let reply = fixture.serve(&[]).get(&format!("/v1/trees/t/proof?value={}", Value::from(19_999)));
    assert_eq!(reply.json(), model_proof(&model(15, 1..=20_000), 19_998));
}

#[test]
fn the_past_even_of_a_dropped_tree() {
    let fixture = Fixture::sample();
    fixture.append("t", &shape(3), values([8]));
    let server = fixture.serve(&[]);
    let old = model(3, [5, 6, 7, 6]);
    let check = || {
        for past in ["at=2".into(), format!("at_root={}", old.root())] {
            let head = server.get(&format!("/v1/trees/t?{past}")).json();
            assert_eq!((&head["root"], &head["version"]), (&json!(old.root()), &json!(2)));
            let leaf = server.get(&format!("/v1/trees/t/leaves/4?{past}")).json();
            assert_eq!(leaf["leaf"], json!(Value::ZERO));
            let proof = server.get(&format!("/v1/trees/t/proof?index=1&{past}")).json();
            assert_eq!(proof, model_proof(&old, 1));
        }
        assert_eq!(server.get("/v1/trees?at=1").json().as_array().unwrap().len(), 1);
    };
    assert_eq!(server.get("/v1/trees/t/leaves/4").json()["leaf"], json!(Value::from(8)));
    check();

    let mut txn = fixture.store.write().unwrap();
    txn.remove("t").unwrap();
    txn.commit().unwrap();
    server.get("/v1/trees/t").error(404, "unknown_name");
    check();
}

#[test]
fn names_stay_plain_text() {
    let names = [
        ("a/b/proof", "a%2Fb%2fproof"),
        ("say \"hi\" \\", "say%20%22hi%22%20%5C"),
        ("100%", "100%25"),
        ("%2F", "%252F"),
        ("a+b", "a+b"),
        ("?#&=", "%3F%23&="),
        ("..", "%2E%2E"),
        ("{name}<b>", "%7Bname%7D%3Cb%3E"),
        ("树é", "%E6%A0%91%C3%A9"),
        ("木", "木"),
    ];
    let fixture = Fixture::new();
    let server = fixture.serve(&[]);
    for (number, (name, encoded)) in (1..).zip(names) {
        fixture.append(name, &shape(2), values([number]));
        assert_eq!(server.get(&format!("/v1/trees/{encoded}")).json()["name"], name);
        let leaf = server.get(&format!("/v1/trees/{encoded}/leaves/0")).json();
        assert_eq!(leaf["leaf"], json!(Value::from(number)));
        let proof = server.get(&format!("/v1/trees/{encoded}/proof?index=0")).json();
        assert_eq!(proof, model_proof(&model(2, [number]), 0));
    }
}

#[test]
fn metrics_count_by_route_and_hold_no_text_of_a_client() {
    let fixture = Fixture::sample();
    let server = fixture.serve(&[]);
    for url in ["/v1/trees/t", "/v1/trees/l", "/v1/trees/stray", "/stray", "/stray/2"] {
        server.get(url);
    }
    server.request("STRAY", "/v1/trees", "");
    let counts = [
        ("/v1/trees/{name}", 200, 2),
        ("/v1/trees/{name}", 404, 1),
        ("none", 404, 2),
        ("/v1/trees", 405, 1),
    ];
    for (route, status, count) in counts {
        let labels = format!("{{route=\"{route}\",status=\"{status}\"}}");
        assert_eq!(server.metric(&format!("merkle_requests_total{labels}")), count);
        assert_eq!(server.metric(&format!("merkle_request_duration_seconds_count{labels}")), count);
    }
    assert!(!server.get("/metrics").text().to_lowercase().contains("stray"));
}

#[test]
fn requests_are_logged_only_at_debug_level_and_on_one_line() {
    let fixture = Fixture::sample();
    for (level, lines) in [("info", 0), ("debug", 1)] {
        let server = fixture.serve(&["--log-level", level]);
        server.get("/v1/trees/x%0A\u{85}y").error(400, "bad_name");
        let log = server.log();
        assert_eq!(
            log.matches(r#"url="/v1/trees/x%0A\u{85}y" status=400"#).count(),
            lines,
            "{log}"
        );
    }
}

#[test]
fn cors_is_opt_in() {
    let fixture = Fixture::sample();
    let page = "https://page.example";
    let origin = format!("origin: {page}\r\n");
    let cases: [(&[&str], _); 4] = [
        (&[], None),
        (&["--cors", "https://other.example"], None),
        (&["--cors", "https://other.example", "--cors", "https://Page.example"], Some(page)),
        (&["--cors", page, "--cors", "*"], Some("*")),
    ];
    for (flags, allowed) in cases {
        let server = fixture.serve(flags);
        for url in ["/v1/trees", "/v1/trees/missing", "/missing"] {
            let reply = server.request("GET", url, &origin);
            assert_eq!(reply.header("access-control-allow-origin"), allowed, "{flags:?} {url}");
        }
        let asks = format!("{origin}access-control-request-method: GET\r\n");
        let preflight = server.request("OPTIONS", "/v1/trees", &asks);
        assert_eq!(preflight.status, if flags.is_empty() { 405 } else { 200 });
        assert_eq!(preflight.header("access-control-allow-origin"), allowed);
    }
}

#[test]
fn the_benchmarks_fixed_reply_needs_its_flag() {
    let fixture = Fixture::new();
    assert_eq!(fixture.serve(&["--fixed-reply", "1234"]).get("/fixed").body.len(), 1234);
    fixture.serve(&[]).get("/fixed").error(404, "unknown_route");
}

#[test]
fn a_lean_tree() {
    let (fixture, hash, leaves) = (Fixture::new(), HashFn::rfc6962(), values(0..4097));
    fixture.append("log", &Shape::lean(hash.clone()).unwrap(), leaves.clone());
    for flags in [&[][..], &["--verify-proofs"]] {
        let server = fixture.serve(flags);
        let get = |url: &str| server.get(&format!("/v1/trees/log{url}"));
        let root = rfc6962::root(&hash, &leaves);
        let head = json!({"name": "log", "kind": "lean", "hash": "rfc6962", "len": 4097, "root": root, "first": 0, "version": 1});
        assert_eq!(get("").json(), head);
        for index in [0, 4095, 4096] {
            let siblings = json!(rfc6962::path(&hash, index, &leaves));
            assert_eq!(get(&format!("/proof?index={index}")).json()["siblings"], siblings);
            assert_eq!(
                get(&format!("/proof?value={}&format=siblings", leaves[index])).json(),
                siblings
            );
            let nodes = json!(rfc6962::consistency(&hash, index, &leaves));
            assert_eq!(get(&format!("/proof?extends={index}&format=siblings")).json(), nodes);
        }
        get("/leaves/4097").error(404, "index_out_of_range");
        get("/proof?subtree=0,2").error(400, "bad_request");
        get("/proof?index=1&index=2&format=siblings").error(400, "bad_format");
    }
}
