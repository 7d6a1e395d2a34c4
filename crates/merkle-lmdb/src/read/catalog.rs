//! Names and metadata, the same for a snapshot and for a write transaction.

use merkle_core::Head;

use super::{List, Stored, Tree};
use crate::format::key::{self, Key};
use crate::format::{Entry, check_name, malformed};
use crate::records::Records;
use crate::{Error, MAX_META_KEY_LEN, Result};

impl<'t> Records<'t> {
    pub fn find_entry(self, name: &str) -> Result<Option<Entry>> {
        check_name(name)?;
        let read = |payload| Ok(Entry::read(name, payload, &self.env.hashes)?);
        self.table.confirm(self.get(&key::head(name)).and_then(|it| it.map(read).transpose()))
    }

    pub fn entry(self, name: &str) -> Result<Entry> {
        self.find_entry(name)?.ok_or_else(|| Error::NotFound { name: name.into() })
    }

    pub fn tree(self, name: &str) -> Result<Tree<'t>> {
        let entry = self.entry(name)?;
        entry.head.as_tree().ok_or_else(|| Error::NotATree { name: name.into() })?;
        Stored::view(self, name, entry).map(Tree)
    }

    pub fn list(self, name: &str) -> Result<List<'t>> {
        let entry = self.entry(name)?;
        entry.head.as_list().ok_or_else(|| Error::NotAList { name: name.into() })?;
        Stored::view(self, name, entry).map(List)
    }

    /// The heads whose names come after `after`.
    pub fn heads(self, after: &str) -> impl Iterator<Item = Result<(String, Head)>> + use<'t> {
        self.entries(after).map(|entry| entry.map(|(name, entry)| (name, entry.head)))
    }

    pub fn entries(self, after: &str) -> impl Iterator<Item = Result<(String, Entry)>> + use<'t> {
        let start = key::past_head(after);
        self.table.confirm_each(self.scan_from(vec![key::HEAD], start).map(move |record| {
            let (key, payload) = record?;
            let Some(Key::Head(name)) = Key::parse(key) else { return Err(malformed(key).into()) };
            Ok((name.into(), Entry::read(name, payload, &self.env.hashes)?))
        }))
    }

    pub fn meta(self, key: &[u8]) -> Result<Option<&'t [u8]>> {
        let value = self.get(&meta_key(key)?);
        self.table.confirm(value.map(|value| value.map(|value| self.table.keep(value))))
    }

    pub fn meta_with_prefix(
        self,
        prefix: &[u8],
    ) -> impl Iterator<Item = Result<(Vec<u8>, &'t [u8])>> + use<'t> {
        let possible = (prefix.len() <= MAX_META_KEY_LEN).then(|| key::meta_prefix(prefix));
        let len = prefix.len();
        let records = possible.into_iter().flat_map(move |prefix| self.scan(prefix));
        let entries = records.map(move |record| {
            let (key, value) = record?;
            match Key::parse(key) {
                Some(Key::Meta(key)) => Ok((key, self.table.keep(value))),
                _ => Err(malformed(key).into()),
            }
        });
        // A shorter key's padding can look like zero bytes of the prefix.
        let entries = entries.filter(move |it| !matches!(it, Ok((key, _)) if key.len() < len));
        self.table.confirm_each(entries)
    }
}

pub(crate) fn meta_key(key: &[u8]) -> Result<Vec<u8>> {
    match key.len() {
        1..=MAX_META_KEY_LEN => Ok(key::meta(key)),
        len => Err(Error::BadMetaKey { len }),
    }
}
