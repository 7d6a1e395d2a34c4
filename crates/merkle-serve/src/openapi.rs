//! The API's description.

use std::sync::LazyLock;

use axum::extract::State;
use merkle_core::read::Source;
use utoipa::OpenApi;

use crate::error::Kind;
use crate::history;
use crate::routes::{self, Reply, Shared, json};

#[derive(OpenApi)]
#[openapi(
    info(
        title = "merkle",
        description = "Heads, leaves and proofs of one store, read-only. Each reply comes from \
                       one commit. JavaScript's `JSON.parse` misreads integers above 2^53.",
    ),
    paths(
        routes::heads,
        routes::head,
        routes::leaf,
        routes::proof,
        routes::frontier,
        history::log,
        history::meta,
        routes::health,
        routes::metrics,
        description,
    ),
    // Beside this document, wherever the routes are mounted.
    servers((url = ".")),
    components(schemas(Kind))
)]
struct Api;

/// This description.
#[utoipa::path(
    get, path = "/openapi.json", tag = "server",
    responses((status = OK, description = "An OpenAPI document", body = Object)),
)]
pub async fn description<S: Source>(State(server): Shared<S>) -> Reply {
    static API: LazyLock<utoipa::openapi::OpenApi> = LazyLock::new(Api::openapi);
    let mut api = API.clone();
    api.paths.paths.retain(|path, _| server.options.metrics || path != "/metrics");
    json(&api)
}
