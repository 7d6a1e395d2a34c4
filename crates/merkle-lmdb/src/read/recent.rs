//! The trees and lists that were opened in the last commit, so that the next snapshot of that
//! commit need not read their heads or search for their tiles again.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::tile_cache::TileCache;
use crate::env::Stamp;
use crate::format::Entry;

const MOST: usize = 16;

/// A tree or list as of one commit.
pub(super) struct Opened {
    pub name: String,
    pub entry: Entry,
    pub cache: TileCache,
}

#[derive(Default)]
pub(crate) struct Recent(Mutex<(Stamp, Vec<Arc<Opened>>)>);

impl Recent {
    pub(super) fn get(&self, stamp: Stamp, name: &str) -> Option<Arc<Opened>> {
        let (known, opened) = &*self.lock();
        opened.iter().find(|it| *known == stamp && it.name == name).cloned()
    }

    pub(super) fn put(&self, stamp: Stamp, new: &Arc<Opened>) {
        let (known, opened) = &mut *self.lock();
        if stamp.commit < known.commit {
            return;
        }
        if stamp != *known {
            opened.clear();
            *known = stamp;
        }
        if opened.len() == MOST {
            opened.remove(0);
        }
        opened.push(new.clone());
    }

    fn lock(&self) -> MutexGuard<'_, (Stamp, Vec<Arc<Opened>>)> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
