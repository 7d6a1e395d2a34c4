//! `serve`.

use std::io::{self, Write};
use std::path::PathBuf;
use std::thread;
use std::time::Duration;

use clap::Args;
use clap::builder::RangedU64ValueParser as Between;
use merkle_core::read::{MAX_INDEXES, Source};
use merkle_serve::{LARGEST_REQUEST, Options, Watched};
use serde_json::json;
use tokio::signal::unix::{SignalKind, signal};
use tracing::level_filters::LevelFilter;

use crate::context::Context;
use crate::failure::{Failure, Result};

#[derive(Args)]
pub struct Serve {
    /// The store's directory, or a bucket's URL
    store: PathBuf,

    /// Where to listen; port 0 picks a free one
    #[arg(long, value_name = "HOST:PORT", default_value = "127.0.0.1:8080")]
    listen: String,

    /// Let web pages from ORIGIN read replies: https://example.org, or '*' for any. May repeat
    #[arg(long, value_name = "ORIGIN", value_parser = origin)]
    cors: Vec<String>,

    /// Serve the metadata whose keys start with PREFIX; '' for all. May repeat
    #[arg(long, value_name = "PREFIX")]
    expose_meta: Vec<String>,

    /// Verify each proof by hashing, besides checking its records for damage; slower
    #[arg(long)]
    verify_proofs: bool,

    /// For a bucket: the most memory for what was fetched
    #[cfg(feature = "bucket")]
    #[arg(long, value_name = "SIZE", default_value = "256MiB")]
    cache: bytesize::ByteSize,

    /// What to log: off, error, warn, info, or debug for a line a request
    #[arg(long, value_name = "LEVEL", default_value = "info")]
    log_level: LevelFilter,

    /// The largest request: its URL, headers and body together
    #[arg(long, value_name = "BYTES", help_heading = "Limits")]
    #[arg(default_value_t = Options::default().max_request_size)]
    #[arg(value_parser = Between::<usize>::from(256..=LARGEST_REQUEST as u64))]
    max_request_size: usize,

    /// The most indexes in one proof
    #[arg(long, value_name = "N", help_heading = "Limits")]
    #[arg(default_value_t = Options::default().max_indexes)]
    #[arg(value_parser = Between::<usize>::from(1..=MAX_INDEXES as u64))]
    max_indexes: usize,

    /// The most requests in flight; quick and slow ones each have this many places
    #[arg(long, value_name = "N", help_heading = "Limits")]
    #[arg(default_value_t = Options::default().max_requests)]
    #[arg(value_parser = Between::<usize>::from(1..=1_000_000))]
    max_requests: usize,

    /// The time to answer a request, and to finish those in flight on stopping
    #[arg(long, value_name = "SECONDS", default_value = "30", help_heading = "Limits")]
    #[arg(value_parser = seconds)]
    timeout: Duration,

    /// The time for a client to send a request's headers; an idle connection closes after it
    #[arg(long, value_name = "SECONDS", default_value = "75", help_heading = "Limits")]
    #[arg(value_parser = seconds)]
    header_timeout: Duration,

    #[cfg(feature = "fixed-reply")]
    #[arg(long, value_name = "BYTES", hide = true)]
    #[arg(value_parser = Between::<usize>::from(0..=16 << 20))]
    fixed_reply: Option<usize>,
}

impl Serve {
    /// Serves until SIGTERM or SIGINT.
    pub fn run(self, context: &mut Context) -> Result<()> {
        #[cfg(feature = "bucket")]
        if let Some(url) = crate::context::url(&self.store) {
            let options = &mut context.bucket_options;
            options.cache = self.cache.as_u64();
            options.patience = options.patience.min(self.timeout).max(Duration::from_secs(1));
            let reader = merkle_bucket::Reader::open(&context.bucket(url)?)?;
            return self.serve(context, || Ok(reader));
        }
        context.skip_read_ahead();
        let (store, options) = (context.open_to_read(&self.store)?, context.read_options());
        self.serve(context, || Watched::start(store, options))
    }

    /// `start` runs once there is a log for it.
    fn serve<S: Source>(
        &self,
        context: &mut Context,
        start: impl FnOnce() -> io::Result<S>,
    ) -> Result<()> {
        let logs = tracing_subscriber::fmt().with_writer(io::stderr).with_target(false);
        // Its report of a failed write would panic once standard error is closed.
        let _ = logs.log_internal_errors(false).with_max_level(self.log_level).try_init();
        raise_open_file_limit();

        let cannot_start = |cause| Failure::Unable(format!("cannot start the server: {cause}"));
        let store = start().map_err(cannot_start)?;
        // The other half is for reading the store.
        let workers = thread::available_parallelism().map_or(1, usize::from).div_ceil(2);
        let mut runtime = tokio::runtime::Builder::new_multi_thread();
        let runtime = runtime.worker_threads(workers).enable_all().build().map_err(cannot_start)?;
        let served = runtime.block_on(async {
            // Before the announcement, so that a signal sent on seeing it stops the server cleanly.
            let mut terminate = signal(SignalKind::terminate()).map_err(cannot_start)?;
            let mut interrupt = signal(SignalKind::interrupt()).map_err(cannot_start)?;
            let listener = merkle_serve::listen(&self.listen).map_err(|cause| {
                let remedy = "give --listen a free HOST:PORT of this machine; port 0 picks one";
                Failure::Usage(format!("cannot listen on {:?}: {cause}; {remedy}", self.listen))
            })?;
            let address = listener.local_addr().map_err(cannot_start)?;
            let url = format!("http://{address}");
            context.out.either(&json!({ "url": url }), format_args!("listening on {url}"))?;
            context.out.stream.flush()?;
            tracing::info!(%address, "serving");

            // A second signal does not wait for the requests in flight.
            let stop = tokio::sync::Notify::new();
            let two_signals = async {
                for _ in 0..2 {
                    tokio::select! { _ = terminate.recv() => {}, _ = interrupt.recv() => {} }
                    stop.notify_one();
                }
            };
            let serving = merkle_serve::serve(listener, store, self.options(), stop.notified());
            tokio::select! { () = serving => {}, () = two_signals => {} }
            tracing::info!("stopped");
            Ok(())
        });
        // A read that waits for the disk is not worth waiting for.
        runtime.shutdown_background();
        served
    }

    fn options(&self) -> Options {
        let mut options = Options::default();
        (options.max_request_size, options.metrics) = (self.max_request_size, true);
        (options.max_indexes, options.max_requests) = (self.max_indexes, self.max_requests);
        (options.timeout, options.header_timeout) = (self.timeout, self.header_timeout);
        options.verify_proofs = self.verify_proofs;
        options.expose_meta = self.expose_meta.iter().map(|prefix| prefix.clone().into()).collect();
        options.cors = self.cors.iter().flat_map(|origin| origin.parse()).collect();
        #[cfg(feature = "fixed-reply")]
        (options.fixed_reply = self.fixed_reply);
        options
    }
}

/// Each client takes a file, and the usual soft limit is 1,024.
fn raise_open_file_limit() {
    const ENOUGH: u64 = 2048;
    match rlimit::increase_nofile_limit(u64::MAX) {
        Ok(ENOUGH..) => {}
        Ok(limit) => tracing::warn!(limit, "the open-file limit (ulimit -n) allows few clients"),
        Err(cause) => tracing::warn!(%cause, "cannot raise the open-file limit (ulimit -n)"),
    }
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    match text.parse() {
        Ok(seconds @ 0.001..=86_400.0) => Ok(Duration::from_secs_f64(seconds)),
        _ => Err("give a number of seconds from 0.001 to 86400"),
    }
}

/// Browsers send an origin in lower case and with no path; any other form would never match.
fn origin(text: &str) -> Result<String, &'static str> {
    let in_host = |byte: u8| byte.is_ascii_alphanumeric() || b"-_.:[]".contains(&byte);
    let is_origin = text.split_once("://").is_some_and(|(scheme, host)| {
        [scheme, host].iter().all(|part| !part.is_empty() && part.bytes().all(in_host))
    });
    let value = (is_origin || text == "*").then(|| text.to_ascii_lowercase());
    value.ok_or("give SCHEME://HOST or SCHEME://HOST:PORT with no slash at the end, or '*'")
}
