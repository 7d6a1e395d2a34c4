//! The handlers. Their doc comments are the text of `/openapi.json`.

use std::sync::Arc;

use axum::body::Body;
use axum::extract::State;
use axum::http::{HeaderValue, Uri, header};
use axum::response::Response;
use merkle_core::Value;
use merkle_lmdb::Snapshot;
use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use serde::Serialize;
use utoipa::ToSchema;

use super::error::{ApiError, ErrorReply};
use super::lanes::Pace;
use super::params::{self, Page, Params, Past, Wanted};
use super::{Server, openapi};
use crate::failure::{Failure, Result};
use crate::query::{self, Claim, Target};

pub const JSON: &str = "application/json";
const BINARY: &str = "application/octet-stream";

// The lanes count records, and not these: each is a few hundred microseconds with a byte hash.
const QUICK_INDEXES: usize = 8;
const QUICK_SCAN: u64 = 16_384;

type Shared = State<Arc<Server>>;
type Reply = Result<Response, ApiError>;

/// A leaf of a tree, or an item of a list.
#[derive(Serialize, ToSchema)]
pub struct Leaf {
    index: u64,
    #[schema(value_type = openapi::HexValue)]
    leaf: Value,
}

/// The head of every tree and list, by name.
#[utoipa::path(
    get, path = "/v1/trees", tag = "trees",
    params(("at" = Option<u64>, Query, description = "Read this kept version of the store."), Page),
    responses(
        (status = OK, description = "The heads", body = Vec<openapi::Head>),
        (status = "default", description = "An error", body = ErrorReply),
    ),
)]
pub async fn heads(State(server): Shared, uri: Uri) -> Reply {
    let Params { past, page: Page { after, limit }, .. } =
        Params::parse(&uri, &["at", "after", "limit"])?;
    let limit = limit.map_or(usize::MAX, |limit| limit as usize);
    let read = move |snapshot, _| {
        let snapshot = past.go_back(snapshot, "")?;
        let mut rest = query::heads(&snapshot, after.as_deref().unwrap_or_default());
        let heads = rest.by_ref().take(limit).collect::<Result<Vec<_>>>()?;
        let mut reply = json(&heads)?;
        if let (Some(last), Some(_)) = (heads.last(), rest.next().transpose()?) {
            let after = utf8_percent_encode(&last.name, NON_ALPHANUMERIC);
            let at = past.at.map(|at| format!("&at={at}")).unwrap_or_default();
            // With no path, so that it holds behind a proxy too.
            let link = format!("<?after={after}&limit={limit}{at}>; rel=\"next\"");
            reply.headers_mut().extend(link.try_into().map(|link| (header::LINK, link)));
        }
        Ok(Some(reply))
    };
    server.lanes.read(Pace::Quick, read).await
}

/// The head of one tree or list.
#[utoipa::path(
    get, path = "/v1/trees/{name}", tag = "trees",
    params(("name" = String, Path), Past),
    responses(
        (status = OK, description = "The head", body = openapi::Head),
        (status = "default", description = "An error", body = ErrorReply),
    ),
)]
pub async fn head(State(server): Shared, uri: Uri) -> Reply {
    let past = Params::parse(&uri, &["at", "at_root"])?.past;
    read_named(&server, &uri, past, Pace::Quick, |snapshot, name, _| {
        json(&query::head(snapshot, name)?).map(Some)
    })
    .await
}

/// One leaf; an empty leaf of a tree holds the zero value.
#[utoipa::path(
    get, path = "/v1/trees/{name}/leaves/{index}", tag = "trees",
    params(("name" = String, Path), ("index" = u64, Path), Past),
    responses(
        (status = OK, description = "The leaf", body = Leaf),
        (status = "default", description = "An error", body = ErrorReply),
    ),
)]
pub async fn leaf(State(server): Shared, uri: Uri) -> Reply {
    let (index, past) = (params::index(&uri)?, Params::parse(&uri, &["at", "at_root"])?.past);
    read_named(&server, &uri, past, Pace::Quick, move |snapshot, name, _| {
        json(&Leaf { index, leaf: Target::open(snapshot, name)?.leaf(index)? }).map(Some)
    })
    .await
}

/// A proof, which the server has verified.
///
/// Give exactly one of `index`, `value`, `subtree` and `extends`.
#[utoipa::path(
    get, path = "/v1/trees/{name}/proof", tag = "trees",
    params(("name" = String, Path), Wanted, Past),
    responses(
        (status = OK, description = "The proof; `bincode` and `molecule` are bytes", content(
            (openapi::AnyProof = "application/json"),
            (openapi::Bytes = "application/octet-stream"),
        )),
        (status = "default", description = "An error", body = ErrorReply),
    ),
)]
pub async fn proof(State(server): Shared, uri: Uri) -> Reply {
    let known = ["index", "value", "subtree", "extends", "format", "at", "at_root"];
    let (claim, format, past) =
        Params::parse(&uri, &known)?.into_proof(server.options.max_indexes)?;
    let pace = match &claim {
        Claim::Leaves(indexes) if indexes.len() > QUICK_INDEXES => Pace::Slow,
        _ => Pace::Quick,
    };
    read_named(&server, &uri, past, pace, move |snapshot, name, pace| {
        let target = Target::open(snapshot, name)?;
        if pace == Pace::Quick && matches!(claim, Claim::Value(_)) && is_long_scan(&target) {
            return Ok(None);
        }
        let bytes = format.encode(&target.prove(&claim)?)?;
        Ok(Some(reply(if format.is_binary() { BINARY } else { JSON }, bytes)))
    })
    .await
}

/// Whether the server has its store open, and has found no damage in its pages.
#[utoipa::path(
    get, path = "/healthz", tag = "server",
    responses(
        (status = OK, description = "It is well", body = String, content_type = "text/plain"),
        (status = "default", description = "An error", body = ErrorReply),
    ),
)]
pub async fn health(State(server): Shared) -> Reply {
    server.store.health().map(|()| reply("text/plain", "ok\n"))
}

/// Metrics for Prometheus.
#[utoipa::path(
    get, path = "/metrics", tag = "server",
    responses((
        status = OK, description = "The metrics", body = String,
        content_type = "application/openmetrics-text",
    )),
)]
pub async fn metrics(State(server): Shared) -> Reply {
    Ok(reply(super::metrics::CONTENT_TYPE, server.metrics.encode()?))
}

/// This description.
#[utoipa::path(
    get, path = "/openapi.json", tag = "server",
    responses((status = OK, description = "An OpenAPI document", body = Object)),
)]
pub async fn description() -> Reply {
    Ok(json(&*openapi::DESCRIPTION)?)
}

/// Runs `read` on the tree or list that `uri` names, at the version that `past` asks for.
async fn read_named(
    server: &Server,
    uri: &Uri,
    past: Past,
    pace: Pace,
    read: impl Fn(&Snapshot, &str, Pace) -> Result<Option<Response>> + Send + Sync + 'static,
) -> Reply {
    let name = params::name(uri)?;
    let read = move |snapshot: Snapshot, pace| {
        let snapshot = past.go_back(snapshot, &name)?;
        // Said here, since the search for a near name is too slow for the quick lane.
        if snapshot.head(&name)?.is_none() {
            return Err(Failure::UnknownName { name: name.clone(), near: None });
        }
        read(&snapshot, &name, pace)
    };
    server.lanes.read(pace, read).await
}

fn is_long_scan(target: &Target<'_>) -> bool {
    match target {
        Target::Tree(tree) => !tree.has_value_index() && tree.len() > QUICK_SCAN,
        Target::List(list) => !list.has_value_index() && list.len() > QUICK_SCAN,
    }
}

fn json(value: &impl Serialize) -> Result<Response> {
    Ok(reply(JSON, serde_json::to_vec(value).map_err(std::io::Error::from)?))
}

pub fn reply(content_type: &'static str, body: impl Into<Body>) -> Response {
    let mut response = Response::new(body.into());
    response.headers_mut().insert(header::CONTENT_TYPE, HeaderValue::from_static(content_type));
    response
}
