//! What an operator needs on a bad day: check, repair and backup.

mod check;
mod check_history;
mod repair;

use std::cell::Cell;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

pub use check::CheckReport;
pub(crate) use check::check;
pub use repair::RepairReport;
pub(crate) use repair::repair;

use crate::Result;
use crate::env::{Env, Staging};
use crate::ticker::while_ticking;

pub(crate) fn backup(env: &Arc<Env>, path: &Path, progress: &Progress) -> Result<()> {
    let mut staging = Staging::in_empty_directory(path)?;
    // LMDB's copy trusts every page, and its free list too. Later commits build on sound pages.
    if let Some(damage) = env.read_checked(true)?.1.damage.into_iter().next() {
        return Err(damage.into());
    }
    // LMDB reports nothing while it copies, so watch the file grow. Free pages are not copied.
    let (copy, most) = (staging.file.path().to_owned(), env.lmdb().real_disk_size().unwrap_or(0));
    let report = || (progress.0)(copy.metadata().map_or(0, |copy| copy.len()).min(most), most);
    while_ticking(Duration::from_millis(100), report, || env.copy_to(staging.file.as_file_mut()))?;
    staging.publish()
}

/// Who is told how far long work has come.
#[derive(Clone)]
pub(crate) struct Progress(Arc<dyn Fn(u64, u64) + Send + Sync>);

impl Progress {
    pub fn new(report: impl Fn(u64, u64) + Send + Sync + 'static) -> Self {
        Self(Arc::new(report))
    }

    fn meter(&self, total: u64) -> Meter<'_> {
        Meter { progress: self, done: Cell::new(0), total }
    }
}

impl Default for Progress {
    fn default() -> Self {
        Self::new(|_, _| {})
    }
}

/// Counts the records of one piece of work.
struct Meter<'p> {
    progress: &'p Progress,
    done: Cell<u64>,
    total: u64,
}

impl Meter<'_> {
    fn tick(&self) {
        let done = self.done.get() + 1;
        self.done.set(done);
        if done.is_multiple_of(256) {
            (self.progress.0)(done.min(self.total), self.total);
        }
    }
}
