//! A store that is replaced or damaged under the server.

use std::fs;
use std::os::unix::fs::FileExt;

use merkle_core::HashFn;
use merkle_lmdb::Store;

use crate::harness::{Fixture, Server, model, shape, values, wait_until};

#[test]
fn a_store_that_is_replaced_is_served_in_its_place() {
    let dir = tempfile::tempdir().unwrap();
    let [path, backup] = ["s", "backup"].map(|name| dir.path().join(name));
    let append = |leaves: &[u64]| {
        let store = Store::open_or_create(&path).unwrap();
        let mut txn = store.write().unwrap();
        txn.open_or_create_tree("t", &shape(3)).unwrap().extend(values(leaves.to_vec())).unwrap();
        txn.commit().unwrap();
        store
    };
    append(&[1]).backup(&backup).unwrap();
    append(&[2, 3]);
    let server = Server::start(&path, &[]);
    assert_eq!(server.get("/v1/trees/t").json()["len"], 3);

    fs::remove_dir_all(&path).unwrap();
    wait_until("the health check fails", || server.get("/healthz").status == 503);
    assert!(server.get("/v1/trees/t").error(503, "unavailable").contains("replaced"));

    fs::rename(&backup, &path).unwrap();
    append(&[9]);
    wait_until("the health check passes", || server.get("/healthz").status == 200);
    assert_eq!(server.get("/v1/trees/t").json()["root"], model(3, [1, 9]).root().to_string());

    // Written over in place, the file is the same one, and no longer fits the lock file.
    let older = fs::read(path.join("data.mdb")).unwrap();
    (0..4).for_each(|leaf| drop(append(&[leaf + 1])));
    assert_eq!(server.get("/v1/trees/t").json()["len"], 6);
    let file = fs::File::options().write(true).open(path.join("data.mdb")).unwrap();
    file.write_all_at(&older, 0).unwrap();
    wait_until("the older store is served", || {
        let reply = server.get("/v1/trees/t");
        reply.status == 200 && reply.json()["len"] == 2
    });
}

/// A store of many pages, and a change that breaks the one with the head of `l500`.
fn fragile() -> (Fixture, impl Fn()) {
    let fixture = Fixture::new();
    let mut txn = fixture.store.write().unwrap();
    for i in 100..900 {
        txn.create_list(&format!("l{i}"), &HashFn::sha256(), values([i])).unwrap();
    }
    txn.commit().unwrap();
    let path = fixture.path().join("data.mdb");
    let bytes = fs::read(&path).unwrap();
    // Pages that have been split may hold old copies of it.
    let places =
        Vec::from_iter((0..bytes.len()).filter(|&at| bytes[at..].starts_with(b"\x06l500\0")));
    let file = fs::File::options().write(true).open(path).unwrap();
    (fixture, move || {
        for at in places.iter().map(|&at| at as u64) {
            // The node's flags and data: its record now lies in a page far past the file's end.
            file.write_all_at(&[1, 0], at - 4).unwrap();
            file.write_all_at(&[0x7f; 8], at + 6).unwrap();
        }
    })
}

#[test]
fn damaged_pages_fail_the_health_check_and_crash_nothing() {
    for is_damaged_at_start in [true, false] {
        let (fixture, damage) = fragile();
        if is_damaged_at_start {
            damage();
        }
        let server = fixture.serve(&[]);
        if !is_damaged_at_start {
            assert_eq!(server.get("/healthz").status, 200);
            damage();
            server.get("/v1/trees/l500").error(500, "damaged");
        }
        wait_until("the health check fails", || server.get("/healthz").status == 503);
        assert!(server.get("/healthz").error(503, "unavailable").contains("damaged"));
        for url in ["/v1/trees/l500", "/v1/trees/l500/proof?index=0", "/v1/trees"] {
            server.get(url).error(500, "damaged");
        }
        assert_eq!(server.get("/v1/trees/l100").json()["len"], 1);
        assert!(server.log().contains("LMDB's page"), "{}", server.log());
    }
}

#[test]
fn a_twin_that_is_copied_over_the_store_gives_its_own_proofs() {
    let [served, twin] = [[1, 2], [3, 4]].map(|leaves| {
        let fixture = Fixture::new();
        fixture.append("t", &shape(3), values(leaves));
        fixture
    });
    let server = served.serve(&[]);
    let root = || server.get("/v1/trees/t/proof?index=0").json()["root"].clone();
    assert_eq!(root(), model(3, [1, 2]).root().to_string());
    let file = fs::File::options().write(true).open(served.path().join("data.mdb")).unwrap();
    file.write_all_at(&fs::read(twin.path().join("data.mdb")).unwrap(), 0).unwrap();
    assert_eq!(root(), model(3, [3, 4]).root().to_string());
}
