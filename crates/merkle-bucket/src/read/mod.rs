//! Reading what is published.

mod check;
mod listed;
mod reader;
mod snapshot;
mod tiles;

pub(crate) use listed::Listed;
pub use reader::Reader;
pub use snapshot::Snapshot;
pub use tiles::Tiles;
