//! Packs one commit: its trees and lists with their indexes, its metadata, and the table of them all.

use merkle_core::read::{Commit, Seams};
use merkle_lmdb::Snapshot;
use merkle_lmdb::parts::{self, Entry, Hashes, Index, Run, Runs};

use super::packer::Packer;
use super::table::Builder;
use super::tiles::{self, binds_order};
use crate::layout::{Blob, Head, Item, Link, META, NAME, key};
use crate::read::Listed;
use crate::table::Items;
use crate::{ReadError, Result};

/// A longer metadata value is a blob of its own, so that it is sent only when it changes.
const MAX_INLINE: usize = 1024;

pub struct Catalogue<'c> {
    pub snapshot: &'c Snapshot,
    /// In order. With none, all.
    pub names: &'c [String],
    pub with_meta: bool,
    /// What is published, to build on.
    pub old: Option<&'c Head>,
    /// Whether that is known to have come from this very file, and so has the same ids.
    pub is_own: bool,
    pub hashes: &'c Hashes,
    pub seams: &'c Seams,
}

/// The table being built, beside the published one.
struct Tables<'b> {
    new: Builder,
    old: Option<Items<'b>>,
    /// The first of `old` that was not passed yet.
    next: Option<Item>,
}

impl Tables<'_> {
    /// The published item with `key`. Keys are asked for in order.
    fn old(&mut self, key: &[u8]) -> Result<Option<Item>> {
        let Some(old) = &mut self.old else { return Ok(None) };
        while self.next.as_ref().is_none_or(|next| *next.key < *key) {
            self.next = old.next().transpose()?;
            if self.next.is_none() {
                break;
            }
        }
        let pages = old.pages.iter_mut().flat_map(|pages| pages.drain(..));
        self.new.known.extend(pages.map(|page| (page.digest, page)));
        Ok(self.next.take_if(|next| next.key == key))
    }
}

impl Catalogue<'_> {
    /// Gives the root of the table.
    pub fn pack(&self, packer: &mut Packer<'_>) -> Result<(Link, Blob)> {
        let mut tables = Tables { new: Builder::default(), old: None, next: None };
        if let Some(head) = self.old {
            let items = Items::of_catalogue(packer.blobs, head, 0, &[])?;
            tables.old.insert(items).pages = Some(Vec::new());
            tables.new.known.insert(head.roots[0].digest, head.roots[0]);
        }
        for entry in parts::entries(self.snapshot, self.names) {
            let (name, entry) = entry?;
            let key = key(NAME, name.as_bytes());
            let old = tables.old(&key)?.map(|item| Listed::read(&item, self.hashes)).transpose()?;
            let (value, links) = self.tree_or_list(packer, &name, entry, old)?;
            tables.new.push(packer, Item { key, value, links })?;
        }
        for entry in
            self.with_meta.then(|| self.snapshot.meta_with_prefix("")).into_iter().flatten()
        {
            let (user_key, value) = entry?;
            let (key, is_inline) = (key(META, &user_key), value.len() <= MAX_INLINE);
            let old = tables.old(&key)?.and_then(|item| item.links.first().copied());
            let item = match is_inline {
                true => Item { key, value: value.into(), links: Vec::new() },
                false => {
                    Item { key, value: Vec::new(), links: vec![packer.put(&[], value, |_| old)?] }
                }
            };
            tables.new.push(packer, item)?;
        }
        tables.new.finish(packer)
    }

    /// Gives its value in the table, and its links.
    fn tree_or_list(
        &self,
        packer: &mut Packer<'_>,
        name: &str,
        entry: Entry,
        old: Option<Listed>,
    ) -> Result<(Vec<u8>, Vec<Link>)> {
        // A list never changes under its id.
        let is_same = |old: &&Listed| {
            let is_kept = self.is_own && entry.head.as_list().is_some() && old.entry.id == entry.id;
            old.entry.head == entry.head && (is_kept || binds_order(&entry.head))
        };
        let old = old.filter(|old| lie_alike(&old.entry, &entry));
        let same = old.as_ref().filter(is_same);
        let top = match same {
            Some(same) => same.top.map(|top| packer.keep(top)).transpose()?,
            None => tiles::pack(packer, &self.snapshot.view(name)?, old.as_ref(), self.seams)?,
        };

        let runs = match (&entry.index, same.map(|same| &same.entry.index)) {
            (Index::None, _) => None,
            (Index::Runs(runs), _) => {
                Some(Runs { idle: runs.whole().collect(), ..Runs::new(runs.seed) })
            }
            // The store has no runs for it yet, so the bucket has one of its own.
            (_, Some(Index::Runs(runs))) => Some(runs.clone()),
            _ => Some(Runs::of_all_leaves()?),
        };
        let mut links = Vec::from_iter(top);
        for (runs, &run) in
            runs.iter().flat_map(|runs| runs.idle.iter().map(move |run| (runs, run)))
        {
            let published = old.iter().flat_map(|old| &old.runs).find(|it| it.0.mark == run.mark);
            links.push(match published {
                Some(&(_, root)) => packer.keep(root)?,
                None => self.run(packer, name, runs, run)?,
            });
        }
        Ok((Entry { index: runs.map_or(Index::None, Index::Runs), ..entry }.encode(), links))
    }

    fn run(&self, packer: &mut Packer<'_>, name: &str, runs: &Runs, run: Run) -> Result<Link> {
        let mut table = Builder::default();
        parts::each_page::<ReadError>(self.snapshot, name, runs, run, |end, page| {
            table.push(
                packer,
                Item { key: end.encode().into(), value: page.into(), links: Vec::new() },
            )
        })?;
        table.finish(packer).map(|(root, _)| root)
    }
}

/// Whether each tile of the one has the same place in the other.
fn lie_alike(one: &Entry, other: &Entry) -> bool {
    let (a, b) = (&one.head, &other.head);
    let is_alike = match (a.as_tree(), b.as_tree()) {
        (Some(a), Some(b)) => a.shape == b.shape,
        (None, None) => (a.hash(), a.len()) == (b.hash(), b.len()),
        _ => false,
    };
    is_alike && (one.height, one.fingerprint) == (other.height, other.fingerprint)
}
