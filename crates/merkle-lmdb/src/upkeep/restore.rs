//! Builds a new store from the leaves of a commit that is kept elsewhere.

use std::path::Path;

use merkle_core::read::ReadErrorKind::Damaged;
use merkle_core::read::{Commit, ReadError};
use merkle_core::{Head, Value};

use crate::env::{Env, Staging};
use crate::format::State;
use crate::write::CHUNK;
use crate::{StoreOptions, WriteTxn};

/// About how many bytes of leaves and metadata go into one commit. Nobody sees the file until it is whole.
const BATCH: usize = 16 << 20;

type Result<T> = std::result::Result<T, ReadError>;

struct Target<'e> {
    env: &'e Env,
    txn: WriteTxn<'e>,
    held: usize,
}

pub(crate) fn restore(commit: &impl Commit, path: &Path, options: &StoreOptions) -> Result<()> {
    let staging = Staging::in_empty_directory(path, options.file_mode)?;
    let env = Env::private(staging.file.path(), options)?;
    fill(commit, &env)?;
    drop(env);
    Ok(staging.publish()?)
}

fn fill(commit: &impl Commit, env: &Env) -> Result<()> {
    let mut target =
        Target { env, txn: WriteTxn::with_state(env, Some(State::default()))?, held: 0 };
    for head in commit.heads_after("") {
        target = target.tree_or_list(commit, &head?.0)?;
    }
    for entry in commit.all_meta() {
        let (key, value) = entry?;
        target.txn.put_meta(&key, &value)?;
        target = target.after(key.len() + value.len())?;
    }
    target.txn.commit_in_place(|records| {
        let state = &mut records.pending.state;
        (state.version, state.oldest) = (commit.version(), commit.version());
        Ok(())
    })?;
    Ok(())
}

impl Target<'_> {
    /// Counts `bytes` more, and commits if they make a batch.
    fn after(self, bytes: usize) -> Result<Self> {
        let Self { env, txn, held } = self;
        if held + bytes < BATCH {
            return Ok(Self { env, txn, held: held + bytes });
        }
        txn.commit_in_place(|_| Ok(()))?;
        Ok(Self { env, txn: WriteTxn::with_state(env, None)?, held: 0 })
    }

    fn tree_or_list(mut self, commit: &impl Commit, name: &str) -> Result<Self> {
        let view = commit.view(name)?;
        let (head, mut leaves) = (view.head(), view.stored_leaves(0..view.len()));
        let mut next = || -> Result<Option<Vec<(u64, Value)>>> {
            let chunk: Vec<_> = leaves
                .by_ref()
                .take(CHUNK)
                .map(|it| it.map_err(Into::into))
                .collect::<Result<_>>()?;
            Ok(Some(chunk).filter(|chunk| !chunk.is_empty()))
        };
        if let Head::Tree(tree) = &head {
            let frontier = commit.view(name)?.at_len(tree.first).and_then(|it| it.frontier());
            self.txn.create_tree_from_frontier(name, &frontier.map_err(Into::into)?)?;
            while let Some(chunk) = next()? {
                self.txn.tree_mut(name)?.set_many(&chunk)?;
                self = self.after(size_of_val(&chunk[..]))?;
            }
            let mut made = self.txn.tree_mut(name)?;
            if made.len() < tree.len {
                made.set(tree.len - 1, tree.shape.zero())?;
            }
        } else {
            let mut list = self.txn.list_builder(name, head.hash(), Some(head.len()))?;
            while let Some(chunk) = next()? {
                list.extend_from_slice(&Vec::from_iter(chunk.into_iter().map(|(_, item)| item)))?;
            }
            list.finish()?;
            self = self.after(head.len() as usize * size_of::<Value>())?;
        }
        if self.txn.head(name)?.as_ref() != Some(&head) {
            let message =
                format_args!("the leaves of {name:?} do not give its root, {}", head.root());
            return Err(ReadError::new(Damaged, message));
        }
        if view.has_value_index() {
            self.txn.index_values(name)?;
        }
        self.after(1024)
    }
}
