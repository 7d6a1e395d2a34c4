//! `import`.

use std::path::PathBuf;

use clap::{Args, ValueEnum};
use merkle_core::formats::read_optimisedmt_tree;
use merkle_core::{HashFn, Head, Shape, Value};
use merkle_input::Source;
use merkle_lmdb::{TreeMut, WriteTxn};

use crate::commit::{CommitFlags, Placement};
use crate::context::Context;
use crate::failure::{Failure, Result};
use crate::feed::{blame, feed};
use crate::flags::{GuardFlags, INPUT_FLAGS, InputFlags, Named, ShapeFlags};
use crate::output::say;

/// A serialised tree is one JavaScript string, and none is longer.
const MAX_TREE_BYTES: u64 = 2 << 30;

/// Another tool's form of a whole tree.
#[derive(Clone, Copy, ValueEnum)]
pub enum TreeFormat {
    /// As the npm package's serialize() writes it
    Optimisedmt,
}

#[derive(Args)]
pub struct Import {
    #[command(flatten)]
    target: Named,
    /// Values as lines, CSV or JSON, gzipped or not; - for standard input
    file: PathBuf,
    /// FILE is a whole tree, with its shape; the hash then defaults to poseidon
    #[arg(long, conflicts_with_all = INPUT_FLAGS)]
    format: Option<TreeFormat>,
    /// Keep an index, so that find need not scan
    #[arg(long)]
    index_values: bool,
    #[command(flatten)]
    shape: ShapeFlags,
    #[command(flatten)]
    input: InputFlags,
    #[command(flatten)]
    guards: GuardFlags,
    #[command(flatten)]
    commit: CommitFlags,
}

impl Import {
    pub fn run(self, context: &mut Context) -> Result<()> {
        let source = Source::open(&self.file)?;
        match self.format {
            Some(TreeFormat::Optimisedmt) => self.whole_tree(context, source),
            None => self.values(context, source),
        }
    }

    fn values(&self, context: &mut Context, source: Source) -> Result<()> {
        let Named { store, name } = &self.target;
        let store = context.open_or_make(store, self.commit.dry_run, || {
            let shape = self.shape.shape()?;
            self.input.options(shape.hash())?;
            self.guards.root(shape.hash()).map(drop)
        })?;
        let mut txn = self.commit.begin(&store)?;
        let (shape, len) = match txn.head(name)? {
            Some(Head::Tree(head)) => (head.shape, head.len),
            _ => (self.shape.shape()?, 0),
        };
        self.shape.agree_with(&format!("tree {name:?}"), &shape)?;
        let mut options = self.input.options(shape.hash())?;
        options.len = len;
        if len > 0 || self.guards.expect_len.is_some_and(|len| len > 0) {
            return self.commit.conclude(context, (&store, txn), name, |txn| {
                self.write(txn, &shape, |tree| {
                    let mut append = |leaves: &[Value]| Ok(tree.extend_from_slice(leaves)?);
                    feed(source, options, |batch| blame(&batch.values, &mut append)).map(drop)
                })
            });
        }

        drop(txn);
        let (load, root) = (store.load_tree(name, &shape)?, self.guards.root(shape.hash())?);
        let load = if self.index_values { load.index_values()? } else { load };
        self.commit.load(
            context,
            (&store, load),
            name,
            |load| {
                let mut append = |leaves: &[Value]| Ok(load.extend_from_slice(leaves)?);
                let report = feed(source, options, |batch| blame(&batch.values, &mut append))?;
                let is_placed = report.has_indexes || self.guards.expect_len.is_some();
                Ok(if is_placed { Placement::First } else { Placement::Anywhere })
            },
            |txn| Ok(root.map_or(Ok(()), |root| txn.tree_mut(name)?.expect_root(root))?),
        )
    }

    fn whole_tree(&self, context: &mut Context, source: Source) -> Result<()> {
        let Named { store, name } = &self.target;
        let file = source.name().to_owned();
        let hash = self.shape.hash.clone().unwrap_or_else(HashFn::poseidon);
        self.guards.root(&hash)?;
        let text = merkle_input::read_text(source, MAX_TREE_BYTES)?;
        let read = read_optimisedmt_tree(text.as_bytes(), hash);
        let read = read.map_err(|cause| Failure::Usage(format!("{file}: {cause}")))?;
        let (shape, len) = (read.tree.shape(), read.tree.len());
        self.shape.agree_with(&format!("the tree in {file}"), shape)?;
        if len > read.next_index {
            say(format_args!(
                "warning: {file} has leaves at or past its nextIndex, {}; len is raised to {len}",
                read.next_index
            ));
        }

        let store = context.open_or_make(store, self.commit.dry_run, || Ok(()))?;
        self.commit.change(context, &store, name, |txn| {
            self.write(txn, shape, |tree| {
                if !tree.is_empty() {
                    return Err(Failure::Usage(format!(
                        "tree {name:?} already has leaves; a whole tree needs a new or empty one"
                    )));
                }
                for (index, leaf) in read.tree.nodes().take_while(|(index, _)| index.0 < len) {
                    tree.set(index.0, leaf)?;
                }
                if tree.len() < len {
                    tree.set(len - 1, shape.zero())?;
                }
                Ok(())
            })
        })
    }

    fn write(
        &self,
        txn: &mut WriteTxn<'_>,
        shape: &Shape,
        write: impl FnOnce(&mut TreeMut<'_, '_>) -> Result<()>,
    ) -> Result<()> {
        let name = &self.target.name;
        txn.open_or_create_tree(name, shape)?;
        if self.index_values {
            txn.index_values(name)?;
        }
        self.guards.around(txn.tree_mut(name)?, write)
    }
}
