//! Reads a table in the order of its keys.

use std::vec;

use crate::Result;
use crate::blobs::Blobs;
use crate::fault::damage;
use crate::layout::{Blob, Head, Item, Link, Page};

/// How many pages are fetched together, once a read has gone on past its first.
const AHEAD: usize = 32;

/// The items from a key on. Nothing follows an error.
pub struct Items<'b> {
    blobs: &'b Blobs,
    /// What is left of each page on the way down, and whether it is a branch.
    stack: Vec<(bool, vec::IntoIter<Item>)>,
    /// Each key must be this or above.
    least: Vec<u8>,
    leaves_read: usize,
    /// If set, it gathers the links of the pages that were read.
    pub pages: Option<Vec<Link>>,
}

impl<'b> Items<'b> {
    /// Those under `root`, whose blob may be at hand.
    pub fn new(blobs: &'b Blobs, root: &Link, blob: Option<&Blob>, from: &[u8]) -> Result<Self> {
        let mut items =
            Self { blobs, stack: Vec::new(), least: from.into(), leaves_read: 0, pages: None };
        match blob {
            Some(blob) => items.enter(root, blob),
            None => items.enter(root, &*blobs.get(root)?),
        }?;
        Ok(items)
    }

    /// Those of the publish that is `back` from the newest.
    pub fn of_catalogue(blobs: &'b Blobs, head: &Head, back: usize, from: &[u8]) -> Result<Self> {
        let root = &head.roots[back];
        Self::new(blobs, root, head.root.as_deref().filter(|_| *root == head.roots[0]), from)
    }

    /// The item with exactly the key that this started from.
    pub fn only(mut self) -> Result<Option<Item>> {
        let key = self.least.clone();
        Ok(self.next().transpose()?.filter(|item| item.key == key))
    }

    fn enter(&mut self, link: &Link, blob: &Blob) -> Result<()> {
        let malformed = || damage(format_args!("a page in {} is malformed", link.pack));
        let Page { is_branch, mut items } = Page::decode(blob).ok_or_else(malformed)?;
        let passed = items.partition_point(|item| item.key < self.least);
        // Only a search may pass items. Else pages that repeat could make a read endless.
        if (self.leaves_read > 0 && passed > 0) || (!self.stack.is_empty() && passed == items.len())
        {
            return Err(malformed());
        }
        items.drain(..passed);
        self.leaves_read += usize::from(!is_branch);
        self.pages.iter_mut().for_each(|pages| pages.push(*link));
        self.stack.push((is_branch, items.into_iter()));
        Ok(())
    }

    fn advance(&mut self) -> Result<Option<Item>> {
        while let Some((is_branch, items)) = self.stack.last_mut() {
            if *is_branch && self.leaves_read % AHEAD == 2 {
                let ahead = items.as_slice().iter().take(AHEAD).map(|item| item.links[0]);
                // Only to fill the cache. The read of each says what is wrong with it.
                self.blobs.get_all(&Vec::from_iter(ahead));
            }
            match items.next() {
                None => drop(self.stack.pop()),
                Some(child) if *is_branch => {
                    self.enter(&child.links[0], &*self.blobs.get(&child.links[0])?)?
                }
                Some(item) => {
                    self.least = [&item.key[..], &[0]].concat();
                    return Ok(Some(item));
                }
            }
        }
        Ok(None)
    }
}

impl Iterator for Items<'_> {
    type Item = Result<Item>;

    fn next(&mut self) -> Option<Result<Item>> {
        self.advance().inspect_err(|_| self.stack.clear()).transpose()
    }
}
