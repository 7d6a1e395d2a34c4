//! What a damaged commit holds, read in the file's order, since damaged keys mislead searches.

use std::borrow::Cow;
use std::collections::BTreeMap;

use merkle_core::NodeIndex;
use merkle_core::tiles::{TileSource, Trust};

use crate::env::Table;
use crate::format::key::{self, Key};
use crate::format::{
    Entry, State, bad_checksum, is_sound, malformed, mend_key, mend_record, payload,
};
use crate::records::Records;
use crate::{Damage, Error, Result};

/// From the file, or mended.
type Bytes<'t> = Cow<'t, [u8]>;

#[derive(Default)]
pub(super) struct Remains<'t> {
    /// `None` if its record is there, but damaged.
    pub state: Option<State>,
    pub heads: Vec<(String, Entry)>,
    /// Keys and whole records.
    pub meta: Vec<(Bytes<'t>, Bytes<'t>)>,
    pub tiles: BTreeMap<u64, Salvaged<'t>>,
    /// How many records the history has, if all are sound. They come first in the file.
    pub history: Option<usize>,
    /// The last version that the history knows of.
    pub last_logged: u64,
}

/// A key and its record, with one flipped bit put right, and whether they are sound then.
fn mended<'t>(key: &'t [u8], record: &'t [u8]) -> (Bytes<'t>, Bytes<'t>, bool) {
    let (mut key, mut record) = (Cow::from(key), Cow::from(record));
    let is_sound = is_sound(&key, &record)
        || mend_key(&key, &record).map(|mended| key = mended.into()).is_some()
        || mend_record(&key, &record).map(|mended| record = mended.into()).is_some();
    (key, record, is_sound)
}

/// The state, if a repair can read it.
pub(super) fn last_state(table: Table<'_>) -> Option<State> {
    let (key, record) = table.before(&[u8::MAX]).ok()??;
    State::from_record(&mended(key, record).1).ok()
}

impl<'t> Remains<'t> {
    pub fn gather(records: Records<'t>) -> Result<Self> {
        let mut remains = Self { history: Some(0), ..Self::default() };
        // Why records may be missing after `highest`, the greatest sound key so far.
        let (mut gap, mut highest) = (None, Bytes::from(&[key::SAVED][..]));
        let mut has_state = false;
        let mut pairs = records.table.ascending(&[])?.peekable();
        while let Some(pair) = pairs.next() {
            let (found_key, found) = match pair {
                Err(error @ Error::Damaged(_)) => {
                    gap = gap.or(Some(error));
                    remains.history.take_if(|_| highest[0] < key::INDEX);
                    continue;
                }
                other => other?,
            };
            let (key, record, is_sound) = mended(found_key, found);
            if is_sound && key <= highest {
                // The disk has lost a write, and a page holds what it held before.
                gap = gap.or_else(|| Some(Damage::record(&key, "is out of order").into()));
                remains.history = None;
            } else if is_sound {
                // Roots show whether tiles that matter were lost. Nothing shows a lost head or
                // lost metadata, so those must all lie after the gap.
                gap.take().filter(|_| key[0] >= key::HEAD).map_or(Ok(()), Err)?;
                highest = key.clone();
            } else if pairs.peek().is_none() {
                has_state = true;
                break;
            }
            match Key::parse(&key).ok_or_else(|| malformed(&key))? {
                parsed @ (Key::Saved { .. } | Key::Log { .. } | Key::Root { .. }) => {
                    let is_whole = is_sound && (&*key, &*record) == (found_key, found);
                    remains.history = remains.history.filter(|_| is_whole).map(|count| count + 1);
                    if let (Key::Log { version }, true) = (parsed, is_sound) {
                        remains.last_logged = version;
                    }
                }
                Key::Index { .. } | Key::Page { .. } => {}
                Key::Tile { id, first } => {
                    remains.tiles.entry(id).or_default().0.push((first, record));
                }
                // Nothing can confirm a guess at these.
                _ if !is_sound => return Err(bad_checksum(&key).into()),
                Key::Head(name) => {
                    let entry = Entry::read(name, payload(&record), &records.env.hashes)?;
                    remains.heads.push((name.into(), entry));
                }
                Key::Meta(_) => remains.meta.push((key, record)),
                Key::State => {
                    (remains.state, has_state) = (Some(State::from_record(&record)?), true)
                }
            }
        }
        gap.map_or(Ok(()), Err)?;
        if !has_state {
            return Err(Damage::record(key::STATE, "is missing").into());
        }
        remains.tiles.values_mut().for_each(|tiles| tiles.0.sort_by_key(|&(first, _)| first));
        Ok(remains)
    }
}

/// The tiles of one tree or list by key, whatever their checksums say.
#[derive(Default)]
pub(super) struct Salvaged<'t>(pub Vec<(NodeIndex, Bytes<'t>)>);

impl TileSource for Salvaged<'_> {
    type Error = merkle_core::Error;
    type Tile<'t>
        = &'t [u8]
    where
        Self: 't;

    fn get(&self, first: NodeIndex, _: Trust) -> Result<Option<&[u8]>, Self::Error> {
        let found = self.0.binary_search_by_key(&first, |&(key, _)| key);
        Ok(found.ok().map(|at| payload(&self.0[at].1)))
    }

    fn error(&self, error: merkle_core::Error) -> Self::Error {
        error
    }
}
