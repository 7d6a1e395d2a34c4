//! `info`, `get`, `frontier`, `nodes` and `find`.

use std::iter;
use std::path::PathBuf;

use clap::Args;
use merkle_core::read::ReadErrorKind::ValueNotFound;
use merkle_core::read::{Commit, NamedHead};
use serde_json::json;

use crate::context::Context;
use crate::failure::Result;
use crate::flags::{self, Named};
use crate::output::{Output, say};
use crate::past::PastFlags;
use crate::reading::{ReadView, Reading};

/// Opens what a reading command is about, at the version that it asks for.
pub fn with_view(
    context: &mut Context,
    Named { store, name }: &Named,
    past: &PastFlags,
    read: impl Fn(&mut Output, &ReadView<'_>) -> Result<()>,
) -> Result<()> {
    context.read(store, |out, now| read(out, &past.view(&past.go_back(now, Some(name))?, name)?))
}

/// For a command that leaves pruned leaves out, and gives each of the others with its index.
pub fn note_pruned(view: &ReadView<'_>) {
    if view.first() > 0 {
        say(format_args!("the leaves below {} are pruned, and are left out", view.first()));
    }
}

#[derive(Args)]
pub struct Info {
    /// The store's directory, or a bucket's URL
    store: PathBuf,
    /// The tree or list; without it, all of them
    #[arg(value_parser = flags::name)]
    name: Option<String>,
    #[command(flatten)]
    past: PastFlags,
}

impl Info {
    pub fn run(self, context: &mut Context) -> Result<()> {
        context.read(&self.store, |out, now| self.print(out, now))
    }

    fn print(&self, out: &mut Output, now: Reading) -> Result<()> {
        let snapshot = self.past.go_back(now, self.name.as_deref())?;
        if let Some(name) = &self.name {
            return out.head(&self.past.head(&snapshot, name)?);
        }
        if !out.json {
            let (version, keep) = (snapshot.version(), snapshot.keep());
            let mut kept = snapshot.versions_below(u64::MAX);
            let oldest = kept.next().unwrap_or(version);
            let newest = kept.next_back().unwrap_or(oldest);
            out.line(format_args!("version {version}; has {oldest} to {newest}; retains {keep}"))?;
        }
        out.list(NamedHead::after(&snapshot, ""), |NamedHead { name, head, .. }| {
            format!(
                "{}  {:16}  {:>10}  {}  {name}",
                head.kind(),
                head.hash(),
                head.len(),
                head.root()
            )
        })
    }
}

#[derive(Args)]
pub struct Get {
    #[command(flatten)]
    target: Named,
    /// The leaf's index, from 0
    index: u64,
    #[command(flatten)]
    past: PastFlags,
}

impl Get {
    pub fn run(self, context: &mut Context) -> Result<()> {
        context.skip_read_ahead();
        with_view(context, &self.target, &self.past, |out, view| {
            let leaf = view.leaf(self.index)?;
            out.either(&json!({"index": self.index, "leaf": leaf}), leaf)
        })
    }
}

#[derive(Args)]
pub struct Frontier {
    #[command(flatten)]
    target: Named,
    #[command(flatten)]
    past: PastFlags,
}

impl Frontier {
    pub fn run(self, context: &mut Context) -> Result<()> {
        context.skip_read_ahead();
        let Named { store, name } = &self.target;
        context.read(store, |out, now| {
            let snapshot = self.past.go_back(now, Some(name))?;
            let view = self.past.view(&snapshot, name)?;
            let mut named = NamedHead::new(name, view.head(), snapshot.version());
            named.frontier = Some(view.frontier()?.entries().into());
            out.value(&named).and_then(|()| out.line(""))
        })
    }
}

#[derive(Args)]
pub struct Nodes {
    #[command(flatten)]
    target: Named,
    #[command(flatten)]
    past: PastFlags,
}

impl Nodes {
    pub fn run(self, context: &mut Context) -> Result<()> {
        with_view(context, &self.target, &self.past, |out, view| {
            note_pruned(view);
            let nodes = view.nodes().map(|node| node.map(|(at, value)| (at.to_string(), value)));
            out.map(nodes, |(index, value)| format!("{index} {value}"))
        })
    }
}

#[derive(Args)]
pub struct Find {
    #[command(flatten)]
    target: Named,
    /// The value to look for
    value: String,
    #[command(flatten)]
    past: PastFlags,
}

impl Find {
    pub fn run(self, context: &mut Context) -> Result<()> {
        with_view(context, &self.target, &self.past, |out, view| {
            match view.find_text(&self.value) {
                Ok((first, rest)) => {
                    note_pruned(view);
                    out.list(iter::once(Ok(first)).chain(rest), |&index| index)
                }
                Err(none) if none.kind == ValueNotFound && out.json => {
                    out.line("[]").and(Err(none.into()))
                }
                Err(error) => Err(error.into()),
            }
        })
    }
}
