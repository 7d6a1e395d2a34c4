//! The handlers. Their doc comments are the text of `/openapi.json`.

use std::sync::Arc;

use axum::extract::State;
use axum::http::Uri;
use axum::response::Response;
use merkle_core::Value;
use merkle_core::read::{Check, Claim, Commit, NamedHead, ReadError, Seams, Source, View};
use serde::Serialize;
use utoipa::ToSchema;

use crate::error::{ApiError, ErrorReply};
use crate::lanes::{Lanes, Outcome, Pace};
use crate::metrics::{self as counts, Metrics};
use crate::params::{self, At, Page, Params, Version, Wanted, encode};
use crate::reply::{BINARY, JSON, link_next, reply};
use crate::{Options, schemas};

// The lanes count records, and not these: each is a few hundred microseconds with a byte hash.
const QUICK_INDEXES: usize = 8;
const QUICK_SCAN: u64 = 16_384;

/// The parameters of each route that reads one tree or list.
const AT: [&str; 4] = ["at", "at_root", "at_meta", "at_len"];

/// What all requests share.
pub struct Server<S> {
    pub options: Options,
    pub lanes: Lanes<S>,
    pub metrics: Metrics,
    pub seams: Arc<Seams>,
}

impl<S> Server<S> {
    pub fn params(&self, uri: &Uri, known: &[&str]) -> Result<Params, ApiError> {
        Params::parse(uri, known, &self.options.expose_meta)
    }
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
    params(Version, Page),
    responses(
        (status = OK, description = "The heads", body = Vec<schemas::Head>),
        (status = "default", description = "An error", body = ErrorReply),
    ),
)]
pub async fn heads<S: Source>(State(server): Shared<S>, uri: Uri) -> Reply {
    let Params { past, page: Page { after, limit }, .. } =
        server.params(&uri, &["at", "at_meta", "after", "limit"])?;
    let limit = limit.map_or(usize::MAX, |limit| limit as usize);
    let read = move |commit: S::Commit, _| {
        let commit = if let Some(past) = &past { past.go_back(commit, "")? } else { commit };
        let mut rest = NamedHead::after(&commit, after.as_deref().unwrap_or_default());
        let heads = rest.by_ref().take(limit).collect::<Result<Vec<_>, _>>()?;
        let next = heads.last().zip(rest.next().transpose()?).map(|(last, _)| {
            let at = past.as_ref().map(|_| format!("&at={}", last.version)).unwrap_or_default();
            format!("after={}&limit={limit}{at}", encode(&last.name))
        });
        Ok(Some(json(&heads).map(|reply| link_next(reply, next))))
    };
    server.lanes.read(Pace::Quick, read).await
}

/// The head of one tree or list.
#[utoipa::path(
    get, path = "/v1/trees/{name}", tag = "trees",
    params(("name" = String, Path), Version, At),
    responses(
        (status = OK, description = "The head", body = schemas::Head),
        (status = "default", description = "An error", body = ErrorReply),
    ),
)]
pub async fn head<S: Source>(State(server): Shared<S>, uri: Uri) -> Reply {
    read_named(&server, &uri, server.params(&uri, &AT)?, Pace::Quick, |it, _| {
        Ok(Some(json(&match it.at_len {
            Some(_) => it.head_of(&it.view()?),
            // This needs no hash, so it serves one that is not known too.
            None => NamedHead::of(it.commit, it.name)?,
        })))
    })
    .await
}

/// The head of a tree, and the few nodes that it takes to append to it.
#[utoipa::path(
    get, path = "/v1/trees/{name}/frontier", tag = "trees",
    params(("name" = String, Path), Version, At),
    responses(
        (status = OK, description = "The head and its frontier", body = schemas::Frontier),
        (status = "default", description = "An error", body = ErrorReply),
    ),
)]
pub async fn frontier<S: Source>(State(server): Shared<S>, uri: Uri) -> Reply {
    read_named(&server, &uri, server.params(&uri, &AT)?, Pace::Quick, |it, _| {
        let view = it.view()?;
        let mut head = it.head_of(&view);
        head.frontier = Some(view.frontier().map_err(Into::<ReadError>::into)?.entries().into());
        Ok(Some(json(&head)))
    })
    .await
}

/// One leaf; an empty leaf of a tree holds the zero value.
#[utoipa::path(
    get, path = "/v1/trees/{name}/leaves/{index}", tag = "trees",
    params(("name" = String, Path), ("index" = u64, Path), Version, At),
    responses(
        (status = OK, description = "The leaf", body = Leaf),
        (status = "default", description = "An error", body = ErrorReply),
    ),
)]
pub async fn leaf<S: Source>(State(server): Shared<S>, uri: Uri) -> Reply {
    let (index, params) = (params::index(&uri)?, server.params(&uri, &AT)?);
    read_named(&server, &uri, params, Pace::Quick, move |it, _| {
        let leaf = it.view()?.leaf(index).map_err(Into::<ReadError>::into)?;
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
    params(("name" = String, Path), Wanted, Version, At),
    responses(
        (status = OK, description = "The proof; `bincode` and `molecule` are bytes", content(
            (schemas::AnyProof = "application/json"),
            (schemas::Bytes = "application/octet-stream"),
        )),
        (status = "default", description = "An error", body = ErrorReply),
    ),
)]
pub async fn proof<S: Source>(State(server): Shared<S>, uri: Uri) -> Reply {
    let [a, b, c, d] = AT;
    let known = ["index", "value", "subtree", "extends", "member", "format", a, b, c, d];
    let mut params = server.params(&uri, &known)?;
    let (claim, format, wants_members) = params.take_proof(server.options.max_indexes)?;
    let pace = match &claim {
        Claim::Leaves(indexes) if indexes.len() > QUICK_INDEXES => Pace::Slow,
        _ => Pace::Quick,
    };
    let verifies = server.options.verify_proofs;
    let proof = read_named(&server, &uri, params, pace, move |it, pace| {
        let view = it.view()?;
        let is_scan = matches!(claim, Claim::Value(_)) && !view.has_value_index();
        if pace == Pace::Quick && is_scan && view.len() - view.first() > QUICK_SCAN {
            return Ok(None);
        }
        let check = if verifies { Check::Both(it.seams) } else { Check::Tiles(it.seams) };
        let proof = view.prove_with(&claim, check)?;
        if wants_members {
            view.check_members(&proof)?;
        }
        Ok(Some(format.encode(&proof).map_err(ApiError::from)))
    });
    // Made here, since memory is slow to free on another thread than the one that took it.
    Ok(reply(if format.is_binary() { BINARY } else { JSON }, proof.await?))
}

/// Whether the server has its store open, and has found no damage in its pages.
///
/// For a bucket: whether its head could be read lately, with lines that say how old that is.
#[utoipa::path(
    get, path = "/healthz", tag = "server",
    responses(
        (status = OK, description = "It is well", body = String, content_type = "text/plain"),
        (status = "default", description = "An error", body = ErrorReply),
    ),
)]
pub async fn health<S: Source>(State(server): Shared<S>) -> Reply {
    Ok(reply("text/plain", format!("ok\n{}", server.lanes.source.health()?)))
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

/// The tree or list that a request is about.
struct Target<'r, C> {
    commit: &'r C,
    name: &'r str,
    at_len: Option<u64>,
    seams: &'r Seams,
}

impl<'r, C: Commit> Target<'r, C> {
    fn view(&self) -> Result<View<C::Tiles<'r>>, ReadError> {
        let view = self.commit.view(self.name)?;
        let Some(len) = self.at_len else { return Ok(view) };
        view.at_len_with(len, self.seams).map_err(Into::into)
    }

    fn head_of(&self, view: &View<C::Tiles<'r>>) -> NamedHead {
        NamedHead::new(self.name, view.head(), self.commit.version())
    }
}

/// Runs `read` on the tree or list that `uri` names, as `params` ask for it.
async fn read_named<S: Source, T: Send + 'static>(
    server: &Server<S>,
    uri: &Uri,
    Params { past, at_len, .. }: Params,
    pace: Pace,
    read: impl Fn(Target<'_, S::Commit>, Pace) -> Outcome<T> + Send + Sync + 'static,
) -> Result<T, ApiError> {
    let (name, seams) = (params::name(uri)?, server.seams.clone());
    let read = move |mut commit: S::Commit, pace| {
        if let Some(past) = &past {
            // A text that cannot be a name is refused before a version that is not kept.
            commit.head(&name)?;
            commit = past.go_back(commit, &name)?;
        }
        read(Target { commit: &commit, name: &name, at_len, seams: &seams }, pace)
    };
    server.lanes.read(pace, read).await
}

pub fn json(value: &impl Serialize) -> Reply {
    Ok(reply(JSON, serde_json::to_vec(value).map_err(ApiError::internal)?))
}
