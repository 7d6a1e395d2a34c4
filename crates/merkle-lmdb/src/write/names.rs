//! What a transaction does to trees and lists alike.

use merkle_core::Head;

use super::WriteTxn;
use super::value_index::updated;
use crate::Result;
use crate::format::{Entry, Index, key};

impl WriteTxn<'_> {
    /// Removes the tree or list `name`.
    ///
    /// # Errors
    /// [`Error::NotFound`](crate::Error::NotFound).
    #[doc(alias = "drop")]
    pub fn remove(&mut self, name: &str) -> Result<()> {
        let entry = self.settled(name)?.entry(name)?;
        self.poison.attempt(|| {
            // Format 1 keeps copies of its index's keys, as of tiles.
            let keyed = matches!(entry.index, Index::Keyed).then_some(key::INDEX);
            for table in keyed.into_iter().chain([key::TILE]) {
                let [start, end] = [entry.id, entry.id + 1].map(|id| key::owned_prefix(table, id));
                self.records.remove_range(&start, &end)?;
            }
            self.records.put_head(name, Some(&entry), None)
        })
    }

    /// Makes the tree or list `name` keep an index from value to leaf, so that `find` need not
    /// scan. It takes about 9 bytes a leaf. If there is one already, nothing changes.
    ///
    /// # Errors
    /// [`Error::NotFound`](crate::Error::NotFound).
    pub fn index_values(&mut self, name: &str) -> Result<()> {
        let old = self.settled(name)?.entry(name)?;
        if matches!(old.index, Index::Keyed | Index::Runs(_)) {
            return Ok(());
        }
        self.poison.attempt(|| {
            let new = Entry { index: updated(&mut self.records, name, &old, None)?, ..old.clone() };
            self.records.put_head(name, Some(&old), Some(&new))
        })
    }

    /// The head of the tree or list `name` with every write so far; `None` if there is none.
    ///
    /// # Errors
    /// [`Error::BadName`](crate::Error::BadName).
    pub fn head(&mut self, name: &str) -> Result<Option<Head>> {
        Ok(self.settled(name)?.find_entry(name)?.map(|entry| entry.head))
    }

    /// The name and head of every tree and list, by name.
    ///
    /// # Errors
    /// If storing the writes so far fails.
    pub fn heads(&mut self) -> Result<impl Iterator<Item = Result<(String, Head)>>> {
        self.settle_all()?;
        Ok(self.records.read().heads(""))
    }
}
