//! Heads as they are printed and served.

use alloc::collections::BTreeMap;
use alloc::string::String;
use alloc::vec::Vec;

use serde::{Serialize, Serializer};

use super::{Commit, MetaValue, ReadError, spell_meta_key};
use crate::{Head, Value};

/// A head as it is printed and served.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct NamedHead {
    /// The name of the tree or list.
    pub name: String,
    /// Its head.
    pub head: Head,
    /// The version of the whole source.
    pub version: u64,
    /// The tree's live entries, if they were asked for.
    pub frontier: Option<Vec<Value>>,
    /// Those of the metadata keys that were asked for which were set at this version.
    pub meta: Option<BTreeMap<String, MetaValue>>,
}

impl NamedHead {
    /// One from its parts.
    pub fn new(name: impl Into<String>, head: Head, version: u64) -> Self {
        Self { name: name.into(), head, version, frontier: None, meta: None }
    }

    /// That of `name`, which must exist.
    pub fn of(commit: &impl Commit, name: &str) -> Result<Self, ReadError> {
        let head = commit.head(name)?.ok_or_else(|| ReadError::unknown_name(name))?;
        Ok(Self::new(name, head, commit.version()))
    }

    /// Those of [`Commit::heads_after`].
    pub fn after(
        commit: &impl Commit,
        after: &str,
    ) -> impl Iterator<Item = Result<Self, ReadError>> {
        let named = |(name, head)| Self::new(name, head, commit.version());
        commit.heads_after(after).map(move |entry| entry.map(named))
    }

    /// That of `name` at each of the kept `versions` at which it exists, with the metadata under
    /// `keys`. Nothing follows an error.
    pub fn log<C: Commit>(
        commit: C,
        name: &str,
        keys: &[Vec<u8>],
        versions: impl Iterator<Item = u64>,
    ) -> impl Iterator<Item = Result<Self, ReadError>> {
        let read = move |commit: C, version| {
            let commit = commit.at(version)?;
            let Some(head) = commit.head(name)? else { return Ok((commit, None)) };
            let mut named = Self::new(name, head, version);
            for key in keys {
                let entry = commit.meta(key)?.map(|value| (spell_meta_key(key), value.into()));
                named.meta.get_or_insert_default().extend(entry);
            }
            Ok((commit, Some(named)))
        };
        let steps = versions.scan(Some(commit), move |commit, version| {
            Some(read(commit.take()?, version).map(|(moved, named)| {
                *commit = Some(moved);
                named
            }))
        });
        steps.filter_map(Result::transpose)
    }
}

impl Serialize for NamedHead {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        #[derive(Serialize)]
        struct Fields<'h> {
            name: &'h str,
            #[serde(flatten)]
            head: &'h Head,
            /// A bare head leaves out a `first` of 0, and here every tree has one.
            #[serde(skip_serializing_if = "Option::is_none")]
            first: Option<u64>,
            version: u64,
            #[serde(skip_serializing_if = "Option::is_none")]
            frontier: &'h Option<Vec<Value>>,
            #[serde(skip_serializing_if = "Option::is_none")]
            meta: &'h Option<BTreeMap<String, MetaValue>>,
        }
        let Self { name, head, version, frontier, meta } = self;
        let first = head.as_tree().map(|tree| tree.first).filter(|&first| first == 0);
        Fields { name, head, first, version: *version, frontier, meta }.serialize(serializer)
    }
}
