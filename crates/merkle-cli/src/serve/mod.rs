//! `merkle serve`: heads, leaves and proofs over HTTP, read-only.
//!
//! A request passes [`connections`], [`app`]'s middleware and a handler in [`routes`], which
//! reads the store on a thread of one of the two [`lanes`].

mod app;
mod connections;
mod error;
mod lanes;
mod metrics;
mod openapi;
mod options;
mod params;
mod routes;
mod socket;
mod threads;
mod watch;

use std::io;
use std::net::SocketAddr;
use std::num::NonZero;
use std::sync::Arc;
use std::thread;

use merkle_lmdb::{Store, StoreOptions};
use tokio::signal::unix::{SignalKind, signal};

use self::lanes::Lanes;
use self::metrics::Metrics;
pub use self::options::Options;
use self::watch::Watched;
use crate::failure::{Failure, Result};

/// What all requests share.
struct Server {
    options: Options,
    store: Arc<Watched>,
    lanes: Lanes,
    metrics: Metrics,
}

/// Serves `store` until SIGTERM or SIGINT. `announce` is called once clients can connect.
pub fn run(
    store: Store,
    reopen_with: StoreOptions,
    options: Options,
    announce: impl FnOnce(SocketAddr) -> Result<()>,
) -> Result<()> {
    let logs = tracing_subscriber::fmt().with_writer(io::stderr).with_target(false);
    // Its report of a failed write would panic once standard error is closed.
    let _ = logs.log_internal_errors(false).with_max_level(options.log_level).try_init();
    raise_open_file_limit();

    let cannot_start = |cause| Failure::Unable(format!("cannot start the server: {cause}"));
    let cores = thread::available_parallelism().map_or(1, NonZero::get);
    // The other half is for the lanes, where most of a proof's time goes.
    let runtime = tokio::runtime::Builder::new_multi_thread()
        .worker_threads(cores.div_ceil(2))
        .enable_all()
        .build()
        .map_err(cannot_start)?;
    let metrics = Metrics::new();
    let store = Watched::start(store, reopen_with).map_err(cannot_start)?;
    let lanes = Lanes::new(store.clone(), &options, cores, &metrics);
    let server = Arc::new(Server { options, store, lanes, metrics });

    let served = runtime.block_on(async {
        // Before the announcement, so that a signal sent on seeing it stops the server cleanly.
        let mut terminate = signal(SignalKind::terminate()).map_err(cannot_start)?;
        let mut interrupt = signal(SignalKind::interrupt()).map_err(cannot_start)?;
        let listen = &server.options.listen;
        let listener = connections::listen(listen).map_err(|cause| {
            let remedy = "give --listen a free HOST:PORT of this machine; port 0 picks one";
            Failure::Usage(format!("cannot listen on {listen:?}: {cause}; {remedy}"))
        })?;
        let address = listener.local_addr().map_err(cannot_start)?;
        announce(address)?;
        tracing::info!(%address, "serving");

        let stop = async || {
            tokio::select! { _ = terminate.recv() => {}, _ = interrupt.recv() => {} }
        };
        connections::serve(listener, &server, stop).await;
        tracing::info!("stopped");
        Ok(())
    });
    // A read that waits for the disk is not worth waiting for.
    runtime.shutdown_background();
    served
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
