//! A transaction's metadata.

use super::WriteTxn;
use crate::read::meta_key;
use crate::{Error, MAX_META_VALUE_LEN, Result};

impl WriteTxn<'_> {
    /// Sets the metadata under `key`.
    ///
    /// # Errors
    /// [`Error::BadMetaKey`], [`Error::MetaValueTooLong`] or [`Error::TooMuchMeta`].
    pub fn put_meta(&mut self, key: impl AsRef<[u8]>, value: impl AsRef<[u8]>) -> Result<()> {
        let (key, value) = (meta_key(key.as_ref())?, value.as_ref());
        if value.len() > MAX_META_VALUE_LEN {
            return Err(Error::MetaValueTooLong { len: value.len() });
        }
        self.current()?.holds(&key)?;
        self.budget.charge(&key, value.len(), self.records.len_to_save(&key)?)?;
        self.poison.attempt(|| self.records.put(&key, value))
    }

    /// Removes the metadata under `key`, and says whether there was any.
    ///
    /// # Errors
    /// [`Error::BadMetaKey`], or [`Error::TooMuchMeta`] for what the history keeps of it.
    pub fn remove_meta(&mut self, key: impl AsRef<[u8]>) -> Result<bool> {
        let key = meta_key(key.as_ref())?;
        let is_set = self.current()?.holds(&key)?;
        if is_set {
            self.budget.charge(&key, 0, self.records.len_to_save(&key)?)?;
            self.poison.attempt(|| self.records.remove(&key))?;
        }
        Ok(is_set)
    }

    /// A guard: requires that the metadata under `key` is `value`.
    ///
    /// # Errors
    /// [`Error::UnexpectedMeta`], which poisons the transaction or savepoint.
    pub fn expect_meta(&mut self, key: impl AsRef<[u8]>, value: impl AsRef<[u8]>) -> Result<()> {
        self.guard_meta(key.as_ref(), Some(value.as_ref()))
    }

    /// A guard: requires that there is no metadata under `key`, as before a first block.
    ///
    /// # Errors
    /// As [`expect_meta`](Self::expect_meta).
    pub fn expect_no_meta(&mut self, key: impl AsRef<[u8]>) -> Result<()> {
        self.guard_meta(key.as_ref(), None)
    }

    fn guard_meta(&mut self, key: &[u8], expected: Option<&[u8]>) -> Result<()> {
        let actual = self.meta(key)?;
        if actual == expected {
            return Ok(());
        }
        let (expected, actual) = (expected.map(Vec::from), actual.map(Vec::from));
        self.poison.with(Error::UnexpectedMeta { key: key.into(), expected, actual })
    }

    /// The metadata under `key`.
    ///
    /// # Errors
    /// [`Error::BadMetaKey`].
    pub fn meta(&self, key: impl AsRef<[u8]>) -> Result<Option<&[u8]>> {
        self.current()?.meta(key.as_ref())
    }

    /// The metadata keys that start with `prefix`, in byte order, and their values.
    pub fn meta_with_prefix(
        &self,
        prefix: impl AsRef<[u8]>,
    ) -> impl Iterator<Item = Result<(Vec<u8>, &[u8])>> {
        let (entries, failure) = match self.current() {
            Ok(records) => (Some(records.meta_with_prefix(prefix.as_ref())), None),
            Err(error) => (None, Some(Err(error))),
        };
        entries.into_iter().flatten().chain(failure)
    }
}
