//! Where each tile lies in the map, so that a view that makes many proofs searches for none.
//!
//! The map holds still for as long as the transaction. Nothing here is checked, so it serves
//! only the reads that skip checksums.

use std::cell::{Cell, OnceCell};
use std::sync::Arc;

use merkle_core::NodeIndex;
use merkle_core::read::Scheme;

use crate::format::key::{self, Key};
use crate::format::payload;
use crate::records::Records;

/// A view that serves a few proofs should not pay for a cache.
const FIRST_READS: u64 = 64;
/// One search costs about as much as listing this many tiles in order. A band is listed once the
/// searches in it have cost that much, so a view that stops there has lost at most as much again.
const TILES_PER_SEARCH: u64 = 16;
/// A larger band is searched for ever: this one takes 32 MiB.
const MAX_TILES: u64 = 1 << 21;

/// A tile's payload, if it is known to be there.
pub(super) type Slot<'t> = Cell<Option<&'t [u8]>>;

pub(super) struct TileCache<'t> {
    records: Records<'t>,
    id: u64,
    scheme: Arc<Scheme>,
    len: u64,
    reads: Cell<u64>,
    bands: OnceCell<Vec<Band<'t>>>,
}

struct Band<'t> {
    /// Its first tile's key, and how many tiles it can have at this len.
    first: NodeIndex,
    count: u64,
    searches: Cell<u64>,
    /// By tile number.
    slots: OnceCell<Vec<Slot<'t>>>,
}

impl<'t> TileCache<'t> {
    pub fn new(records: Records<'t>, id: u64, scheme: Arc<Scheme>, len: u64) -> Self {
        Self { records, id, scheme, len, reads: Cell::new(0), bands: OnceCell::new() }
    }

    /// The slot of the tile `first`, once there have been enough reads to pay for one.
    #[inline]
    pub fn slot(&self, first: NodeIndex) -> Option<&Slot<'t>> {
        let bands = once_due(&self.bands, &self.reads, FIRST_READS, || self.unlisted_bands())?;
        let (index, number) = self.scheme.tile_at(first)?;
        let band = bands.get(index).filter(|band| band.count <= MAX_TILES)?;
        let due = band.count / TILES_PER_SEARCH;
        let slots = once_due(&band.slots, &band.searches, due, || self.list(index, band))?;
        slots.get(number as usize)
    }

    fn unlisted_bands(&self) -> Vec<Band<'t>> {
        let band =
            |(first, count)| Band { first, count, searches: 0.into(), slots: <_>::default() };
        self.scheme.extents(self.len).map(band).collect()
    }

    /// Reads keys alone, never a tile. What it leaves out, in the past or after damage, is
    /// searched for when it is needed.
    fn list(&self, index: usize, band: &Band<'t>) -> Vec<Slot<'t>> {
        let slots = vec![Cell::new(None); band.count as usize];
        let (records, id) = (self.records, self.id);
        if records.past.is_some() {
            return slots;
        }
        let slot_of = |key| match Key::parse(key)? {
            Key::Tile { id: owner, first } if owner == id => {
                let (band, number) = self.scheme.tile_at(first)?;
                slots.get(number as usize).filter(|_| band == index)
            }
            _ => None,
        };
        for record in records.table.ascending(&key::tile(id, band.first)).into_iter().flatten() {
            let Ok((key, record)) = record else { break };
            let Some(slot) = slot_of(key) else { break };
            slot.set(Some(payload(record)));
        }
        slots
    }
}

/// The content of `cell`, which is made once `calls` has counted up to `due`.
#[inline]
fn once_due<'c, T>(
    cell: &'c OnceCell<T>,
    calls: &Cell<u64>,
    due: u64,
    make: impl FnOnce() -> T,
) -> Option<&'c T> {
    cell.get().or_else(|| (calls.replace(calls.get() + 1) >= due).then(|| cell.get_or_init(make)))
}
