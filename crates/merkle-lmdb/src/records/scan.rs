//! Reads records in key order, now or in the past.

use std::iter;

use super::Records;
use super::misses::check_neighbour;
use crate::Result;
use crate::env::Pair;
use crate::format::key::{self, Key};
use crate::format::{malformed, verified};

impl<'t> Records<'t> {
    /// The current records from `start` on while their keys are `within`, unverified. Both ends
    /// are checked, so that no damaged key cuts short a run of keys that begin with `prefix`.
    pub fn run<F: Fn(&[u8]) -> bool>(
        self,
        prefix: &[u8],
        start: &[u8],
        within: F,
    ) -> Result<impl Iterator<Item = Result<Pair<'t>>> + use<'t, F>> {
        let mut records = self.table.ascending(start)?;
        let first = records.next().transpose()?;
        self.confirm_seek(prefix, start, first)?;
        let prefix = prefix.to_vec();
        Ok(first.map(Ok).into_iter().chain(records).map_while(move |record| match record {
            Ok(pair) if !within(pair.0) => check_neighbour(&prefix, Some(pair)).err().map(Err),
            other => Some(other),
        }))
    }

    /// The first current key from `start` on that begins with `prefix`, and its payload.
    pub fn first(self, prefix: &[u8], start: &[u8]) -> Result<Option<Pair<'t>>> {
        let first = self.run(prefix, start, |key| key.starts_with(prefix))?.next();
        first.map(verify).transpose()
    }

    /// The keys that begin with `prefix`, and their payloads. It ends after an error.
    pub fn scan(self, prefix: Vec<u8>) -> impl Iterator<Item = Result<Pair<'t>>> + use<'t> {
        self.scan_from(prefix.clone(), prefix)
    }

    /// [`scan`](Self::scan), from the key `start` on.
    pub fn scan_from(
        self,
        prefix: Vec<u8>,
        mut start: Vec<u8>,
    ) -> impl Iterator<Item = Result<Pair<'t>>> + use<'t> {
        let records: Box<dyn Iterator<Item = _>> = if self.past.is_some() {
            Box::new(iter::from_fn(move || self.next_in_past(&prefix, &mut start).transpose()))
        } else {
            match self.run(&prefix.clone(), &start, move |key| key.starts_with(&prefix)) {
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
