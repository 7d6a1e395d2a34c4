//! Compares the tiles of a tree or list with the published ones from the top down, and packs those
//! that differ. It needs no history, so it covers skipped commits and rollbacks alike.

use merkle_core::read::{Seams, TileSource, Trust, View};
use merkle_core::{Error, HashFn, Head, Value};

use super::packer::Packer;
use crate::layout::Link;
use crate::read::Listed;
use crate::{ReadError, Result};

/// Whether equal nodes have equal leaves in the same order, which is not so if pairs are sorted.
pub fn binds_order(head: &Head) -> bool {
    let (hash, arity) = (head.hash(), head.as_tree().map_or(2, |tree| tree.shape.arity()));
    if HashFn::builtin(hash.id()).is_ok() {
        return !hash.sorts_pairs();
    }
    let mut children = Vec::from_iter((1..=arity as u64).map(Value::from));
    let one_way = hash.hash(&children);
    children.reverse();
    one_way.ok() != hash.hash(&children).ok()
}

/// Gives the link of the highest tile, if there is one.
pub fn pack(
    packer: &mut Packer<'_>,
    view: &View<impl TileSource<Error: Into<ReadError>>>,
    old: Option<&Listed>,
    seams: &Seams,
) -> Result<Option<Link>> {
    if !view.has_tiles() {
        return Ok(None);
    }
    let head = view.head();
    let was = old.map_or(&head, |old| &old.entry.head);
    let (held, before) = (head.first()..head.len(), was.first()..was.len());
    let same_leaves = match binds_order(&head) {
        false => 0..0,
        true if held == before => 0..u64::MAX,
        true => held.start.max(before.start)..held.end.min(before.end),
    };
    let view = &view.checked_tiles(seams);
    let mut diff = Diff { packer, view, old_first: before.start, same_leaves };
    diff.tile(view.scheme().band_count() - 1, 0, old.and_then(|old| old.top)).map(Some)
}

struct Diff<'d, 'b, S> {
    packer: &'d mut Packer<'b>,
    view: &'d View<S>,
    old_first: u64,
    /// Where a node that is unchanged has the same tiles under it. Elsewhere a prune, or the edge
    /// of a lean tree, may have changed those.
    same_leaves: std::ops::Range<u64>,
}

impl<S: TileSource<Error: Into<ReadError>>> Diff<'_, '_, S> {
    fn tile(&mut self, band: usize, number: u64, old: Option<Link>) -> Result<Link> {
        let (scheme, source) = (self.view.scheme(), self.view.source());
        let key = scheme.tile_key(band, number);
        let failed = |error: Error| source.error(error).into();
        let bytes = source.get(key, Trust::Verify).map_err(Into::into)?;
        let bytes = bytes.ok_or_else(|| failed(Error::missing_tile(key)))?;
        if band == 0 {
            return self.packer.put(&[], &bytes, |_| old);
        }

        let mut published = Vec::new();
        if let Some(old) = old.map(|old| self.packer.blobs.get(&old)).transpose()? {
            let below = scheme.tiles_below(band, number, self.old_first, &old.body)?;
            published.extend(below.zip(old.links.iter().copied()));
        }
        let below = scheme.tiles_below(band, number, self.view.first(), &bytes).map_err(failed)?;
        let children = Vec::from_iter(below.map(|(child, node)| {
            let old =
                published.binary_search_by_key(&child, |it| it.0.0).ok().map(|at| published[at]);
            let leaves = scheme.tile_leaves(band - 1, child);
            let is_inside =
                self.same_leaves.start <= leaves.start && leaves.end <= self.same_leaves.end;
            (child, old.map(|it| it.1), is_inside && old.is_some_and(|it| it.0.1 == node))
        }));
        if band > 1 {
            // Only to fill the cache.
            let changed = children.iter().filter_map(|&(_, old, is_same)| old.filter(|_| !is_same));
            self.packer.blobs.get_all(&Vec::from_iter(changed));
        }
        let mut links = Vec::with_capacity(children.len());
        for (child, old, is_same) in children {
            links.push(match old.filter(|_| is_same) {
                Some(same) => self.packer.keep(same)?,
                None => self.tile(band - 1, child, old)?,
            });
        }
        self.packer.put(&links, &bytes, |_| old)
    }
}
