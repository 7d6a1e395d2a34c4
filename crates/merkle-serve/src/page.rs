//! The page that a browser gets at `/`.

use std::sync::LazyLock;

use axum::http::{HeaderMap, HeaderValue, Method, Uri, header};
use axum::response::{IntoResponse, Response};
use base64::prelude::{BASE64_STANDARD, Engine};
use merkle_core::formats::Format;
use sha2::{Digest, Sha256};

use crate::error::{ApiError, Kind};
use crate::reply::reply;

const STYLE: &str = include_str!("../page/page.css");
const SCRIPT: &str = include_str!("../page/page.mjs");

static PAGE: LazyLock<String> = LazyLock::new(|| {
    let formats = String::from_iter(Format::ALL.iter().map(|it| format!("<option>{it}</option>")));
    let page = include_str!("../page/page.html").replacen("{formats}", &formats, 1);
    page.replacen("{style}", STYLE, 1).replacen("{script}", SCRIPT, 1)
});

/// It allows only this script and this style, by their hashes, and no text to be parsed as HTML.
static POLICY: LazyLock<String> = LazyLock::new(|| {
    // A browser hashes them after it has made each line end a line feed.
    let hash = |text: &str| BASE64_STANDARD.encode(Sha256::digest(text.replace("\r\n", "\n")));
    format!(
        "default-src 'none'; script-src 'sha256-{}'; style-src 'sha256-{}'; connect-src 'self'; \
         img-src data:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; \
         require-trusted-types-for 'script'; trusted-types 'none'",
        hash(SCRIPT),
        hash(STYLE),
    )
});

/// Answers each request that matches no route.
pub async fn fallback(method: Method, uri: Uri, headers: HeaderMap) -> Response {
    let no_route = ApiError::new(Kind::UnknownRoute, "there is no such route; see /openapi.json");
    if uri.path() != "/" || !matches!(method, Method::GET | Method::HEAD) {
        return no_route.into_response();
    }
    let vary = [(header::VARY, "accept")];
    if !headers.get_all(header::ACCEPT).iter().any(names_html) {
        return (vary, no_route).into_response();
    }
    let safety = [
        (header::CONTENT_SECURITY_POLICY, POLICY.as_str()),
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
        (header::CACHE_CONTROL, "no-cache"),
    ];
    (vary, safety, reply("text/html; charset=utf-8", PAGE.as_str())).into_response()
}

/// Other clients take anything, with `*/*`, and do not name it.
fn names_html(accept: &HeaderValue) -> bool {
    accept.to_str().unwrap_or_default().split(',').any(|range| {
        let mut parts = range.split(';').map(str::trim);
        let is_refusal = |part: &str| part.strip_prefix("q=").is_some_and(|q| q.parse() == Ok(0.0));
        parts.next().is_some_and(|it| it.eq_ignore_ascii_case("text/html"))
            && !parts.any(is_refusal)
    })
}
