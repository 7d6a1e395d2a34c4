//! Gives a finished load its name.

use merkle_core::Head;

use super::{CHUNK, WriteTxn};
use crate::Result;
use crate::format::{Entry, key};
use crate::read::Stored;

/// A tree or list whose records are all written, and which no head names yet.
pub(crate) struct Loaded {
    pub entry: Entry,
    /// Whether its leaves must take the indexes from 0.
    pub must_be_first: bool,
}

impl WriteTxn<'_> {
    pub(crate) fn adopt(&mut self, name: &str, loaded: Loaded) -> Result<()> {
        let Loaded { entry, must_be_first } = loaded;
        let old = self.current()?.find_entry(name)?;
        match (&old, &entry.head) {
            (None, _) => {}
            (Some(_), Head::Tree(head)) => {
                let mut tree = self.open_or_create_tree(name, &head.shape)?;
                if must_be_first {
                    tree.expect_len(0)?;
                }
                if !tree.is_empty() {
                    return self.append_loaded(name, &entry);
                }
                self.settled(name)?;
            }
            (Some(_), _) => self.check_free(name)?,
        }
        self.records.put_head(name, old.as_ref(), Some(&entry))?;
        if old.is_some_and(|old| old.index.is_kept()) { self.index_values(name) } else { Ok(()) }
    }

    /// Puts the loaded leaves after those that the tree has, and frees the load.
    fn append_loaded(&mut self, name: &str, loaded: &Entry) -> Result<()> {
        let len = loaded.head.len();
        for start in (0..len).step_by(CHUNK) {
            let view = Stored::view(self.records.read(), name, loaded.clone())?;
            let leaves = view.leaves(start..len.min(start + CHUNK as u64))?;
            let leaves = leaves.collect::<Result<Vec<_>>>()?;
            drop(view);
            self.tree_mut(name)?.extend_from_slice(&leaves)?;
        }
        for table in [key::INDEX, key::TILE] {
            self.records.free(table, loaded.id, usize::MAX)?;
        }
        if loaded.index.is_kept() { self.index_values(name) } else { Ok(()) }
    }
}
