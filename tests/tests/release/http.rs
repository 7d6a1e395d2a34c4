//! Sends a transcript's requests, and reduces each reply to what clients rely on.

use std::collections::BTreeSet;
use std::io::{Read, Write};
use std::net::TcpStream;
use std::sync::mpsc;
use std::thread;

use serde_json::Value as Json;

use crate::transcript::Answer;

const HEADERS: [&str; 4] = ["content-type", "allow", "retry-after", "access-control-allow-origin"];

/// `line` is `METHOD URL`, and then ` | NAME: VALUE` for each header.
pub fn request(address: &str, line: &str) -> Answer {
    let mut parts = line.split(" | ");
    let target = parts.next().unwrap();
    let headers = String::from_iter(parts.map(|header| format!("{header}\r\n")));
    let text = format!("{target} HTTP/1.1\r\nhost: test\r\nconnection: close\r\n{headers}\r\n");
    let answer = exchange(address, &text);
    let facts = match target {
        "GET /metrics" => series(&answer.output),
        "GET /openapi.json" => operations(&serde_json::from_str(&answer.output).unwrap()),
        _ => return answer,
    };
    Answer { output: facts.into_iter().map(|fact| fact + "\n").collect(), ..answer }
}

/// Sends a request `count` times at once, and gives the first reply. `release` frees the others.
pub fn first_of(address: &str, count: usize, line: &str, release: impl FnOnce()) -> Answer {
    let (sender, replies) = mpsc::channel();
    thread::scope(|scope| {
        for sender in vec![sender; count] {
            scope.spawn(move || sender.send(request(address, line)));
        }
        let first = replies.recv().unwrap();
        release();
        first
    })
}

/// Sends `text`, and reads until the server closes the connection.
pub fn exchange(address: &str, text: &str) -> Answer {
    let (mut stream, mut reply) = (TcpStream::connect(address).unwrap(), Vec::new());
    stream.write_all(text.as_bytes()).unwrap();
    stream.read_to_end(&mut reply).unwrap();
    let end = reply.windows(4).position(|bytes| bytes == b"\r\n\r\n").expect("a reply");
    let head = str::from_utf8(&reply[..end]).unwrap();
    let header = |name| head.lines().find(|line| line.starts_with(&format!("{name}: ")));
    let status = head.split(' ').nth(1).into_iter().chain(HEADERS.into_iter().filter_map(header));
    Answer::new(Vec::from_iter(status).join(" | "), &reply[end + 4..])
}

/// Each metric's type, and each series less its value, which differs from run to run.
fn series(page: &str) -> BTreeSet<String> {
    let name = |line: &str| match line.rsplit_once(' ') {
        _ if line.starts_with("# TYPE") => Some(line.into()),
        Some((series, _)) if !line.starts_with('#') => {
            // The bounds of a histogram's buckets are no promise.
            (!series.contains("le=") || series.contains("le=\"+Inf\"")).then(|| series.into())
        }
        _ => None,
    };
    page.lines().filter_map(name).collect()
}

/// What a generated client is built from: operations, parameters, replies and schemas' fields.
fn operations(document: &Json) -> BTreeSet<String> {
    fn entries(object: &Json) -> impl Iterator<Item = (&String, &Json)> {
        object.as_object().into_iter().flatten()
    }
    fn items(array: &Json) -> impl Iterator<Item = &Json> {
        array.as_array().into_iter().flatten()
    }
    let mut facts = BTreeSet::new();
    for (path, methods) in entries(&document["paths"]) {
        for (method, operation) in entries(methods) {
            let mut add = |fact: String| facts.insert(format!("{method} {path}: {fact}"));
            add(format!("is {}", operation["operationId"]));
            for parameter in items(&operation["parameters"]) {
                add(format!("takes {} in {}", parameter["name"], parameter["in"]));
            }
            for (status, reply) in entries(&operation["responses"]) {
                for (media, _) in entries(&reply["content"]) {
                    add(format!("gives {status} as {media}"));
                }
            }
        }
    }
    for (name, schema) in entries(&document["components"]["schemas"]) {
        facts.insert(format!("schema {name}"));
        let fields = entries(&schema["properties"]).map(|(field, _)| format!("has {field}"));
        let cases = items(&schema["enum"]).map(|case| format!("can be {case}"));
        facts.extend(fields.chain(cases).map(|fact| format!("schema {name} {fact}")));
    }
    facts
}
