//! Finds the one flipped bit that explains a failed checksum.
//!
//! No two single flips give a record the same CRC-32, so if one bit is wrong, this is that bit.

use super::key::{HEAD, STATE, TILE};
use super::{CHECKSUM_LEN, bad_checksum, is_sound};
use crate::Damage;

/// A tile's tag and bitmap.
const TILE_HEADER: usize = 17;

/// The key that an unsound `record` was written under, if it is one bit away from `key`.
pub(crate) fn mend_key(key: &[u8], record: &[u8]) -> Option<Vec<u8>> {
    flip_until(key, 0..key.len(), |key| is_sound(key, record))
}

/// An unsound `record` with one bit put right: in its checksum, in the few bytes of the state, or
/// where a root will confirm it, in a head or a tile's header. Leaves and metadata are never guessed at.
pub(crate) fn mend_record(key: &[u8], record: &[u8]) -> Option<Vec<u8>> {
    let end = record.len().checked_sub(CHECKSUM_LEN)?;
    let front = match *key.first()? {
        HEAD => end,
        _ if key == STATE => end,
        TILE => end.min(TILE_HEADER),
        _ => 0,
    };
    flip_until(record, (0..front).chain(end..record.len()), |record| is_sound(key, record))
}

/// A damaged record may be replaced or removed, unless it is another key's: that would lose the
/// other record without a trace.
pub(crate) fn check_owner(key: &[u8], record: &[u8]) -> Result<(), Damage> {
    match (!is_sound(key, record)).then(|| mend_key(key, record)).flatten() {
        Some(owner) => Err(bad_checksum(&owner)),
        None => Ok(()),
    }
}

fn flip_until(
    bytes: &[u8],
    places: impl Iterator<Item = usize>,
    is_right: impl Fn(&[u8]) -> bool,
) -> Option<Vec<u8>> {
    let mut bytes = bytes.to_vec();
    for (at, bit) in places.flat_map(|at| (0..8).map(move |bit| (at, 1 << bit))) {
        bytes[at] ^= bit;
        if is_right(&bytes) {
            return Some(bytes);
        }
        bytes[at] ^= bit;
    }
    None
}
