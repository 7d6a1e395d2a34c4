//! What the tests across crates share.

pub mod model;
pub mod store_model;
