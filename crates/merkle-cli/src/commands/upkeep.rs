//! `check`, `repair` and `backup`.

use std::fs::File;
use std::path::PathBuf;

use clap::Args;
use merkle_lmdb::{CheckReport, Error, Store};
use serde_json::json;

use crate::context::{Context, explain_lock, local, url};
use crate::failure::{Failure, Result};
use crate::flags;
use crate::output::say;
use crate::progress::{Progress, Unit};

/// Runs long work on a handle that draws its progress.
fn watched<T>(store: &Store, doing: &'static str, unit: Unit, work: impl FnOnce(Store) -> T) -> T {
    let progress = Progress::new(doing, unit, Some(1));
    let bar = progress.clone();
    let result = work(store.with_progress(move |done, total| bar.set_of(done, total)));
    progress.clear();
    result
}

#[derive(Args)]
pub struct Check {
    /// The store's directory, or a bucket's URL
    store: PathBuf,
    /// Check only this tree or list
    #[arg(value_parser = flags::name)]
    name: Option<String>,
}

impl Check {
    pub fn run(self, context: &mut Context) -> Result<()> {
        let (mut findings, mut lines) = (Vec::new(), Vec::new());
        let report = match self.check(context) {
            // Damage that keeps the store from opening is a finding too.
            Err(Failure::Store(error @ Error::EmptyFile { .. })) => {
                let detail = error.to_string();
                findings.push(json!({"name": null, "nodes": [], "detail": detail}));
                lines.push(format!("damaged: {detail}"));
                CheckReport::default()
            }
            other => other?,
        };
        for damage in &report.damage {
            findings
                .push(json!({"name": damage.name, "nodes": damage.nodes, "detail": damage.detail}));
            lines.push(format!("damaged: {damage}"));
        }
        let CheckReport { unlisted, checked, unknown_hash, .. } = &report;
        let faults = findings.len() as u64 + unlisted;
        if faults == 0 {
            lines.push(format!("no damage found; trees and lists recomputed: {}", checked.len()));
        }
        let json = json!({
            "sound": faults == 0 && unknown_hash.is_empty(),
            "damage": findings,
            "unlisted": unlisted,
            "checked": checked,
            "unknown_hash": unknown_hash,
        });
        let printed = context.out.either(&json, lines.join("\n"));
        if faults > 0 {
            let (what, remedy) = match url(&self.store) {
                Some(_) => ("bucket", "merkle publish --force sends everything anew"),
                None => ("store", "try merkle repair, or restore a backup"),
            };
            return Err(Failure::No(format!(
                "the {what} is damaged (findings: {faults}); {remedy}"
            )));
        }
        if !unknown_hash.is_empty() {
            return Err(Failure::Unable(format!(
                "only the checksums of {unknown_hash:?} were checked: their hash is a program's \
                 own, so call Store::check from that program"
            )));
        }
        printed
    }

    fn check(&self, context: &Context) -> Result<CheckReport> {
        #[cfg(feature = "bucket")]
        if let Some(url) = url(&self.store) {
            return Ok(context.bucket(url)?.check(self.name.as_deref())?);
        }
        let store = context.open_even_if_damaged(&self.store)?;
        let report = watched(&store, "checking", Unit::Items, |store| match &self.name {
            Some(name) => store.check_one(name),
            None => store.check(),
        });
        match report {
            Err(Error::NotFound { name, .. }) => Err(Failure::unknown_name(&store.read()?, &name)),
            other => Ok(other?),
        }
    }
}

#[derive(Args)]
pub struct Copying {
    /// The store's directory; it is only read
    store: PathBuf,
    /// Where to put the new store: a path that is missing, or an empty directory
    #[arg(value_name = "NEW")]
    new_store: PathBuf,
}

impl Copying {
    /// The copy takes this lock too, but its wait could not be told from its work.
    fn explain_wait(&self) -> Result<()> {
        if local(&self.new_store)?.is_dir() {
            let _ = explain_lock(&self.new_store, || File::open(&self.new_store)?.lock_shared());
        }
        Ok(())
    }

    pub fn repair(self, context: &mut Context) -> Result<()> {
        self.explain_wait()?;
        let store = context.open_even_if_damaged(&self.store)?;
        let report =
            watched(&store, "repairing", Unit::Items, |store| store.repair(&self.new_store))?;
        let (path, version, count) = (&self.new_store, report.version, report.rebuilt.len());
        if report.later_commit_may_be_lost {
            say(format_args!(
                "warning: version {version} is the newest commit that is whole; a later one may \
                 be lost"
            ));
        }
        if report.state_rebuilt {
            say(format_args!(
                "warning: the store's state record is lost, so its version is taken to be \
                 {version}, and it keeps no past versions until merkle retain is run"
            ));
        }
        if report.history_dropped {
            say(format_args!(
                "warning: the history is damaged, so only version {version} was kept"
            ));
        }
        context.out.either(
            &json!({
                "store": path.to_string_lossy(),
                "version": version,
                "rebuilt": report.rebuilt,
                "history_dropped": report.history_dropped,
                "later_commit_may_be_lost": report.later_commit_may_be_lost,
                "state_rebuilt": report.state_rebuilt,
            }),
            format_args!("{path:?} has version {version}; recorded roots rebuilt: {count}"),
        )
    }

    pub fn backup(self, context: &mut Context) -> Result<()> {
        self.explain_wait()?;
        let (store, path) = (context.open_to_read(&self.store)?, &self.new_store);
        watched(&store, "copying", Unit::Bytes, |store| store.backup(path))?;
        let version = context.open_to_read(path)?.read()?.version();
        context.out.either(
            &json!({"store": path.to_string_lossy(), "version": version}),
            format_args!("{path:?} is a copy of version {version}"),
        )
    }
}
