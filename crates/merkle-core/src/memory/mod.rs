//! Trees and lists in memory.

mod list;
mod saved;
mod tiles;
mod tree;

pub use list::{MemoryList, ckb_transactions_root};
pub use tree::MemoryTree;
