//! A store's directory: claimed once in a process, and locked while LMDB opens or closes.

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use super::DATA_FILE;
use crate::{Error, Result};

/// Device and inode of each data file that is open. A second open would drop the first one's
/// file locks when it closed, and paths do not show it through a link or a rename.
static CLAIMED: Mutex<BTreeSet<(u64, u64)>> = Mutex::new(BTreeSet::new());

pub(super) struct Directory {
    path: PathBuf,
    handle: File,
    identity: (u64, u64),
}

impl Directory {
    pub fn claim(path: &Path) -> Result<Self> {
        let failed = |cause: io::Error| match cause.kind() {
            ErrorKind::NotFound => Error::NoStore { path: path.into() },
            _ => Error::file("open", path, cause),
        };
        let data = fs::metadata(path.join(DATA_FILE)).map_err(failed)?;
        if !data.is_file() {
            return Err(Error::NotAStore {
                path: path.into(),
                cause: "its data.mdb is not a file",
            });
        }
        let (handle, identity) = (File::open(path).map_err(failed)?, (data.dev(), data.ino()));
        if !CLAIMED.lock().unwrap_or_else(PoisonError::into_inner).insert(identity) {
            return Err(Error::AlreadyOpen { path: path.into() });
        }
        Ok(Self { path: path.into(), handle, identity })
    }

    /// LMDB's first opener sets up the lock file and its last closer tears it down. A process
    /// that opens meanwhile can find dead mutexes or a stale transaction id, and so lose commits.
    pub fn lock(&self) -> Result<Lock<'_>> {
        lock(&self.handle, &self.path).map(|()| Lock(&self.handle))
    }

    /// Makes the data file's name durable, and the directory's own.
    pub fn sync(&self) -> Result<()> {
        sync_with_parent(&self.path)
    }
}

impl Drop for Directory {
    fn drop(&mut self) {
        CLAIMED.lock().unwrap_or_else(PoisonError::into_inner).remove(&self.identity);
    }
}

pub(super) struct Lock<'d>(&'d File);

impl Drop for Lock<'_> {
    fn drop(&mut self) {
        // Closing the directory unlocks it too.
        let _ = self.0.unlock();
    }
}

pub(super) fn lock(handle: &File, path: &Path) -> Result<()> {
    loop {
        match handle.lock() {
            Err(cause) if cause.kind() == ErrorKind::Interrupted => {}
            other => return other.map_err(|cause| Error::file("lock", path, cause)),
        }
    }
}

/// LMDB syncs no directory.
pub(super) fn sync_with_parent(path: &Path) -> Result<()> {
    let sync = |path: &Path| File::open(path)?.sync_all();
    sync(path).map_err(|cause| Error::file("sync", path, cause))?;
    match sync(&path.join("..")) {
        // Then the entry is not one that we made: we could not have listed it either.
        Err(cause) if cause.kind() == ErrorKind::PermissionDenied => Ok(()),
        other => other.map_err(|cause| Error::file("sync the parent of", path, cause)),
    }
}
