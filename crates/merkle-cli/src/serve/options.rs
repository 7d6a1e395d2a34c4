//! The server's flags.

use std::time::Duration;

use axum::http::HeaderValue;
use clap::builder::RangedU64ValueParser as Between;
use tracing::level_filters::LevelFilter;

use crate::query::MAX_INDEXES;

/// hyper refuses a longer URL than this before we see it.
pub(super) const LARGEST_REQUEST: usize = 65_534;

#[derive(clap::Args)]
pub struct Options {
    /// Where to listen; port 0 picks a free one
    #[arg(long, value_name = "HOST:PORT", default_value = "127.0.0.1:8080")]
    pub(super) listen: String,

    /// Let web pages from ORIGIN read replies: https://example.org, or '*' for any. May repeat
    #[arg(long, value_name = "ORIGIN", value_parser = origin)]
    pub(super) cors: Vec<HeaderValue>,

    /// What to log: off, error, warn, info, or debug for a line a request
    #[arg(long, value_name = "LEVEL", default_value = "info")]
    pub(super) log_level: LevelFilter,

    /// The largest request: its URL, headers and body together
    #[arg(long, value_name = "BYTES", default_value_t = 32_768, help_heading = "Limits")]
    #[arg(value_parser = Between::<usize>::from(256..=LARGEST_REQUEST as u64))]
    pub(super) max_request_size: usize,

    /// The most indexes in one proof
    #[arg(long, value_name = "N", default_value_t = 1000, help_heading = "Limits")]
    #[arg(value_parser = Between::<usize>::from(1..=MAX_INDEXES as u64))]
    pub(super) max_indexes: usize,

    /// The most requests in flight; quick and slow ones each have this many places
    #[arg(long, value_name = "N", default_value_t = 2048, help_heading = "Limits")]
    #[arg(value_parser = Between::<usize>::from(1..=1_000_000))]
    pub(super) max_requests: usize,

    /// The time to answer a request, and to finish those in flight on stopping
    #[arg(long, value_name = "SECONDS", default_value = "30", help_heading = "Limits")]
    #[arg(value_parser = seconds)]
    pub(super) timeout: Duration,

    /// The time for a client to send a request's headers; an idle connection closes after it
    #[arg(long, value_name = "SECONDS", default_value = "75", help_heading = "Limits")]
    #[arg(value_parser = seconds)]
    pub(super) header_timeout: Duration,

    /// Adds `GET /fixed`, a constant reply of this size. It exists for the benchmark, which
    /// compares the rate of proofs with that of the same stack doing no work.
    #[cfg(feature = "fixed-reply")]
    #[arg(long, value_name = "BYTES", hide = true)]
    #[arg(value_parser = Between::<usize>::from(0..=16 << 20))]
    pub(super) fixed_reply: Option<usize>,
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    match text.parse() {
        Ok(seconds @ 0.001..=86_400.0) => Ok(Duration::from_secs_f64(seconds)),
        _ => Err("give a number of seconds from 0.001 to 86400"),
    }
}

/// Browsers send an origin in lower case and with no path; any other form would never match.
fn origin(text: &str) -> Result<HeaderValue, &'static str> {
    let in_host = |byte: u8| byte.is_ascii_alphanumeric() || b"-_.:[]".contains(&byte);
    let is_origin = text.split_once("://").is_some_and(|(scheme, host)| {
        [scheme, host].iter().all(|part| !part.is_empty() && part.bytes().all(in_host))
    });
    let value = HeaderValue::try_from(text.to_ascii_lowercase()).ok();
    let value = value.filter(|_| is_origin || text == "*");
    value.ok_or("give SCHEME://HOST or SCHEME://HOST:PORT with no slash at the end, or '*'")
}
