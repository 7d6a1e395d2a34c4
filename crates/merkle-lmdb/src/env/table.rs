//! The keys and records of a snapshot or a write transaction, whoever finds them.

use std::borrow::Cow;
use std::iter;
use std::ops::Bound::{Excluded, Included, Unbounded};

use heed::types::Bytes;
use heed::{RoRange, RoRevRange, RoTxn};

use super::cursor::{Commit, Cursor, Pair};
use super::guard::Guard;
use crate::{Error, Result};

pub(super) type Db = heed::Database<'static, Bytes, Bytes>;

#[derive(Clone, Copy)]
pub(super) enum Source<'t> {
    Lmdb(Db, &'t RoTxn<'t>),
    Checked(&'t Commit),
}

/// Records as they lie in the file, in key order.
#[derive(Clone, Copy)]
pub(crate) struct Table<'t> {
    pub(super) source: Source<'t>,
    /// `None` in a write transaction.
    pub(super) guard: Option<&'t Guard>,
}

impl<'t> Table<'t> {
    /// Fails if the snapshot was told to stop. Each search and each step of a scan asks this.
    #[inline]
    pub fn check_stop(self) -> Result<()> {
        self.guard.map_or(Ok(()), Guard::proceed)
    }

    #[inline]
    fn proceed(self) -> Result<Source<'t>> {
        self.check_stop().map(|()| self.source)
    }

    #[inline]
    pub fn get(self, key: &[u8]) -> Result<Option<&'t [u8]>> {
        match self.proceed()? {
            Source::Lmdb(db, txn) => db.get(txn, key).map_err(Error::lmdb),
            Source::Checked(commit) => commit.get(key),
        }
    }

    /// The first record at or after `key`.
    pub fn at_or_after(self, key: &[u8]) -> Result<Option<Pair<'t>>> {
        match self.proceed()? {
            Source::Lmdb(db, txn) => db.get_greater_than_or_equal_to(txn, key).map_err(Error::lmdb),
            Source::Checked(commit) => commit.cursor(key, true).next().transpose(),
        }
    }

    /// The last record before `key`.
    pub fn before(self, key: &[u8]) -> Result<Option<Pair<'t>>> {
        match self.proceed()? {
            Source::Lmdb(db, txn) => db.get_lower_than(txn, key).map_err(Error::lmdb),
            Source::Checked(commit) => commit.cursor(key, false).next().transpose(),
        }
    }

    /// The records at and after `start`.
    pub fn ascending(self, start: &[u8]) -> Result<Scan<'t>> {
        let steps = match self.source {
            Source::Lmdb(db, txn) => {
                // LMDB cannot seek a key of no bytes.
                let start = if start.is_empty() { Unbounded } else { Included(start) };
                Steps::Up(db.range(txn, &(start, Unbounded)).map_err(Error::lmdb)?)
            }
            Source::Checked(commit) => Steps::Checked(commit.cursor(start, true)),
        };
        Ok(Scan { table: self, steps })
    }

    /// The records before `end`, last first.
    pub fn descending(self, end: &[u8]) -> Result<Scan<'t>> {
        let steps = match self.source {
            Source::Lmdb(db, txn) => {
                Steps::Down(db.rev_range(txn, &(Unbounded, Excluded(end))).map_err(Error::lmdb)?)
            }
            Source::Checked(commit) => Steps::Checked(commit.cursor(end, false)),
        };
        Ok(Scan { table: self, steps })
    }

    /// Passes on what was read from the table, if it can be [trusted](Guard::confirm).
    /// Whatever leaves the crate goes through here, errors too.
    #[inline]
    pub fn confirm<T>(self, result: Result<T>) -> Result<T> {
        self.guard.map_or(Ok(()), Guard::confirm).and(result)
    }

    /// [`confirm`](Self::confirm) for each item, and for the end.
    pub fn confirm_each<T, I: Iterator<Item = Result<T>>>(
        self,
        items: I,
    ) -> impl Iterator<Item = Result<T>> + use<'t, T, I> {
        let mut items = Some(items);
        iter::from_fn(move || {
            let next = items.as_mut()?.next();
            self.confirm(Ok(next)).unwrap_or_else(|error| items.take().map(|_| Err(error)))
        })
    }

    /// The same bytes, in a place where they stay as they are for as long as the table.
    pub fn keep(self, bytes: &'t [u8]) -> &'t [u8] {
        self.unlocked().map_or(bytes, |guard| guard.copy(bytes))
    }

    /// [`confirm`](Self::confirm) for bytes that are needed only for a while.
    #[inline]
    pub fn lend(self, bytes: Result<Option<&'t [u8]>>) -> Result<Option<Cow<'t, [u8]>>> {
        match self.unlocked() {
            None => Ok(bytes?.map(Cow::Borrowed)),
            Some(_) => self.confirm(bytes.map(|bytes| bytes.map(|bytes| bytes.to_vec().into()))),
        }
    }

    #[inline]
    fn unlocked(self) -> Option<&'t Guard> {
        self.guard.filter(|guard| guard.unlocked.is_some())
    }
}

pub(crate) struct Scan<'t> {
    table: Table<'t>,
    steps: Steps<'t>,
}

enum Steps<'t> {
    Up(RoRange<'t, Bytes, Bytes>),
    Down(RoRevRange<'t, Bytes, Bytes>),
    Checked(Cursor<'t>),
    Ended,
}

impl<'t> Iterator for Scan<'t> {
    type Item = Result<Pair<'t>>;

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        let next = match (self.table.proceed(), &mut self.steps) {
            (_, Steps::Ended) => None,
            (Err(error), _) => Some(Err(error)),
            (_, Steps::Up(range)) => range.next().map(|pair| pair.map_err(Error::lmdb)),
            (_, Steps::Down(range)) => range.next().map(|pair| pair.map_err(Error::lmdb)),
            (_, Steps::Checked(cursor)) => return cursor.next(),
        };
        // A cursor of LMDB that has failed or found nothing must not be moved on.
        if !matches!(next, Some(Ok(_))) {
            self.steps = Steps::Ended;
        }
        next
    }
}
