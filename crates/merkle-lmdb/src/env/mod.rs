//! The LMDB environment: opening and closing it safely, and starting transactions.

mod beacons;
mod cursor;
mod directory;
mod gate;
mod guard;
mod header;
mod inspect;
mod lmdb;
mod loose;
mod map;
pub(crate) mod pages;
mod reading;
mod staging;
mod table;
mod walk;
mod writeback;

use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};

use heed::EnvFlags;

use self::beacons::Beacons;
pub(crate) use self::cursor::Pair;
use self::directory::{Directory, LOCK_FILE};
use self::header::PAGE_SIZE;
pub(crate) use self::inspect::Refusal;
use self::inspect::{Found, inspect};
use self::lmdb::Lmdb;
pub(crate) use self::lmdb::{MADE_ANYWAY, Writer};
use self::map::DataFile;
pub(crate) use self::reading::{Reading, Stamp};
pub(crate) use self::staging::{ID_FILE, Staging};
pub(crate) use self::table::{Scan, Table};
pub(crate) use self::walk::PageReport;
use crate::hashes::Hashes;
use crate::{Durability, Error, Result, StoreOptions};

pub(crate) struct Env {
    pub hashes: Hashes,
    pub path: PathBuf,
    pub map_size: Option<u64>,
    pub file_mode: Option<u32>,
    access: Access,
    /// `None` unless the store is open for writing.
    pub beacons: Option<Beacons>,
    data: DataFile,
    page_size: u64,
    /// `None` for a file that is being staged, which no other process can see.
    directory: Option<Directory>,
}

enum Access {
    Locked(Lmdb),
    /// The lock file cannot be written, so LMDB is left out, and each read is confirmed.
    Unlocked,
    /// The store is too damaged for LMDB, and is open for a check or a repair alone.
    Refused(Refusal),
}

impl Env {
    /// Opens the store in the directory `path`. If it is not a sound one, no file is changed.
    pub fn open(path: &Path, options: &StoreOptions) -> Result<Self> {
        let directory = Directory::claim(path)?;
        let file = directory.data_file()?;
        let lock = directory.lock()?;
        let (access, page_size) = match inspect(path, &file) {
            Ok(found) => (Self::access(&directory, &file, &found, options)?, found.meta.page_size),
            Err(error) if options.allow_damaged => {
                (Access::Refused(Refusal::new(&file, error)?), PAGE_SIZE)
            }
            Err(error) => return Err(error),
        };
        drop(lock);
        let mut env = Self::new(path, file, access, options);
        (env.page_size, env.directory) = (page_size, Some(directory.opened()));
        if matches!(&env.access, Access::Locked(lmdb) if !lmdb.read_only) {
            let path = path.join(LOCK_FILE);
            let file = File::open(&path).map_err(|cause| Error::file("open", &path, cause))?;
            env.beacons = Some(Beacons::new(file));
        }
        Ok(env)
    }

    /// Opens a [staged](Staging) file, which only this thread knows of.
    pub fn private(path: &Path, options: &StoreOptions) -> Result<Self> {
        let flags = EnvFlags::NO_SUB_DIR | EnvFlags::NO_LOCK | EnvFlags::NO_SYNC;
        let file = File::open(path).map_err(|cause| Error::file("read", path, cause))?;
        let lmdb = Lmdb::open(path, 0, flags, options.map_size)?;
        Ok(Self::new(path, file, Access::Locked(lmdb), options))
    }

    fn new(path: &Path, file: File, access: Access, options: &StoreOptions) -> Self {
        Self {
            hashes: Hashes::new(options.hashes.clone()),
            path: path.into(),
            map_size: options.map_size,
            file_mode: options.file_mode,
            access,
            beacons: None,
            data: DataFile::new(file, options.no_read_ahead),
            page_size: PAGE_SIZE,
            directory: None,
        }
    }

    /// Lets LMDB open a sound store, unless it would go without its lock file.
    fn access(
        directory: &Directory,
        file: &File,
        found: &Found,
        options: &StoreOptions,
    ) -> Result<Access> {
        if !options.read_only {
            directory.check_writable()?;
            if found.may_be_new {
                // Whoever made it may have died before doing this.
                directory.sync()?;
            }
        }
        if !directory.prepare_lock_file(options.read_only)? {
            return Ok(Access::Unlocked);
        }
        let mut flags = EnvFlags::empty();
        flags.set(EnvFlags::READ_ONLY, options.read_only);
        flags.set(EnvFlags::NO_READ_AHEAD, options.no_read_ahead);
        flags.set(EnvFlags::NO_META_SYNC, options.durability == Durability::Relaxed);
        let lmdb = Lmdb::open(&directory.path, found.len, flags, options.map_size)?;
        if !lmdb.fits(file)? || directory.is_replaced() {
            return Err(Error::Replaced { path: directory.path.clone() });
        }
        Ok(Access::Locked(lmdb))
    }

    /// Waits for any other writer.
    pub fn write(&self) -> Result<Writer<'_>> {
        match &self.access {
            Access::Locked(lmdb) => lmdb.write(),
            Access::Unlocked => Err(Error::ReadOnly),
            Access::Refused(refusal) => Err(refusal.damage.clone().into()),
        }
    }

    /// Fails if [`write`](Self::write) would without waiting.
    pub fn check_may_write(&self) -> Result<()> {
        match &self.access {
            Access::Locked(lmdb) => lmdb.check_may_write(),
            _ => self.write().map(drop),
        }
    }

    /// A file with no name. It is beside the store if it can be, since the usual temporary
    /// directory is often in memory.
    pub fn spool(&self) -> io::Result<File> {
        let beside = if self.directory.is_some() { Some(&*self.path) } else { self.path.parent() };
        beside.and_then(|dir| tempfile::tempfile_in(dir).ok()).map_or_else(tempfile::tempfile, Ok)
    }

    pub fn spool_error(&self, cause: io::Error) -> Error {
        Error::file("use a temporary file for", &self.path, cause)
    }

    /// Why LMDB was not given the store, if it is damaged.
    pub fn refusal(&self) -> Option<&Refusal> {
        if let Access::Refused(refusal) = &self.access { Some(refusal) } else { None }
    }

    pub fn is_replaced(&self) -> bool {
        let is_overwritten = || match &self.access {
            Access::Locked(lmdb) => lmdb.fits(&self.data.file).is_ok_and(|fits| !fits),
            _ => false,
        };
        self.directory.as_ref().is_some_and(Directory::is_replaced)
            || self.data.has_shrunk()
            || is_overwritten()
    }

    /// Makes the last commit durable, if commits do not see to that themselves.
    /// `note` follows the cause of a failure.
    pub fn sync(&self, note: &str) -> Result<()> {
        match &self.access {
            Access::Locked(lmdb) if lmdb.is_relaxed() => {
                lmdb.sync(note).map_err(|cause| Error::file("sync", &self.path, cause))
            }
            _ => Ok(()),
        }
    }
}

impl Drop for Env {
    fn drop(&mut self) {
        // Errors have nowhere to go; a caller who must know calls `Store::sync`.
        let _ = self.sync("");
        let _lock = self.directory.as_ref().map(Directory::lock);
        // Closed any later, the lock file could take the next opener's locks with it.
        self.beacons = None;
        self.access = Access::Unlocked;
    }
}
