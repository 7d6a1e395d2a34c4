//! A store's directory: claimed once in a process, and locked while LMDB opens or closes.

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::io::{self, ErrorKind, Write};
use std::os::unix::fs::{MetadataExt, OpenOptionsExt};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use super::{DATA_FILE, LOCK_FILE_LEN};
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

    /// LMDB's first opener sets up the lock file, and on some systems its last closer tears it
    /// down. A process that opens meanwhile can find dead mutexes or a stale transaction id, and
    /// so lose commits.
    pub fn lock(&self) -> Result<Lock<'_>> {
        lock(&self.handle, &self.path).map(|()| Lock(self))
    }

    /// LMDB would find this out only after it had changed the lock file.
    pub fn check_writable(&self) -> Result<()> {
        let path = self.path.join(DATA_FILE);
        let opened = File::options().write(true).open(&path);
        opened.map(drop).map_err(|cause| Error::file("open", &path, cause))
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

pub(super) struct Lock<'d>(&'d Directory);

impl Lock<'_> {
    /// LMDB would make a sparse file and write to it through a map, which on a full disk raises
    /// `SIGBUS`. One that exists is never opened: closing it would drop this process's locks.
    pub fn make_lock_file(&self) -> Result<()> {
        let path = self.0.path.join("lock.mdb");
        let made = File::options().write(true).create_new(true).mode(0o600).open(&path);
        // If it cannot be made, LMDB does without it or says why.
        let Ok(mut file) = made else { return Ok(()) };
        file.write_all(&vec![0; LOCK_FILE_LEN]).map_err(|cause| {
            let _ = fs::remove_file(&path);
            Error::file("write", &path, cause)
        })
    }
}

impl Drop for Lock<'_> {
    fn drop(&mut self) {
        // Closing the directory unlocks it too.
        let _ = self.0.handle.unlock();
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
        // A store may lie in a directory that we cannot list, and so cannot sync.
        Err(cause) if cause.kind() == ErrorKind::PermissionDenied => Ok(()),
        other => other.map_err(|cause| Error::file("sync the parent of", path, cause)),
    }
}
