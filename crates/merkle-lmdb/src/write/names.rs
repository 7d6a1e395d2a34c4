//! What a transaction does to trees and lists alike.

use merkle_core::Head;

use super::WriteTxn;
use super::value_index::{Edit, edit_range};
use crate::Result;
use crate::format::{Entry, key};

impl WriteTxn<'_> {
    /// Removes the tree or list `name`.
    ///
    /// # Errors
    /// [`Error::NotFound`](crate::Error::NotFound).
    #[doc(alias = "drop")]
    pub fn remove(&mut self, name: &str) -> Result<()> {
        let id = self.settled(name)?.entry(name)?.id;
        self.poison.attempt(|| {
            for table in [key::TILE, key::INDEX] {
                let (start, end) = (key::owned_prefix(table, id), key::owned_prefix(table, id + 1));
                self.records.remove_range(&start, &end)?;
            }
            self.records.remove(&key::head(name))
        })
    }

    /// Makes the tree or list `name` keep an index from value to leaf, so that `find` need not
    /// scan. It takes about 100 bytes a leaf. If there is one already, nothing changes.
    ///
    /// # Errors
    /// [`Error::NotFound`](crate::Error::NotFound).
    pub fn index_values(&mut self, name: &str) -> Result<()> {
        let entry = self.settled(name)?.entry(name)?;
        if entry.indexed {
            return Ok(());
        }
        self.poison.attempt(|| {
            edit_range(&mut self.records, name, &entry, 0..entry.head.len(), Edit::Add)?;
            self.records.put(&key::head(name), &Entry { indexed: true, ..entry }.encode())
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
