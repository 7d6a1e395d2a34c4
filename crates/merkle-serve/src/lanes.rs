//! Where the source is read: off the async workers, with slow reads apart from quick ones.
//!
//! Each lane has its own threads and its own places, so neither can starve the other. Only a
//! running read holds a snapshot, so the server needs no more reader slots than it has threads.

use std::cell::Cell;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread;
use std::time::Duration;

use merkle_core::read::{Commit, ReadError, ReadErrorKind, Source};
use prometheus_client::metrics::gauge::Gauge;
use tokio::time::Instant;

use crate::Options;
use crate::error::{ApiError, Kind};
use crate::metrics::{Counted, Metrics};
use crate::threads::Threads;

/// How many records a quick read may look up or step over: well under a millisecond's worth.
const QUICK_STEPS: u32 = 1024;

/// The lane that a read runs in.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Pace {
    Quick,
    Slow,
}

/// What a read makes of one commit. One that proves long in the quick lane starts again in the
/// slow one; one that can tell beforehand asks for that with `None`.
pub type Outcome<T> = Result<Option<Result<T, ApiError>>, ReadError>;

pub struct Lanes<S> {
    pub source: Arc<S>,
    quick: Lane,
    slow: Lane,
    places: usize,
    timeout: Duration,
}

struct Lane {
    in_flight: Gauge,
    threads: Threads,
}

impl<S: Source> Lanes<S> {
    pub fn new(source: S, options: &Options, metrics: &Metrics) -> Self {
        let cores = thread::available_parallelism().map_or(1, usize::from);
        let lane = |name, usual, most| Lane {
            in_flight: metrics.in_flight(name),
            threads: Threads::new(usual, most),
        };
        let (usual, most, slow) = match source.is_remote() {
            // Together they stay below the 512 blocking threads that Tokio has by default.
            true => (384, 384, 32),
            // At most more than cores, since on a cold disk most of them wait.
            false => (cores.div_ceil(2), (2 * cores).clamp(16, 256), (cores / 2).clamp(2, 64)),
        };
        Self {
            source: Arc::new(source),
            quick: lane("quick", usual, most),
            slow: lane("slow", slow, slow),
            places: options.max_requests,
            timeout: options.timeout,
        }
    }

    pub async fn read<T: Send + 'static>(
        &self,
        mut pace: Pace,
        read: impl Fn(S::Commit, Pace) -> Outcome<T> + Send + Sync + 'static,
    ) -> Result<T, ApiError> {
        let (read, started) = (Arc::new(read), Instant::now());
        let mut time_left = self.timeout;
        loop {
            let lane = if pace == Pace::Quick { &self.quick } else { &self.slow };
            let full = "too many requests are in flight; try again shortly";
            let place = Counted::below(&lane.in_flight, self.places);
            let place = place.ok_or_else(|| ApiError::new(Kind::Overloaded, full))?;
            let request = Waiting(Arc::default());
            let (source, read, is_over) = (self.source.clone(), read.clone(), request.0.clone());
            let work = lane.threads.run(time_left, move || {
                // Held until the work ends, which is a moment after its request has.
                let _place = place;
                attempt(&*source, pace, &is_over, &*read)
            });
            let done = work.await.map_err(|_| too_late(&*self.source))?;
            match done.ok_or_else(|| ApiError::internal("a read panicked"))?? {
                Some(reply) => return Ok(reply),
                None => pace = Pace::Slow,
            }
            time_left = self.timeout.saturating_sub(started.elapsed());
        }
    }
}

/// Sets its flag once the request has been answered, has timed out or has lost its client.
struct Waiting(Arc<AtomicBool>);

impl Drop for Waiting {
    fn drop(&mut self) {
        self.0.store(true, Relaxed);
    }
}

fn attempt<S: Source, T>(
    source: &S,
    pace: Pace,
    is_over: &Arc<AtomicBool>,
    read: &impl Fn(S::Commit, Pace) -> Outcome<T>,
) -> Result<Option<T>, ApiError> {
    loop {
        let (over, steps) = (is_over.clone(), Cell::new(0));
        let stop = move || match pace {
            Pace::Quick => steps.replace(steps.get() + 1) >= QUICK_STEPS,
            Pace::Slow => over.load(Relaxed),
        };
        let cause = match source.latest().and_then(|it| read(it.interrupt_when(stop), pace)) {
            Ok(reply) => return reply.transpose(),
            Err(cause) => cause,
        };
        match cause.kind {
            ReadErrorKind::Interrupted => return Ok(None),
            ReadErrorKind::Busy if is_over.load(Relaxed) => {
                tracing::error!(%cause, "gave up waiting for a snapshot");
                return Err(too_late(source));
            }
            ReadErrorKind::Busy => thread::sleep(Duration::from_millis(10)),
            ReadErrorKind::Damaged => {
                source.met_damage();
                return Err(cause.into());
            }
            _ => return Err(cause.into()),
        }
    }
}

fn too_late(source: &impl Source) -> ApiError {
    let kind = if source.is_remote() { Kind::Unavailable } else { Kind::Timeout };
    ApiError::new(kind, "the request was not answered within the server's time limit")
}
