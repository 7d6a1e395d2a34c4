//! Heads in JSON.

use merkle_core::{HashFn, Head, ListHead, Shape, TreeHead};
use serde_json::{Value as Json, json};

use crate::{assert_says, modulus_plus, poseidon, v};

fn tree_json() -> Json {
    json!({
        "kind": "tree", "hash": "poseidon", "arity": 2, "depth": 63, "zero": v(1),
        "len": 1u64 << 63, "root": v(2),
    })
}

fn read(json: &Json) -> serde_json::Result<Head> {
    serde_json::from_str(&json.to_string())
}

#[test]
fn a_head_is_flat_and_may_have_more_fields() {
    let tree = TreeHead::new(poseidon(2, 63).with_zero(v(1)).unwrap(), 1 << 63, v(2));
    let list = ListHead::new(HashFn::sha256(), 6, v(3));
    let list_json = json!({"kind": "list", "hash": "sha256", "len": 6, "root": v(3)});
    for (head, mut json) in [(Head::from(tree), tree_json()), (list.into(), list_json)] {
        assert_eq!(serde_json::to_value(&head).unwrap(), json);
        (json["name"], json["version"], json["more"]) = (json!("a"), json!(7), json!([1.5, {}]));
        assert_eq!(read(&json).unwrap(), head);
    }
}

#[test]
fn a_head_that_no_tree_can_have_is_refused() {
    for (field, value, cause) in [
        ("kind", json!("multi"), "unknown variant `multi`"),
        ("arity", json!(17), "arity 17 is not possible"),
        ("depth", json!(64), "depth 64 is not possible"),
        ("len", json!((1u64 << 63) + 1), "room for no more than"),
        ("zero", json!(modulus_plus(0)), "at or above the field's modulus"),
        ("root", json!("0x12"), "it has 2 hex digits"),
        ("hash", json!("a\u{1b}[2J"), "no control character"),
        ("hash", json!("a".repeat(65)), "1 to 64 bytes"),
    ] {
        let mut json = tree_json();
        json[field] = value;
        assert_says(read(&json), cause);
    }
    assert_says(serde_json::from_value::<ListHead>(tree_json()), "expected list");
    let shape = json!({"hash": "sha256", "arity": 2, "depth": 0, "zero": v(0)});
    assert_says(serde_json::from_value::<Shape>(shape), "depth 0 is not possible");
}
