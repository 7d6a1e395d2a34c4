//! Every key. Integers are big-endian, so that LMDB's byte order is their numeric order.
//!
//! All records share one LMDB database, and a key's first byte says what it is. The state, the
//! heads and the top tiles then tend to share a page, and a commit writes fewer.
//!
//! No key is a prefix of another, so the saved copies of a key lie together, in the keys' order.

use std::fmt;

use merkle_core::{NodeIndex, Value};

use super::bytes::{take, take_u64};
use super::runs::Posting;
use crate::limits::{MAX_META_KEY_LEN, is_name};

pub(crate) const SAVED: u8 = 1;
pub(crate) const LOG: u8 = 2;
pub(crate) const ROOT: u8 = 3;
pub(crate) const INDEX: u8 = 4;
pub(crate) const TILE: u8 = 5;
pub(crate) const HEAD: u8 = 6;
pub(crate) const META: u8 = 7;
/// The greatest key, in every format version.
pub(crate) const STATE: &[u8] = b"merkle-lmdb";

/// A metadata key is cut into groups of this size, each followed by a marker.
const GROUP: usize = 8;
/// The marker of a full group that is not the last. The last one's is its length.
const MORE: u8 = 9;

/// The record of `key` as it was before commit `version`.
pub(crate) fn saved(key: &[u8], version: u64) -> Vec<u8> {
    [&[SAVED], key, &version.to_be_bytes()].concat()
}

/// What the parts of the list of keys that commit `version` saved begin with.
pub(crate) fn log_prefix(version: u64) -> Vec<u8> {
    [&[LOG][..], &version.to_be_bytes()].concat()
}

pub(crate) fn log(version: u64, part: u64) -> Vec<u8> {
    [&log_prefix(version)[..], &part.to_be_bytes()].concat()
}

pub(crate) fn root_prefix(root: Value, name: &str) -> Vec<u8> {
    [&[ROOT][..], &root.0, name.as_bytes(), &[0]].concat()
}

/// Says that `name` had `root` at `version`, and that the next commit wrote its head.
pub(crate) fn root(root: Value, name: &str, version: u64) -> Vec<u8> {
    [&root_prefix(root, name)[..], &version.to_be_bytes()].concat()
}

/// What the keys of one tree's or list's records in `table` begin with.
pub(crate) fn owned_prefix(table: u8, id: u64) -> Vec<u8> {
    [&[table][..], &id.to_be_bytes()].concat()
}

/// The keys of format 1's value index, which is read and no longer written.
pub(crate) fn index_prefix(id: u64, value: Value) -> Vec<u8> {
    [&[INDEX][..], &id.to_be_bytes(), &value.0].concat()
}

pub(crate) fn index(id: u64, value: Value, index: u64) -> Vec<u8> {
    [&[INDEX][..], &id.to_be_bytes(), &value.0, &index.to_be_bytes()].concat()
}

/// The page of run `id` that reaches up to `end`.
pub(crate) fn page(id: u64, end: Posting) -> [u8; 22] {
    let mut key = [INDEX; 22];
    key[1..9].copy_from_slice(&id.to_be_bytes());
    key[9..].copy_from_slice(&end.encode());
    key
}

pub(crate) fn tile(id: u64, first: NodeIndex) -> [u8; 17] {
    let mut key = [TILE; 17];
    key[1..9].copy_from_slice(&id.to_be_bytes());
    key[9..].copy_from_slice(&first.0.to_be_bytes());
    key
}

pub(crate) fn head(name: &str) -> Vec<u8> {
    [&[HEAD], name.as_bytes(), &[0]].concat()
}

/// A key between the heads of the names up to `text` and those of the names after it.
pub(crate) fn past_head(text: &str) -> Vec<u8> {
    // No name is longer, or has a zero byte.
    let start = text.bytes().take(255).take_while(|&byte| byte != 0);
    [HEAD].into_iter().chain(start).chain([1]).collect()
}

/// Keeps the order of the caller's keys, though they may hold any byte.
pub(crate) fn meta(user_key: &[u8]) -> Vec<u8> {
    let mut key = vec![META];
    let mut groups = user_key.chunks(GROUP).peekable();
    while let Some(group) = groups.next() {
        key.extend_from_slice(group);
        key.resize(key.len() + GROUP - group.len(), 0);
        key.push(if groups.peek().is_some() { MORE } else { group.len() as u8 });
    }
    key
}

/// What the key of each metadata key that starts with `prefix` begins with.
pub(crate) fn meta_prefix(prefix: &[u8]) -> Vec<u8> {
    let mut key = meta(prefix);
    key.truncate(1 + prefix.len() + prefix.len().saturating_sub(1) / GROUP);
    key
}

/// Whether the history covers the record with this key.
pub(super) fn is_versioned(key: &[u8]) -> bool {
    matches!(key.first(), Some(&(INDEX..=META)))
        && !matches!(Key::parse(key), None | Some(Key::Page { .. }))
}

/// A key, taken apart.
#[derive(Debug, PartialEq, Eq)]
pub(crate) enum Key<'k> {
    Saved { key: &'k [u8], version: u64 },
    Log { version: u64 },
    Root { name: &'k str, version: u64 },
    Index { id: u64, value: Value, index: u64 },
    Page { id: u64, end: Posting },
    Tile { id: u64, first: NodeIndex },
    Head(&'k str),
    Meta(Vec<u8>),
    State,
}

impl<'k> Key<'k> {
    /// `None` if we never write such a key.
    pub fn parse(key: &'k [u8]) -> Option<Self> {
        let (&table, mut rest) = key.split_first()?;
        let rest = &mut rest;
        let parsed = match table {
            SAVED => {
                let key = rest.split_off(..rest.len().checked_sub(8)?)?;
                is_versioned(key).then_some(Self::Saved { key, version: take_u64(rest)? })?
            }
            LOG => (Self::Log { version: take_u64(rest)? }, take_u64(rest)?).0,
            ROOT => {
                take::<32>(rest)?;
                Self::Root { name: take_name(rest)?, version: take_u64(rest)? }
            }
            INDEX if key.len() == 22 => {
                Self::Page { id: take_u64(rest)?, end: Posting::take(rest)? }
            }
            INDEX => {
                let (id, value) = (take_u64(rest)?, Value(take(rest)?));
                Self::Index { id, value, index: take_u64(rest)? }
            }
            TILE => Self::Tile { id: take_u64(rest)?, first: NodeIndex(take_u64(rest)?) },
            HEAD => Self::Head(take_name(rest)?),
            META => Self::Meta(take_meta(rest).filter(|user_key| meta(user_key) == key)?),
            _ => return (key == STATE).then_some(Self::State),
        };
        rest.is_empty().then_some(parsed)
    }

    /// The id that it lies under, if it is part of a tree, a list or an index.
    pub fn owner(&self) -> Option<u64> {
        match *self {
            Self::Index { id, .. } | Self::Page { id, .. } | Self::Tile { id, .. } => Some(id),
            _ => None,
        }
    }
}

fn take_name<'k>(rest: &mut &'k [u8]) -> Option<&'k str> {
    let name = rest.split_off(..rest.iter().position(|&byte| byte == 0)?)?;
    take::<1>(rest)?;
    str::from_utf8(name).ok().filter(|name| is_name(name))
}

fn take_meta(rest: &mut &[u8]) -> Option<Vec<u8>> {
    let mut key = Vec::new();
    loop {
        let [group @ .., marker] = take::<{ GROUP + 1 }>(rest)?;
        key.extend_from_slice(&group[..GROUP.min(marker.into())]);
        if marker != MORE {
            return (1..=MAX_META_KEY_LEN).contains(&key.len()).then_some(key);
        }
    }
}

impl fmt::Display for Key<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Saved { key, version } => {
                write!(f, "the history of version {version}")?;
                match Key::parse(key) {
                    Some(Key::Head(name)) => write!(f, ", at the head of {name:?},"),
                    Some(key) => write!(f, ", at {key},"),
                    None => Ok(()),
                }
            }
            Self::Log { version } => write!(f, "the history's log of version {version}"),
            Self::Root { name, version } => {
                write!(f, "the history's root of {name:?} at version {version}")
            }
            Self::Index { index, .. } => write!(f, "the value index's entry for leaf {index}"),
            Self::Page { id, .. } => write!(f, "a page of the value index's run {id}"),
            Self::Tile { first, .. } => write!(f, "the tile at node {first}"),
            Self::Head(_) => f.write_str("the head"),
            Self::Meta(key) => write!(f, "metadata {}", quote(key)),
            Self::State => f.write_str("the store's state record"),
        }
    }
}

/// Bytes as text that cannot disturb a terminal or a log.
pub(crate) fn quote(bytes: &[u8]) -> String {
    const SHOWN: usize = 200;
    let (shown, rest) = bytes.split_at(bytes.len().min(SHOWN));
    let more = if rest.is_empty() { "" } else { "…" };
    match str::from_utf8(shown) {
        Ok(text) if !text.contains(char::is_control) => format!("{text:?}{more}"),
        _ => shown.iter().fold("0x".into(), |hex: String, byte| format!("{hex}{byte:02x}")) + more,
    }
}
