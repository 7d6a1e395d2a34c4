//! JSON with objects around the rows, or inside them.

use super::*;
use crate::json::LOOK_AHEAD;

#[test]
fn the_one_array_that_could_be_meant_is_read() {
    let mut rows = Rows::default();
    for file in [
        r#"{"members": ["0x<B>", "0x<C>"]}"#,
        r#"{"root": "<A>", "depth": 20, "leaves": ["0x<B>", "0x<C>"], "warnings": []}"#,
        r#"{"tags": ["x", "y"], "members": ["0x<B>", "0x<C>"], "merkleRoot": "<A>"}"#,
        r#"{"data": {"members": [{"index": 0, "c": "0x<B>"}, {"index": 1, "c": "0x<C>"}]}}"#,
        r#"{"data": {"edges": [{"node": {"leaf": "0x<B>"}}, {"node": {"leaf": "0x<C>"}}]}}"#,
        r#"{"jsonrpc": "2.0", "id": 1, "result": ["0x<B>", "0x<C>"], "error": null}"#,
        r#"{"errors": [], "startIndex": 0, "data": ["0x<B>", "0x<C>"]}"#,
    ] {
        for options in [sha256(), poseidon()] {
            rows.gives(file, read(expand(file), &options), &[B, C]);
        }
    }
    rows.gives("empty", read(expand(r#"{"root": "<A>", "leaves": []}"#), &sha256()), &[]);
    rows.gives("small", read(r#"{"depth": 4, "members": [1, 2]}"#, &poseidon()), &numbers(&[1, 2]));
}

#[test]
fn column_takes_a_path() {
    let mut rows = Rows::default();
    for (file, wanted) in [
        (r#"[{"hash": "<A>", "args": {"commitment": "<B>"}}]"#, "args.commitment"),
        (r#"{"hash": "<A>", "args": {"commitment": "<B>"}}"#, "args.commitment"),
        (r#"[{"a.b": "<B>", "c": "<A>"}]"#, "a.b"),
        (r#"{"old": ["<A>"], "none": [], "new": ["<B>"], "hash": "<C>"}"#, "new"),
        (r#"{"data": {"spent": [{"n": "<A>"}], "notes": [{"id": "<C>", "c": "<B>"}]}}"#, "c"),
        (r#"{"data": {"notes": [{"id": "<C>", "c": "<B>"}]}}"#, "data.notes.c"),
        (r#"{"root": "<B>", "leaves": ["<A>"]}"#, "root"),
        (r#"{"roots": ["<B>"]}"#, "roots"),
    ] {
        rows.gives(file, read(expand(file), &column(wanted, sha256())), &[B]);
    }
    let short = read(expand(r#"[{"args": {"leaf": "<A>"}}]"#), &column("args", sha256()));
    rows.refuses("a path that stops short", short, "item 1 on line 1", "the path of a key");
}

#[test]
fn unclear_objects_and_failed_replies_are_refused() {
    let mut rows = Rows::default();
    for (file, cause) in [
        (r#"{"old": ["<A>"], "new": ["<B>"]}"#, r#""old" and "new" could both"#),
        (r#"{"leaves": [], "nullifiers": ["<B>"]}"#, "could both"),
        (r#"{"leaf": "<A>", "others": ["<B>"]}"#, "\"leaf\" and an array"),
        (r#"{"root": "<A>", "proof": ["<B>"]}"#, "\"proof\" may not hold leaves"),
        (r#"{"data": {"merkleRoot": "<A>"}}"#, "may not be a leaf"),
        (r#"{"root": "<A>", "leaves": null}"#, "may not be a leaf"),
        (r#"{"root": "<A>", "names": ["x"]}"#, "no array with the values"),
        (r#"{"leaves": [null, "<A>"]}"#, "first item has none"),
        (r#"{"leaves": ["<A>", "<B>"], "indices": [1, 0]}"#, "may hold the leaves' indexes"),
        (r#"{"leafIndex": [1, 0], "leaves": ["<A>", "<B>"]}"#, "may hold the leaves' indexes"),
        (r#"{"columns": ["leaf_index", "leaf"], "data": [[1, "<A>"]]}"#, "name their column"),
        (r#"{"leaves": ["<A>"], "offset": 7}"#, "is \"7\", but len is 0"),
        (r#"{"leaves": ["<A>"], "start": 7}"#, "is \"7\", but len is 0"),
        (r#"{"leaves": ["<A>"], "startPosition": 7}"#, "is \"7\", but len is 0"),
        (r#"{"leaves": ["<A>", "<B>""#, "ends too soon"),
        (r#"{"errors": [{"message": "no such field"}], "data": null}"#, "no such field"),
        (r#"{"data": {"m": ["<A>"]}, "errors": [{"message": "timed out"}]}"#, "timed out"),
        (r#"{"jsonrpc": "2.0", "error": {"code": -32005, "message": "too many"}}"#, "too many"),
        (r#"{"jsonrpc": "2.0", "error": {"message": "reverted", "data": "<A>"}}"#, "reverted"),
        (r#"{"error": "rate limited"}"#, "rate limited"),
    ] {
        rows.refuses(file, read(expand(file), &sha256()), "line 1", cause);
    }
    let nothing = read(r#"{"jsonrpc": "2.0", "id": 7, "result": null}"#, &poseidon());
    rows.refuses("no result", nothing, "line 1", "no array");
    let text = read(r#"{"error": "x", "code": 429}"#, &poseidon());
    rows.refuses("an error's code", text, "line 1", "reports an error");
}

#[test]
fn a_lone_root_is_a_leaf_with_a_warning() {
    let mut rows = Rows::default();
    for file in [r#"{"root": "<A>"}"#, r#"{"name": "day 7", "merkleRoot": "<A>"}"#] {
        rows.warns(file, read(expand(file), &sha256()), &[A], "named as a root");
    }
    rows.warns("picked", read(expand(r#"{"root": "<A>"}"#), &column("root", sha256())), &[A], "");
}

#[test]
fn a_wrapped_array_may_have_any_length() {
    let len = LOOK_AHEAD as u64 / 64;
    let items = String::from_iter((0..len).map(|i| format!("\"{i:064x}\",")));
    let file = |end: &str| format!("{{\"root\":\"{B}\",\"data\":{{\"m\":[{items}\"{A}\"]}}{end}}}");
    let values = read(file(""), &sha256()).unwrap().values;
    assert!(values.into_iter().eq((0..len).map(Value::from).chain([A])));
    let refusal = read(file(r#","errors":[{"message":"cut short"}]"#), &sha256()).unwrap_err();
    assert!(refusal.contains("cut short"), "{refusal}");
}
