//! Publishing: what changed goes into new packs, and the head is swapped last.

mod catalogue;
mod garbage;
mod packer;
mod past;
mod publisher;
mod table;
mod tiles;

pub use publisher::{PublishError, Published, Publisher};
