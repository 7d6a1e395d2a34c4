//! The write transaction: its start, its commit, and the trees that it holds open.

use std::fmt;

use super::Poison;
use super::meta_budget::MetaBudget;
use super::open_tree::OpenTree;
use crate::env::Env;
use crate::format::{State, Unnamed};
use crate::records::{Pending, Records, RecordsMut};
use crate::{Error, Result};

/// The store's one write transaction. It commits whole, and dropping it changes nothing.
///
/// Reads through it see its own writes. A write that fails part-way, and a guard that misses,
/// *poison* it: every later call, and the commit, then gives [`Error::Poisoned`].
///
/// It lends one tree at a time; ask for it again when you need it, which is cheap.
///
/// It is not `Send`, since the write lock belongs to the thread that took it:
///
/// ```compile_fail
/// fn needs_send<T: Send>() {}
/// needs_send::<merkle_lmdb::WriteTxn<'static>>();
/// ```
#[must_use = "a transaction changes nothing unless it is committed"]
pub struct WriteTxn<'s> {
    pub(crate) records: RecordsMut<'s>,
    pub(super) poison: Poison,
    pub(super) trees: Vec<OpenTree>,
    pub(super) budget: MetaBudget,
    /// Whether it names a load that stored nothing.
    pub(crate) is_dry: bool,
    /// `Some` in a savepoint.
    outer: Option<Outer<'s>>,
}

/// What a savepoint hands its changes to.
pub(super) struct Outer<'p> {
    pub pending: &'p mut Pending,
    pub poison: &'p mut Poison,
    pub budget: &'p mut MetaBudget,
}

impl<'s> WriteTxn<'s> {
    /// Starts on the stored state, once what dead loads have left is freed.
    pub(crate) fn begin(env: &'s Env) -> Result<Self> {
        // A full disk may have room for only a small commit, and that makes room for a larger one.
        let mut limit = 16;
        loop {
            let txn = Self::with_state(env, None)?;
            let is_dead = |&&(why, id): &&(Unnamed, u64)| match why {
                Unnamed::Load => env.beacons.as_ref().is_some_and(|beacons| !beacons.is_lit(id)),
                other => other == Unnamed::DeadLoad,
            };
            let Some(&dead) = txn.records.pending.state.unnamed.iter().find(is_dead) else {
                return Ok(txn);
            };
            // The caller's write does not depend on this, and the next one tries again.
            if txn.commit_in_place(|records| records.free_unnamed(dead, limit).map(drop)).is_err() {
                return Self::with_state(env, None);
            }
            limit = (2 * limit).min(1 << 14);
        }
    }

    /// Starts on the stored state, or for a new file on the one given.
    pub(crate) fn with_state(env: &'s Env, state: Option<State>) -> Result<Self> {
        let txn = env.write()?;
        let stored = || Records { env, table: txn.table(), past: None }.state();
        let pending = Pending::new(state.map_or_else(stored, Ok)?);
        Ok(Self::new(RecordsMut { env, txn, pending }, None))
    }

    pub(super) fn new(records: RecordsMut<'s>, outer: Option<Outer<'s>>) -> Self {
        let budget = outer.as_ref().map(|outer| outer.budget.for_savepoint()).unwrap_or_default();
        Self { records, poison: Poison::default(), trees: Vec::new(), budget, is_dry: false, outer }
    }

    /// The version that the store will have once this commits.
    pub fn version(&self) -> u64 {
        self.records.version()
    }

    /// Whether a failure or a missed guard has left it unable to commit.
    pub fn is_poisoned(&self) -> bool {
        self.poison.0
    }

    /// Makes every change durable, as the store's next version, and gives that version.
    /// A commit with no changes is a version too.
    ///
    /// # Errors
    /// If the transaction is poisoned, or the write fails. Nothing is then changed.
    pub fn commit(mut self) -> Result<u64> {
        if self.is_dry {
            return Err(Error::DryRun);
        }
        self.settle_all()?;
        let Some(outer) = self.outer else { return self.records.commit_version() };
        outer.poison.attempt(|| self.records.txn.commit(0))?;
        outer.budget.absorb(self.budget);
        *outer.pending = self.records.pending;
        Ok(outer.pending.state.version + 1)
    }

    /// Commits a change that makes no version.
    pub(crate) fn commit_in_place(
        mut self,
        change: impl FnOnce(&mut RecordsMut<'_>) -> Result<()>,
    ) -> Result<()> {
        self.settle_all()?;
        change(&mut self.records)?;
        self.records.commit_state()
    }

    pub(super) fn check_free(&self, name: &str) -> Result<()> {
        match self.current()?.find_entry(name)? {
            Some(_) => Err(Error::NameTaken { name: name.into() }),
            None => Ok(()),
        }
    }

    /// The records, in which the trees that are open may lag behind.
    pub(super) fn current(&self) -> Result<Records<'_>> {
        self.poison.check().map(|()| self.records.read())
    }

    /// The records, with `name` up to date and no longer open.
    pub(crate) fn settled(&mut self, name: &str) -> Result<Records<'_>> {
        if let Some(open) = self.trees.iter().position(|tree| tree.name == name) {
            self.poison.attempt(|| self.trees.remove(open).settle(&mut self.records))?;
        }
        self.current()
    }

    pub(super) fn settle_all(&mut self) -> Result<()> {
        let mut trees = self.trees.drain(..);
        self.poison.attempt(|| trees.try_for_each(|mut tree| tree.settle(&mut self.records)))
    }
}

impl fmt::Debug for WriteTxn<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("WriteTxn").field("version", &self.version()).finish_non_exhaustive()
    }
}
