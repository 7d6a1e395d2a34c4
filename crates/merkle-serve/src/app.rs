//! The router, and what every request passes through.

use std::sync::Arc;
use std::time::Instant;

use axum::Router;
use axum::body::HttpBody;
use axum::extract::{MatchedPath, Request, State};
use axum::http::{Method, header};
use axum::middleware::{self, Next};
use axum::response::{IntoResponse, Response};
use axum::routing::get;
use merkle_core::read::Source;
use tower_http::cors::{AllowOrigin, Any, CorsLayer};

use crate::error::{ApiError, Kind};
use crate::lanes::Lanes;
use crate::metrics::Metrics;
use crate::routes::{self, Server, Shared};
use crate::{Options, history, openapi};

/// The route label of a request that matches none. Its own path would be a label without bounds.
pub const NO_ROUTE: &str = "none";

/// The routes over `source`: `/v1/…`, `/openapi.json`, `/healthz`, and `/metrics` if asked for.
///
/// Nest it in another router, or merge it with one that has none of those paths. It needs a Tokio
/// runtime with timers, and reads the source on that runtime's blocking threads.
pub fn router(source: impl Source, options: Options) -> Router {
    with_routes(Router::new(), &server(source, options)).reset_fallback()
}

pub fn server<S: Source>(source: S, options: Options) -> Arc<Server<S>> {
    let metrics = Metrics::new();
    let lanes = Lanes::new(source, &options, &metrics);
    Arc::new(Server { lanes, options, metrics, seams: Arc::default() })
}

/// Adds the routes to `base`, and the middleware to both.
pub fn with_routes<S: Source>(base: Router<Arc<Server<S>>>, server: &Arc<Server<S>>) -> Router {
    let mut router = base
        .route("/v1/trees", get(routes::heads))
        .route("/v1/trees/{name}", get(routes::head))
        .route("/v1/trees/{name}/leaves/{index}", get(routes::leaf))
        .route("/v1/trees/{name}/proof", get(routes::proof))
        .route("/v1/trees/{name}/frontier", get(routes::frontier))
        .route("/v1/trees/{name}/log", get(history::log))
        .route("/v1/meta/{*key}", get(history::meta))
        .route("/healthz", get(routes::health))
        .route("/openapi.json", get(openapi::description));
    if server.options.metrics {
        router = router.route("/metrics", get(routes::metrics));
    }
    #[cfg(feature = "fixed-reply")]
    if let Some(size) = server.options.fixed_reply {
        let body = axum::body::Bytes::from(vec![b'0'; size]);
        router = router
            .route("/fixed", get(async move || crate::reply::reply(crate::reply::JSON, body)));
    }
    router = router
        .method_not_allowed_fallback(async || {
            ApiError::new(Kind::MethodNotAllowed, "the server is read-only; use GET or HEAD")
        })
        .layer(middleware::from_fn_with_state(server.clone(), observe));

    let origins = &server.options.cors;
    if !origins.is_empty() {
        let any = origins.iter().any(|origin| origin == "*");
        let cors = CorsLayer::new()
            .allow_origin(if any { AllowOrigin::any() } else { origins.clone().into() })
            .allow_methods([Method::GET, Method::HEAD])
            .allow_headers(Any)
            .expose_headers([header::RETRY_AFTER, header::LINK]);
        router = router.layer(cors);
    }
    router.with_state(server.clone())
}

/// Refuses a request that is too large, and counts and logs each one.
async fn observe<S>(State(server): Shared<S>, request: Request, next: Next) -> Response {
    let started = Instant::now();
    let route = request.extensions().get::<MatchedPath>().cloned();
    let (method, uri) = (request.method().clone(), request.uri().clone());
    let response = match check_size(&request, server.options.max_request_size) {
        Ok(()) => next.run(request).await,
        Err(error) => error.into_response(),
    };
    let (status, took) = (response.status(), started.elapsed());
    if server.options.metrics {
        server.metrics.record(route.as_ref().map_or(NO_ROUTE, MatchedPath::as_str), status, took);
    }

    // Quoted, since a URL may hold any character that is not an ASCII control.
    let url = || uri.to_string();
    match response.extensions().get::<Arc<str>>() {
        Some(cause) => tracing::error!(%method, url = ?url(), status = status.as_u16(), ?cause),
        None => tracing::debug!(%method, url = ?url(), status = status.as_u16(), ?took),
    }
    response
}

/// No route reads a body, so one of undeclared length costs nothing and counts as nothing.
fn check_size(request: &Request, limit: usize) -> Result<(), ApiError> {
    let url = request.uri().path_and_query().map_or(0, |url| url.as_str().len());
    let lines = request.headers().iter().map(|(name, value)| name.as_str().len() + value.len());
    let head = url + lines.sum::<usize>();
    let whole = request.body().size_hint().lower().saturating_add(head as u64);
    let kind = match () {
        () if url > limit => Kind::UrlTooLong,
        () if head > limit => Kind::HeadersTooLarge,
        () if whole > limit as u64 => Kind::BodyTooLarge,
        () => return Ok(()),
    };
    Err(ApiError::new(kind, format!("the request has {whole} bytes, and the limit is {limit}")))
}
