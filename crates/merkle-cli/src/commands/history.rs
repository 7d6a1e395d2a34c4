//! `retain`, `log` and `rollback`.

use std::path::PathBuf;

use clap::{ArgGroup, Args};
use merkle_core::read::{Commit, NamedHead, Past, parse_meta_key};
use merkle_lmdb::{Snapshot, Store, check_name};
use serde_json::json;

use super::meta::spell_entry;
use crate::context::{Context, WAITING, begin, explain_wait};
use crate::failure::{Failure, Result};
use crate::flags::{Named, key_value};
use crate::output::say;
use crate::past::go_back;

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
#[command(group = ArgGroup::new("goal").required(true))]
#[command(override_usage = "merkle rollback [OPTIONS] <STORE> \
    <VERSION|--at-meta <KEY=VALUE>|--at-root <NAME> <VALUE>>")]
pub struct Rollback {
    /// The store's directory
    store: PathBuf,
    /// The version to return to; the later ones are then gone
    #[arg(group = "goal")]
    version: Option<u64>,
    /// Return to the newest kept version that had this metadata, such as height=7
    #[arg(long, group = "goal", value_name = "KEY=VALUE", value_parser = key_value)]
    at_meta: Option<(String, String)>,
    /// Return to the newest kept version at which NAME had this root
    #[arg(long, group = "goal", num_args = 2, value_names = ["NAME", "VALUE"])]
    #[arg(action = clap::ArgAction::Set)]
    at_root: Option<Vec<String>>,
    /// Print the result, and undo nothing
    #[arg(long)]
    dry_run: bool,
}

impl Rollback {
    pub fn run(self, context: &mut Context) -> Result<()> {
        let store = context.open_to_write(&self.store)?;
        // The version is found again under the write lock, since its number may be used anew.
        match (self.at_meta, self.at_root.as_deref()) {
            (Some((key, value)), _) if self.dry_run => {
                try_out(context, &store, store.read()?.at_meta(key, value)?)
            }
            (Some((key, value)), _) => {
                change_history(context, &store, || store.rollback_to_meta(key, value))
            }
            (_, Some([name, text])) => {
                check_name(name)?;
                let then = go_back(store.read()?, Some(Past::Root(text.clone())), Some(name))?;
                if self.dry_run {
                    return try_out(context, &store, then);
                }
                let root = NamedHead::of(&then, name)?.head.root();
                drop(then);
                change_history(context, &store, || store.rollback_to_root(name, root))
            }
            _ => match self.version.unwrap_or_default() {
                version if self.dry_run => try_out(context, &store, store.read()?.at(version)?),
                version => change_history(context, &store, || store.rollback(version)),
            },
        }
    }
}

/// Rolls back to `goal` in a transaction that is dropped, so that damage in the way shows.
fn try_out(context: &mut Context, store: &Store, goal: Snapshot) -> Result<()> {
    drop(explain_wait(WAITING, || store.rollback_and_write(goal.version()))?);
    let undone = goal.versions().end() - goal.version();
    say(format_args!("dry run: nothing was committed; versions that it would undo: {undone}"));
    report(context, &goal)
}

fn change_history<T>(
    context: &mut Context,
    store: &Store,
    change: impl FnOnce() -> merkle_lmdb::Result<T>,
) -> Result<()> {
    // Only so that a wait for another writer is explained.
    drop(begin(store)?);
    context.commit(store, change)?;
    report(context, &store.read()?)
}

fn report(context: &mut Context, snapshot: &Snapshot) -> Result<()> {
    let (oldest, version, keep) =
        (*snapshot.versions().start(), snapshot.version(), snapshot.keep());
    context.out.either(
        &json!({"version": version, "oldest": oldest, "keep": keep}),
        format_args!("version  {version}\noldest   {oldest}\nkeep     {keep}"),
    )
}

#[derive(Args)]
pub struct Log {
    #[command(flatten)]
    target: Named,
    /// Show this metadata beside each head; may repeat
    #[arg(long, value_name = "KEY")]
    meta: Vec<String>,
}

impl Log {
    pub fn run(self, context: &mut Context) -> Result<()> {
        let Named { store, name } = &self.target;
        let keys =
            self.meta.iter().map(|key| parse_meta_key(key)).collect::<Result<Vec<_>, _>>()?;
        let snapshot = context.latest(store)?;
        if snapshot.last_head(name)?.is_none() {
            return Err(Failure::unknown_name(&snapshot, name));
        }
        let versions = snapshot.versions_below(u64::MAX);
        let heads = NamedHead::log(snapshot, name, &keys, versions);
        context.out.list(heads, |NamedHead { head, version, meta, .. }| {
            let first =
                Some(head.first()).filter(|&first| first > 0).map(|it| format!("  first {it}"));
            let meta =
                meta.iter().flatten().map(|(key, value)| format!("  {}", spell_entry(key, value)));
            let rest = String::from_iter(first.into_iter().chain(meta));
            format!("version {version}  len {}  root {}{rest}", head.len(), head.root())
        })
    }
}
