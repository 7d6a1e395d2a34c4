//! `snapshot`, which stores a list.

use std::path::PathBuf;

use clap::Args;
use merkle_core::HashFn;
use merkle_input::Source;
use merkle_lmdb::{Store, WriteTxn};

use crate::context::Context;
use crate::failure::Result;
use crate::feed::feed;
use crate::flags::{self, CommitFlags, INPUT_FLAGS, InputFlags, Named};

#[derive(Args)]
pub struct Snapshot {
    #[command(flatten)]
    target: Named,
    /// Values as lines, CSV or JSON, gzipped or not; - for standard input
    #[arg(required_unless_present = "from_tree")]
    file: Option<PathBuf>,
    /// Take this tree's leaves in place of FILE
    #[arg(long, value_name = "TREE", value_parser = flags::name)]
    #[arg(conflicts_with = "file", conflicts_with_all = INPUT_FLAGS)]
    from_tree: Option<String>,
    /// The hash [default: blake2b-ckb, or that of --from-tree]
    #[arg(long, value_parser = flags::hash())]
    hash: Option<HashFn>,
    /// Keep an index, so that find need not scan
    #[arg(long)]
    index_values: bool,
    #[command(flatten)]
    input: InputFlags,
    #[command(flatten)]
    commit: CommitFlags,
}

impl Snapshot {
    pub fn run(self, context: &mut Context) -> Result<()> {
        let Named { store, name } = &self.target;
        let Some(file) = &self.file else {
            let (store, tree) = (context.open_to_write(store)?, self.from_tree.as_deref());
            return self.write(context, &store, |txn| {
                let tree = tree.unwrap_or_default();
                let own = txn.tree(tree)?.shape().hash().clone();
                txn.create_list_from_tree(name, self.hash.as_ref().unwrap_or(&own), tree)?;
                Ok(())
            });
        };
        let hash = self.hash.clone().unwrap_or_default();
        let (options, source) = (self.input.options(&hash)?, Source::open(file)?);
        let len = if self.input.raw { source.raw_len()? } else { None };
        let store = context.open_or_make(store, self.commit.dry_run, || Ok(()))?;
        self.write(context, &store, |txn| {
            let mut list = txn.list_builder(name, &hash, len)?;
            feed(source, options, |batch| Ok(list.extend_from_slice(&batch.values)?))?;
            list.finish()?;
            Ok(())
        })
    }

    fn write(
        &self,
        context: &mut Context,
        store: &Store,
        make: impl FnOnce(&mut WriteTxn<'_>) -> Result<()>,
    ) -> Result<()> {
        let name = &self.target.name;
        self.commit.change(context, store, name, |txn| {
            make(txn)?;
            Ok(if self.index_values { txn.index_values(name) } else { Ok(()) }?)
        })
    }
}
