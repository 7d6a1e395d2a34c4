//! Writes a list from items that arrive in pieces.

use std::fmt;

use merkle_core::{HashFn, ListHead, Value};

use super::sink::Sink;
use super::{ListDraft, Poison, WriteTxn};
use crate::Result;
use crate::format::Entry;
use crate::workers::JobQueue;

/// A list under way, borrowed from a [`WriteTxn`]. It exists once it is [finished](Self::finish).
///
/// Once it has taken items, dropping it unfinished [poisons](crate::Error::Poisoned) the transaction.
#[must_use = "a list exists only once it is finished"]
pub struct ListBuilder<'t, 's> {
    pub(super) txn: &'t mut WriteTxn<'s>,
    name: String,
    id: u64,
    draft: ListDraft,
    jobs: JobQueue,
    /// The list's own failures, while the transaction's poison stands for "unfinished".
    poison: Poison,
}

impl<'t, 's> ListBuilder<'t, 's> {
    pub(super) fn new(
        txn: &'t mut WriteTxn<'s>,
        name: &str,
        hash: &HashFn,
        len: Option<u64>,
    ) -> Result<Self> {
        txn.check_free(name)?;
        let draft = ListDraft::new(txn.records.env, name, hash, len)?;
        let (id, jobs) = (txn.records.pending.state.take_id(), JobQueue::default());
        Ok(Self { txn, name: name.into(), id, draft, jobs, poison: Poison::default() })
    }

    /// Takes the next item.
    ///
    /// # Errors
    /// As [`extend_from_slice`](Self::extend_from_slice).
    pub fn append(&mut self, item: Value) -> Result<()> {
        self.extend_from_slice(&[item])
    }

    /// Takes the next items.
    ///
    /// # Errors
    /// [`Error::Refused`](crate::Error::Refused) if the hash does not accept one, or there are too many.
    pub fn extend_from_slice(&mut self, items: &[Value]) -> Result<()> {
        let Self { txn, name, id, draft, jobs, poison } = self;
        draft.check(name, items)?;
        // Until `finish` lifts it, so that a part of a list never commits.
        txn.poison.0 |= !items.is_empty();
        let (env, records) = (txn.records.env, &mut txn.records);
        let mut sink = Sink { records, name, id: *id, jobs, index: None };
        poison.attempt(|| draft.extend(env, &mut sink, items))
    }

    /// Completes the list.
    ///
    /// # Errors
    /// [`Error::Refused`](crate::Error::Refused) if it was given fewer items than announced. That
    /// poisons the transaction.
    pub fn finish(self) -> Result<ListHead> {
        let Self { txn, ref name, id, draft, mut jobs, poison } = self;
        let (env, records) = (txn.records.env, &mut txn.records);
        txn.poison = poison;
        txn.poison.attempt(|| {
            let mut sink = Sink { records, name, id, jobs: &mut jobs, index: None };
            let head = draft.finish(env, name, &mut sink)?;
            let entry = Entry::new(id, head.clone().into(), Value::ZERO);
            records.put_head(name, None, Some(&entry)).map(|()| head)
        })
    }
}

impl fmt::Debug for ListBuilder<'_, '_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("ListBuilder").field(&self.name).finish_non_exhaustive()
    }
}
