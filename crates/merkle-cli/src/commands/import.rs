//! `import`.

use std::fmt::Display;
use std::path::PathBuf;

use clap::{Args, ValueEnum};
use merkle_core::formats::{LeanImtExport, read_lean_imt_tree, read_optimisedmt_tree};
use merkle_core::{HashFn, Head, Shape, Value};
use merkle_input::Source;
use merkle_lmdb::{TreeMut, WriteTxn};

use crate::commit::{CommitFlags, Placement};
use crate::context::Context;
use crate::failure::{Failure, Result};
use crate::flags::{GuardFlags, INPUT_FLAGS, InputFlags, Named, ShapeFlags};
use crate::order::Order;
use crate::output::say;

/// A serialised tree is one JavaScript string, and none is longer.
pub const MAX_TREE_BYTES: u64 = 2 << 30;

/// Another tool's form of a whole tree.
#[derive(Clone, Copy, ValueEnum)]
enum TreeFormat {
    /// As the npm package's serialize() writes it
    Optimisedmt,
    /// As LeanIMT's export() writes it
    LeanImt,
}

#[derive(Args)]
pub struct Import {
    #[command(flatten)]
    target: Named,
    /// Values or rows as lines, CSV, JSON or .xlsx, gzipped or not; - for standard input
    file: PathBuf,
    /// FILE is a whole tree, with its shape; the hash then defaults to poseidon
    #[arg(long, conflicts_with_all = INPUT_FLAGS)]
    format: Option<TreeFormat>,
    /// Sort the file's leaves, ascending
    #[arg(long, conflicts_with_all = ["format", "index_column"])]
    sort: bool,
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

/// Requires that the leaves of a whole tree in `file` gave the root that it states.
pub fn check_file_root(file: &str, hash: &HashFn, stated: Value, actual: Value) -> Result<()> {
    if actual == stated {
        return Ok(());
    }
    Err(Failure::Usage(format!(
        "{file}: with hash {hash} the leaves give root {actual}, not the file's {stated}; \
         the file is damaged, or was made with another hash"
    )))
}

impl Import {
    pub fn run(self, context: &mut Context) -> Result<()> {
        let source = Source::open(&self.file)?;
        match self.format {
            Some(TreeFormat::Optimisedmt) => self.whole_tree(context, source),
            Some(TreeFormat::LeanImt) => self.lean_tree(context, source),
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
        let order = if self.sort { Order::Ascending } else { Order::AsGiven };
        if len > 0 || self.guards.expect_len.is_some_and(|len| len > 0) {
            return self.commit.conclude(context, (&store, txn), name, |txn| {
                self.write(txn, &shape, |tree| {
                    let append = |leaves: &[Value]| Ok(tree.extend_from_slice(leaves)?);
                    order.feed((source, options), store.path(), append).map(drop)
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
                let append = |leaves: &[Value]| Ok(load.extend_from_slice(leaves)?);
                let report = order.feed((source, options), store.path(), append)?;
                let is_placed = report.has_indexes || self.guards.expect_len.is_some();
                Ok(if is_placed { Placement::First } else { Placement::Anywhere })
            },
            |txn| Ok(root.map_or(Ok(()), |root| txn.tree_mut(name)?.expect_root(root))?),
        )
    }

    fn whole_tree(&self, context: &mut Context, source: Source) -> Result<()> {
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

        self.fill_empty(context, shape, |tree| {
            for (index, leaf) in read.tree.nodes().take_while(|(index, _)| index.0 < len) {
                tree.set(index.0, leaf)?;
            }
            if tree.len() < len {
                tree.set(len - 1, shape.zero())?;
            }
            Ok(())
        })
    }

    fn lean_tree(&self, context: &mut Context, source: Source) -> Result<()> {
        let file = source.name().to_owned();
        let shape = Shape::lean(self.shape.hash.clone().unwrap_or_else(HashFn::poseidon))?;
        self.shape.agree_with(&format!("the tree in {file}"), &shape)?;
        self.guards.root(shape.hash())?;
        let failed = |cause: &dyn Display| Failure::Usage(format!("{file}: {cause}"));
        let read = read_lean_imt_tree(merkle_input::read_text(source, MAX_TREE_BYTES)?.as_bytes());
        let LeanImtExport { leaves, root, .. } = read.map_err(|cause| failed(&cause))?;
        shape
            .hash()
            .check_values(&leaves)
            .map_err(|cause| failed(&format_args!("{cause}; for another hash, give --hash")))?;
        self.fill_empty(context, &shape, |tree| {
            tree.extend_from_slice(&leaves)?;
            let actual = tree.root()?;
            root.map_or(Ok(()), |root| check_file_root(&file, shape.hash(), root, actual))
        })
    }

    fn fill_empty(
        &self,
        context: &mut Context,
        shape: &Shape,
        fill: impl FnOnce(&mut TreeMut<'_, '_>) -> Result<()>,
    ) -> Result<()> {
        let Named { store, name } = &self.target;
        let store = context.open_or_make(store, self.commit.dry_run, || Ok(()))?;
        self.commit.change(context, &store, name, |txn| {
            self.write(txn, shape, |tree| {
                if tree.is_empty() {
                    return fill(tree);
                }
                Err(Failure::Usage(format!(
                    "tree {name:?} already has leaves; a whole tree needs a new or empty one"
                )))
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
