//! Makes a new data file under a temporary name, so that a crash never leaves half a store.

use std::fs::{self, File};
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

use super::DATA_FILE;
use super::directory::{lock, sync_with_parent};
use crate::{Error, Result};

const PARTIAL_FILE: &str = "incomplete.tmp";

/// A data file being made. Dropping it removes the file.
pub(crate) struct Staging {
    pub file: NamedTempFile,
    dir: Workplace,
}

/// The locked directory, which is removed again if we made it and it stays empty.
struct Workplace {
    path: PathBuf,
    handle: File,
    made: bool,
}

impl Drop for Workplace {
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
    pub fn beside_other_files(path: &Path) -> Result<Option<Self>> {
        let dir = Workplace::enter(path)?;
        if path.join(DATA_FILE).exists() { Ok(None) } else { Self::start(dir).map(Some) }
    }

    /// Starts a store in `path`, which must be missing or empty.
    pub fn in_empty_directory(path: &Path) -> Result<Self> {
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
        let dir = Workplace::enter(path)?;
        check()?;
        Self::start(dir)
    }

    fn start(dir: Workplace) -> Result<Self> {
        // We hold the lock, so such a file is left from a process that died. If it will not go,
        // making the new one says why.
        let _ = fs::remove_file(dir.path.join(PARTIAL_FILE));
        let file =
            tempfile::Builder::new().prefix(PARTIAL_FILE).rand_bytes(0).tempfile_in(&dir.path);
        Ok(Self { file: file.map_err(|cause| Error::file("write in", &dir.path, cause))?, dir })
    }

    /// Syncs the file and gives it its real name, never over another.
    pub fn publish(self) -> Result<()> {
        // In this order, a failure removes the file while the directory is still locked.
        let Self { dir, file } = self;
        let target = dir.path.join(DATA_FILE);
        file.as_file().sync_all().map_err(|cause| Error::file("sync", file.path(), cause))?;
        file.persist_noclobber(&target).map_err(|e| Error::file("make", &target, e.error))?;
        sync_with_parent(&dir.path)
    }
}

impl Workplace {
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
