//! The handle to a store.

use std::fmt;
use std::path::Path;
use std::sync::Arc;

use merkle_core::read::{ReadError, Source};
use merkle_core::{HashFn, Shape, Value};

use crate::env::{Env, MADE_ANYWAY, Staging};
use crate::format::State;
use crate::read::{Recent, Versions};
use crate::records::RecordsMut;
use crate::upkeep::{self, Progress};
use crate::{CheckReport, Error, Load, RepairReport, Result, Snapshot, StoreOptions, WriteTxn};

/// A directory of named trees, lists and metadata that commit together.
///
/// Open it once in a process, and clone the handle for other threads. Other processes may have it
/// open too. It closes when the last clone and the last snapshot are dropped.
#[derive(Clone)]
pub struct Store {
    pub(crate) env: Arc<Env>,
    recent: Arc<Recent>,
    progress: Progress,
}

impl Store {
    /// Makes a store at `path`: empty, and at version 0. The directory is made if it is missing.
    ///
    /// # Errors
    /// [`Error::AlreadyExists`] if there is one, [`Error::NotADirectory`] or
    /// [`Error::PermissionDenied`].
    pub fn create(path: impl AsRef<Path>) -> Result<Self> {
        StoreOptions::new().create(path)
    }

    /// Opens the store at `path`, first [making](Self::create) it if there is none.
    ///
    /// # Errors
    /// As [`open`](Self::open), but for [`Error::NoStore`].
    pub fn open_or_create(path: impl AsRef<Path>) -> Result<Self> {
        StoreOptions::new().open_or_create(path)
    }

    /// Opens the store at `path`, and never makes one. After a crash this is all that is needed,
    /// and it takes no longer for a large store.
    ///
    /// # Errors
    /// [`Error::NoStore`], [`Error::NotADirectory`], [`Error::NotAStore`],
    /// [`Error::NewerFormat`], [`Error::EmptyFile`], [`Error::CutOff`],
    /// [`Error::PermissionDenied`], [`Error::AlreadyOpen`], [`Error::PidInUse`] or
    /// [`Error::Replaced`]. The files stay as they were.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        StoreOptions::new().open(path)
    }

    /// Writes the files of an empty store, and says so; `false` if `path` has them already.
    fn make(path: &Path, options: &StoreOptions) -> Result<bool> {
        if options.read_only {
            return Err(Error::ReadOnly);
        }
        let Some(staging) = Staging::beside_other_files(path, options.file_mode)? else {
            return Ok(false);
        };
        let small = StoreOptions::new().map_size(1 << 20);
        let env = Env::private(staging.file.path(), &small)?;
        WriteTxn::with_state(&env, Some(State::default()))?.commit_in_place(|_| Ok(()))?;
        drop(env);
        staging.publish().map(|()| true)
    }

    /// The directory, as it was given.
    pub fn path(&self) -> &Path {
        &self.env.path
    }

    /// Whether the files that this handle has open were removed, moved, replaced by a backup or
    /// written over. The handle goes on using them. A program that runs for long can ask now and
    /// then, and open the store again. It takes a snapshot for a moment.
    pub fn is_replaced(&self) -> bool {
        self.env.is_replaced()
    }

    /// A snapshot of the last commit.
    ///
    /// # Errors
    /// [`Error::TooManySnapshots`] past 16,384 in all processes together; [`Error::MapOutgrown`].
    pub fn read(&self) -> Result<Snapshot> {
        Snapshot::new(self.env.read()?, self.recent.clone())
    }

    /// Starts the write transaction, waiting while another thread or process has it.
    ///
    /// # Errors
    /// [`Error::AlreadyWriting`] if this thread has it; [`Error::ReadOnly`];
    /// [`Error::MapOutgrown`].
    pub fn write(&self) -> Result<WriteTxn<'_>> {
        WriteTxn::begin(&self.env)
    }

    /// Starts a bulk [`Load`] of the tree `name`, which should be missing or empty.
    ///
    /// # Errors
    /// [`Error::ReadOnly`], or as [`WriteTxn::open_or_create_tree`].
    pub fn load_tree(&self, name: &str, shape: &Shape) -> Result<Load<'_>> {
        Load::tree(&self.env, name, shape)
    }

    /// Starts a bulk [`Load`] of the new list `name`. Give its `len` if you know it: the items
    /// then need not wait in a temporary file.
    ///
    /// # Errors
    /// [`Error::ReadOnly`], or as [`WriteTxn::list_builder`].
    pub fn load_list(&self, name: &str, hash: &HashFn, len: Option<u64>) -> Result<Load<'_>> {
        Load::list(&self.env, name, hash, len)
    }

    /// [`rollback`](Self::rollback) and [`write`](Self::write) as one transaction, so that a fork
    /// can be tried before the old chain is given up. Its commit undoes every later version,
    /// whoever made it, and makes a new `version + 1`. If it is dropped, nothing is undone.
    ///
    /// # Errors
    /// [`Error::VersionNotKept`], or as [`write`](Self::write).
    pub fn rollback_and_write(&self, version: u64) -> Result<WriteTxn<'_>> {
        let mut txn = self.write()?;
        txn.records.roll_back(version)?;
        Ok(txn)
    }

    /// Keeps the `keep` versions before the current one from now on, and lets older ones expire.
    /// A new store keeps none. The setting is stored; changing it makes no version.
    ///
    /// # Errors
    /// As [`write`](Self::write).
    pub fn retain(&self, keep: u64) -> Result<()> {
        self.change(|records| {
            records.pending.state.keep = keep;
            records.expire()
        })
    }

    /// Returns every tree, list and metadata entry to a kept version, atomically and durably.
    /// The store's version becomes that number, and the later ones are gone.
    ///
    /// Their numbers will be used again, so tell others of a state by its root. Versions that have
    /// expired do not come back.
    ///
    /// # Errors
    /// [`Error::VersionNotKept`], or as [`write`](Self::write).
    pub fn rollback(&self, version: u64) -> Result<()> {
        self.change(|records| records.roll_back(version))
    }

    /// [`rollback`](Self::rollback) to the newest kept version that had `value` under the metadata
    /// `key`, such as a block's height. Gives that version. No other writer can come between.
    ///
    /// # Errors
    /// As [`Snapshot::at_meta`] and [`write`](Self::write).
    pub fn rollback_to_meta(&self, key: impl AsRef<[u8]>, value: impl AsRef<[u8]>) -> Result<u64> {
        self.rollback_to(|kept| kept.require_meta(key.as_ref(), value.as_ref()))
    }

    /// The same for the newest kept version at which the tree or list `name` had `root`.
    ///
    /// # Errors
    /// As [`Snapshot::at_root`] and [`write`](Self::write).
    pub fn rollback_to_root(&self, name: &str, root: Value) -> Result<u64> {
        self.rollback_to(|kept| kept.require_root(name, root))
    }

    fn rollback_to(&self, find: impl FnOnce(Versions<'_>) -> Result<u64>) -> Result<u64> {
        let mut version = 0;
        self.change(|records| {
            version = find(Versions { newest: records.read(), state: &records.pending.state })?;
            records.roll_back(version)
        })?;
        Ok(version)
    }

    fn change(&self, change: impl FnOnce(&mut RecordsMut<'_>) -> Result<()>) -> Result<()> {
        self.write()?.commit_in_place(change)?;
        self.env.sync(MADE_ANYWAY)
    }

    /// Makes the last commit durable. Only [`Durability::Relaxed`](crate::Durability) needs it.
    ///
    /// # Errors
    /// If the disk fails.
    pub fn sync(&self) -> Result<()> {
        self.env.sync("")
    }

    /// Recomputes everything in a snapshot, on all cores, and reports what is damaged.
    /// It is safe where LMDB's own page structure is damaged, and reads on past such a page.
    ///
    /// # Errors
    /// Only if the check cannot run. Damage is in the report.
    pub fn check(&self) -> Result<CheckReport> {
        upkeep::check(&self.env, None, &self.progress)
    }

    /// [`check`](Self::check) for one tree or list, with its value index and its history.
    ///
    /// # Errors
    /// [`Error::NotFound`], or as [`check`](Self::check).
    pub fn check_one(&self, name: &str) -> Result<CheckReport> {
        upkeep::check(&self.env, Some(name), &self.progress)
    }

    /// The quick part of a [`check`](Self::check): walks the pages by which LMDB finds records,
    /// and hashes nothing.
    ///
    /// # Errors
    /// [`Error::Damaged`], with the first damage found.
    pub fn check_pages(&self) -> Result<()> {
        upkeep::sound_pages(&self.env, false).map(drop)
    }

    /// Writes a consistent, compacted copy to the new store `path`, while others read and write.
    /// If it is interrupted, there is no store at `path`.
    ///
    /// # Errors
    /// [`Error::AlreadyExists`] unless `path` is missing or an empty directory;
    /// [`Error::Damaged`] if LMDB's pages are, or its keys are out of order. Other damage is copied
    /// as it is.
    pub fn backup(&self, path: impl AsRef<Path>) -> Result<()> {
        upkeep::backup(&self.env, path.as_ref(), &self.progress)
    }

    /// Rebuilds the inner nodes and indexes from the leaves into the new store `path`, leaving
    /// this one as it is. It succeeds only if every recorded root comes out.
    ///
    /// Of a store that opens only with [`allow_damaged`](StoreOptions::allow_damaged), it recovers
    /// the newest commit that is whole. The report says which, and whether a later one may be lost.
    ///
    /// # Errors
    /// [`Error::LeavesLost`]; [`Error::Damaged`] if a head, metadata or a page is lost; or as
    /// [`backup`](Self::backup). There is then no store at `path`.
    pub fn repair(&self, path: impl AsRef<Path>) -> Result<RepairReport> {
        upkeep::repair(&self.env, path.as_ref(), &self.progress)
    }

    /// A handle whose checks, repairs and backups call `report` with the work done and the total
    /// as they go: in records, or for a backup in bytes.
    #[must_use]
    pub fn with_progress(&self, report: impl Fn(u64, u64) + Send + Sync + 'static) -> Self {
        Self { progress: Progress::new(report), ..self.clone() }
    }
}

impl StoreOptions {
    /// As [`Store::open`], with these options.
    ///
    /// # Errors
    /// As [`Store::open`].
    pub fn open(&self, path: impl AsRef<Path>) -> Result<Store> {
        let env = Arc::new(Env::open(path.as_ref(), self)?);
        Ok(Store { env, recent: Arc::default(), progress: Progress::default() })
    }

    /// As [`Store::create`], with these options.
    ///
    /// # Errors
    /// As [`Store::create`]; [`Error::ReadOnly`] if that option is set.
    pub fn create(&self, path: impl AsRef<Path>) -> Result<Store> {
        let path = path.as_ref();
        if !Store::make(path, self)? {
            return Err(Error::AlreadyExists { path: path.into() });
        }
        self.open(path)
    }

    /// As [`Store::open_or_create`], with these options.
    ///
    /// # Errors
    /// As [`Store::open_or_create`]. A read-only open makes no store.
    pub fn open_or_create(&self, path: impl AsRef<Path>) -> Result<Store> {
        match self.open(&path) {
            Err(Error::NoStore { .. }) if !self.read_only => Store::make(path.as_ref(), self)?,
            opened => return opened,
        };
        self.open(path)
    }
}

impl Source for Store {
    type Commit = Snapshot;

    fn latest(&self) -> Result<Snapshot, ReadError> {
        Ok(self.read()?)
    }
}

impl fmt::Debug for Store {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Store").field(&self.path()).finish()
    }
}
