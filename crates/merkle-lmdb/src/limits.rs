//! The numbers that the format fixes.

/// The newest disk format that this release reads and writes. A store stays at format 1 until a
/// write needs more.
pub const FORMAT_VERSION: u32 = 2;

/// The most bytes in a metadata key. Encoded and versioned, it must fit LMDB's 511.
pub const MAX_META_KEY_LEN: usize = 400;

/// The most bytes in a metadata value.
pub const MAX_META_VALUE_LEN: usize = 64 << 20;

/// The most bytes of large metadata that one transaction writes, since it holds them in memory.
/// Values of more than 4,000 bytes count, and so do the copies of them that the history keeps.
pub const MAX_META_PER_TXN: usize = 512 << 20;

/// The most [loads](crate::Load) that can have committed a stage and not be finished.
pub const MAX_LOADS: usize = 128;

pub(crate) fn is_name(text: &str) -> bool {
    (1..=255).contains(&text.len()) && !text.contains(char::is_control)
}
