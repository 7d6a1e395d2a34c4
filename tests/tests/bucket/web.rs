//! Reading through a plain web server, which can be told to fail.

use std::net::TcpListener;
use std::path::PathBuf;
use std::sync::atomic::{AtomicU16, Ordering::SeqCst};
use std::sync::{Arc, Mutex};
use std::{fs, thread};

use axum::Router;
use axum::extract::Request;
use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use merkle_tests::objects::block_on;

use crate::command::sample;
use crate::harness::{Server, wait_until};

/// Stands for a status: whole files are sent, whatever range is asked for.
const NO_RANGES: u16 = 1;

pub struct Web {
    pub url: String,
    /// If set, what every request is answered with. The body then echoes the request's headers.
    pub status: Arc<AtomicU16>,
    pub paths: Arc<Mutex<Vec<String>>>,
}

impl Web {
    pub fn start(directory: PathBuf) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        listener.set_nonblocking(true).unwrap();
        let url = format!("http://{}", listener.local_addr().unwrap());
        let web = Self { url, status: Arc::default(), paths: Arc::default() };
        let (status, paths) = (web.status.clone(), web.paths.clone());
        let router = Router::new().fallback(async move |request: Request| {
            paths.lock().unwrap().push(request.uri().path().into());
            reply(
                &request,
                fs::read(directory.join(&request.uri().path()[1..])).ok(),
                status.load(SeqCst),
            )
        });
        let serve =
            async { axum::serve(tokio::net::TcpListener::from_std(listener)?, router).await };
        thread::spawn(|| block_on(serve));
        web
    }
}

fn reply(request: &Request, file: Option<Vec<u8>>, status: u16) -> Response {
    if let Ok(status) = StatusCode::from_u16(status) {
        return (status, format!("<Error>{:?}</Error>", request.headers())).into_response();
    }
    let Some(file) = file else { return StatusCode::NOT_FOUND.into_response() };
    let Some(range) = request.headers().get("range").filter(|_| status != NO_RANGES) else {
        return file.into_response();
    };
    let (first, last) = range.to_str().unwrap()["bytes=".len()..].split_once('-').unwrap();
    let (first, last) = (first.parse::<usize>().unwrap(), last.parse::<usize>().unwrap());
    let headers = [("content-range", format!("bytes {first}-{last}/{}", file.len()))];
    (StatusCode::PARTIAL_CONTENT, headers, file[first..=last].to_vec()).into_response()
}

#[test]
fn a_server_reads_through_a_web_server_and_gives_503_while_that_fails() {
    let (shell, url) = sample();
    shell.ok(&format!("publish s {url}"));
    let web = Web::start(shell.path(""));
    let url = format!("{}/bucket", web.url);
    assert_eq!(shell.ok(&format!("prove {url} t 5 200")), shell.ok("prove s t 5 200"));
    shell.ok(&format!("check {url}/"));
    shell.fails(&format!("info {}/elsewhere", web.url), 2, &["nothing is published"]);
    web.status.store(NO_RANGES, SeqCst);
    shell.fails(&format!("get {url} t 5"), 2, &["range of bytes"]);
    web.status.store(0, SeqCst);

    let server = Server::start(url.as_ref(), &["--timeout", "2"]);
    let cached = server.get("/v1/trees/t/proof?index=0").json();
    for status in [500, 503] {
        web.status.store(status, SeqCst);
        server.get("/v1/trees/t/proof?index=200").error(503, "unavailable");
    }
    wait_until("the health check fails", || server.get("/healthz").status == 503);
    assert_eq!(server.get("/v1/trees/t/proof?index=0").json(), cached);
    web.status.store(0, SeqCst);
    wait_until("the health check passes", || server.get("/healthz").status == 200);
    assert_eq!(server.get("/v1/trees/t/proof?index=200").json(), shell.json("prove s t 200"));
}
