//! Who gets the page at `/`. What it does is tested in a browser, by `tests/npm/page.test.js`.

use crate::harness::Fixture;

const BROWSER: &str = "Accept: text/html,application/xhtml+xml,*/*;q=0.8\r\n";

#[test]
fn only_a_browser_gets_the_page() {
    let fixture = Fixture::sample();
    let server = fixture.serve(&[]);
    let page = server.request("GET", "/", BROWSER);
    assert_eq!((page.status, page.header("content-type")), (200, Some("text/html; charset=utf-8")));
    assert_eq!(page.header("vary"), Some("accept"));
    let policy = page.header("content-security-policy").unwrap();
    assert!(policy.starts_with("default-src 'none';") && !policy.contains("unsafe"), "{policy}");
    assert!(!page.text().contains("://"), "it names another host");

    let usual = server.get("/elsewhere").body;
    for (method, url, headers) in [
        ("GET", "/", ""),
        ("GET", "/", "Accept: */*\r\n"),
        ("GET", "/", "Accept: application/json, text/html; q=0\r\n"),
        ("POST", "/", BROWSER),
        ("GET", "/index.html", BROWSER),
    ] {
        let reply = server.request(method, url, headers);
        reply.error(404, "unknown_route");
        assert_eq!(reply.body, usual);
    }
}
