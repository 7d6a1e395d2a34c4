//! Remembers which tiles were seen to hash to the node above them.

use alloc::boxed::Box;
use core::fmt;
use core::sync::atomic::{AtomicU32, Ordering::Relaxed};

use crate::Value;

const PLACES: usize = 1 << 20;

/// What [`Check::Tiles`](crate::read::Check::Tiles) remembers from one proof to the next, in 4 MiB.
///
/// It goes by the nodes' values alone, so one serves every tree, commit and thread.
pub struct Seams(Box<[AtomicU32]>);

impl Seams {
    /// Whether `children` hash to `parent`. `hash` is called unless that was seen lately.
    pub(super) fn joins(
        &self,
        children: &[Value],
        parent: &Value,
        hash: impl FnOnce() -> Value,
    ) -> bool {
        // Against accidents, as a checksum is: a wrong pair passes once in 2^31 times.
        let words = children.iter().chain([parent]).flat_map(|value| value.0.as_chunks::<8>().0);
        let digest = words.fold(1, |digest: u64, &word| {
            let wide = u128::from(digest ^ u64::from_le_bytes(word)) * 0x9e37_79b9_7f4a_7c15;
            wide as u64 ^ (wide >> 64) as u64
        });
        let (place, mark) = (&self.0[(digest >> 32) as usize % PLACES], digest as u32 | 1);
        if place.load(Relaxed) == mark {
            return true;
        }
        let is_joined = hash() == *parent;
        if is_joined {
            place.store(mark, Relaxed);
        }
        is_joined
    }
}

impl Default for Seams {
    fn default() -> Self {
        Self((0..PLACES).map(|_| AtomicU32::new(0)).collect())
    }
}

impl fmt::Debug for Seams {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Seams").finish_non_exhaustive()
    }
}
