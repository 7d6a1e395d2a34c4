//! The LMDB environment: opening and closing it safely, and starting transactions.

mod directory;
mod gate;
mod inspect;
pub(crate) mod pages;
mod staging;
mod walk;
mod writeback;

use std::fs::File;
use std::io::{self, ErrorKind};
use std::marker::PhantomData;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};
use std::thread::{self, ThreadId};

use heed::types::Bytes;
use heed::{CommitOrAbort, EnvFlags, EnvOpenOptions, MdbError, RoTxn, RwTxn, WithoutTls};

use self::directory::Directory;
use self::gate::{Gate, Ticket};
pub(crate) use self::staging::Staging;
use crate::hashes::Hashes;
use crate::{Durability, Error, Result, StoreOptions};

pub(crate) type Db = heed::Database<'static, Bytes, Bytes>;
type Lmdb = heed::Env<WithoutTls>;

pub(crate) const DATA_FILE: &str = "data.mdb";

/// Address space, not disk: room for 16 billion leaves, and for a hundred stores in a process.
/// A store that nears it gets four times its size.
const DEFAULT_MAP: u64 = 1 << 40;
const MAX_MAP: u64 = 1 << 46;
/// A multiple of every page size.
const MAP_UNIT: u64 = 64 << 10;
const MAX_READERS: u32 = 16_384;
/// 64 bytes for each reader, and LMDB's header.
const LOCK_FILE_LEN: usize = (MAX_READERS as usize + 2) * 64;

pub(crate) struct Env {
    /// `None` only while it is dropped.
    lmdb: Option<Lmdb>,
    pub db: Db,
    pub hashes: Hashes,
    pub path: PathBuf,
    pub map_size: Option<u64>,
    read_only: bool,
    relaxed: bool,
    /// `None` for a file that is being staged, which no other process can see.
    directory: Option<Directory>,
    gate: Gate,
    writer: Mutex<Option<ThreadId>>,
}

/// A read transaction, which keeps its environment open. Fields drop in this order.
pub(crate) struct Reading {
    pub txn: RoTxn<'static, WithoutTls>,
    ticket: Ticket,
}

impl Reading {
    pub fn env(&self) -> &Env {
        self.ticket.env()
    }
}

/// Marks this thread as the writer. It must outlive the transaction.
pub(crate) struct Writing {
    ticket: Ticket,
    /// LMDB's write lock belongs to the thread that took it.
    _not_send: PhantomData<*const ()>,
}

impl Drop for Writing {
    fn drop(&mut self) {
        // The next writer may have put its own id there already.
        let mut writer = self.ticket.env().writer.lock().unwrap_or_else(PoisonError::into_inner);
        writer.take_if(|id| *id == thread::current().id());
    }
}

impl Env {
    /// Opens the store in the directory `path`. If it is not a sound one, no file is changed.
    pub fn open(path: &Path, options: &StoreOptions) -> Result<Self> {
        let directory = Directory::claim(path)?;
        let lock = directory.lock()?;
        let found = inspect::inspect(path)?;
        if !options.read_only {
            directory.check_writable()?;
            if found.is_new {
                // Whoever made it may have died before doing this.
                directory.sync()?;
            }
        }
        lock.make_lock_file()?;
        let mut flags = EnvFlags::empty();
        flags.set(EnvFlags::READ_ONLY, options.read_only);
        flags.set(EnvFlags::NO_READ_AHEAD, options.no_read_ahead);
        flags.set(EnvFlags::NO_META_SYNC, options.durability == Durability::Relaxed);
        let mut env = match Self::map(path, found.len, flags, options) {
            // Nobody may write to it, so there is no writer to keep in step with.
            Err(Error::PermissionDenied { .. }) if options.read_only && found.is_frozen => {
                Self::map(path, found.len, flags | EnvFlags::NO_LOCK, options)
            }
            other => other,
        }?;
        drop(lock);
        env.directory = Some(directory);
        Ok(env)
    }

    /// Opens a file that only this thread knows of, making it an empty environment if need be.
    pub fn private(file: &Path, options: &StoreOptions) -> Result<Self> {
        Self::map(file, 0, EnvFlags::NO_SUB_DIR | EnvFlags::NO_LOCK, options)
    }

    fn map(path: &Path, file_len: u64, flags: EnvFlags, options: &StoreOptions) -> Result<Self> {
        let mut size = options.map_size.unwrap_or(DEFAULT_MAP.max(file_len.saturating_mul(4)));
        let mut squeezed = false;
        let (lmdb, db) = loop {
            size = size.clamp(MAP_UNIT, MAX_MAP);
            match open_lmdb(path, size, flags) {
                Err(heed::Error::Io(cause)) if cause.kind() == ErrorKind::OutOfMemory => {
                    if size <= file_len.max(MAP_UNIT) {
                        return Err(Error::NoRoom { cause });
                    }
                    (size, squeezed) = (size / 2, true);
                }
                // The largest map that fits may leave the heap nothing.
                Ok(_) if squeezed => (size, squeezed) = (size / 2, false),
                Ok(lmdb) => match open_database(&lmdb) {
                    Ok(db) => break (lmdb, db),
                    // Another process has grown the store since it was mapped.
                    Err(heed::Error::Mdb(MdbError::MapResized)) => {}
                    Err(error) => return Err(explain(&lmdb, error)),
                },
                Err(heed::Error::EnvAlreadyOpened) => {
                    return Err(Error::AlreadyOpen { path: path.into() });
                }
                Err(heed::Error::Io(cause)) => return Err(Error::file("open", path, cause)),
                Err(other) => return Err(Error::lmdb(other)),
            }
        };
        Ok(Self {
            db,
            lmdb: Some(lmdb),
            hashes: Hashes::new(options.hashes.clone()),
            path: path.into(),
            map_size: options.map_size,
            read_only: options.read_only,
            relaxed: flags.contains(EnvFlags::NO_META_SYNC) && !options.read_only,
            directory: None,
            gate: Gate::default(),
            writer: Mutex::new(None),
        })
    }

    /// Whatever reads the map, as `info` does, may be called only inside a transaction.
    pub fn lmdb(&self) -> &Lmdb {
        self.lmdb.as_ref().expect("taken only by drop")
    }

    pub fn read(self: &Arc<Self>) -> Result<Reading> {
        let (txn, ticket) = self.begin(|| self.lmdb().clone().static_read_txn())?;
        Ok(Reading { txn, ticket })
    }

    /// Waits for any other writer.
    pub fn write<'e>(self: &'e Arc<Self>) -> Result<(Writing, RwTxn<'e>)> {
        let me = Some(thread::current().id());
        let writer = || self.writer.lock().unwrap_or_else(PoisonError::into_inner);
        if self.read_only {
            return Err(Error::ReadOnly);
        }
        if *writer() == me {
            return Err(Error::AlreadyWriting);
        }
        // A killed reader would pin its pages for ever, and the file would grow with each commit.
        self.lmdb().clear_stale_readers().map_err(Error::lmdb)?;
        let (txn, ticket) = self.begin(|| self.lmdb().write_txn())?;
        *writer() = me;
        Ok((Writing { ticket, _not_send: PhantomData }, txn))
    }

    /// Commits a transaction that wrote `records` records.
    pub fn commit(&self, txn: RwTxn<'_>, records: u64) -> Result<()> {
        /// From here on, writing the pages takes far longer than starting a thread.
        const LARGE: u64 = 512;
        let committed = match (records >= LARGE).then(|| self.lmdb().try_clone_inner_file()) {
            Some(Ok(file)) => writeback::alongside(&file, || txn.commit()),
            _ => txn.commit(),
        };
        committed.map_err(|error| self.write_error(error))
    }

    /// Writes a compacted copy of the last commit.
    pub fn copy_to(self: &Arc<Self>, file: &mut File) -> Result<()> {
        self.begin(|| self.lmdb().copy_to_file(file, heed::CompactionOption::Enabled)).map(drop)
    }

    /// Makes the last commit durable, if commits do not see to that themselves.
    pub fn sync(&self) -> Result<()> {
        if !self.relaxed {
            return Ok(());
        }
        // LMDB's own sync reads the map, which may be gone or being replaced.
        let file = self.lmdb().try_clone_inner_file().map_err(Error::lmdb)?;
        file.sync_data().map_err(|cause| Error::file("sync", &self.path, cause))
    }

    /// Sorts a failure inside a write transaction by its cause.
    pub fn write_error(&self, error: heed::Error) -> Error {
        /// LMDB's answer to a short write.
        const EIO: i32 = 5;
        match error {
            heed::Error::Io(cause) if cause.raw_os_error() == Some(EIO) => Error::NoRoom { cause },
            other => explain(self.lmdb(), other),
        }
    }

    /// Starts a transaction, first putting right whatever can be.
    fn begin<T>(
        self: &Arc<Self>,
        mut start: impl FnMut() -> heed::Result<T>,
    ) -> Result<(T, Ticket)> {
        loop {
            let ticket = Ticket::take(self)?;
            match start() {
                Ok(txn) => return Ok((txn, ticket)),
                Err(heed::Error::Mdb(MdbError::MapResized)) => ticket.remap(|| self.grow_map())?,
                Err(heed::Error::Mdb(MdbError::ReadersFull))
                    if self.lmdb().clear_stale_readers().is_ok_and(|freed| freed > 0) => {}
                Err(error) => return Err(explain(self.lmdb(), error)),
            }
        }
    }

    /// Maps what another process has written. Called only by [`Ticket::remap`].
    #[allow(unsafe_code)]
    fn grow_map(&self) -> heed::Result<()> {
        let wanted = match self.map_size {
            // LMDB rounds this up to what is in use, so the cap on our own writes stays.
            Some(cap) if !self.read_only => cap,
            _ => self.lmdb().real_disk_size()? / 4 * 5,
        };
        // SAFETY: the gate runs this while no transaction of this process is live, and lets none
        // begin if it fails, which leaves no map.
        unsafe { self.lmdb().resize(whole_units(wanted)) }
    }
}

impl Drop for Env {
    fn drop(&mut self) {
        // Errors have nowhere to go; a caller who must know calls `Store::sync`.
        let _ = self.sync();
        let _lock = self.directory.as_ref().map(Directory::lock);
        self.lmdb = None;
    }
}

fn whole_units(size: u64) -> usize {
    (size.clamp(MAP_UNIT, MAX_MAP) / MAP_UNIT * MAP_UNIT) as usize
}

#[allow(unsafe_code)]
fn open_lmdb(path: &Path, size: u64, flags: EnvFlags) -> heed::Result<Lmdb> {
    let mut options = EnvOpenOptions::new().read_txn_without_tls();
    options.map_size(whole_units(size)).max_readers(MAX_READERS);
    // SAFETY: the map is sound while only LMDB changes the file, under its locks. `Directory`
    // keeps this process from opening them twice, `inspect` has refused a cut-off file, and
    // `NO_LOCK` is passed only for a private file or one that nobody may write to.
    // `NO_META_SYNC` keeps the file whole.
    unsafe { options.flags(flags).open(path) }
}

/// The handle of LMDB's unnamed database. Getting it reads no page.
fn open_database(lmdb: &Lmdb) -> heed::Result<Db> {
    lmdb.clear_stale_readers()?;
    let opened = lmdb.open_databases_and_commit(lmdb.read_txn()?, |opener, txn| {
        let db = opener.open_database::<Bytes, Bytes>(txn, None)?;
        Ok::<CommitOrAbort<_, ()>, heed::Error>(CommitOrAbort::Commit(db))
    })?;
    match opened {
        CommitOrAbort::Commit(Some(db)) => Ok(db),
        _ => Err(io::Error::other("LMDB has no main database").into()),
    }
}

fn explain(lmdb: &Lmdb, error: heed::Error) -> Error {
    match error {
        heed::Error::Mdb(MdbError::MapFull) => {
            Error::MapFull { map_size: lmdb.info().map_size as u64 }
        }
        heed::Error::Mdb(MdbError::ReadersFull) => {
            Error::TooManySnapshots { max: lmdb.max_readers() }
        }
        other => Error::lmdb(other),
    }
}
