//! LMDB opens a store once in a process, so all who open one share it, in every worker thread.

use std::fs;
use std::ops::Deref;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use merkle_lmdb::{Durability, Error, Store, StoreOptions};
use serde::Deserialize;

use crate::failure::{Failure, Result};

#[derive(Deserialize)]
pub struct Open {
    path: PathBuf,
    options: Options,
}

#[derive(Clone, Copy, Default, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "camelCase")]
struct Options {
    read_only: bool,
    must_exist: bool,
    durability: DurabilityName,
    read_ahead: Option<bool>,
    file_mode: Option<u32>,
}

#[derive(Clone, Copy, Default, PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
enum DurabilityName {
    #[default]
    Full,
    Relaxed,
}

impl Options {
    fn open(self, path: &Path) -> Result<Store, Error> {
        let durability = match self.durability {
            DurabilityName::Full => Durability::Full,
            DurabilityName::Relaxed => Durability::Relaxed,
        };
        let mut options = StoreOptions::new().read_only(self.read_only).durability(durability);
        options = options.read_ahead(self.read_ahead.unwrap_or(true));
        if let Some(mode) = self.file_mode {
            options = options.file_mode(mode);
        }
        if self.must_exist { options.open(path) } else { options.open_or_create(path) }
    }

    /// Why a store that was opened with these cannot serve one who asks for `wanted`.
    fn conflict(self, wanted: Self) -> Option<&'static str> {
        match wanted.read_only {
            true => None,
            false if self.read_only => Some("read-only"),
            false => (self.durability != wanted.durability).then_some("with another durability"),
        }
    }
}

/// A data file's device and inode, which are the same by every path to it.
pub type Identity = (u64, u64);

fn identity(path: &Path) -> std::io::Result<Identity> {
    fs::metadata(path.join("data.mdb")).map(|file| (file.dev(), file.ino()))
}

struct Entry {
    identity: Identity,
    store: Store,
    options: Options,
    users: usize,
}

static OPEN: Mutex<Vec<Entry>> = Mutex::new(Vec::new());

fn entries() -> MutexGuard<'static, Vec<Entry>> {
    OPEN.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Counts as one user of an [`Entry`].
struct Lease(Identity);

impl Drop for Lease {
    /// The last one closes the store under the lock, so that the next opener finds it closed.
    fn drop(&mut self) {
        entries().retain_mut(|entry| {
            entry.users -= usize::from(entry.identity == self.0);
            entry.users > 0
        });
    }
}

/// A store as one user opened it. Fields drop in this order.
#[derive(Clone)]
pub struct Handle {
    store: Store,
    pub is_read_only: bool,
    lease: Arc<Lease>,
}

impl Handle {
    pub fn open(Open { path, options }: Open) -> Result<Self> {
        let refuse = |why| Failure::new("already_open", format_args!("{why}; close it first"));
        let (mut entries, known) = (entries(), identity(&path).ok());
        let entry = match entries.iter().position(|entry| Some(entry.identity) == known) {
            Some(place) => &mut entries[place],
            None => {
                let store = options.open(&path).map_err(|error| match error {
                    Error::AlreadyOpen { .. } => refuse(format!(
                        "this process still has the store that was at {path:?} open"
                    )),
                    other => other.into(),
                })?;
                let identity = identity(&path).map_err(|cause| Failure::new("io", cause))?;
                entries.push_mut(Entry { identity, store, options, users: 0 })
            }
        };
        if let Some(how) = entry.options.conflict(options) {
            return Err(refuse(format!("this process has the store at {path:?} open {how}")));
        }
        entry.users += 1;
        let lease = Arc::new(Lease(entry.identity));
        Ok(Self { store: entry.store.clone(), is_read_only: options.read_only, lease })
    }

    pub fn identity(&self) -> Identity {
        self.lease.0
    }
}

impl Deref for Handle {
    type Target = Store;

    fn deref(&self) -> &Store {
        &self.store
    }
}
