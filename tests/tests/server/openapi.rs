//! `/openapi.json` against what the server really does.

use std::collections::BTreeSet;

use merkle_core::{HashFn, Shape};
use serde_json::Value as Json;

use crate::harness::{Fixture, values};

/// Whether `value` fits `schema`, and has no field that it leaves out.
fn fits(api: &Json, schema: &Json, value: &Json) -> bool {
    if let Some(reference) = schema["$ref"].as_str() {
        return fits(api, api.pointer(&reference[1..]).expect(reference), value);
    }
    if let Some(choices) = schema["oneOf"].as_array() {
        return choices.iter().filter(|choice| fits(api, choice, value)).count() == 1;
    }
    if let (Some([head, more]), Json::Object(fields)) =
        (schema["allOf"].as_array().map(|it| &it[..]), value)
    {
        let (extra, rest) =
            fields.clone().into_iter().partition(|(name, _)| !more["properties"][name].is_null());
        return fits(api, head, &Json::Object(rest)) && fits(api, more, &Json::Object(extra));
    }
    match (schema["type"].as_str().expect("a type"), value) {
        ("integer", Json::Number(number)) => number.is_u64(),
        ("boolean", Json::Bool(_)) => true,
        ("string", Json::String(_)) => schema["enum"].as_array().is_none_or(|v| v.contains(value)),
        ("array", Json::Array(items)) => items.iter().all(|item| fits(api, &schema["items"], item)),
        ("object", Json::Object(fields)) if schema["properties"].is_null() => {
            fields.values().all(|field| fits(api, &schema["additionalProperties"], field))
        }
        ("object", Json::Object(fields)) => {
            let properties = schema["properties"].as_object().unwrap();
            properties.keys().eq(fields.keys())
                && fields.iter().all(|(name, field)| fits(api, &properties[name], field))
        }
        _ => false,
    }
}

#[test]
fn replies_fit_their_schemas() {
    let fixture = Fixture::sample();
    fixture.append("lean", &Shape::lean(HashFn::rfc6962()).unwrap(), values(1..=5));
    fixture.append("sorted", &Shape::new(HashFn::sha256_sorted(), 2, 3).unwrap(), values(1..=5));
    fixture.append("wide", &Shape::new(HashFn::sha256(), 3, 2).unwrap(), values(1..=5));
    let mut txn = fixture.store.write().unwrap();
    txn.put_meta("text", "7").and(txn.put_meta("bytes", [0xff])).and(txn.commit()).unwrap();
    let server = fixture.serve(&["--expose-meta", ""]);
    let api = server.get("/openapi.json").json();
    assert!(api["openapi"].as_str().unwrap().starts_with("3."));
    let schema = |route: &str, status: &str| {
        &api["paths"][route]["get"]["responses"][status]["content"]["application/json"]["schema"]
    };
    let proof = "/v1/trees/{name}/proof";
    let cases = [
        ("/v1/trees", ""),
        ("/v1/trees/{name}", "/t"),
        ("/v1/trees/{name}", "/l"),
        ("/v1/trees/{name}/leaves/{index}", "/t/leaves/1"),
        (proof, "/t/proof?index=1"),
        (proof, "/t/proof?index=1&index=2"),
        (proof, "/t/proof?subtree=0,2"),
        (proof, "/t/proof?extends=2"),
        (proof, "/t/proof?index=1&format=zk-kit"),
        (proof, "/t/proof?index=1&format=optimisedmt"),
        (proof, "/l/proof?index=1"),
        (proof, "/l/proof?index=1&format=ckb"),
        ("/v1/trees/{name}/frontier", "/lean/frontier"),
        ("/v1/trees/{name}/log", "/t/log?meta=text&meta=bytes"),
        ("/v1/trees/{name}", "/lean"),
        (proof, "/lean/proof?index=1"),
        (proof, "/lean/proof?index=1&index=4"),
        (proof, "/lean/proof?extends=3"),
        (proof, "/lean/proof?extends=3&format=siblings"),
        (proof, "/lean/proof?index=1&format=zk-kit"),
        (proof, "/lean/proof?index=1&format=circom"),
        (proof, "/wide/proof?index=1&format=circom"),
        (proof, "/sorted/proof?index=1&format=openzeppelin"),
        (proof, "/sorted/proof?index=1&index=4&format=openzeppelin"),
    ];
    assert!(fits(&api, schema("/v1/meta/{key}", "200"), &server.get("/v1/meta/bytes").json()));
    let error: Json = serde_json::from_slice(&server.get("/v1/trees/x").body).unwrap();
    for (route, url) in cases {
        let reply = server.get(&format!("/v1/trees{url}")).json();
        assert!(fits(&api, schema(route, "200"), &reply), "{url}: {reply}");
        assert!(fits(&api, schema(route, "default"), &error), "{route}");
        assert!(!fits(&api, schema(route, "200"), &error), "{route}");
    }
}

#[test]
fn it_lists_every_route_with_the_parameters_that_it_takes() {
    let fixture = Fixture::sample();
    let server = fixture.serve(&["--expose-meta", ""]);
    let api = server.get("/openapi.json").json();
    let paths = api["paths"].as_object().unwrap();
    let expected = "/healthz /metrics /openapi.json /v1/meta/{key} /v1/trees /v1/trees/{name} \
                    /v1/trees/{name}/frontier /v1/trees/{name}/leaves/{index} \
                    /v1/trees/{name}/log /v1/trees/{name}/proof";
    assert!(paths.keys().eq(expected.split(' ')), "{:?}", paths.keys());

    for (route, item) in paths.iter().filter(|(route, _)| route.starts_with("/v1")) {
        let parameters = item["get"]["parameters"].as_array().unwrap().iter();
        let in_query = parameters.filter(|parameter| parameter["in"] == "query");
        let listed: BTreeSet<_> = in_query
            .inspect(|parameter| assert_ne!(parameter["required"], true, "{parameter}"))
            .map(|parameter| parameter["name"].as_str().unwrap())
            .collect();
        let url = route.replace("{name}", "t").replace("{index}", "0").replace("{key}", "k");
        let message = server.get(&format!("{url}?unknown")).error(400, "bad_request");
        assert_eq!(listed, message.split_once(" takes ").unwrap().1.split(", ").collect());
    }
}

#[test]
fn the_manual_lists_every_kind_of_error() {
    let fixture = Fixture::new();
    let api = fixture.serve(&[]).get("/openapi.json").json();
    let manual = include_str!("../../../docs/server.md");
    for kind in api["components"]["schemas"]["ErrorKind"]["enum"].as_array().unwrap() {
        assert!(manual.contains(&format!("`{}`", kind.as_str().unwrap())), "{kind}");
    }
}
