//! How a store is opened.

use merkle_core::HashFn;

/// What a commit has done by the time that it returns.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Durability {
    /// The commit is on disk.
    #[default]
    Full,
    /// One sync instead of two (LMDB's `NO_META_SYNC`), for catching up. A power cut can lose the
    /// last commit, but leaves the store whole. [`Store::sync`](crate::Store::sync) makes that commit safe too.
    Relaxed,
}

/// Options for opening a store. The defaults are those of [`Store::open`](crate::Store::open).
///
/// ```
/// use merkle_lmdb::{Durability, StoreOptions};
///
/// # let dir = tempfile::tempdir()?;
/// # let path = dir.path();
/// let store = StoreOptions::new().durability(Durability::Relaxed).create(path)?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct StoreOptions {
    pub(crate) read_only: bool,
    pub(crate) no_read_ahead: bool,
    pub(crate) durability: Durability,
    pub(crate) map_size: Option<u64>,
    pub(crate) file_mode: Option<u32>,
    pub(crate) allow_damaged: bool,
    pub(crate) hashes: Vec<HashFn>,
}

impl StoreOptions {
    /// The defaults.
    pub fn new() -> Self {
        Self::default()
    }

    /// Opens the data file for reading only, as read-only media need.
    ///
    /// Such a handle checks each of LMDB's pages as it reads it, so no damage to them can crash it.
    pub fn read_only(self, read_only: bool) -> Self {
        Self { read_only, ..self }
    }

    /// Whether the system may read more of the file than was asked for, as it does by default.
    ///
    /// Turn it off to prove and update leaves in a store that is larger than memory, where it
    /// turns each page that is read into many. Scans of a cold store then get much slower.
    pub fn read_ahead(self, read_ahead: bool) -> Self {
        Self { no_read_ahead: !read_ahead, ..self }
    }

    /// Sets what a commit waits for.
    pub fn durability(self, durability: Durability) -> Self {
        Self { durability, ..self }
    }

    /// Caps the size to which this process may grow the store, in whole units of 64 KiB and one
    /// at least. It still reads a store that others grow further.
    /// Without a cap there is nothing to tune.
    pub fn map_size(self, bytes: u64) -> Self {
        Self { map_size: Some(bytes), ..self }
    }

    /// Sets who may read and write a store that is made, and this one's backups and repaired
    /// copies: `0o660` shares them with the group. The umask does not apply. Without it they are
    /// `0o600`. A store that exists keeps its mode.
    pub fn file_mode(self, mode: u32) -> Self {
        Self { file_mode: Some(mode), ..self }
    }

    /// Opens a store that would be refused with [`Error::Damaged`](crate::Error::Damaged) or [`Error::CutOff`](crate::Error::CutOff), so that
    /// it can be [checked](crate::Store::check) and [repaired](crate::Store::repair). Every other call on such a
    /// handle gives [`Error::Damaged`](crate::Error::Damaged). A store that is not refused opens as usual.
    pub fn allow_damaged(self, allow_damaged: bool) -> Self {
        Self { allow_damaged, ..self }
    }

    /// Supplies a hash of your own for the trees and lists that record its id, or a built-in one
    /// with its kernel forced. Call it once for each.
    pub fn hash(mut self, hash: HashFn) -> Self {
        self.hashes.retain(|other| *other != hash);
        self.hashes.push(hash);
        self
    }
}
