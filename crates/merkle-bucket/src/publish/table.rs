//! Builds a table from ascending items.
//!
//! A page ends at a key that its digest picks. So an item more or less moves few of those ends, and
//! most pages come out as they were in the last publish.

use std::collections::HashMap;
use std::mem;

use super::packer::Packer;
use crate::Result;
use crate::layout::{Blob, Digest, Item, Link, Page, digest};

const LEAST: usize = 4 << 10;
const MOST: usize = 16 << 10;
/// About what a link takes.
const LINK: usize = 36;

#[derive(Default)]
pub struct Builder {
    /// The page being filled on each level from the leaves up, and about its size.
    levels: Vec<(Page, usize)>,
    /// Published pages that may come out again.
    pub known: HashMap<Digest, Link>,
}

impl Builder {
    pub fn push(&mut self, packer: &mut Packer<'_>, item: Item) -> Result<()> {
        self.push_at(packer, 0, item)
    }

    fn push_at(&mut self, packer: &mut Packer<'_>, level: usize, item: Item) -> Result<()> {
        if level == self.levels.len() {
            self.levels.push((Page { is_branch: level > 0, items: Vec::new() }, 0));
        }
        // Only once another item comes, so that the last page of each level is never empty.
        let (page, size) = &self.levels[level];
        let is_end = |last: &Item| *size >= MOST || digest(&last.key)[0].is_multiple_of(8);
        if *size >= LEAST && page.items.last().is_some_and(is_end) {
            let (parent, _) = self.close(packer, level)?;
            self.push_at(packer, level + 1, parent)?;
        }
        let (page, size) = &mut self.levels[level];
        *size += item.key.len() + item.value.len() + LINK * item.links.len();
        page.items.push(item);
        Ok(())
    }

    /// Gives the item that leads to the page of `level`, and the page's blob.
    fn close(&mut self, packer: &mut Packer<'_>, level: usize) -> Result<(Item, Blob)> {
        let (page, size) = &mut self.levels[level];
        let blob = page.encode();
        let key = mem::take(&mut page.items).pop().map(|last| last.key).unwrap_or_default();
        *size = 0;
        let link =
            packer.put(&blob.links, &blob.body, |new| self.known.get(&new.digest).copied())?;
        Ok((Item { key, value: Vec::new(), links: vec![link] }, blob))
    }

    /// Gives the root.
    pub fn finish(mut self, packer: &mut Packer<'_>) -> Result<(Link, Blob)> {
        self.levels.resize_with(self.levels.len().max(1), Default::default);
        let mut level = 0;
        loop {
            let (parent, blob) = self.close(packer, level)?;
            level += 1;
            if level == self.levels.len() {
                return Ok((parent.links[0], blob));
            }
            self.push_at(packer, level, parent)?;
        }
    }
}
