//! Where the store is read: off the async workers, with slow reads apart from quick ones.
//!
//! Each lane has its own threads and its own places, so neither can starve the other. Only a
//! running read holds a snapshot, so the server needs no more reader slots than it has threads.

use std::sync::Arc;
use std::thread;
use std::time::{Duration, Instant};

use axum::response::Response;
use merkle_lmdb::{Error, Snapshot, Store};
use prometheus_client::metrics::gauge::Gauge;
use tokio::time::timeout_at;

use super::Options;
use super::error::{ApiError, Kind};
use super::metrics::{Counted, Metrics};
use super::threads::Threads;
use crate::failure::Result;

/// The lane that a read runs in.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Pace {
    Quick,
    Slow,
}

/// Makes a reply from one snapshot. In the quick lane, `None` asks to start again in the slow
/// one: only the store can tell whether a look-up is a scan.
pub trait Read: Fn(Snapshot, Pace) -> Result<Option<Response>> + Send + Sync + 'static {}

impl<F: Fn(Snapshot, Pace) -> Result<Option<Response>> + Send + Sync + 'static> Read for F {}

pub struct Lanes {
    store: Store,
    quick: Lane,
    slow: Lane,
    places: usize,
    timeout: Duration,
}

struct Lane {
    in_flight: Gauge,
    threads: Threads,
}

impl Lanes {
    pub fn new(store: Store, options: &Options, cores: usize, metrics: &Metrics) -> Self {
        let lane = |name, usual, most| Lane {
            in_flight: metrics.in_flight(name),
            threads: Threads::new(usual, most),
        };
        let slow = (cores / 2).clamp(2, 64);
        Self {
            store,
            // At most more than cores, since on a cold disk most of them wait.
            quick: lane("quick", cores.div_ceil(2), (2 * cores).clamp(16, 256)),
            slow: lane("slow", slow, slow),
            places: options.max_requests,
            timeout: options.timeout,
        }
    }

    pub async fn read(&self, pace: Pace, read: impl Read) -> Result<Response, ApiError> {
        let deadline = Instant::now() + self.timeout;
        let read = Arc::new(read);
        let reply = async {
            let mut pace = pace;
            loop {
                match self.run(pace, deadline, read.clone()).await? {
                    Some(reply) => return Ok(reply),
                    None => pace = Pace::Slow,
                }
            }
        };
        timeout_at(deadline.into(), reply).await.unwrap_or_else(|_| Err(too_late()))
    }

    async fn run(
        &self,
        pace: Pace,
        deadline: Instant,
        read: Arc<impl Read>,
    ) -> Result<Option<Response>, ApiError> {
        let lane = if pace == Pace::Quick { &self.quick } else { &self.slow };
        let place = Counted::below(&lane.in_flight, self.places).ok_or_else(|| {
            ApiError::new(Kind::Overloaded, "too many requests are in flight; try again shortly")
        })?;
        let store = self.store.clone();
        let work = move || {
            // Held until the work ends, even if the request has timed out by then.
            let _place = place;
            Ok(read(snapshot(&store, deadline)?, pace)?)
        };
        lane.threads.run(work).await.ok_or_else(|| ApiError::internal("a read panicked"))?
    }
}

/// Waits out other processes that hold every reader slot, and scans that delay a larger map.
fn snapshot(store: &Store, deadline: Instant) -> Result<Snapshot, ApiError> {
    loop {
        match store.read() {
            Ok(snapshot) => return Ok(snapshot),
            Err(cause @ (Error::TooManySnapshots { .. } | Error::MapOutgrown { .. })) => {
                if Instant::now() >= deadline {
                    tracing::error!(%cause, "gave up waiting for a snapshot");
                    return Err(too_late());
                }
                thread::sleep(Duration::from_millis(20));
            }
            Err(cause) => return Err(crate::failure::Failure::from(cause).into()),
        }
    }
}

fn too_late() -> ApiError {
    ApiError::new(Kind::Timeout, "the request was not answered within the server's time limit")
}
