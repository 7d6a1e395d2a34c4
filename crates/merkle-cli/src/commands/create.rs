//! `create`.

use std::fmt::Display;
use std::path::{Path, PathBuf};

use clap::Args;
use merkle_core::formats::read_frontier;
use merkle_core::{Frontier, HashFn};
use merkle_input::Source;

use crate::commit::CommitFlags;
use crate::context::Context;
use crate::failure::{Failure, Result};
use crate::flags::{self, Named, ShapeFlags};
use crate::output::say;

/// The longest frontier has a few hundred entries.
const MAX_FRONTIER_BYTES: u64 = 1 << 20;

#[derive(Args)]
pub struct Create {
    #[command(flatten)]
    target: Named,
    /// Keep an index, so that find need not scan
    #[arg(long)]
    index_values: bool,
    /// Go on from a frontier, with the earlier leaves pruned: ours, or that of EIP-4881, Hyperlane,
    /// Agglayer, Polygon's bridge or a contract's filledSubtrees; - for standard input
    #[arg(long, value_name = "FILE", help_heading = "From a frontier")]
    frontier: Option<PathBuf>,
    /// The number of leaves, if the file does not say
    #[arg(long, value_name = "N", requires = "frontier", help_heading = "From a frontier")]
    len: Option<u64>,
    /// Require this root
    #[arg(long, value_name = "VALUE", requires = "frontier", help_heading = "From a frontier")]
    expect_root: Option<String>,
    #[command(flatten)]
    shape: ShapeFlags,
    #[command(flatten)]
    commit: CommitFlags,
}

impl Create {
    pub fn run(mut self, context: &mut Context) -> Result<()> {
        let frontier = match self.frontier.take() {
            Some(file) => self.read(&file)?,
            None => Frontier::new(self.shape.shape()?)?,
        };
        let Named { store, name } = &self.target;
        let store = context.open_or_make(store, self.commit.dry_run, || Ok(()))?;
        self.commit.change(context, &store, name, |txn| {
            if let Ok(tree) = txn.tree(name) {
                self.shape
                    .agree_with(&format!("tree {name:?} already exists, and"), tree.shape())?;
            }
            txn.create_tree_from_frontier(name, &frontier)?;
            Ok(if self.index_values { txn.index_values(name) } else { Ok(()) }?)
        })
    }

    /// Checks all that can be checked, so that a refusal makes not even a store.
    fn read(&mut self, path: &Path) -> Result<Frontier> {
        let source = Source::open(path)?;
        let name = source.name().to_owned();
        let failed = |cause: &dyn Display| Failure::Usage(format!("{name}: {cause}"));
        let text = merkle_input::read_text(source, MAX_FRONTIER_BYTES)?;
        let file = read_frontier(text.as_bytes()).map_err(|cause| failed(&cause))?;
        if file.deposit_root().is_some() {
            self.shape.hash.get_or_insert_with(HashFn::sha256);
        }
        let shape = file.shape.clone().map_or_else(|| self.shape.shape(), Ok)?;
        self.shape.agree_with(&format!("the frontier in {name}"), &shape)?;
        let len = match (file.len, self.len) {
            (Some(stated), Some(given)) if stated != given => {
                return Err(failed(&format_args!(
                    "it has len {stated}; but this gives --len {given}"
                )));
            }
            (stated, given) => stated.or(given),
        };
        let len =
            len.ok_or_else(|| failed(&"it does not say how many leaves it has; give --len"))?;
        let frontier = file.frontier(&shape, len).map_err(|cause| failed(&cause))?;

        let expected =
            self.expect_root.as_ref().map(|it| flags::value(shape.hash(), "--expect-root", it));
        match (expected.transpose()?, frontier.root()) {
            // That has come out by now, and is the root that the chain shows.
            (Some(expected), _) if file.deposit_root() == Some(expected) => {}
            (Some(expected), actual) if actual != expected => {
                return Err(Failure::No(format!(
                    "{name}: at len {len}, with {shape}, the frontier gives root {actual}, not the \
                     expected {expected}"
                )));
            }
            (None, _) if !file.has_root() => say(format_args!(
                "warning: {name} has no root, so nothing shows that it was made with {shape}; \
                 --expect-root would"
            )),
            _ => {}
        }
        Ok(frontier)
    }
}
