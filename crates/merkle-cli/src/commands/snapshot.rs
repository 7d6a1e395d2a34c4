//! `snapshot`, which stores a list.

use std::path::PathBuf;

use clap::Args;
use merkle_core::{HashFn, Value};
use merkle_input::Source;
use merkle_lmdb::{Load, Store};

use super::import::{MAX_TREE_BYTES, check_file_root};
use crate::commit::{CommitFlags, Placement, name_missing};
use crate::context::Context;
use crate::failure::{Failure, Result};
use crate::flags::{self, INPUT_FLAGS, InputFlags, Named};
use crate::order::{Order, in_batches};
use crate::output::plain;

#[derive(Args)]
pub struct Snapshot {
    #[command(flatten)]
    target: Named,
    /// Values or rows as lines, CSV, JSON or .xlsx, gzipped or not; - for standard input
    #[arg(required_unless_present = "from_tree")]
    file: Option<PathBuf>,
    /// Take this tree's leaves in place of FILE
    #[arg(long, value_name = "TREE", value_parser = flags::name)]
    #[arg(conflicts_with = "file", conflicts_with_all = INPUT_FLAGS)]
    from_tree: Option<String>,
    /// FILE is a whole tree: a dump of @openzeppelin/merkle-tree
    #[arg(long, value_parser = ["openzeppelin"], conflicts_with_all = INPUT_FLAGS)]
    #[arg(conflicts_with_all = ["from_tree", "sort", "keep_order"])]
    format: Option<String>,
    /// The hash [default: blake2b-ckb, or that of --from-tree]
    #[arg(long, value_parser = flags::hash())]
    hash: Option<HashFn>,
    /// Sort the file's leaves, ascending
    #[arg(long, conflicts_with_all = ["from_tree", "index_column"])]
    sort: bool,
    /// Make the tree of @openzeppelin/merkle-tree: keccak256-sorted, the leaves sorted and reversed
    #[arg(long, conflicts_with_all = ["from_tree", "index_column"])]
    openzeppelin: bool,
    /// Do not sort, as with that package's sortLeaves: false
    #[arg(long, requires = "openzeppelin", conflicts_with_all = ["sort", "from_tree"])]
    keep_order: bool,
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
        let Some(file) = &self.file else {
            let store = context.open_to_write(&self.target.store)?;
            let copied = self.copy(context, &store, self.from_tree.as_deref().unwrap_or_default());
            return copied.map_err(|failure| name_missing(&store, failure));
        };
        let hash = self.hash()?;
        if self.format.is_some() {
            return self.load_dump(context, Source::open(file)?, &hash);
        }
        let order = match (self.openzeppelin, self.keep_order, self.sort) {
            (true, true, _) => Order::Reversed,
            (true, false, _) => Order::Descending,
            (false, _, true) => Order::Ascending,
            (false, _, false) => Order::AsGiven,
        };
        let (options, source) = (self.input.options(&hash)?, Source::open(file)?);
        let len = if self.input.raw { source.raw_len()? } else { None };
        let store = context.open_or_make(&self.target.store, self.commit.dry_run, || Ok(()))?;
        drop(self.commit.begin(&store)?);
        self.commit.load(
            context,
            (&store, self.start(&store, &hash, len)?),
            &self.target.name,
            |list| {
                let name = source.name().to_owned();
                let append = |leaves: &[Value]| Ok(list.extend_from_slice(leaves)?);
                order.feed((source, options), store.path(), append)?;
                if self.openzeppelin && list.is_empty() {
                    return Err(Failure::Usage(format!(
                        "{name}: OpenZeppelin's tree needs at least one leaf"
                    )));
                }
                Ok(Placement::Anywhere)
            },
            |_| Ok(()),
        )
    }

    fn load_dump(&self, context: &mut Context, source: Source, hash: &HashFn) -> Result<()> {
        let (file, name) = (source.name().to_owned(), &self.target.name);
        let (items, root) =
            merkle_input::read_dump(&merkle_input::read_text(source, MAX_TREE_BYTES)?).map_err(
                |cause| Failure::Usage(format!("{file}: {}", plain(&cause.to_string()))),
            )?;
        let store = context.open_or_make(&self.target.store, self.commit.dry_run, || Ok(()))?;
        drop(self.commit.begin(&store)?);
        self.commit.load(
            context,
            (&store, self.start(&store, hash, Some(items.len() as u64))?),
            name,
            |list| Ok(list.extend_from_slice(&items).map(|()| Placement::Anywhere)?),
            |txn| check_file_root(&file, hash, root, txn.list(name)?.root()),
        )
    }

    fn hash(&self) -> Result<HashFn> {
        let is_openzeppelins = self.openzeppelin || self.format.is_some();
        match &self.hash {
            Some(hash) if is_openzeppelins && !hash.sorts_pairs() => Err(Failure::Usage(format!(
                "OpenZeppelin's tree needs a hash that sorts pairs, not {hash}; leave out --hash"
            ))),
            Some(hash) => Ok(hash.clone()),
            None if is_openzeppelins => Ok(HashFn::keccak256_sorted()),
            None => Ok(HashFn::default()),
        }
    }

    fn start<'s>(&self, store: &'s Store, hash: &HashFn, len: Option<u64>) -> Result<Load<'s>> {
        let list = store.load_list(&self.target.name, hash, len)?;
        Ok(if self.index_values { list.index_values()? } else { list })
    }

    /// The list has the tree's leaves as of the version before its own.
    fn copy(&self, context: &mut Context, store: &Store, from: &str) -> Result<()> {
        drop(self.commit.begin(store)?);
        let (name, snapshot) = (&self.target.name, store.read()?);
        let tree = snapshot.tree(from)?;
        let leaves = tree.leaves(..)?;
        let hash = self.hash.as_ref().unwrap_or(tree.shape().hash());
        self.commit.load(
            context,
            (store, self.start(store, hash, Some(tree.len()))?),
            name,
            |list| {
                in_batches(leaves, |batch| Ok(list.extend_from_slice(batch)?))?;
                Ok(Placement::Anywhere)
            },
            |txn| {
                let now = txn.tree(from)?.head();
                if now == tree.head() {
                    return Ok(());
                }
                // Another writer has changed it, and may again, so this time it is kept waiting.
                txn.remove(name)?;
                txn.create_list_from_tree(
                    name,
                    self.hash.as_ref().unwrap_or(now.shape.hash()),
                    from,
                )?;
                Ok(if self.index_values { txn.index_values(name) } else { Ok(()) }?)
            },
        )
    }
}
