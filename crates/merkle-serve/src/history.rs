//! The handlers for the log and for metadata. Their doc comments are the text of `/openapi.json`.

use std::collections::BTreeMap;

use axum::extract::State;
use axum::http::Uri;
use merkle_core::read::{Commit, MetaValue, NamedHead, ReadError, Source, spell_meta_key};

use crate::error::{ApiError, ErrorReply, Kind};
use crate::lanes::Pace;
use crate::params::{self, LogPage, Params, Version, encode};
use crate::reply::link_next;
use crate::routes::{Reply, Shared, json};
use crate::schemas;

const USUAL_PAGE: u64 = 100;
const LONGEST_PAGE: u64 = 1000;
/// A page ends early once it has this many bytes of metadata.
const PAGE_BYTES: usize = 1 << 20;

/// The head of a tree or list at each kept version, newest first.
#[utoipa::path(
    get, path = "/v1/trees/{name}/log", tag = "trees",
    params(("name" = String, Path), LogPage),
    responses(
        (status = OK, description = "A page of heads", body = Vec<schemas::LoggedHead>),
        (status = "default", description = "An error", body = ErrorReply),
    ),
)]
pub async fn log<S: Source>(State(server): Shared<S>, uri: Uri) -> Reply {
    let (name, params) = (params::name(&uri)?, server.params(&uri, &["meta", "before", "limit"])?);
    let Params { keys, before, page, .. } = params;
    let limit = page.limit.unwrap_or(USUAL_PAGE).min(LONGEST_PAGE) as usize;
    let read = move |commit: S::Commit, _| {
        commit.last_head(&name)?.ok_or_else(|| ReadError::unknown_name(&name))?;
        let versions = commit.versions_below(before.unwrap_or(u64::MAX)).rev();
        let mut rest = NamedHead::log(commit, &name, &keys, versions);
        let (mut heads, mut bytes) = (Vec::new(), 0);
        while heads.len() < limit
            && bytes < PAGE_BYTES
            && let Some(head) = rest.next().transpose()?
        {
            bytes += head.meta.iter().flatten().map(|(_, value)| size(value)).sum::<usize>();
            heads.push(head);
        }
        let next = heads.last().zip(rest.next().transpose()?).map(|(last, _)| {
            let keys = keys.iter().map(|key| format!("&meta={}", encode(&spell_meta_key(key))));
            format!("before={}&limit={limit}{}", last.version, String::from_iter(keys))
        });
        Ok(Some(json(&heads).map(|reply| link_next(reply, next))))
    };
    server.lanes.read(Pace::Quick, read).await
}

fn size(value: &MetaValue) -> usize {
    let (MetaValue::Text(text) | MetaValue::Binary { hex: text }) = value;
    text.len()
}

/// The metadata under one key, if the operator exposes that key.
#[utoipa::path(
    get, path = "/v1/meta/{key}", tag = "trees",
    params(("key" = String, Path), Version),
    responses(
        (status = OK, description = "The key and its value", body = schemas::Meta),
        (status = "default", description = "An error", body = ErrorReply),
    ),
)]
pub async fn meta<S: Source>(State(server): Shared<S>, uri: Uri) -> Reply {
    let text = params::key(&uri)?;
    let key = params::exposed(&text, &server.options.expose_meta)?;
    let past = server.params(&uri, &["at", "at_meta"])?.past;
    let read = move |commit: S::Commit, pace| {
        let commit = if let Some(past) = &past { past.go_back(commit, "")? } else { commit };
        let missing = || ApiError::new(Kind::MetaNotSet, format!("metadata {text:?} is not set"));
        Ok(match commit.meta(&key)? {
            Some(value) if value.len() > PAGE_BYTES && pace == Pace::Quick => None,
            Some(value) => Some(json(&BTreeMap::from([(&text, MetaValue::from(value))]))),
            None => Some(Err(missing())),
        })
    };
    server.lanes.read(Pace::Quick, read).await
}
