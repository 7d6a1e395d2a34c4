//! Reads records in key order, now or in the past.

use std::iter;
use std::ops::Bound;

use super::{Pair, Records, check_neighbour, out_of_order};
use crate::format::key::{self, Key};
use crate::format::{malformed, verified};
use crate::{Error, Result};

impl<'t> Records<'t> {
    /// Every record from `start` on, as it lies in the file: not checked, and not in the past.
    pub fn raw_scan(
        self,
        start: &[u8],
    ) -> Result<impl Iterator<Item = Result<Pair<'t>>> + use<'t>> {
        let range = (Bound::Included(start), Bound::Unbounded);
        let records = self.env.db.range(self.txn, &range).map_err(Error::lmdb)?;
        Ok(records.map(|record| record.map_err(Error::lmdb)))
    }

    /// The current record that a write to `key` would replace. If there is none, the place must
    /// be sound: a record put beside a damaged key can be out of order, or hide that key from
    /// [`check_gap`](Self::check_gap).
    pub fn locate(self, key: &[u8]) -> Result<Option<&'t [u8]>> {
        // A lost tile shows in its parent, so an import can do without the checksums of tiles.
        // A search that one misled still shows, in the order of the two keys on each side.
        let is_tile = |key: &[u8]| matches!(Key::parse(key), Some(Key::Tile { .. }));
        let check = |pair: Pair<'_>| match is_tile(key) && is_tile(pair.0) {
            true => Ok(()),
            false => check_neighbour(key[0], Some(pair)),
        };
        for (step, after) in self.raw_scan(key)?.take(2).enumerate() {
            match after? {
                (found, _) if found <= key => {
                    return self.raw(key)?.map(Some).ok_or_else(out_of_order);
                }
                pair if step == 0 => check(pair)?,
                _ => {}
            }
        }
        let range = (Bound::Unbounded, Bound::Excluded(key));
        let earlier = self.env.db.rev_range(self.txn, &range).map_err(Error::lmdb)?;
        for (step, before) in earlier.take(2).enumerate() {
            match before.map_err(Error::lmdb)? {
                (found, _) if found >= key => return Err(out_of_order()),
                pair if step == 0 => check(pair)?,
                _ => {}
            }
        }
        Ok(None)
    }

    /// The current records from `start` on while their keys are `within`, unverified. Both ends
    /// are checked, so that no damaged key cuts the run short.
    pub fn run<F: Fn(&[u8]) -> bool>(
        self,
        start: &[u8],
        within: F,
    ) -> Result<impl Iterator<Item = Result<Pair<'t>>> + use<'t, F>> {
        let table = start[0];
        let mut records = self.raw_scan(start)?;
        let first = records.next().transpose()?;
        self.check_gap_before(start, first)?;
        // A cursor that has found nothing must not be moved on.
        let records = first.map(|first| iter::once(Ok(first)).chain(records));
        Ok(records.into_iter().flatten().map_while(move |record| match record {
            Ok(pair) if !within(pair.0) => check_neighbour(table, Some(pair)).err().map(Err),
            other => Some(other),
        }))
    }

    /// The first current key from `start` on that begins with `prefix`, and its payload.
    pub fn first(self, prefix: &[u8], start: &[u8]) -> Result<Option<Pair<'t>>> {
        let first = self.run(start, |key| key.starts_with(prefix))?.next();
        first.map(verify).transpose()
    }

    /// The keys that begin with `prefix`, and their payloads. It ends after an error.
    pub fn scan(self, prefix: Vec<u8>) -> impl Iterator<Item = Result<Pair<'t>>> + use<'t> {
        let mut start = prefix.clone();
        let records: Box<dyn Iterator<Item = _>> = if self.past.is_some() {
            Box::new(iter::from_fn(move || self.next_in_past(&prefix, &mut start).transpose()))
        } else {
            match self.run(&start, move |key| key.starts_with(&prefix)) {
                Ok(run) => Box::new(run.map(verify)),
                Err(error) => Box::new(iter::once(Err(error))),
            }
        };
        let mut records = Some(records);
        iter::from_fn(move || {
            let next = records.as_mut()?.next();
            records.take_if(|_| !matches!(next, Some(Ok(_))));
            next
        })
    }

    /// A key of the past is either still there, or was saved when it went.
    fn next_in_past(self, prefix: &[u8], start: &mut Vec<u8>) -> Result<Option<Pair<'t>>> {
        let in_history = |key: &[u8]| [&[key::SAVED], key].concat();
        loop {
            let current = self.first(prefix, start)?.map(|(key, _)| key);
            let saved = match self.first(&in_history(prefix), &in_history(start))? {
                None => None,
                Some((found, _)) => match Key::parse(found) {
                    Some(Key::Saved { key, .. }) => Some(key),
                    _ => return Err(malformed(found).into()),
                },
            };
            let Some(key) = current.into_iter().chain(saved).min() else { return Ok(None) };
            // Past each of its versions, and before the next key.
            *start = [key, &[0xff; 8]].concat();
            if let Some(payload) = self.get(key)? {
                return Ok(Some((key, payload)));
            }
        }
    }
}

fn verify(record: Result<Pair<'_>>) -> Result<Pair<'_>> {
    let (key, record) = record?;
    Ok((key, verified(key, record)?))
}
