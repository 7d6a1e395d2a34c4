//! Heads, leaves and proofs over HTTP, read-only, from any [`Source`](merkle_core::read::Source).
//!
//! [`router`] gives the routes of `merkle serve` as an axum `Router`, to mount in a server of your
//! own. They use the hashes that the source knows, so yours too.
//!
//! ```no_run
//! use merkle_lmdb::Store;
//! use merkle_serve::Options;
//!
//! # async fn run() -> Result<(), Box<dyn std::error::Error>> {
//! let proofs = merkle_serve::router(Store::open("store")?, Options::default());
//! let app = axum::Router::new().nest("/merkle", proofs);
//! axum::serve(tokio::net::TcpListener::bind("127.0.0.1:8080").await?, app).await?;
//! # Ok(())
//! # }
//! ```
//!
//! [`serve`] is a whole server, which also limits what a client's connection may cost.
//! `docs/server.md` describes the routes and their errors. Events are logged through `tracing`.

mod app;
mod connections;
mod error;
mod history;
mod lanes;
mod metrics;
mod openapi;
mod options;
mod page;
mod params;
mod reply;
mod routes;
mod schemas;
mod socket;
mod threads;
#[cfg(feature = "lmdb")]
mod watch;

pub use app::router;
pub use connections::{listen, serve};
pub use options::{LARGEST_REQUEST, Options};
#[cfg(feature = "lmdb")]
pub use watch::Watched;
