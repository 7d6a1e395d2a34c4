//! Runs hashing jobs on all cores.

use std::collections::VecDeque;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::LazyLock;
use std::sync::mpsc::{Receiver, sync_channel};
use std::thread;

use merkle_core::tiles::{Job, Workers};
use rayon::{ThreadPool, ThreadPoolBuilder};

/// A pool of our own: a writer on one of the caller's rayon threads would otherwise wait for jobs
/// queued behind itself. `None` if no thread can be started; jobs then run on the caller's.
static POOL: LazyLock<Option<ThreadPool>> =
    LazyLock::new(|| ThreadPoolBuilder::new().thread_name(|i| format!("merkle-{i}")).build().ok());

/// The jobs under way for one tree or list, oldest first.
#[derive(Default)]
pub(crate) struct JobQueue(VecDeque<Receiver<thread::Result<Job>>>);

impl Workers for JobQueue {
    fn start(&mut self, mut job: Job) {
        let (sender, receiver) = sync_channel(1);
        self.0.push_back(receiver);
        let work = move || {
            // A caller's hash may panic. That belongs on the caller's thread; here it would abort.
            let result = catch_unwind(AssertUnwindSafe(|| job.run()));
            // Nobody is listening if the transaction was dropped.
            let _ = sender.send(result.map(|()| job));
        };
        match &*POOL {
            Some(pool) => pool.spawn(work),
            None => work(),
        }
    }

    fn finish(&mut self) -> Option<Job> {
        let result = self.0.pop_front()?.recv().expect("each job sends its result");
        Some(result.unwrap_or_else(|panic| resume_unwind(panic)))
    }

    fn is_busy(&self) -> bool {
        self.0.len() > POOL.as_ref().map_or(0, |pool| 2 * pool.current_num_threads())
    }
}
