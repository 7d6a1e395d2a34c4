//! The trees and lists that were opened in the last commit, so that the next snapshot of that
//! commit need not decode their heads or search for their tiles again.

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
pub(crate) struct Recent(Mutex<(Stamp, Vec<Known>)>);

/// With its head's record, which shows if the file has been written over with a twin of the commit.
type Known = (Arc<Opened>, Box<[u8]>);

impl Recent {
    pub(super) fn get(&self, stamp: Stamp, name: &str, head: &[u8]) -> Option<Arc<Opened>> {
        let (known, opened) = &*self.lock();
        let found = opened.iter().find(|(it, record)| it.name == name && **record == *head);
        found.filter(|_| *known == stamp).map(|(it, _)| it.clone())
    }

    pub(super) fn put(&self, stamp: Stamp, new: &Arc<Opened>, head: &[u8]) {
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
        opened.push((new.clone(), head.into()));
    }

    fn lock(&self) -> MutexGuard<'_, (Stamp, Vec<Known>)> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
