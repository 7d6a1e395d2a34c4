//! What the tests across crates share.

pub mod changes;
pub mod command;
pub mod model;
pub mod objects;
pub mod raw;
pub mod rfc6962;
pub mod seaweed;
pub mod store_model;
pub mod tally;
pub mod watchdog;
pub mod workload;

/// The Rust in the README and the manual, compiled as tests.
#[cfg(doctest)]
mod manual {
    #[doc = include_str!("../../README.md")]
    struct Readme;

    #[doc = include_str!("../../docs/embedding.md")]
    struct Embedding;

    #[doc = include_str!("../../docs/server.md")]
    struct Server;

    #[doc = include_str!("../../docs/buckets.md")]
    struct Buckets;
}
