//! Runs blocking work from a queue, on as few threads as keep up with it.
//!
//! Waking a thread costs more than making a proof. So a thread that is awake takes the next job
//! too, and others are woken only for work that has had to wait.

use std::collections::VecDeque;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use tokio::sync::oneshot;
use tokio::task::{spawn_blocking, yield_now};
use tokio::time::error::Elapsed;
use tokio::time::{Instant, timeout};

/// A job that waits this long is behind a slow one, or behind the disk.
const PATIENCE: Duration = Duration::from_millis(4);

type Job = Box<dyn FnOnce() + Send>;

pub struct Threads {
    queue: Arc<Mutex<Queue>>,
    usual: usize,
    most: usize,
}

#[derive(Default)]
struct Queue {
    jobs: VecDeque<Job>,
    awake: usize,
}

impl Threads {
    pub fn new(usual: usize, most: usize) -> Self {
        Self { queue: Arc::default(), usual, most }
    }

    /// What `work` gives within `limit`; `None` if it panics. If this ends or is dropped before
    /// the work starts, that never does.
    pub async fn run<T: Send + 'static>(
        &self,
        limit: Duration,
        work: impl FnOnce() -> T + Send + 'static,
    ) -> Result<Option<T>, Elapsed> {
        let (sender, mut result) = oneshot::channel();
        lock(&self.queue).jobs.push_back(Box::new(move || {
            if !sender.is_closed()
                && let Ok(value) = catch_unwind(AssertUnwindSafe(work))
            {
                let _ = sender.send(value);
            }
        }));
        self.wake_up_to(self.usual);
        // One timer at a time, since nearly every job is done before the first is up.
        let started = Instant::now();
        if let Ok(value) = timeout(PATIENCE.min(limit), &mut result).await {
            return Ok(value.ok());
        }
        self.wake_up_to(self.most);
        timeout(limit.saturating_sub(started.elapsed()), result).await.map(Result::ok)
    }

    fn wake_up_to(&self, limit: usize) {
        let mut queue = lock(&self.queue);
        if queue.awake >= limit || queue.jobs.is_empty() {
            return;
        }
        queue.awake += 1;
        drop(queue);
        let queue = self.queue.clone();
        // The requests that have arrived queue their jobs first, so that one waking serves them all.
        // It is a task of its own, since this request may be dropped meanwhile.
        tokio::spawn(async move {
            yield_now().await;
            spawn_blocking(move || {
                while let Some(job) = next_or_sleep(&queue) {
                    job();
                }
            });
        });
    }
}

/// Both under one lock, so that no job is left with every thread asleep.
fn next_or_sleep(queue: &Mutex<Queue>) -> Option<Job> {
    let mut queue = lock(queue);
    let job = queue.jobs.pop_front();
    queue.awake -= usize::from(job.is_none());
    job
}

fn lock(queue: &Mutex<Queue>) -> MutexGuard<'_, Queue> {
    queue.lock().unwrap_or_else(PoisonError::into_inner)
}
