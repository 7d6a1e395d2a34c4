//! A bucket as a source of commits.

use std::path::Path;
use std::sync::Arc;
use std::time::Duration;
use std::{fmt, thread};

use merkle_core::read::ReadErrorKind::{Busy, Other, Unavailable};
use merkle_core::read::Source;
use merkle_lmdb::parts::{self, Hashes};
use merkle_lmdb::{CheckReport, StoreOptions};

use super::{Snapshot, check};
use crate::blobs::Blobs;
use crate::layout::now;
use crate::{Bucket, ReadError, Result};

/// Between two reads of the head.
const POLL: Duration = Duration::from_millis(750);
/// The health check fails once the head could not be read for this long.
const STALE: Duration = Duration::from_secs(10);

/// Reads what is published, through a cache of bounded size. Clone it for other threads.
///
/// It keeps no other state, and does no work at its start that grows with the trees. It looks for
/// a new publish more than once a second. Each byte that it fetches is checked against a digest
/// that goes back to the head object.
#[derive(Clone)]
pub struct Reader {
    blobs: Arc<Blobs>,
    hashes: Arc<Hashes>,
}

impl Reader {
    /// Reads the head. It fails if nothing is published.
    pub fn open(bucket: &Bucket) -> Result<Self> {
        let reader = Self::unwatched(bucket, bucket.options().cache)?;
        let blobs = Arc::downgrade(&reader.blobs);
        let poll = move || {
            thread::sleep(POLL);
            // A failure shows in the health check. Meanwhile the last head is served.
            while blobs.upgrade().map(|blobs| blobs.refresh()).is_some() {
                thread::sleep(POLL);
            }
        };
        let failed = |cause| ReadError::new(Other, format_args!("cannot start a thread: {cause}"));
        thread::Builder::new().name("merkle-poll".into()).spawn(poll).map_err(failed)?;
        Ok(reader)
    }

    fn unwatched(bucket: &Bucket, cache: u64) -> Result<Self> {
        let blobs = Arc::new(Blobs::new(bucket, cache));
        let hashes = Arc::new(Hashes::new(bucket.options().hashes.clone()));
        blobs.refresh().map(|_| Self { blobs, hashes })
    }

    /// Looks for a new publish now.
    pub fn refresh(&self) -> Result<()> {
        self.blobs.refresh().map(drop)
    }

    /// Runs `work` on the newest publish, and again on a newer one if that is collected meanwhile.
    fn with_latest<T>(&self, work: impl Fn(&Snapshot) -> Result<T>) -> Result<T> {
        let mut tries_left = 3;
        loop {
            match work(&self.latest()?) {
                Err(error) if error.kind == Busy && tries_left > 0 => tries_left -= 1,
                outcome => return outcome,
            }
        }
    }
}

impl Bucket {
    /// Recomputes the trees, lists and indexes of the newest publish, or only `name`, and reports
    /// what is damaged. For all of them, it also checks each byte that a kept publish needs.
    pub fn check(&self, name: Option<&str>) -> Result<CheckReport> {
        match Reader::unwatched(self, check::CACHE) {
            Ok(reader) => reader.with_latest(|snapshot| check::check(snapshot, name)),
            Err(error) => check::of_head(error),
        }
    }

    /// Makes the new store `path` from the newest publish, and gives its version. It has no past
    /// versions. Each tree and list is built from its leaves, and must have the published root.
    ///
    /// `path` must be missing or an empty directory. If this fails, there is no store there.
    pub fn restore(&self, path: impl AsRef<Path>, options: &StoreOptions) -> Result<u64> {
        Reader::unwatched(self, check::CACHE)?.with_latest(|snapshot| {
            parts::restore(snapshot, snapshot.head.store, path.as_ref(), options)
        })
    }
}

impl Source for Reader {
    type Commit = Snapshot;

    fn latest(&self) -> Result<Snapshot> {
        let seen = self.blobs.seen().as_ref().map(|seen| seen.head.clone());
        let head = seen.map_or_else(|| self.blobs.refresh(), Ok)?;
        Ok(Snapshot::new(self.blobs.clone(), self.hashes.clone(), head))
    }

    fn is_remote(&self) -> bool {
        true
    }

    fn health(&self) -> Result<String> {
        let ages = |seen: &crate::blobs::Seen| {
            (now().saturating_sub(seen.head.time) / 1000, seen.at.elapsed())
        };
        let (age, checked) = self.blobs.seen().as_ref().map(ages).unwrap_or_default();
        let seconds = checked.as_secs();
        if checked < STALE {
            return Ok(format!("head_age_seconds {age}\nhead_checked_seconds {seconds}\n"));
        }
        let message =
            format_args!("the bucket's head is {age} s old, and could not be read for {seconds} s");
        Err(ReadError::new(Unavailable, message))
    }
}

impl fmt::Debug for Reader {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Reader").field(&self.blobs.bucket).finish()
    }
}
