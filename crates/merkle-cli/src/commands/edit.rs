//! `set`, `truncate`, `prune` and `drop`.

use std::path::PathBuf;

use clap::Args;
use merkle_core::Value;
use merkle_input::{Mode, Source};
use merkle_lmdb::{Error, TreeMut};
use serde_json::json;

use crate::commit::CommitFlags;
use crate::context::Context;
use crate::failure::{Failure, Result};
use crate::feed::{blame, feed};
use crate::flags::{GuardFlags, Named, RowFlags};

#[derive(Args)]
#[command(mut_arg("no_index_column", |refused| refused.hide(true)))]
pub struct Set {
    #[command(flatten)]
    target: Named,
    /// The leaf's index
    #[arg(required_unless_present = "from", requires = "value")]
    #[arg(conflicts_with_all = ["column", "index_column", "no_index_column", "little_endian"])]
    index: Option<u64>,
    /// Its new value; the zero value clears it
    value: Option<String>,
    /// Read rows of index,value from a file, or from - for standard input
    #[arg(long, value_name = "FILE", conflicts_with = "index")]
    from: Option<PathBuf>,
    /// Allow an index at or past len
    #[arg(long)]
    extend: bool,
    #[command(flatten)]
    rows: RowFlags,
    #[command(flatten)]
    guards: GuardFlags,
    #[command(flatten)]
    commit: CommitFlags,
}

impl Set {
    pub fn run(self, context: &mut Context) -> Result<()> {
        let Named { store, name } = &self.target;
        if self.rows.no_index_column {
            return Err(Failure::Usage(
                "set --from writes each value at its row's index; name that column with \
                 --index-column, or append the values with `merkle import --no-index-column`"
                    .into(),
            ));
        }
        let source = self.from.as_deref().map(Source::open).transpose()?;
        let store = context.open_to_write(store)?;
        self.commit.change(context, &store, name, |txn| {
            self.guards.around(txn.tree_mut(name)?, |tree| {
                let hash = tree.shape().hash().clone();
                if let (Some(index), Some(text)) = (self.index, &self.value) {
                    return self.write(tree, &[(index, hash.parse_value(text)?)]);
                }
                let source = source.ok_or_else(|| Failure::Usage("give INDEX VALUE".into()))?;
                feed(source, self.rows.options(&hash, Mode::Pairs)?, |batch| {
                    let values = batch.values.iter().copied();
                    let writes: Vec<_> = batch.indexes.iter().copied().zip(values).collect();
                    blame(&writes, |writes| self.write(tree, writes))
                })
                .map(drop)
            })
        })
    }

    fn write(&self, tree: &mut TreeMut<'_, '_>, writes: &[(u64, Value)]) -> Result<()> {
        let written = if self.extend { tree.set_many(writes) } else { tree.update_many(writes) };
        written.map_err(|error| match error {
            Error::Refused { cause: merkle_core::Error::UpdatePastLen { .. }, .. } => {
                Failure::Usage(format!("{error}; --extend allows an index at or past len"))
            }
            other => other.into(),
        })
    }
}

#[derive(Args)]
pub struct Truncate {
    #[command(flatten)]
    target: Named,
    /// The new len
    len: u64,
    #[command(flatten)]
    guards: GuardFlags,
    #[command(flatten)]
    commit: CommitFlags,
}

impl Truncate {
    pub fn run(self, context: &mut Context) -> Result<()> {
        let Named { store, name } = &self.target;
        let store = context.open_to_write(store)?;
        self.commit.change(context, &store, name, |txn| {
            self.guards.around(txn.tree_mut(name)?, |tree| Ok(tree.truncate(self.len)?))
        })
    }
}

#[derive(Args)]
pub struct Prune {
    #[command(flatten)]
    target: Named,
    /// The lowest index to keep
    index: u64,
    #[command(flatten)]
    guards: GuardFlags,
    #[command(flatten)]
    commit: CommitFlags,
}

impl Prune {
    pub fn run(self, context: &mut Context) -> Result<()> {
        let Named { store, name } = &self.target;
        let store = context.open_to_write(store)?;
        self.commit.change(context, &store, name, |txn| {
            self.guards.around(txn.tree_mut(name)?, |tree| Ok(tree.prune(self.index)?))
        })
    }
}

#[derive(Args)]
pub struct Drop {
    #[command(flatten)]
    target: Named,
    #[command(flatten)]
    commit: CommitFlags,
}

impl Drop {
    pub fn run(self, context: &mut Context) -> Result<()> {
        let Named { store, name } = &self.target;
        let store = context.open_to_write(store)?;
        let (version, _) =
            self.commit.transact(context, (&store, self.commit.begin(&store)?), name, |txn| {
                Ok(txn.remove(name)?)
            })?;
        let text = format_args!("dropped  {name}\nversion  {version}");
        context.out.either(&json!({"dropped": name, "version": version}), text)
    }
}
