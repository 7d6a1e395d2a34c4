//! Runs hashing jobs on all cores.

use std::collections::VecDeque;
use std::num::NonZero;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::mpsc::{Receiver, sync_channel};
use std::sync::{Arc, LazyLock, Mutex};
use std::thread;

use merkle_core::tiles::{Job, Workers};
use rayon::{ThreadPool, ThreadPoolBuilder};

/// A pool of our own: a writer on one of the caller's rayon threads would otherwise wait for jobs
/// queued behind itself. It leaves one core to the writer, which hashes too when it is ahead.
/// `None` on one core, or if no thread can be started.
static POOL: LazyLock<Option<ThreadPool>> = LazyLock::new(|| {
    let threads = NonZero::new(thread::available_parallelism().ok()?.get() - 1)?;
    let builder = ThreadPoolBuilder::new().num_threads(threads.get());
    builder.thread_name(|i| format!("merkle-{i}")).build().ok()
});

/// Jobs that may be with each thread of the pool, so that it never waits for the next.
const JOBS_PER_THREAD: usize = 3;

/// A job, until a thread of the pool or the writer takes it.
type Waiting = Arc<Mutex<Option<Job>>>;

enum Slot {
    InPool(Waiting, Receiver<thread::Result<Job>>),
    Done(thread::Result<Job>),
}

/// The jobs under way for one tree or list, oldest first.
#[derive(Default)]
pub struct JobQueue(VecDeque<Slot>);

impl JobQueue {
    /// How many jobs the pool has not finished.
    fn poll(&mut self) -> usize {
        for slot in &mut self.0 {
            if let Slot::InPool(_, receiver) = slot
                && let Ok(result) = receiver.try_recv()
            {
                *slot = Slot::Done(result);
            }
        }
        self.0.iter().filter(|slot| matches!(slot, Slot::InPool(..))).count()
    }

    /// Runs the last job that the pool has not started, and says whether there was one.
    fn help(&mut self) -> bool {
        let mut waiting = self.0.iter_mut().rev().filter_map(|slot| match slot {
            Slot::InPool(waiting, _) => take(waiting).map(|job| (slot, job)),
            Slot::Done(_) => None,
        });
        waiting.next().map(|(slot, job)| *slot = Slot::Done(run(job))).is_some()
    }
}

fn take(waiting: &Waiting) -> Option<Job> {
    waiting.lock().ok()?.take()
}

/// A caller's hash may panic. That belongs on the caller's thread; in the pool it would abort.
fn run(mut job: Job) -> thread::Result<Job> {
    catch_unwind(AssertUnwindSafe(|| job.run())).map(|()| job)
}

fn pool_capacity() -> usize {
    POOL.as_ref().map_or(0, |pool| JOBS_PER_THREAD * pool.current_num_threads())
}

impl Workers for JobQueue {
    fn start(&mut self, job: Job) {
        let slot = match &*POOL {
            Some(pool) if self.poll() < pool_capacity() => {
                let (sender, receiver) = sync_channel(1);
                let waiting = Arc::new(Mutex::new(Some(job)));
                let shared = waiting.clone();
                // Nobody is listening if the transaction was dropped.
                pool.spawn(move || {
                    take(&shared).into_iter().for_each(|job| drop(sender.send(run(job))))
                });
                Slot::InPool(waiting, receiver)
            }
            _ => Slot::Done(run(job)),
        };
        self.0.push_back(slot);
    }

    fn finish(&mut self) -> Option<Job> {
        // The last few jobs of a write would else wait for the pool while the writer is idle.
        while self.poll() > 1 && matches!(self.0.front(), Some(Slot::InPool(..))) && self.help() {}
        let result = match self.0.pop_front()? {
            Slot::InPool(_, receiver) => receiver.recv().expect("each job sends its result"),
            Slot::Done(result) => result,
        };
        Some(result.unwrap_or_else(|panic| resume_unwind(panic)))
    }

    fn count(&self) -> usize {
        1 + pool_capacity() / JOBS_PER_THREAD
    }

    fn is_due(&self) -> bool {
        matches!(self.0.front(), Some(Slot::Done(_))) || self.0.len() > 3 * pool_capacity()
    }
}
