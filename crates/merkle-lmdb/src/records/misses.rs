//! Makes sure that a key which was not found is truly absent.
//!
//! A damaged key hides its record from a search, and can mislead one for another key. Either
//! search then ends right beside it, so sound neighbours show that a miss is true.

use super::Records;
use crate::env::{Pair, Scan};
use crate::format::key::{self, Key};
use crate::format::{bad_checksum, is_sound};
use crate::{Damage, Error, Result};

/// Only metadata is larger than this.
const LARGE: usize = 16 << 10;

impl<'t> Records<'t> {
    pub(super) fn confirm_absent(self, key: &[u8]) -> Result<()> {
        self.confirm_seek(key, key, self.table.at_or_after(key)?)
    }

    /// [`confirm_absent`](Self::confirm_absent) on the way to the keys that begin with `sought`, given
    /// `after`: what a seek to `key` has found.
    pub(super) fn confirm_seek(
        self,
        sought: &[u8],
        key: &[u8],
        after: Option<Pair<'t>>,
    ) -> Result<()> {
        let before = self.table.before(key)?;
        check_neighbour(sought, before)?;
        check_neighbour(sought, after)?;
        // A damaged key in a branch page sends the search to a wrong page of sound records.
        let astray = before.filter(|&(found, _)| found >= key);
        let mut astray = astray.into_iter().chain(after.filter(|&(found, _)| found < key));
        // One page too far left, only a search that may step to the next page finds the key.
        let is_hidden = after.is_some_and(|(found, _)| found == key) && self.raw(key)?.is_none();
        if is_hidden || astray.any(|(found, record)| is_sound(found, record)) {
            return Err(out_of_order());
        }
        // A record that was not read has misled no search if it is in order with the one beyond.
        let beyond = |mut side: Scan<'t>| side.nth(1).transpose();
        let skipped = |side: Option<Pair<'t>>| side.filter(|&pair| is_skipped(sought, pair));
        if let Some((near, _)) = skipped(before)
            && beyond(self.table.descending(key)?)?.is_some_and(|(far, _)| far >= near)
        {
            return Err(out_of_order());
        }
        if let Some((near, _)) = skipped(after)
            && beyond(self.table.ascending(key)?)?.is_some_and(|(far, _)| far <= near)
        {
            return Err(out_of_order());
        }
        Ok(())
    }

    /// The current record that a write to `key` would replace. If there is none, the place must
    /// be sound: a record put beside a damaged key can be out of order, or hide that key from
    /// [`confirm_absent`](Self::confirm_absent).
    pub fn locate(self, key: &[u8]) -> Result<Option<&'t [u8]>> {
        // A lost tile shows in its parent and a lost page in its run, so a write can do without
        // the checksums of those.
        // A search that one misled still shows, in the order of the two keys on each side.
        let is_vouched =
            |key: &[u8]| matches!(Key::parse(key), Some(Key::Tile { .. } | Key::Page { .. }));
        let check = |pair: Pair<'_>| match is_vouched(key) && is_vouched(pair.0) {
            true => Ok(()),
            false => check_neighbour(key, Some(pair)),
        };
        for (step, after) in self.table.ascending(key)?.take(2).enumerate() {
            match after? {
                (found, _) if found <= key => {
                    return self.raw(key)?.map(Some).ok_or_else(out_of_order);
                }
                pair if step == 0 => check(pair)?,
                _ => {}
            }
        }
        for (step, before) in self.table.descending(key)?.take(2).enumerate() {
            match before? {
                (found, _) if found >= key => return Err(out_of_order()),
                pair if step == 0 => check(pair)?,
                _ => {}
            }
        }
        Ok(None)
    }
}

fn out_of_order() -> Error {
    Damage::new("LMDB's pages have keys out of order").into()
}

/// Refuses a damaged neighbour that may have misled a search for `sought`. One that plainly
/// belongs to another table still lies on the right side of it, and is left to those who read that.
pub(super) fn check_neighbour(sought: &[u8], neighbour: Option<Pair<'_>>) -> Result<()> {
    let neighbour = neighbour.filter(|&pair| !is_skipped(sought, pair));
    let Some((key @ [first, rest @ ..], record)) = neighbour else { return Ok(()) };
    let is_sound_in = |table| is_sound(&[&[table], rest].concat(), record);
    let is_astray = || Key::parse(key).is_none() || (key::SAVED..=key::META).any(is_sound_in);
    if !is_sound(key, record) && (sought.first() == Some(first) || is_astray()) {
        return Err(bad_checksum(key).into());
    }
    Ok(())
}

/// Large metadata is not read for a neighbour's sake, unless one flipped bit in its key could have
/// hidden it from this very search.
fn is_skipped(sought: &[u8], (key, record): Pair<'_>) -> bool {
    let is_meta = |key: &[u8]| matches!(key, [key::META, ..] | [key::SAVED, key::META, ..]);
    let bits_apart = || sought.iter().zip(key).map(|(a, b)| (a ^ b).count_ones()).sum::<u32>();
    let is_large_meta = record.len() > LARGE && is_meta(key) && Key::parse(key).is_some();
    is_large_meta && !(is_meta(sought) && bits_apart() <= 1)
}
