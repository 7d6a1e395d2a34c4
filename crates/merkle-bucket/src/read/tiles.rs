//! The tiles of a published tree or list, each found through the one above it.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::ops::Deref;
use std::sync::Arc;

use merkle_core::read::{Indexes, Scheme, TileSource, Trust, View};
use merkle_core::{Error, NodeIndex, Value};
use merkle_lmdb::parts::{self, Hashes, Index, Page, Posting};

use super::Listed;
use crate::blobs::Blobs;
use crate::fault::damage;
use crate::layout::{Blob, Link};
use crate::table::Items;
use crate::{ReadError, Result};

/// The most tiles that are fetched together: about 4 MiB.
const MOST_AHEAD: u64 = 1024;
/// A step forward of up to this many tiles is taken for part of a scan.
const STEP: u64 = 64;

/// The tiles of one tree or list in a [`Snapshot`](super::Snapshot).
pub struct Tiles<'c> {
    pub(super) blobs: &'c Blobs,
    pub(super) listed: Listed,
    pub(super) scheme: Arc<Scheme>,
    stop: Stop<'c>,
    bands: RefCell<Vec<Band>>,
}

/// What was fetched last. It serves even if the cache has no room.
#[derive(Clone, Default)]
struct Band {
    /// By number; `None` if it is not stored.
    held: BTreeMap<u64, Option<Arc<Blob>>>,
    /// How many fetches in a row have gone a step forward.
    streak: u32,
}

/// A tile's bytes.
pub struct Tile(Arc<Blob>);

impl Deref for Tile {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        &self.0.body
    }
}

impl<'c> Tiles<'c> {
    pub(super) fn view(
        blobs: &'c Blobs,
        listed: Listed,
        hashes: &Hashes,
        stop: Stop<'c>,
    ) -> Result<View<Self>> {
        let (scheme, head) =
            (listed.entry.scheme(&listed.name, hashes)?, listed.entry.head.clone());
        let bands = RefCell::new(vec![Band::default(); scheme.band_count()]);
        Ok(View::new(scheme.clone(), Self { blobs, listed, scheme, stop, bands }, &head))
    }

    fn tile(&self, band: usize, number: u64) -> Result<Option<Arc<Blob>>> {
        let streak = match &self.bands.borrow()[band] {
            Band { held, .. } if let Some(tile) = held.get(&number) => return Ok(tile.clone()),
            Band { held, streak } => match held.last_key_value() {
                Some((&last, _)) if (last..=last + STEP).contains(&number) => streak + 1,
                _ => 0,
            },
        };
        let count = 4u64.saturating_pow(streak.saturating_sub(1)).min(MOST_AHEAD);
        let numbers = Vec::from_iter(number..number + count);
        let mut tiles = numbers.iter().copied().zip(self.fetch(band, &numbers));
        let wanted = tiles.next().map(|(_, tile)| tile).transpose()?.flatten();
        // One that failed says so when its turn comes.
        let others = tiles.map_while(|(number, tile)| Some((number, tile.ok()?)));
        let held = others.chain([(number, wanted.clone())]).collect();
        self.bands.borrow_mut()[band] = Band { held, streak };
        Ok(wanted)
    }

    /// `numbers` ascend.
    fn fetch(&self, band: usize, numbers: &[u64]) -> Vec<Result<Option<Arc<Blob>>>> {
        let links = self.links(band, numbers);
        let mut blobs = self
            .blobs
            .get_all(&Vec::from_iter(links.iter().flatten().flatten().copied()))
            .into_iter();
        links.into_iter().map(|link| link?.and_then(|_| blobs.next()).transpose()).collect()
    }

    fn links(&self, band: usize, numbers: &[u64]) -> Vec<Result<Option<Link>>> {
        if band + 1 == self.scheme.band_count() {
            return numbers
                .iter()
                .map(|&number| Ok(self.listed.top.filter(|_| number == 0)))
                .collect();
        }
        let width = self.scheme.tile_width(band + 1);
        let families = || numbers.chunk_by(|a, b| a / width == b / width);
        let parents = match Vec::from_iter(families().map(|family| family[0] / width))[..] {
            [only] => vec![self.tile(band + 1, only)],
            ref many => self.fetch(band + 1, many),
        };
        let mut links = Vec::with_capacity(numbers.len());
        for (family, parent) in families().zip(parents) {
            let below = |parent: Arc<Blob>| self.below(band + 1, family[0] / width, &parent);
            let children = parent.and_then(|parent| parent.map_or(Ok(Vec::new()), below));
            links.extend(family.iter().map(|number| {
                let children = children.as_ref().map_err(Clone::clone)?;
                Ok(children.binary_search_by_key(number, |it| it.0).ok().map(|at| children[at].1))
            }));
        }
        links
    }

    /// The numbers of the tiles under one, with their links.
    pub(super) fn below(&self, band: usize, number: u64, tile: &Blob) -> Result<Vec<(u64, Link)>> {
        let below =
            self.scheme.tiles_below(band, number, self.listed.entry.head.first(), &tile.body);
        let numbers = Vec::from_iter(below.map_err(|it| self.error(it))?.map(|(number, _)| number));
        match numbers.len() == tile.links.len() {
            true => Ok(numbers.into_iter().zip(tile.links.iter().copied()).collect()),
            false => {
                Err(damage(format_args!("a tile of {:?} has the wrong links", self.listed.name)))
            }
        }
    }

    /// Adds the postings of the page of run `run` in which `range` starts, and gives that page's end.
    pub(super) fn postings(
        &self,
        run: usize,
        range: std::ops::Range<Posting>,
        postings: &mut Vec<Posting>,
    ) -> Result<Posting> {
        check_stop(self.stop)?;
        let mut pages = Items::new(
            self.blobs,
            &self.listed.runs[run].1,
            None,
            &range.start.successor().encode(),
        )?;
        let page = pages.next().transpose()?;
        let read = page.and_then(|page| {
            Page::decode(&page.value)?.read(Posting::take(&mut &page.key[..])?, range, postings)
        });
        read.ok_or_else(|| {
            damage(format_args!("the value index of {:?} lacks a page", self.listed.name))
        })
    }
}

/// Says when a read should end, if anything does.
type Stop<'c> = Option<&'c (dyn Fn() -> bool + Send)>;

pub(super) fn check_stop(stop: Stop<'_>) -> Result<()> {
    if stop.is_some_and(|stop| stop()) {
        Err(merkle_lmdb::Error::Interrupted.into())
    } else {
        Ok(())
    }
}

impl TileSource for Tiles<'_> {
    type Error = ReadError;
    type Tile<'a>
        = Tile
    where
        Self: 'a;

    /// Each tile was checked when it was fetched.
    fn get(&self, key: NodeIndex, _: Trust) -> Result<Option<Tile>> {
        check_stop(self.stop)?;
        let Some((band, number)) = self.scheme.tile_at(key) else { return Ok(None) };
        Ok(self.tile(band, number)?.map(Tile))
    }

    fn will_get(&self, keys: &mut dyn Iterator<Item = NodeIndex>) {
        let mut numbers = Vec::from_iter(keys.filter_map(|key| Some(self.scheme.tile_at(key)?.1)));
        numbers.sort_unstable();
        numbers.dedup();
        // Only to fill the cache, and only as far as it can hold them.
        numbers.truncate((self.blobs.bucket.options().cache >> 15) as usize);
        let mut chunks = numbers.chunks(MOST_AHEAD as usize);
        chunks.all(|chunk| {
            check_stop(self.stop).is_ok() && self.fetch(0, chunk).iter().all(Result::is_ok)
        });
    }

    fn error(&self, error: Error) -> ReadError {
        match error {
            Error::DamagedTile { .. } => damage(format_args!("{:?}: {error}", self.listed.name)),
            _ => ReadError::new((&error).into(), format_args!("{:?}: {error}", self.listed.name)),
        }
    }

    fn name(&self) -> &str {
        &self.listed.name
    }

    fn look_up(&self, value: Value) -> Option<Indexes<'_, ReadError>> {
        let Index::Runs(runs) = &self.listed.entry.index else { return None };
        Some(Box::new(parts::candidates(runs, value, |run, range, to| {
            self.postings(run, range, to)
        })))
    }
}
