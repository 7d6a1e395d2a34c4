//! Reading: snapshots, and the trees and lists in them.

mod catalog;
mod list;
mod recent;
mod snapshot;
mod stored;
mod tile_cache;
mod tree;
mod versions;

pub(crate) use catalog::meta_key;
pub use list::List;
pub(crate) use recent::Recent;
pub use snapshot::Snapshot;
pub use stored::Stored;
pub use tree::Tree;
pub(crate) use versions::Versions;
