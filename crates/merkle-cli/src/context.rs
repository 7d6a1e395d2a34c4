//! What every command has: the global flags, and the ways to open a store or a bucket.

use std::path::{Path, PathBuf};
use std::sync::Once;
use std::time::Duration;

use merkle_core::read::ReadErrorKind::Busy;
use merkle_lmdb::{Error, Store, StoreOptions, while_ticking};
use tempfile::TempDir;

use crate::failure::{Failure, Result};
use crate::interrupt;
use crate::output::{Output, say};
use crate::reading::Reading;

pub struct Context {
    pub out: Output,
    /// Whether the store has been changed.
    pub committed: bool,
    #[cfg(feature = "bucket")]
    pub bucket_options: merkle_bucket::Options,
    options: StoreOptions,
    /// Stands in for a missing store during a dry run.
    scratch: Option<TempDir>,
}

impl Context {
    pub fn new(json: bool, options: StoreOptions) -> Self {
        Self {
            out: Output::new(json),
            committed: false,
            #[cfg(feature = "bucket")]
            bucket_options: merkle_bucket::Options::default(),
            options,
            scratch: None,
        }
    }

    #[cfg(feature = "bucket")]
    pub fn options(&self) -> &StoreOptions {
        &self.options
    }

    #[cfg(feature = "bucket")]
    pub fn bucket(&self, url: &str) -> Result<merkle_bucket::Bucket> {
        Ok(merkle_bucket::Bucket::open(url, &self.bucket_options)?)
    }

    /// The last commit of the store or the bucket at `place`.
    pub fn latest(&self, place: &Path) -> Result<Reading> {
        #[cfg(feature = "bucket")]
        if let Some(url) = url(place) {
            let reader = merkle_bucket::Reader::open(&self.bucket(url)?)?;
            return Ok(Reading::Bucket(merkle_core::read::Source::latest(&reader)?));
        }
        Ok(Reading::Store(self.open_to_read(place)?.read()?))
    }

    /// Runs `read` on that commit, and on a newer one if it is gone before anything is printed.
    pub fn read(
        &mut self,
        place: &Path,
        read: impl Fn(&mut Output, Reading) -> Result<()>,
    ) -> Result<()> {
        let mut tries_left = 5;
        loop {
            let commit = self.latest(place)?;
            match read(&mut self.out, commit) {
                Err(Failure::Read(error))
                    if error.kind == Busy
                        && tries_left > 0
                        && self.out.stream.buffer().is_empty() =>
                {
                    tries_left -= 1;
                }
                outcome => return outcome,
            }
        }
    }

    /// For a command that touches a few pages, each of which could pull in megabytes around it.
    pub fn skip_read_ahead(&mut self) {
        self.options = self.options.clone().read_ahead(false);
    }

    pub fn read_options(&self) -> StoreOptions {
        self.options.clone().read_only(true)
    }

    pub fn open_to_read(&self, path: &Path) -> Result<Store> {
        let path = local(path)?;
        Ok(explain_lock(path, || self.read_options().open(path))?)
    }

    /// For a check or a repair, which go as far as the data allows.
    pub fn open_even_if_damaged(&self, path: &Path) -> Result<Store> {
        let path = local(path)?;
        Ok(explain_lock(path, || self.read_options().allow_damaged(true).open(path))?)
    }

    pub fn open_to_write(&self, path: &Path) -> Result<Store> {
        let path = local(path)?;
        interrupt::report_signals();
        Ok(explain_lock(path, || self.options.open(path))?)
    }

    /// Runs the commit of a command that writes.
    pub fn commit<T>(
        &mut self,
        store: &Store,
        commit: impl FnOnce() -> merkle_lmdb::Result<T>,
    ) -> Result<()> {
        // The commit would go into files that nobody can open again.
        if store.is_replaced() {
            return Err(Failure::Unable(format!(
                "the store at {:?} was replaced or removed meanwhile; nothing was committed",
                store.path()
            )));
        }
        interrupt::committing(commit)?;
        self.committed = true;
        Ok(())
    }

    /// Opens the store, or makes it if `arguments_are_good` for a store that holds nothing.
    pub fn open_or_make(
        &mut self,
        path: &Path,
        dry_run: bool,
        arguments_are_good: impl FnOnce() -> Result<()>,
    ) -> Result<Store> {
        match self.open_to_write(path) {
            Err(Failure::Store(Error::NoStore { .. })) => arguments_are_good()?,
            opened => return opened,
        }
        if dry_run {
            let failed =
                |cause| Failure::Unable(format!("cannot make a scratch directory: {cause}"));
            let scratch = self.scratch.insert(TempDir::new().map_err(failed)?);
            say(format_args!("there is no store at {path:?}; trying this on an empty one"));
            return Ok(self.options.create(scratch.path())?);
        }
        let store = explain_lock(path, || self.options.open_or_create(path))?;
        say(format_args!("made a new store at {path:?}"));
        Ok(store)
    }
}

/// `place`, if it starts as a URL does.
pub fn url(place: &Path) -> Option<&str> {
    let is_scheme =
        |it: &str| !it.is_empty() && it.bytes().all(|byte| byte.is_ascii_alphanumeric());
    place
        .to_str()
        .filter(|text| text.split_once("://").is_some_and(|(scheme, _)| is_scheme(scheme)))
}

/// Refuses a URL, which would else be taken for a directory with an odd name.
pub fn local(path: &Path) -> Result<&Path> {
    let message = match cfg!(feature = "bucket") {
        true => {
            "this takes a store's directory, not a URL; only publish writes to a bucket, and \
                 restore makes a store from one"
        }
        false => "this merkle was built without the feature `bucket`, so it takes no URL",
    };
    url(path).map_or(Ok(path), |_| Err(Failure::Usage(message.into())))
}

/// Where temporary files go while `place` is read.
pub fn scratch(place: &Path) -> PathBuf {
    url(place).map_or_else(|| place.into(), |_| std::env::temp_dir())
}

/// Runs `wait`, which takes a lock on the store at `path` and may sync it.
pub fn explain_lock<T>(path: &Path, wait: impl FnOnce() -> T) -> T {
    let why = format!(
        "waiting for {path:?}: another process has a lock (flock) on it, or the disk is slow"
    );
    explain_wait(&why, wait)
}

/// Runs `wait`, and says `why` if that takes long.
pub fn explain_wait<T>(why: &str, wait: impl FnOnce() -> T) -> T {
    const PATIENCE: Duration = Duration::from_millis(500);
    let said = Once::new();
    while_ticking(PATIENCE, || said.call_once(|| say(why)), wait)
}

pub const WAITING: &str = "waiting for another writer to finish";

/// Takes the write lock.
pub fn begin(store: &Store) -> Result<merkle_lmdb::WriteTxn<'_>> {
    Ok(explain_wait(WAITING, || store.write())?)
}
