//! The flags that every write has, and its course from the write lock to the commit.

use std::sync::Once;

use clap::Args;
use merkle_core::Head;
use merkle_core::read::NamedHead;
use merkle_lmdb::{Error, Load, Store, WriteTxn};

use crate::context::{Context, WAITING, begin};
use crate::failure::{Failure, Result};
use crate::flags::key_value;
use crate::output::say;
use crate::progress::{Progress, Unit};

#[derive(Args)]
#[command(next_help_heading = "Commit")]
pub struct CommitFlags {
    /// Set metadata in the same commit; may repeat
    #[arg(long, value_name = "KEY=VALUE", value_parser = key_value)]
    pub meta: Vec<(String, String)>,
    /// Require this metadata before the write; may repeat
    #[arg(long, value_name = "KEY=VALUE", value_parser = key_value)]
    pub expect_meta: Vec<(String, String)>,
    /// Print the result, and commit nothing
    #[arg(long)]
    pub dry_run: bool,
}

/// Where a load's leaves may go if another writer has put some in the tree meanwhile.
#[derive(PartialEq)]
pub enum Placement {
    First,
    Anywhere,
}

impl CommitFlags {
    /// Takes the write lock, and checks the guards on metadata.
    pub fn begin<'s>(&self, store: &'s Store) -> Result<WriteTxn<'s>> {
        self.guard(begin(store)?)
    }

    fn guard<'s>(&self, mut txn: WriteTxn<'s>) -> Result<WriteTxn<'s>> {
        self.expect_meta.iter().try_for_each(|(key, value)| txn.expect_meta(key, value))?;
        Ok(txn)
    }

    /// Runs `write` in `txn` and commits. Gives the version that it made or would have made.
    pub fn transact(
        &self,
        context: &mut Context,
        (store, mut txn): (&Store, WriteTxn<'_>),
        name: &str,
        write: impl FnOnce(&mut WriteTxn<'_>) -> Result<()>,
    ) -> Result<(u64, Option<Head>)> {
        write(&mut txn).map_err(|failure| name_missing(store, failure))?;
        self.meta.iter().try_for_each(|(key, value)| txn.put_meta(key, value))?;
        let (version, head) = (txn.version(), txn.head(name)?);
        if self.dry_run {
            say("dry run: nothing was committed");
        } else {
            let progress = Progress::new("committing", Unit::Items, None);
            progress.show();
            context.commit(store, || txn.commit())?;
        }
        Ok((version, head))
    }

    /// [`transact`](Self::transact), then prints the new head of `name`.
    pub fn conclude(
        &self,
        context: &mut Context,
        begun: (&Store, WriteTxn<'_>),
        name: &str,
        write: impl FnOnce(&mut WriteTxn<'_>) -> Result<()>,
    ) -> Result<()> {
        let (version, head) = self.transact(context, begun, name, write)?;
        let named = head.map(|head| NamedHead::new(name, head, version));
        named.map_or(Ok(()), |named| context.out.head(&named))
    }

    /// Runs `write` as one transaction, and prints the new head of `name`.
    pub fn change(
        &self,
        context: &mut Context,
        store: &Store,
        name: &str,
        write: impl FnOnce(&mut WriteTxn<'_>) -> Result<()>,
    ) -> Result<()> {
        self.conclude(context, (store, self.begin(store)?), name, write)
    }

    /// Has `fill` feed `load`, and goes on as [`change`](Self::change) does with `last`.
    pub fn load<'s>(
        &self,
        context: &mut Context,
        (store, load): (&'s Store, Load<'s>),
        name: &str,
        fill: impl FnOnce(&mut Load<'s>) -> Result<Placement>,
        last: impl FnOnce(&mut WriteTxn<'_>) -> Result<()>,
    ) -> Result<()> {
        let said = Once::new();
        let load = load.on_wait(move || said.call_once(|| say(WAITING)));
        let mut load = if self.dry_run { load.dry_run() } else { load };
        let filled = fill(&mut load);
        let may_have_staged = filled.is_ok() || load.has_staged();
        let txn = filled.and_then(|placement| {
            let load = if placement == Placement::First { load.expect_empty() } else { load };
            self.guard(load.finish()?)
        });
        let result = txn.and_then(|txn| self.conclude(context, (store, txn), name, last));
        if result.is_err() && may_have_staged && !context.committed {
            // Each writer first frees what a failed load has left.
            drop(begin(store));
        }
        result
    }
}

/// Adds the names that are there to the failure for one that is not.
pub fn name_missing(store: &Store, failure: Failure) -> Failure {
    let Failure::Store(Error::NotFound { name, .. }) = failure else { return failure };
    store.read().map_or_else(Failure::from, |snapshot| Failure::unknown_name(&snapshot, &name))
}
