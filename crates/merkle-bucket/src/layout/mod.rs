//! What lies in a bucket. `docs/bucket-layout.md` describes it.

mod blob;
mod head;
mod numbers;
mod page;

pub use blob::{Blob, Digest, Link, Pack, digest};
pub use head::{Doomed, Garbage, Head, Sweep, now};
pub use page::{Item, Page};

/// The newest layout that this release reads, and the one that it writes.
pub const LAYOUT_VERSION: u32 = 1;

/// The one object that changes.
pub const HEAD: &str = "head";
/// The folder of the others.
pub const PACKS: &str = "packs";

pub const MAX_HEAD: u64 = 1 << 20;
/// The longest metadata value, and a little more.
const MAX_BLOB: u32 = merkle_lmdb::MAX_META_VALUE_LEN as u32 + 64;
/// The longest blob that is a tile, or a page of a table.
pub const MAX_SMALL_BLOB: u32 = 128 << 10;

/// What a key of the catalogue starts with, for a name and for a metadata key.
pub const NAME: u8 = 0;
pub const META: u8 = 1;

pub fn key(table: u8, rest: &[u8]) -> Vec<u8> {
    [&[table], rest].concat()
}
