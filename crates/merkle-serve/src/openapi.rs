//! The API's description.

use axum::extract::State;
use merkle_core::read::Source;
use utoipa::OpenApi;

use crate::error::Kind;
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
        routes::health,
        routes::metrics,
        description,
    ),
    components(schemas(Kind))
)]
struct Api;

/// This description.
#[utoipa::path(
    get, path = "/openapi.json", tag = "server",
    responses((status = OK, description = "An OpenAPI document", body = Object)),
)]
pub async fn description<S: Source>(State(server): Shared<S>) -> Reply {
    let mut api = Api::openapi();
    api.paths.paths.retain(|path, _| server.options.metrics || path != "/metrics");
    json(&api)
}
