//! Makes a new data file under a temporary name, so that a crash never leaves half a store.

use std::fs::{self, File, Permissions};
use std::io::{self, ErrorKind, Write};
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

use super::directory::{DATA_FILE, lock, sync_with_parent};
use super::header::{empty_file, mirror_newest};
use crate::{Error, Result};

const PARTIAL_FILE: &str = "incomplete.tmp";
/// What a bucket knows a store by. It is made on the first publish.
pub(crate) const ID_FILE: &str = "merkle.id";

/// A data file being made. Dropping it removes the file.
pub(crate) struct Staging {
    pub file: NamedTempFile,
    dir: LockedDirectory,
    mode: Option<u32>,
}

/// The locked directory, which is removed again if we made it and it stays empty.
struct LockedDirectory {
    path: PathBuf,
    handle: File,
    made: bool,
}

impl Drop for LockedDirectory {
    fn drop(&mut self) {
        if self.made {
            let _ = fs::remove_dir(&self.path);
        }
        // A child process that is being started shares the handle, and would keep the lock.
        let _ = self.handle.unlock();
    }
}

impl Staging {
    /// Starts a store in `path`; `None` if another process has just made one there.
    pub fn beside_other_files(path: &Path, mode: Option<u32>) -> Result<Option<Self>> {
        let dir = LockedDirectory::enter(path)?;
        if path.join(DATA_FILE).exists() {
            return Ok(None);
        }
        // A new store must not pass for one whose data file was here before.
        let _ = fs::remove_file(path.join(ID_FILE));
        Self::start(dir, mode).map(Some)
    }

    /// Starts a store in `path`, which must be missing or empty.
    pub fn in_empty_directory(path: &Path, mode: Option<u32>) -> Result<Self> {
        let check = || match fs::read_dir(path) {
            Ok(mut entries) => {
                let ours = entries.all(|entry| entry.is_ok_and(|e| e.file_name() == PARTIAL_FILE));
                if ours { Ok(()) } else { Err(Error::AlreadyExists { path: path.into() }) }
            }
            Err(_) if path.is_file() => Err(Error::AlreadyExists { path: path.into() }),
            Err(cause) if cause.kind() == ErrorKind::NotFound => Ok(()),
            Err(cause) => Err(Error::file("list", path, cause)),
        };
        check()?;
        let dir = LockedDirectory::enter(path)?;
        check()?;
        Self::start(dir, mode)
    }

    fn start(dir: LockedDirectory, mode: Option<u32>) -> Result<Self> {
        // We hold the lock, so such a file is left from a process that died. If it will not go,
        // making the new one says why.
        let _ = fs::remove_file(dir.path.join(PARTIAL_FILE));
        let file =
            tempfile::Builder::new().prefix(PARTIAL_FILE).rand_bytes(0).tempfile_in(&dir.path);
        let file = file.and_then(|file| file.as_file().write_all(&empty_file()).map(|()| file));
        let file = file.map_err(|cause| Error::file("write in", &dir.path, cause))?;
        Ok(Self { file, dir, mode })
    }

    /// Syncs the file and gives it its real name, never over another.
    pub fn publish(self) -> Result<()> {
        // In this order, a failure removes the file while the directory is still locked.
        let Self { dir, file, mode } = self;
        let target = dir.path.join(DATA_FILE);
        mirror_newest(file.as_file()).map_err(|cause| Error::file("write", file.path(), cause))?;
        let shared = mode.map_or(Ok(()), |mode| dir.share(file.as_file(), mode));
        shared.map_err(|cause| Error::file("set the mode of", &target, cause))?;
        file.as_file().sync_all().map_err(|cause| Error::file("sync", file.path(), cause))?;
        file.persist_noclobber(&target).map_err(|e| Error::file("make", &target, e.error))?;
        sync_with_parent(&dir.path)
    }
}

impl LockedDirectory {
    /// Gives `file` exactly `mode`. A directory that we made is opened to whoever may use it.
    fn share(&self, file: &File, mode: u32) -> io::Result<()> {
        let mode = mode & 0o666;
        if self.made {
            let bits = self.handle.metadata()?.mode() | mode | (mode & 0o444) >> 2;
            self.handle.set_permissions(Permissions::from_mode(bits))?;
        }
        file.set_permissions(Permissions::from_mode(mode))
    }

    fn enter(path: &Path) -> Result<Self> {
        let missing = |dir: &&Path| !dir.as_os_str().is_empty() && !dir.exists();
        let made: Vec<_> = path.ancestors().take_while(missing).collect();
        fs::create_dir_all(path).map_err(|cause| match cause.kind() {
            ErrorKind::AlreadyExists => Error::NotADirectory { path: path.into() },
            _ => Error::file("make", path, cause),
        })?;
        made.iter().skip(1).try_for_each(|dir| sync_with_parent(dir))?;
        let handle = File::open(path).map_err(|cause| Error::file("open", path, cause))?;
        lock(&handle, path)?;
        Ok(Self { path: path.into(), handle, made: !made.is_empty() })
    }
}
