//! LMDB itself: its map, its readers' slots and its one writer.

use std::fs::File;
use std::io::{self, ErrorKind};
use std::marker::PhantomData;
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread::{self, ThreadId};

use heed::types::Bytes;
use heed::{
    CommitOrAbort, EnvFlags, EnvOpenOptions, MdbError, PutFlags, ReservedSpace, RoTxn, RwTxn,
    WithoutTls,
};

use super::gate::{Gate, Ticket};
use super::loose::LoosePages;
use super::table::{Db, Source, Table};
use super::{header, writeback};
use crate::{Error, Result};

type Heed = heed::Env<WithoutTls>;

/// Address space, not disk: room for 16 billion leaves, and for a hundred stores in a process.
/// A store that nears it gets four times its size.
const DEFAULT_MAP: u64 = 1 << 40;
const MAX_MAP: u64 = 1 << 46;
/// A multiple of every page size.
const MAP_UNIT: u64 = 64 << 10;
pub(super) const MAX_READERS: u32 = 16_384;

/// For a sync that follows a commit, whose caller takes an error to mean that nothing changed.
pub(crate) const MADE_ANYWAY: &str =
    "the change was made all the same, but a power cut may undo it";

pub(super) struct Lmdb {
    heed: Heed,
    db: Db,
    cap: Option<u64>,
    pub read_only: bool,
    flags: EnvFlags,
    gate: Arc<Gate>,
    writer: Mutex<Option<ThreadId>>,
    /// Whether the writer has taken one in this transaction.
    had_savepoint: AtomicBool,
}

/// A read transaction, whose slot in the lock file keeps writers off its pages.
/// Fields drop in this order.
pub(super) struct Slot {
    pub txn: RoTxn<'static, WithoutTls>,
    pub db: Db,
    _ticket: Ticket,
}

impl Lmdb {
    /// Maps a file of `file_len` bytes, which this process may grow to `cap`.
    pub fn open(path: &Path, file_len: u64, flags: EnvFlags, cap: Option<u64>) -> Result<Self> {
        let mut size = cap.unwrap_or(DEFAULT_MAP.max(file_len.saturating_mul(4)));
        let mut squeezed = false;
        let (heed, db) = loop {
            size = size.clamp(MAP_UNIT, MAX_MAP);
            match open_heed(path, size, flags) {
                Err(heed::Error::Io(cause)) if cause.kind() == ErrorKind::OutOfMemory => {
                    if size <= file_len.max(MAP_UNIT) {
                        return Err(Error::NoRoom { cause });
                    }
                    (size, squeezed) = (size / 2, true);
                }
                // The largest map that fits may leave the heap nothing.
                Ok(_) if squeezed => (size, squeezed) = (size / 2, false),
                Ok(heed) => match open_database(&heed) {
                    Ok(db) => break (heed, db),
                    // Another process has grown the store since it was mapped.
                    Err(heed::Error::Mdb(MdbError::MapResized)) => {}
                    Err(heed::Error::Io(cause)) if is_pid_taken(&cause) => {
                        return Err(Error::PidInUse { path: path.into(), pid: std::process::id() });
                    }
                    Err(error) => return Err(explain(&heed, error)),
                },
                Err(heed::Error::EnvAlreadyOpened) => {
                    return Err(Error::AlreadyOpen { path: path.into() });
                }
                Err(heed::Error::Io(cause)) => return Err(Error::file("open", path, cause)),
                Err(other) => return Err(Error::lmdb(other)),
            }
        };
        let read_only = flags.contains(EnvFlags::READ_ONLY);
        let (gate, writer, had_savepoint) = Default::default();
        Ok(Self { heed, db, cap, read_only, flags, gate, writer, had_savepoint })
    }

    pub fn read(&self) -> Result<Slot> {
        let (txn, _ticket) = self.begin(|| self.heed.clone().static_read_txn())?;
        Ok(Slot { txn, db: self.db, _ticket })
    }

    /// Whether the lock file belongs with `data`. LMDB takes the last commit's id from there, and
    /// sets it just after each header, so in a sound store it lags by one at most.
    pub fn fits(&self, data: &File) -> Result<bool> {
        let newest = || header::read_metas(data).iter().flatten().map(|meta| meta.txn_id).max();
        let Some(before) = newest() else { return Ok(false) };
        let id = self.read()?.txn.id() as u64;
        Ok(id >= before.saturating_sub(1) && Some(id) <= newest())
    }

    pub fn check_may_write(&self) -> Result<()> {
        if self.read_only {
            return Err(Error::ReadOnly);
        }
        if *self.writer() == Some(thread::current().id()) {
            Err(Error::AlreadyWriting)
        } else {
            Ok(())
        }
    }

    /// Waits for any other writer.
    pub fn write(&self) -> Result<Writer<'_>> {
        self.check_may_write()?;
        // A killed reader would pin its pages for ever, and the file would grow with each commit.
        self.heed.clear_stale_readers().map_err(Error::lmdb)?;
        let (txn, _ticket) = self.begin(|| self.heed.write_txn())?;
        if self.heed.info().last_txn_id == txn.id() {
            // A commit failed after its header was written, and could not take that back. We are
            // about to use its pages again, and a crash must not find a header that leads to them.
            let file = self.heed.try_clone_inner_file().map_err(Error::lmdb)?;
            header::withdraw_newest(&file).map_err(|cause| self.write_error(cause.into()))?;
        }
        *self.writer() = Some(thread::current().id());
        self.had_savepoint.store(false, Relaxed);
        let turn = Turn { lmdb: self, _ticket, _not_send: PhantomData };
        Ok(Writer { txn, lmdb: self, turn: Some(turn), loose: LoosePages::default() })
    }

    fn writer(&self) -> MutexGuard<'_, Option<ThreadId>> {
        self.writer.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Whether a commit returns before its header is on the disk.
    pub fn is_relaxed(&self) -> bool {
        self.flags.contains(EnvFlags::NO_META_SYNC) && !self.read_only
    }

    /// LMDB's own sync reads the map, which may be gone or being replaced.
    pub fn sync(&self, note: &str) -> io::Result<()> {
        let synced = self.heed.try_clone_inner_file().map_err(io::Error::other)?.sync_data();
        synced.map_err(|e| {
            if note.is_empty() { e } else { io::Error::new(e.kind(), format!("{e}; {note}")) }
        })
    }

    /// Sorts a failure inside a write transaction by its cause.
    fn write_error(&self, error: heed::Error) -> Error {
        /// LMDB's answer to a short write.
        const EIO: i32 = 5;
        match error {
            heed::Error::Io(cause) if cause.raw_os_error() == Some(EIO) => Error::NoRoom { cause },
            heed::Error::Mdb(MdbError::TxnFull) if self.had_savepoint.load(Relaxed) => {
                Error::SavepointTooLarge
            }
            other => explain(&self.heed, other),
        }
    }

    /// Starts a transaction, first putting right whatever can be.
    fn begin<T>(&self, mut start: impl FnMut() -> heed::Result<T>) -> Result<(T, Ticket)> {
        loop {
            let ticket = Ticket::take(&self.gate)?;
            match start() {
                Ok(txn) => return Ok((txn, ticket)),
                Err(heed::Error::Mdb(MdbError::MapResized)) => ticket.remap(|| self.grow_map())?,
                Err(heed::Error::Mdb(MdbError::ReadersFull))
                    if self.heed.clear_stale_readers().is_ok_and(|freed| freed > 0) => {}
                Err(error) => return Err(explain(&self.heed, error)),
            }
        }
    }

    /// Maps what another process has written. Called only by [`Ticket::remap`].
    #[allow(unsafe_code)]
    fn grow_map(&self) -> heed::Result<()> {
        let wanted = match self.cap {
            // LMDB rounds this up to what is in use, so the cap on our own writes stays.
            Some(cap) if !self.read_only => cap,
            _ => self.heed.real_disk_size()? / 4 * 5,
        };
        // SAFETY: the gate runs this while no transaction of this process is live, and lets none
        // begin if it fails, which leaves no map.
        unsafe { self.heed.resize(whole_units(wanted)) }
    }
}

/// A write transaction of LMDB. Fields drop in this order.
pub(crate) struct Writer<'e> {
    txn: RwTxn<'e>,
    lmdb: &'e Lmdb,
    /// `None` in a nested transaction.
    turn: Option<Turn<'e>>,
    loose: LoosePages,
}

/// Marks this thread as the writer.
struct Turn<'e> {
    lmdb: &'e Lmdb,
    _ticket: Ticket,
    /// LMDB's write lock belongs to the thread that took it.
    _not_send: PhantomData<*const ()>,
}

impl Drop for Turn<'_> {
    fn drop(&mut self) {
        // The next writer may have put its own id there already.
        self.lmdb.writer().take_if(|id| *id == thread::current().id());
    }
}

impl Writer<'_> {
    pub fn table(&self) -> Table<'_> {
        Table { source: Source::Lmdb(self.lmdb.db, &self.txn), guard: None }
    }

    /// Has `fill` write a record of `len` bytes.
    pub fn put(
        &mut self,
        key: &[u8],
        len: usize,
        fill: impl FnOnce(&mut ReservedSpace<'_>) -> io::Result<()>,
    ) -> Result<()> {
        let put = self.lmdb.db.put_reserved(&mut self.txn, key, len, fill);
        put.map_err(|error| self.lmdb.write_error(error))
    }

    /// Writes a record as it is. Keys that come in order, after all others, fill their pages.
    pub fn copy(&mut self, key: &[u8], record: &[u8]) -> Result<()> {
        let db = self.lmdb.db;
        let put = match db.put_with_flags(&mut self.txn, PutFlags::APPEND, key, record) {
            Err(heed::Error::Mdb(MdbError::KeyExist)) => db.put(&mut self.txn, key, record),
            other => other,
        };
        put.map_err(|error| self.lmdb.write_error(error))
    }

    /// Says whether there was such a record.
    pub fn delete(&mut self, key: &[u8]) -> Result<bool> {
        let (db, txn) = (self.lmdb.db, &mut self.txn);
        let deleted = self.loose.bound(db, txn).and_then(|()| db.delete(txn, key));
        deleted.map_err(|error| self.lmdb.write_error(error))
    }

    pub fn nested(&mut self) -> Result<Writer<'_>> {
        let lmdb = self.lmdb;
        lmdb.had_savepoint.store(true, Relaxed);
        let txn = lmdb.heed.nested_write_txn(&mut self.txn).map_err(|e| lmdb.write_error(e))?;
        Ok(Writer { txn, lmdb, turn: None, loose: LoosePages::default() })
    }

    /// Commits a transaction that wrote `records` records.
    pub fn commit(self, records: u64) -> Result<()> {
        /// From here on, writing the pages takes far longer than starting a thread.
        const LARGE: u64 = 512;
        let Self { txn, lmdb, turn, .. } = self;
        let is_large = turn.is_some() && records >= LARGE;
        let mut committed = match is_large.then(|| lmdb.heed.try_clone_inner_file()) {
            Some(Ok(file)) => writeback::alongside(&file, || txn.commit()),
            _ => txn.commit(),
        };
        // LMDB writes the header with `O_DSYNC` alone, which there leaves it in the drive's cache.
        // Rust's sync is `F_FULLFSYNC`.
        let is_full = !lmdb.flags.intersects(EnvFlags::NO_META_SYNC | EnvFlags::NO_SYNC);
        if cfg!(target_vendor = "apple") && turn.is_some() && is_full {
            committed = committed.and_then(|()| Ok(lmdb.sync(MADE_ANYWAY)?));
        }
        committed.map_err(|error| lmdb.write_error(error))
    }
}

fn whole_units(size: u64) -> usize {
    (size.clamp(MAP_UNIT, MAX_MAP) / MAP_UNIT * MAP_UNIT) as usize
}

#[allow(unsafe_code)]
fn open_heed(path: &Path, size: u64, flags: EnvFlags) -> heed::Result<Heed> {
    let mut options = EnvOpenOptions::new().read_txn_without_tls();
    options.map_size(whole_units(size)).max_readers(MAX_READERS);
    // SAFETY: the map is sound while only LMDB changes the file, under its locks. `Directory`
    // keeps this process from opening them twice or going without them, and `inspect` has refused
    // a cut-off file. `NO_LOCK` and `NO_SYNC` are passed only for a private file, which is synced
    // before it gets its name. `NO_META_SYNC` keeps the file whole.
    unsafe { options.flags(flags).open(path) }
}

/// The handle of LMDB's unnamed database. Getting it reads no page.
fn open_database(heed: &Heed) -> heed::Result<Db> {
    heed.clear_stale_readers()?;
    let opened = heed.open_databases_and_commit(heed.read_txn()?, |opener, txn| {
        let db = opener.open_database::<Bytes, Bytes>(txn, None)?;
        Ok::<CommitOrAbort<_, ()>, heed::Error>(CommitOrAbort::Commit(db))
    })?;
    match opened {
        CommitOrAbort::Commit(Some(db)) => Ok(db),
        _ => Err(io::Error::other("LMDB has no main database").into()),
    }
}

/// Before a process's first read, `mdb_reader_pid` locks the byte of the lock file at its id.
/// These are the two ways in which `fcntl` says that another has done so.
fn is_pid_taken(cause: &io::Error) -> bool {
    matches!(cause.kind(), ErrorKind::WouldBlock | ErrorKind::PermissionDenied)
}

/// It may read the map, so it is called only while that cannot be replaced.
fn explain(heed: &Heed, error: heed::Error) -> Error {
    match error {
        heed::Error::Mdb(MdbError::MapFull) => {
            Error::MapFull { map_size: heed.info().map_size as u64 }
        }
        heed::Error::Mdb(MdbError::ReadersFull) => {
            Error::TooManySnapshots { max: heed.max_readers() }
        }
        other => Error::lmdb(other),
    }
}
