//! What the tests across crates share.

pub mod command;
pub mod model;
pub mod store_model;
pub mod tally;
pub mod workload;
