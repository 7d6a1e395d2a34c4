//! Where each tile lies in memory, so that many proofs from one commit search for none.

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};

use merkle_core::NodeIndex;
use merkle_core::read::{Scheme, Trust};

use crate::Result;
use crate::format::key::{self, Key};
use crate::records::Records;

/// A few proofs should not pay for a cache.
const FIRST_READS: u64 = 64;
/// One search costs about as much as listing this many tiles in order. A band is listed once the
/// searches in it have cost that much, so a reader who stops there has lost at most as much again.
const TILES_PER_SEARCH: u64 = 16;
/// A larger band is searched for ever: this one takes 32 MiB.
const MAX_TILES: u64 = 1 << 22;

/// The address of a tile's record, and its length in the low 16 bits; 0 until that is known.
#[derive(Default)]
struct Slot(AtomicU64);

impl Slot {
    fn set(&self, tile: &[u8]) {
        let (address, len) = (tile.as_ptr().expose_provenance() as u64, tile.len() as u64);
        if address < 1 << 48 && len < 1 << 16 {
            self.0.store(address << 16 | len, Relaxed);
        }
    }
}

pub(super) struct TileCache {
    id: u64,
    pub scheme: Arc<Scheme>,
    leaves: Range<u64>,
    reads: AtomicU64,
    bands: OnceLock<Vec<Band>>,
}

struct Band {
    /// Its first tile's key, its number, and how many tiles it can have from there on.
    first: NodeIndex,
    start: u64,
    count: u64,
    searches: AtomicU64,
    /// By tile number, from `start`.
    slots: OnceLock<Vec<Slot>>,
}

impl TileCache {
    pub fn new(id: u64, scheme: Arc<Scheme>, leaves: Range<u64>) -> Self {
        Self { id, scheme, leaves, reads: AtomicU64::new(0), bands: OnceLock::new() }
    }

    /// The record of the tile `first`, unverified.
    ///
    /// # Safety
    /// Whatever the `records` of any other call gave must lie, unchanged, at the same address for
    /// as long as these.
    #[inline]
    #[allow(unsafe_code)]
    pub unsafe fn get<'t>(
        &self,
        records: Records<'t>,
        first: NodeIndex,
    ) -> Result<Option<&'t [u8]>> {
        let search = || records.record(&key::tile(self.id, first), Trust::Unverified);
        let Some(slot) = self.slot(records, first) else { return search() };
        match slot.0.load(Relaxed) as usize {
            0 => Ok(search()?.inspect(|tile| slot.set(tile))),
            packed => {
                let address = std::ptr::with_exposed_provenance(packed >> 16);
                // SAFETY: a slot is set only to bytes that some call's `records` gave.
                Ok(Some(unsafe { std::slice::from_raw_parts(address, packed & 0xffff) }))
            }
        }
    }

    /// The slot of the tile `first`, once there have been enough reads to pay for one.
    #[inline]
    fn slot(&self, records: Records<'_>, first: NodeIndex) -> Option<&Slot> {
        let bands = once_due(&self.bands, &self.reads, FIRST_READS, || self.unlisted_bands())?;
        let (index, number) = self.scheme.tile_at(first)?;
        let band = bands.get(index).filter(|band| band.count <= MAX_TILES)?;
        let due = band.count / TILES_PER_SEARCH;
        let slots = once_due(&band.slots, &band.searches, due, || self.list(records, index, band))?;
        slots.get(number.checked_sub(band.start)? as usize)
    }

    fn unlisted_bands(&self) -> Vec<Band> {
        let band = |(first, Range { start, end })| Band {
            first,
            start,
            count: end - start,
            searches: 0.into(),
            slots: <_>::default(),
        };
        self.scheme.extents(self.leaves.clone()).map(band).collect()
    }

    /// Reads keys alone, never a tile. What it leaves out, in the past or after damage, is
    /// searched for when it is needed.
    fn list(&self, records: Records<'_>, index: usize, band: &Band) -> Vec<Slot> {
        let (slots, id) = (Vec::from_iter((0..band.count).map(|_| Slot::default())), self.id);
        if records.past.is_some() {
            return slots;
        }
        let slot_of = |key| match Key::parse(key)? {
            Key::Tile { id: owner, first } if owner == id => {
                let (found, number) = self.scheme.tile_at(first)?;
                slots.get(number.checked_sub(band.start)? as usize).filter(|_| found == index)
            }
            _ => None,
        };
        for record in records.table.ascending(&key::tile(id, band.first)).into_iter().flatten() {
            let Ok((key, record)) = record else { break };
            let Some(slot) = slot_of(key) else { break };
            slot.set(record);
        }
        slots
    }
}

/// The content of `cell`, which is made once `calls` has counted up to `due`.
#[inline]
fn once_due<'c, T>(
    cell: &'c OnceLock<T>,
    calls: &AtomicU64,
    due: u64,
    make: impl FnOnce() -> T,
) -> Option<&'c T> {
    cell.get().or_else(|| (calls.fetch_add(1, Relaxed) >= due).then(|| cell.get_or_init(make)))
}
