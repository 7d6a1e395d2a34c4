//! What an operator needs on a bad day: check, repair and backup.

mod check;
mod check_history;
mod repair;

use std::cell::Cell;
use std::path::Path;
use std::sync::Arc;

pub use check::CheckReport;
pub(crate) use check::check;
pub use repair::RepairReport;
pub(crate) use repair::repair;

use crate::Result;
use crate::env::{Env, Staging};

pub(crate) fn backup(env: &Arc<Env>, path: &Path) -> Result<()> {
    let mut staging = Staging::in_empty_directory(path)?;
    env.copy_to(staging.file.as_file_mut())?;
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
