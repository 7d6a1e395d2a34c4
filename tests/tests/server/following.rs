//! Earlier lens, frontiers, pruned leaves, the log and metadata.

use serde_json::{Value as Json, json};

use crate::harness::{Fixture, model, model_proof};

/// [`Fixture::sample`], then versions 3 to 5 at heights 10 to 12. The last prunes `t` to 3.
fn chain() -> Fixture {
    let fixture = Fixture::sample();
    for height in 10..=12 {
        let mut txn = fixture.store.write().unwrap();
        txn.tree_mut("t").unwrap().append(height.into()).unwrap();
        txn.tree_mut("t").unwrap().prune(if height == 12 { 3 } else { 0 }).unwrap();
        txn.put_meta("chain/height", height.to_string()).unwrap();
        txn.put_meta("chain/id", [0xff, height as u8]).unwrap();
        txn.put_meta("secret", "hunter2").unwrap();
        txn.commit().unwrap();
    }
    fixture
}

#[test]
fn earlier_lens_frontiers_and_pruned_leaves() {
    let fixture = chain();
    let (server, five) = (fixture.serve(&[]), model(3, [5, 6, 7, 6, 10]));
    let get = |url: &str| server.get(&format!("/v1/trees/t{url}"));
    assert_eq!(get("/proof?index=3&at_len=5").json(), model_proof(&five, 3));
    assert_eq!(get("/proof?index=0&at_len=5&at=4").json(), model_proof(&five, 0));
    assert_eq!(get("/leaves/5?at_len=5").json()["leaf"], json!(five.leaf(5)));
    let mut frontier = get("/frontier?at_len=5").json();
    assert_eq!(frontier.as_object_mut().unwrap().remove("frontier"), Some(json!(five.frontier())));
    assert_eq!(frontier, get("?at_len=5").json());
    assert_eq!((&frontier["first"], &frontier["root"]), (&json!(3), &json!(five.root())));

    let by_value = format!("/proof?value={}", five.leaf(0));
    for url in ["/leaves/2", "/proof?index=2", "?at_len=2", "/proof?extends=1", &by_value] {
        get(url).error(404, "pruned");
    }
    get("?at_len=8").error(404, "index_out_of_range");
    server.get("/v1/trees/l/frontier").error(400, "bad_request");
    get("/proof?index=7&member=false").json();
    get("/proof?index=6&member=true").json();
    get("/proof?index=6&index=7&member=true").error(404, "empty_slot");
    get("/proof?index=7&member=1").error(400, "bad_request");
    get("/proof?extends=4&member=true").error(400, "bad_request");
}

#[test]
fn the_log_is_paged_newest_first_with_the_metadata_that_is_exposed() {
    let fixture = chain();
    let server = fixture.serve(&["--expose-meta", "chain/"]);
    let (mut query, mut seen) = (Some("?limit=2&meta=chain%2Fheight".to_owned()), Vec::new());
    while let Some(page) = query.map(|query| server.get(&format!("/v1/trees/t/log{query}"))) {
        let heads = page.json().as_array().unwrap().clone();
        assert!((1..=2).contains(&heads.len()));
        seen.extend(heads.iter().map(|head| json!([head["version"], head["len"], head["meta"]])));
        query = page.header("link").map(|link| link[1..link.find('>').unwrap()].to_owned());
    }
    let height = |height: &str| json!({"chain/height": height});
    let expected = json!([
        [5, 7, height("12")],
        [4, 6, height("11")],
        [3, 5, height("10")],
        [2, 4, {}],
        [1, 4, {}]
    ]);
    assert_eq!(Json::from(seen), expected);
    assert_eq!(server.get("/v1/trees/l/log").json().as_array().unwrap().len(), 4);
    server.get("/v1/trees/none/log").error(404, "unknown_name");

    assert_eq!(server.get("/v1/meta/chain/height").json(), height("12"));
    let id = server.get("/v1/meta/chain%2Fid?at_meta=chain/height=10").json();
    assert_eq!(id, json!({"chain/id": {"hex": "0xff0a"}}));
    assert_eq!(server.get("/v1/trees/t?at_meta=chain/height%3D11").json()["len"], 6);
    assert_eq!(server.get("/v1/trees?at_meta=chain/height=10").json()[0]["version"], 3);
    server.get("/v1/trees/t?at_meta=chain/height=9").error(404, "meta_not_kept");
    let spaced = server.get("/v1/trees/t?at_meta=chain/height=1+%2B").error(404, "meta_not_kept");
    assert!(spaced.contains("\"1 +\""), "{spaced}");
    server.get("/v1/meta/chain/height?at=2").error(404, "meta_not_set");
    server.get("/v1/trees/t?at_meta=chain/height").error(400, "bad_request");
    server.get("/v1/trees/t?at=3&at_meta=chain/height=10").error(400, "bad_request");
}

#[test]
fn metadata_that_is_not_exposed_shows_by_no_route() {
    let fixture = chain();
    for flags in [&[][..], &["--expose-meta", "chain/", "--expose-meta", "=0x"]] {
        let server = fixture.serve(flags);
        let urls = "meta/secret meta/unset meta/=0x736563726574 trees/t/log?meta=secret \
                    trees?at_meta=secret=hunter2 trees/t?at_meta=secret=guess \
                    trees/t/proof?index=4&at_meta=secret=hunter2 meta/secret?at=3";
        for url in urls.split(' ') {
            server.get(&format!("/v1/{url}")).error(404, "meta_not_exposed");
        }
        assert!(!server.get("/v1/trees/t/log").text().contains("meta"));
    }
}
