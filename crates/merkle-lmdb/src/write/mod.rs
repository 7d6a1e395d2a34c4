//! Writing: the transaction, and the trees and lists that it changes.

mod list_builder;
mod list_draft;
mod lists;
mod loaded;
mod meta;
mod meta_budget;
mod names;
mod open_tree;
mod savepoint;
mod sink;
mod tree_mut;
mod trees;
mod txn;
mod value_index;

pub use list_builder::ListBuilder;
pub(crate) use list_draft::ListDraft;
pub(crate) use loaded::Loaded;
pub use savepoint::Savepoint;
pub use tree_mut::TreeMut;
pub use txn::WriteTxn;

use crate::{Error, Result};

/// How many values are taken from an iterator or a file at a time.
pub(crate) const CHUNK: usize = 8192;

/// Whether a transaction has failed part-way, and so must not commit.
#[derive(Default)]
pub(crate) struct Poison(pub bool);

impl Poison {
    #[inline]
    pub fn check(&self) -> Result<()> {
        if self.0 { Err(Error::Poisoned) } else { Ok(()) }
    }

    /// Runs a step that leaves things half done if it fails, or if a caller's code panics in it.
    pub fn attempt<T>(&mut self, step: impl FnOnce() -> Result<T>) -> Result<T> {
        self.check()?;
        self.0 = true;
        let result = step()?;
        self.0 = false;
        Ok(result)
    }

    /// Fails the transaction with `error`.
    fn with<T>(&mut self, error: Error) -> Result<T> {
        self.attempt(|| Err(error))
    }
}
