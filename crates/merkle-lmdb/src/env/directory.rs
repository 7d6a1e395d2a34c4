//! A store's directory: claimed once in a process, and locked while LMDB opens or closes.

use std::collections::BTreeSet;
use std::fs::{self, File, Metadata, Permissions, TryLockError};
use std::io::{self, ErrorKind, Write};
use std::os::unix::fs::{MetadataExt, OpenOptionsExt, PermissionsExt, fchown};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};
use std::thread;
use std::time::Duration;

use rustix::fs::{Access, AtFlags, CWD, StatVfsMountFlags, accessat, statvfs};

use super::lmdb::MAX_READERS;
use crate::{Error, Result};

pub(super) const DATA_FILE: &str = "data.mdb";
pub(super) const LOCK_FILE: &str = "lock.mdb";
/// 64 bytes for each reader, and LMDB's header.
const LOCK_FILE_LEN: usize = (MAX_READERS as usize + 2) * 64;

/// A file's device and inode.
type Identity = (u64, u64);

fn identity(file: &Metadata) -> Identity {
    (file.dev(), file.ino())
}

/// Each data file that is open. A second open would drop the first one's file locks when it
/// closed, and paths do not show it through a link or a rename.
static CLAIMED: Mutex<BTreeSet<Identity>> = Mutex::new(BTreeSet::new());

pub(super) struct Directory {
    pub path: PathBuf,
    /// The same, whatever the working directory becomes.
    absolute: PathBuf,
    handle: File,
    data: File,
    data_stat: Metadata,
    /// The lock file that LMDB has open.
    lock_file: Option<Identity>,
}

impl Directory {
    pub fn claim(path: &Path) -> Result<Self> {
        let failed = |at: &Path, cause: io::Error| match cause.kind() {
            ErrorKind::NotFound => Error::NoStore { path: path.into() },
            _ => Error::file("open", at, cause),
        };
        let data_path = path.join(DATA_FILE);
        if !fs::metadata(&data_path).map_err(|cause| failed(path, cause))?.is_file() {
            let cause = "its data.mdb is not a file";
            return Err(Error::NotAStore { path: path.into(), cause });
        }
        let absolute = std::path::absolute(path).map_err(|cause| failed(path, cause))?;
        let handle = File::open(path).map_err(|cause| failed(path, cause))?;
        let data = File::open(&data_path).map_err(|cause| failed(&data_path, cause))?;
        let data_stat = data.metadata().map_err(|cause| failed(&data_path, cause))?;
        if !CLAIMED.lock().unwrap_or_else(PoisonError::into_inner).insert(identity(&data_stat)) {
            return Err(Error::AlreadyOpen { path: path.into() });
        }
        Ok(Self { path: path.into(), absolute, handle, data, data_stat, lock_file: None })
    }

    /// The data file, for reading.
    pub fn data_file(&self) -> Result<File> {
        self.data.try_clone().map_err(|cause| Error::file("open", &self.path, cause))
    }

    /// LMDB's first opener sets up the lock file, and on some systems its last closer tears it
    /// down. A process that opens meanwhile can find dead mutexes or a stale transaction id, and
    /// so lose commits.
    ///
    /// The lock is on the data file. Release 0.1.0 takes it on the directory, so we take that one
    /// too, unless it is held for far longer than an open takes, as by `flock STORE merkle …`.
    pub fn lock(&self) -> Result<Lock<'_>> {
        const TRIES: usize = 200;
        let held = Lock(self);
        let is_busy = |_: &usize| matches!(self.handle.try_lock(), Err(TryLockError::WouldBlock));
        let pause = |_| thread::sleep(Duration::from_millis(1));
        let has_directory = (0..TRIES).take_while(is_busy).map(pause).count() < TRIES;
        match lock(&self.data, &self.path.join(DATA_FILE)) {
            // NFS locks only files that are open for writing.
            Err(error) if !has_directory => Err(error),
            _ => Ok(held),
        }
    }

    /// LMDB would find this out only after it had changed the lock file.
    pub fn check_writable(&self) -> Result<()> {
        let path = self.path.join(DATA_FILE);
        let opened = File::options().write(true).open(&path);
        opened.map(drop).map_err(|cause| Error::file("open", &path, cause))
    }

    /// Sees to it that LMDB can write the lock file. `false` if a reader must do without one.
    ///
    /// One that exists is not opened here: closing it would drop this process's locks.
    pub fn prepare_lock_file(&self, is_reader: bool) -> Result<bool> {
        let (path, data_path) = (self.path.join(LOCK_FILE), self.path.join(DATA_FILE));
        let is_read_only = |path: &Path| {
            statvfs(path).is_ok_and(|mount| mount.f_flag.contains(StatVfsMountFlags::RDONLY))
        };
        let access = accessat(CWD, &path, Access::READ_OK | Access::WRITE_OK, AtFlags::EACCESS);
        let ready = match access.map_err(io::Error::from) {
            // If the data file alone is mounted here, its writer's lock file is elsewhere.
            Err(cause) if cause.kind() == ErrorKind::NotFound && is_read_only(&data_path) => {
                Err(ErrorKind::ReadOnlyFilesystem.into())
            }
            Err(cause) if cause.kind() == ErrorKind::NotFound => self.make_lock_file(&path),
            other => other,
        };
        let Err(cause) = ready else { return Ok(true) };
        // Where the right to write was only left out, it is better asked for.
        let is_meant = cause.kind() == ErrorKind::ReadOnlyFilesystem
            || is_read_only(&path)
            || self.data_stat.permissions().readonly();
        match Error::file("write", &path, cause) {
            Error::PermissionDenied { .. } if is_reader && is_meant => Ok(false),
            error => Err(error),
        }
    }

    /// LMDB would make a sparse file and write to it through a map, which on a full disk raises
    /// `SIGBUS`. Whoever may write the data may write this, whichever user comes first.
    fn make_lock_file(&self, path: &Path) -> io::Result<()> {
        let mut file = File::options().write(true).create_new(true).mode(0o600).open(path)?;
        let data = &self.data_stat;
        // Only root may give a file away, and not every file system has modes.
        let _ = fchown(&file, Some(data.uid()), Some(data.gid()))
            .or_else(|_| fchown(&file, None, Some(data.gid())));
        let _ = file.set_permissions(Permissions::from_mode(data.mode() & 0o666 | 0o600));
        file.write_all(&vec![0; LOCK_FILE_LEN]).inspect_err(|_| drop(fs::remove_file(path)))
    }

    /// Notes which lock file LMDB has opened.
    pub fn opened(mut self) -> Self {
        self.lock_file = fs::metadata(self.path.join(LOCK_FILE)).as_ref().map(identity).ok();
        self
    }

    /// Whether the path now leads to other files than those that are open, or to none.
    pub fn is_replaced(&self) -> bool {
        let differs = |name, open: Identity| match fs::metadata(self.absolute.join(name)) {
            Ok(found) => identity(&found) != open,
            Err(cause) => matches!(cause.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory),
        };
        differs(DATA_FILE, identity(&self.data_stat))
            || self.lock_file.is_some_and(|open| differs(LOCK_FILE, open))
    }

    /// Makes the data file's name durable, and the directory's own.
    pub fn sync(&self) -> Result<()> {
        sync_with_parent(&self.path)
    }
}

impl Drop for Directory {
    fn drop(&mut self) {
        CLAIMED.lock().unwrap_or_else(PoisonError::into_inner).remove(&identity(&self.data_stat));
    }
}

pub(super) struct Lock<'d>(&'d Directory);

impl Drop for Lock<'_> {
    fn drop(&mut self) {
        // Closing the files unlocks them too.
        let _ = (self.0.data.unlock(), self.0.handle.unlock());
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
