//! A tile's bytes: a tag, a bitmap of the slots that are stored, and their values in order.

use alloc::vec::Vec;
use core::ops::Range;

use super::prefetch::prefetch;
use crate::Value;

/// With its header and the storage's checksum, this many values fill one LMDB overflow page.
pub(super) const MAX_SLOTS: usize = 126;
pub(super) const HEADER: usize = 17;
const TAG: u8 = 1;

/// A tile's record, read in place.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TileRecord<'a> {
    /// Bit `s` is set if slot `s` is stored.
    present: u128,
    /// One for each bit set.
    values: &'a [Value],
    full: bool,
}

impl<'a> TileRecord<'a> {
    /// Reads the record of a tile of `slots` nodes, at most 126. The error says what is wrong.
    #[inline]
    pub fn parse(bytes: &'a [u8], slots: usize) -> Result<Self, &'static str> {
        let (tag, present, values) = split(bytes).ok_or("has a length that no tile has")?;
        if tag != TAG {
            return Err("has an unknown encoding");
        }
        let full = values.len() == slots;
        let fits = if full {
            present == mask(0..slots)
        } else {
            present >> slots == 0 && present.count_ones() as usize == values.len()
        };
        if !fits || values.is_empty() {
            return Err("does not hold the nodes that its bitmap lists");
        }
        Ok(Self { present, values, full })
    }

    /// Makes what it can of a damaged record. Only a matching root shows that it was right.
    pub(super) fn salvage(bytes: &'a [u8], slots: usize) -> Option<Self> {
        let (_, present, values) = split(bytes)?;
        let full = values.len() == slots;
        Some(Self { present: if full { mask(0..slots) } else { present }, values, full })
    }

    /// The value in `slot`, if it is stored.
    #[inline]
    pub fn get(&self, slot: usize) -> Option<&'a Value> {
        if self.full {
            return self.values.get(slot);
        }
        if self.present >> slot & 1 == 0 {
            return None;
        }
        self.values.get((self.present & mask(0..slot)).count_ones() as usize)
    }

    /// The stored ones among `slots`, in order.
    #[inline]
    pub(super) fn stored(
        &self,
        slots: Range<usize>,
    ) -> impl Iterator<Item = (usize, &'a Value)> + use<'a> {
        let before = (self.present & mask(0..slots.start)).count_ones() as usize;
        let mut left = self.present & mask(slots);
        self.values.get(before..).unwrap_or_default().iter().map_while(move |value| {
            let slot = left.trailing_zeros() as usize;
            left &= left.checked_sub(1)?;
            Some((slot, value))
        })
    }

    /// Whether it stores each of these slots.
    pub(super) fn has_all(&self, slots: u128) -> bool {
        slots & !self.present == 0
    }

    /// All values, if no slot is empty.
    pub(super) fn as_full(&self) -> Option<&'a [Value]> {
        self.full.then_some(self.values)
    }
}

#[inline]
fn split(bytes: &[u8]) -> Option<(u8, u128, &[Value])> {
    let (&[tag, ref bitmap @ ..], values) = bytes.split_first_chunk::<HEADER>()?;
    Some((tag, u128::from_le_bytes(*bitmap), bytemuck::try_cast_slice(values).ok()?))
}

/// Starts loading what [`TileRecord::parse`] reads.
#[inline(always)]
pub(super) fn prefetch_header(bytes: &[u8]) {
    prefetch(bytes, 0);
}

/// Starts loading where `slot` is if the tile is full. A value may lie across two cache lines.
#[inline(always)]
pub(super) fn prefetch_slot(bytes: &[u8], slot: usize) {
    let at = HEADER + slot * size_of::<Value>();
    prefetch(bytes, at);
    prefetch(bytes, at + size_of::<Value>() - 1);
}

/// The bits of `slots`.
#[inline]
pub(super) fn mask(slots: Range<usize>) -> u128 {
    (1 << slots.end) - (1 << slots.start)
}

/// The values of an unpacked tile: room for the header, then every slot.
pub(super) fn values_mut(tile: &mut [u8]) -> &mut [Value] {
    bytemuck::cast_slice_mut(&mut tile[HEADER..])
}

/// The record of these slots, which ascend; `None` if there are none.
pub(super) fn of(slots: impl IntoIterator<Item = (usize, Value)>) -> Option<Vec<u8>> {
    let (mut record, mut present) = (alloc::vec![TAG; HEADER], 0u128);
    for (slot, value) in slots {
        present |= 1 << slot;
        record.extend_from_slice(&value.0);
    }
    record[1..HEADER].copy_from_slice(&present.to_le_bytes());
    (present != 0).then_some(record)
}

/// Turns an unpacked tile into the record of the slots `present`, in place, and gives its length.
pub(super) fn pack(tile: &mut [u8], present: u128) -> usize {
    tile[0] = TAG;
    tile[1..HEADER].copy_from_slice(&present.to_le_bytes());
    let values = values_mut(tile);
    let in_place = present.trailing_ones() as usize;
    let mut count = in_place;
    for slot in in_place..values.len() {
        if present >> slot & 1 == 1 {
            values[count] = values[slot];
            count += 1;
        }
    }
    HEADER + count * size_of::<Value>()
}
