//! What can be asked of a store.

use std::path::PathBuf;

use merkle_core::read::{Commit, NamedHead, Past, ReadError};
use merkle_lmdb::{CheckReport, Damage, WriteTxn};
use serde::Deserialize;
use serde_json::json;

use crate::failure::{Failure, Result};
use crate::read::{Read, When, with_latest};
use crate::scope::{self, with_current};
use crate::shape::ShapeOptions;
use crate::shared::Handle;
use crate::wire::{MetaKey, Reply};
use crate::write::{Write, check_may_write, with_txn};

#[derive(Deserialize)]
#[serde(rename_all = "camelCase", rename_all_fields = "camelCase")]
pub enum Request {
    Read(Read),
    Write(Write),
    /// Gives the tree's hash.
    OpenTree {
        name: String,
        shape: ShapeOptions,
        index_values: bool,
    },
    History,
    Log {
        name: String,
        options: LogOptions,
    },
    Retain {
        keep: u64,
    },
    Rollback {
        name: String,
        to: When,
    },
    Sync,
    Check {
        name: Option<String>,
    },
    Backup {
        path: PathBuf,
    },
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct LogOptions {
    meta: Vec<MetaKey>,
    limit: Option<usize>,
}

impl Request {
    pub fn run(self, handle: &Handle, input: &[u8]) -> Result<Reply> {
        match self {
            Self::Read(read) => read.run(handle),
            Self::Write(write) => write.run(handle, input),
            Self::OpenTree { name, shape, index_values } => {
                open_tree(handle, &name, &shape, index_values)
            }
            Self::History => {
                let snapshot = handle.read()?;
                let ((oldest, newest), keep) = (snapshot.versions().into_inner(), snapshot.keep());
                Reply::of(&json!({"oldest": oldest, "newest": newest, "keep": keep}))
            }
            Self::Log { name, options: LogOptions { meta, limit } } => {
                let (snapshot, keys) =
                    (handle.read()?, Vec::from_iter(meta.into_iter().map(|it| it.0)));
                let versions = snapshot.versions().rev();
                let heads = NamedHead::log(snapshot, &name, &keys, versions);
                Reply::list(heads.take(limit.unwrap_or(usize::MAX)))
            }
            Self::Retain { keep } => Reply::of(&alone(handle, "retain")?.retain(keep)?),
            Self::Rollback { name, to } => {
                Reply::of(&rollback(alone(handle, "rollback")?, &name, to)?)
            }
            Self::Sync => Reply::of(&handle.sync()?),
            Self::Check { name } => {
                report(&name.map_or_else(|| handle.check(), |name| handle.check_one(&name))?)
            }
            Self::Backup { path } => Reply::of(&handle.backup(path)?),
        }
    }
}

/// `handle`, for a write that no transaction can hold.
fn alone<'h>(handle: &'h Handle, what: &str) -> Result<&'h Handle> {
    check_may_write(handle)?;
    let message = format_args!("{what} cannot be used inside transaction() or read()");
    with_current(handle, |it| it.map_or(Ok(handle), |_| Err(Failure::bad_request(message))))
}

/// Makes no version if the tree is there as it is asked for.
fn open_tree(handle: &Handle, name: &str, options: &ShapeOptions, index: bool) -> Result<Reply> {
    let (shape, is_ready) = with_latest(handle, |mut current| {
        if current.head(name)?.is_none() {
            return Ok((options.shape()?, false));
        }
        let view = current.view(name)?;
        let head = view.tree_head().map_err(|cause| Failure::new("shape_mismatch", cause))?;
        options.agree_with(format_args!("tree {name:?}"), &head.shape)?;
        Ok((head.shape, view.has_value_index() || !index))
    })?;
    let make = |txn: &mut WriteTxn<'_>| {
        txn.open_or_create_tree(name, &shape)?;
        Ok(if index { txn.index_values(name) } else { Ok(()) }?)
    };
    if !is_ready {
        with_txn(handle, false, make, |()| true)?;
    }
    Reply::of(shape.hash())
}

fn rollback(handle: &Handle, name: &str, to: When) -> Result<u64> {
    Ok(match to {
        When::Version(version) => handle.rollback(version).map(|()| version),
        When::Meta(key, value) => handle.rollback_to_meta(key.0, value.0),
        root => {
            let head = Commit::head(&Past::from(root).go_back(handle.read()?, name)?, name)?;
            handle.rollback_to_root(name, head.ok_or_else(|| ReadError::unknown_name(name))?.root())
        }
    }?)
}

/// As `merkle check --json` prints it.
fn report(report: &CheckReport) -> Result<Reply> {
    let finding = |it: &Damage| json!({"name": it.name, "nodes": it.nodes, "detail": it.detail});
    Reply::of(&json!({
        "sound": report.is_sound(),
        "damage": Vec::from_iter(report.damage.iter().map(finding)),
        "unlisted": report.unlisted,
        "checked": report.checked,
        "unknown_hash": report.unknown_hash,
    }))
}

/// What a callback runs in.
#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum Scope {
    Read,
    Transaction(TransactionOptions),
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "camelCase")]
pub struct TransactionOptions {
    from_version: Option<u64>,
}

impl Scope {
    /// `body` says whether its writes are to stay.
    pub fn run(self, handle: &Handle, body: impl FnOnce() -> Result<bool>) -> Result<()> {
        match self {
            Self::Read if with_current(handle, |it| Ok(it.is_some()))? => body().map(drop),
            Self::Read => scope::lend_snapshot(handle, handle.read()?, body).map(drop),
            Self::Transaction(TransactionOptions { from_version: Some(version) }) => {
                let mut txn = alone(handle, "fromVersion")?.rollback_and_write(version)?;
                scope::lend_txn(handle, &mut txn, body)?.then(|| txn.commit()).transpose()?;
                Ok(())
            }
            Self::Transaction(_) => {
                with_txn(handle, true, |txn| scope::lend_txn(handle, txn, body), |&it| it).map(drop)
            }
        }
    }
}
