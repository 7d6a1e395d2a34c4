//! The handlers. Their doc comments are the text of `/openapi.json`.

use std::sync::Arc;

use axum::extract::State;
use axum::http::{Uri, header};
use axum::response::Response;
use merkle_core::Value;
use merkle_core::read::{Check, Claim, Commit, NamedHead, Past, ReadError, Seams, Source};
use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use serde::Serialize;
use utoipa::ToSchema;

use crate::error::{ApiError, ErrorReply};
use crate::lanes::{Lanes, Outcome, Pace};
use crate::metrics::{self as counts, Metrics};
use crate::params::{self, At, Page, Params, Wanted};
use crate::reply::{BINARY, JSON, reply};
use crate::{Options, schemas};

// The lanes count records, and not these: each is a few hundred microseconds with a byte hash.
const QUICK_INDEXES: usize = 8;
const QUICK_SCAN: u64 = 16_384;

/// What all requests share.
pub struct Server<S> {
    pub options: Options,
    pub lanes: Lanes<S>,
    pub metrics: Metrics,
    pub seams: Arc<Seams>,
}

pub type Shared<S> = State<Arc<Server<S>>>;
pub type Reply = Result<Response, ApiError>;

/// A leaf of a tree, or an item of a list.
#[derive(Serialize, ToSchema)]
pub struct Leaf {
    index: u64,
    #[schema(value_type = schemas::HexValue)]
    leaf: Value,
}

/// The head of every tree and list, by name.
#[utoipa::path(
    get, path = "/v1/trees", tag = "trees",
    params(("at" = Option<u64>, Query, description = "Read this kept version of the store."), Page),
    responses(
        (status = OK, description = "The heads", body = Vec<schemas::Head>),
        (status = "default", description = "An error", body = ErrorReply),
    ),
)]
pub async fn heads<S: Source>(State(server): Shared<S>, uri: Uri) -> Reply {
    let Params { at, page: Page { after, limit }, .. } =
        Params::parse(&uri, &["at", "after", "limit"])?;
    let limit = limit.map_or(usize::MAX, |limit| limit as usize);
    let read = move |commit: S::Commit, _| {
        let commit = if let Some(version) = at.at { commit.at(version)? } else { commit };
        let mut rest = NamedHead::after(&commit, after.as_deref().unwrap_or_default());
        let heads = rest.by_ref().take(limit).collect::<Result<Vec<_>, _>>()?;
        let mut reply = json(&heads);
        if let (Ok(reply), Some(last), Some(_)) =
            (&mut reply, heads.last(), rest.next().transpose()?)
        {
            let after = utf8_percent_encode(&last.name, NON_ALPHANUMERIC);
            let at = at.at.map(|at| format!("&at={at}")).unwrap_or_default();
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
    params(("name" = String, Path), At),
    responses(
        (status = OK, description = "The head", body = schemas::Head),
        (status = "default", description = "An error", body = ErrorReply),
    ),
)]
pub async fn head<S: Source>(State(server): Shared<S>, uri: Uri) -> Reply {
    let at = Params::parse(&uri, &["at", "at_root"])?.at;
    read_named(&server, &uri, at, Pace::Quick, |commit, name, _| {
        Ok(Some(json(&NamedHead::of(commit, name)?)))
    })
    .await
}

/// One leaf; an empty leaf of a tree holds the zero value.
#[utoipa::path(
    get, path = "/v1/trees/{name}/leaves/{index}", tag = "trees",
    params(("name" = String, Path), ("index" = u64, Path), At),
    responses(
        (status = OK, description = "The leaf", body = Leaf),
        (status = "default", description = "An error", body = ErrorReply),
    ),
)]
pub async fn leaf<S: Source>(State(server): Shared<S>, uri: Uri) -> Reply {
    let (index, at) = (params::index(&uri)?, Params::parse(&uri, &["at", "at_root"])?.at);
    read_named(&server, &uri, at, Pace::Quick, move |commit, name, _| {
        let leaf = commit.view(name)?.leaf(index).map_err(Into::<ReadError>::into)?;
        Ok(Some(json(&Leaf { index, leaf })))
    })
    .await
}

/// A proof, made from records that were checked for damage.
///
/// Give exactly one of `index`, `value`, `subtree` and `extends`. Verify the proof against a head
/// that you trust.
#[utoipa::path(
    get, path = "/v1/trees/{name}/proof", tag = "trees",
    params(("name" = String, Path), Wanted, At),
    responses(
        (status = OK, description = "The proof; `bincode` and `molecule` are bytes", content(
            (schemas::AnyProof = "application/json"),
            (schemas::Bytes = "application/octet-stream"),
        )),
        (status = "default", description = "An error", body = ErrorReply),
    ),
)]
pub async fn proof<S: Source>(State(server): Shared<S>, uri: Uri) -> Reply {
    let known = ["index", "value", "subtree", "extends", "format", "at", "at_root"];
    let (claim, format, at) =
        Params::parse(&uri, &known)?.into_proof(server.options.max_indexes)?;
    let pace = match &claim {
        Claim::Leaves(indexes) if indexes.len() > QUICK_INDEXES => Pace::Slow,
        _ => Pace::Quick,
    };
    let (seams, verifies) = (server.seams.clone(), server.options.verify_proofs);
    let proof = read_named(&server, &uri, at, pace, move |commit, name, pace| {
        let view = commit.view(name)?;
        let is_scan = matches!(claim, Claim::Value(_)) && !view.has_value_index();
        if pace == Pace::Quick && is_scan && view.len() > QUICK_SCAN {
            return Ok(None);
        }
        let check = if verifies { Check::Both(&seams) } else { Check::Tiles(&seams) };
        Ok(Some(format.encode(&view.prove_with(&claim, check)?).map_err(ApiError::from)))
    });
    // Made here, since memory is slow to free on another thread than the one that took it.
    Ok(reply(if format.is_binary() { BINARY } else { JSON }, proof.await?))
}

/// Whether the server has its store open, and has found no damage in its pages.
#[utoipa::path(
    get, path = "/healthz", tag = "server",
    responses(
        (status = OK, description = "It is well", body = String, content_type = "text/plain"),
        (status = "default", description = "An error", body = ErrorReply),
    ),
)]
pub async fn health<S: Source>(State(server): Shared<S>) -> Reply {
    server.lanes.source.health()?;
    Ok(reply("text/plain", "ok\n"))
}

/// Metrics for Prometheus.
#[utoipa::path(
    get, path = "/metrics", tag = "server",
    responses((
        status = OK, description = "The metrics", body = String,
        content_type = "application/openmetrics-text",
    )),
)]
pub async fn metrics<S: Source>(State(server): Shared<S>) -> Reply {
    Ok(reply(counts::CONTENT_TYPE, server.metrics.encode()?))
}

/// Runs `read` on the tree or list that `uri` names, at the version that `at` asks for.
async fn read_named<S: Source, T: Send + 'static>(
    server: &Server<S>,
    uri: &Uri,
    at: At,
    pace: Pace,
    read: impl Fn(&S::Commit, &str, Pace) -> Outcome<T> + Send + Sync + 'static,
) -> Result<T, ApiError> {
    let (name, past) =
        (params::name(uri)?, at.at.map(Past::Version).or(at.at_root.map(Past::Root)));
    let read = move |commit: S::Commit, pace| match &past {
        // A text that cannot be a name is refused before a version that is not kept.
        Some(past) => {
            commit.head(&name).and_then(|_| read(&past.go_back(commit, &name)?, &name, pace))
        }
        None => read(&commit, &name, pace),
    };
    server.lanes.read(pace, read).await
}

pub fn json(value: &impl Serialize) -> Reply {
    Ok(reply(JSON, serde_json::to_vec(value).map_err(ApiError::internal)?))
}
