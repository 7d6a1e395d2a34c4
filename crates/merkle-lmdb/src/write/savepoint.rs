//! Changes on trial, inside a transaction.

use std::ops::{Deref, DerefMut};

use super::WriteTxn;
use crate::Result;

/// A transaction within a transaction. It has every method of [`WriteTxn`] but `commit`.
///
/// [`accept`](Self::accept) hands its changes to the outer transaction; dropping it discards them.
/// A failure or a missed guard poisons only the savepoint.
///
/// ```
/// # use merkle_lmdb::{Shape, Store, Value};
/// # let dir = tempfile::tempdir()?;
/// # let store = Store::create(dir.path())?;
/// # let claimed_root = Value::ZERO;
/// let mut txn = store.write()?;
/// txn.create_tree("notes", &Shape::default())?;
///
/// let mut trial = txn.savepoint()?;
/// trial.tree_mut("notes")?.append(Value::from(7))?;
/// if trial.tree("notes")?.root() == claimed_root {
///     trial.accept()?;
/// } else {
///     trial.discard();
/// }
/// # assert!(txn.tree("notes")?.is_empty());
/// txn.commit()?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug)]
#[must_use = "a savepoint's changes are discarded unless it is accepted"]
pub struct Savepoint<'p>(pub(super) WriteTxn<'p>);

impl Savepoint<'_> {
    /// Makes the changes part of the outer transaction. They are durable once that commits.
    ///
    /// # Errors
    /// [`Error::Poisoned`](crate::Error::Poisoned); the changes are then discarded.
    pub fn accept(self) -> Result<()> {
        self.0.commit().map(drop)
    }

    /// Undoes the changes, as dropping it does.
    pub fn discard(self) {}
}

impl<'p> Deref for Savepoint<'p> {
    type Target = WriteTxn<'p>;

    fn deref(&self) -> &Self::Target {
        &self.0
    }
}

impl DerefMut for Savepoint<'_> {
    fn deref_mut(&mut self) -> &mut Self::Target {
        &mut self.0
    }
}
