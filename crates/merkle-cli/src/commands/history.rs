//! `retain`, `log` and `rollback`.

use std::path::PathBuf;

use clap::Args;
use merkle_core::read::NamedHead;
use merkle_lmdb::Store;
use serde_json::json;

use crate::context::{Context, begin};
use crate::failure::{Failure, Result};
use crate::flags::Named;

#[derive(Args)]
pub struct Retain {
    /// The store's directory
    store: PathBuf,
    /// How many versions to keep; older ones expire at once
    #[arg(value_name = "N")]
    keep: u64,
}

impl Retain {
    pub fn run(self, context: &mut Context) -> Result<()> {
        let store = context.open_to_write(&self.store)?;
        change_history(context, &store, || store.retain(self.keep))
    }
}

#[derive(Args)]
pub struct Rollback {
    /// The store's directory
    store: PathBuf,
    /// The version to return to; the later ones are then gone
    version: u64,
}

impl Rollback {
    pub fn run(self, context: &mut Context) -> Result<()> {
        let store = context.open_to_write(&self.store)?;
        change_history(context, &store, || store.rollback(self.version))
    }
}

fn change_history(
    context: &mut Context,
    store: &Store,
    change: impl FnOnce() -> merkle_lmdb::Result<()>,
) -> Result<()> {
    // Only so that a wait for another writer is explained.
    drop(begin(store)?);
    context.commit(store, change)?;
    let snapshot = store.read()?;
    let ((oldest, version), keep) = (snapshot.versions().into_inner(), snapshot.keep());
    context.out.either(
        &json!({"version": version, "oldest": oldest, "keep": keep}),
        format_args!("version  {version}\noldest   {oldest}\nkeep     {keep}"),
    )
}

#[derive(Args)]
pub struct Log {
    #[command(flatten)]
    target: Named,
}

impl Log {
    pub fn run(self, context: &mut Context) -> Result<()> {
        let Named { store, name } = &self.target;
        let snapshot = context.open_to_read(store)?.read()?;
        let named = |(version, head)| NamedHead::new(name, head, version);
        let mut heads = snapshot.log(name).map(|entry| entry.map(named)).peekable();
        if heads.peek().is_none() {
            return Err(Failure::unknown_name(&snapshot, name));
        }
        context.out.list(heads, |NamedHead { head, version, .. }| {
            format!("version {version}  len {}  root {}", head.len(), head.root())
        })
    }
}
