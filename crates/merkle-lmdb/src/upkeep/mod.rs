//! What an operator needs on a bad day: check, repair and backup.

mod backup;
mod check;
mod check_history;
mod check_index;
mod loader;
mod remains;
mod repair;
mod restore;

use std::cell::Cell;
use std::sync::Arc;

pub(crate) use backup::{backup, sound_pages};
pub(crate) use check::check;
pub use check::{CheckReport, describe};
pub use repair::RepairReport;
pub(crate) use repair::repair;
pub(crate) use restore::restore;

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

/// Counts the records or bytes of one piece of work.
struct Meter<'p> {
    progress: &'p Progress,
    done: Cell<u64>,
    total: u64,
}

impl Meter<'_> {
    fn tick(&self) {
        self.advance(1, 256);
    }

    /// Reports each time that another `step` is done.
    fn advance(&self, by: u64, step: u64) {
        let before = self.done.replace(self.done.get() + by);
        if (before + by) / step > before / step {
            (self.progress.0)((before + by).min(self.total), self.total);
        }
    }
}
