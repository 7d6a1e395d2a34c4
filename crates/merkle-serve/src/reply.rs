//! A reply of a given type.

use axum::body::Body;
use axum::http::{HeaderValue, header};
use axum::response::Response;

pub const JSON: &str = "application/json";
pub const BINARY: &str = "application/octet-stream";

pub fn reply(content_type: &'static str, body: impl Into<Body>) -> Response {
    let mut response = Response::new(body.into());
    response.headers_mut().insert(header::CONTENT_TYPE, HeaderValue::from_static(content_type));
    response
}

/// Points `page` to the next one, if that has a `query`. With no path, so it holds behind a proxy too.
pub fn link_next(mut page: Response, query: Option<String>) -> Response {
    let link = query.and_then(|query| format!("<?{query}>; rel=\"next\"").try_into().ok());
    page.headers_mut().extend(link.map(|link| (header::LINK, link)));
    page
}
