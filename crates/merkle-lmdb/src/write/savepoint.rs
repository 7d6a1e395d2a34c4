//! Changes on trial, inside a transaction.

use std::ops::{Deref, DerefMut};

use super::WriteTxn;
use super::txn::Outer;
use crate::Result;
use crate::records::RecordsMut;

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
pub struct Savepoint<'p>(WriteTxn<'p>);

impl WriteTxn<'_> {
    /// Starts changes that can be accepted or discarded apart from the rest. Savepoints nest.
    ///
    /// # Errors
    /// If storing the writes so far fails.
    pub fn savepoint(&mut self) -> Result<Savepoint<'_>> {
        self.settle_all()?;
        let RecordsMut { env, txn, pending } = &mut self.records;
        let records = RecordsMut { env, txn: txn.nested()?, pending: pending.clone() };
        let outer = Outer { pending, poison: &mut self.poison, budget: &mut self.budget };
        Ok(Savepoint(WriteTxn::new(records, Some(outer))))
    }
}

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
