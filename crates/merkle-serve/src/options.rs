//! The server's limits.

use std::time::Duration;

use axum::http::HeaderValue;

/// The most that [`Options::max_request_size`] can allow: hyper refuses a longer URL by itself.
pub const LARGEST_REQUEST: usize = 65_534;

/// The limits of a server, and what it serves besides the trees. Start from the default.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// The most bytes in a request's URL, headers and body together.
    pub max_request_size: usize,
    /// The most indexes in one proof.
    pub max_indexes: usize,
    /// The most requests in flight. Quick and slow ones each have this many places.
    pub max_requests: usize,
    /// The time to answer a request.
    pub timeout: Duration,
    /// For [`serve`](crate::serve): the time for a client to send a request's headers.
    pub header_timeout: Duration,
    /// The origins of the web pages that may read replies, or `*` for any. None by default.
    pub cors: Vec<HeaderValue>,
    /// The metadata that is served: the keys that start with one of these. None by default.
    pub expose_meta: Vec<Vec<u8>>,
    /// Whether to count requests, and serve the counts at `/metrics`. Off by default.
    pub metrics: bool,
    /// Whether to verify each proof by hashing, besides checking its records for damage. That
    /// also catches a record that was written wrong, as by a bug or a forger. Off by default.
    pub verify_proofs: bool,
    /// The size of a constant reply at `/fixed`, by which the benchmark measures the bare stack.
    #[cfg(feature = "fixed-reply")]
    #[doc(hidden)]
    pub fixed_reply: Option<usize>,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            max_request_size: 32_768,
            max_indexes: 1000,
            max_requests: 2048,
            timeout: Duration::from_secs(30),
            header_timeout: Duration::from_secs(75),
            cors: Vec::new(),
            expose_meta: Vec::new(),
            metrics: false,
            verify_proofs: false,
            #[cfg(feature = "fixed-reply")]
            fixed_reply: None,
        }
    }
}
