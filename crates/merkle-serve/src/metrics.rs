//! Prometheus metrics. No label holds anything that a client wrote.

use std::sync::Arc;
use std::time::Duration;

use axum::http::StatusCode;
use prometheus_client::encoding::{EncodeLabelSet, text};
use prometheus_client::metrics::counter::Counter;
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::Gauge;
use prometheus_client::metrics::histogram::{Histogram, exponential_buckets};
use prometheus_client::registry::Registry;

use crate::error::ApiError;

pub const CONTENT_TYPE: &str = "application/openmetrics-text; version=1.0.0; charset=utf-8";

#[derive(Clone, Debug, PartialEq, Eq, Hash, EncodeLabelSet)]
struct Outcome {
    route: Arc<str>,
    status: u16,
}

pub struct Metrics {
    registry: Registry,
    requests: Family<Outcome, Counter>,
    durations: Family<Outcome, Histogram>,
    connections: Gauge,
    in_flight: Family<[(&'static str, &'static str); 1], Gauge>,
}

/// Adds one to a gauge for as long as it lives.
pub struct Counted(Gauge);

impl Counted {
    /// `None` if the gauge has reached `limit`.
    pub fn below(gauge: &Gauge, limit: usize) -> Option<Self> {
        use std::sync::atomic::Ordering::Relaxed;
        let add = |count| ((count as usize) < limit).then_some(count + 1);
        gauge.inner().try_update(Relaxed, Relaxed, add).ok().map(|_| Self(gauge.clone()))
    }
}

impl Drop for Counted {
    fn drop(&mut self) {
        self.0.dec();
    }
}

impl Metrics {
    pub fn new() -> Self {
        // From 25 µs to 26 s.
        let histogram: fn() -> Histogram = || Histogram::new(exponential_buckets(25e-6, 4.0, 11));
        let durations = Family::new_with_constructor(histogram);
        let (requests, in_flight) = (Family::default(), Family::default());
        let connections = Gauge::default();

        let mut registry = Registry::with_prefix("merkle");
        registry.register("requests", "Requests answered", requests.clone());
        registry.register("request_duration_seconds", "Time to answer", durations.clone());
        registry.register("connections", "Open connections", connections.clone());
        registry.register("reads_in_flight", "Reads waiting or running", in_flight.clone());
        Self { registry, requests, durations, connections, in_flight }
    }

    pub fn record(&self, route: &str, status: StatusCode, took: Duration) {
        let outcome = Outcome { route: route.into(), status: status.as_u16() };
        self.requests.get_or_create(&outcome).inc();
        self.durations.get_or_create(&outcome).observe(took.as_secs_f64());
    }

    pub fn connection(&self) -> Counted {
        self.connections.inc();
        Counted(self.connections.clone())
    }

    pub fn in_flight(&self, lane: &'static str) -> Gauge {
        self.in_flight.get_or_create_owned(&[("lane", lane)])
    }

    pub fn encode(&self) -> Result<String, ApiError> {
        let mut page = String::new();
        text::encode(&mut page, &self.registry).map_err(ApiError::internal)?;
        Ok(page)
    }
}
