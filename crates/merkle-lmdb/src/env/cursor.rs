//! Finds the records of one commit without LMDB, so that a damaged page is an error, not a crash.

use std::collections::BTreeMap;
use std::ops::Range;

use super::header::{Meta, u64_at};
use super::map::Map;
use super::pages::{Data, Fault, MISPLACED, OUTSIDE, PAGE_HEADER, Page, WRONG_NODE, damage};
use crate::{Error, Result};

/// A key and its record, or its payload.
pub(crate) type Pair<'t> = (&'t [u8], &'t [u8]);

/// The main B-tree as of one commit.
pub(super) struct Commit {
    pub map: Map,
    pub meta: Meta,
    /// The pages that a walk has found damaged.
    pub lost: BTreeMap<u64, Fault>,
}

#[cold]
fn broken(page: u64, fault: Fault) -> Error {
    damage(page, fault).into()
}

impl Commit {
    pub fn new(map: Map, meta: Meta) -> Self {
        Self { map, meta, lost: BTreeMap::new() }
    }

    fn depth(&self) -> usize {
        self.meta.main.depth.into()
    }

    #[inline]
    pub fn get(&self, key: &[u8]) -> Result<Option<&[u8]>> {
        let mut leaf = None;
        self.descend(key, |page, i| leaf = Some((page, i)))?;
        let Some((page, i)) = leaf.filter(|(page, i)| *i < page.len) else { return Ok(None) };
        match page.node(i).map_err(|fault| broken(page.number(), fault))? {
            (found, data, _) if found == key => self.record(&page, data).map(Some),
            _ => Ok(None),
        }
    }

    /// The records from `key` on if `forward`, or else those below it from the last to the first.
    pub fn cursor(&self, key: &[u8], forward: bool) -> Cursor<'_> {
        let mut stack = Vec::with_capacity(self.depth());
        let descended = self.descend(key, |page, i| {
            // The child of a branch is being visited; the node of a leaf is still to come.
            let next = i + usize::from(stack.len() + 1 < self.depth());
            stack.push((page, if forward { next..page.len } else { 0..i }));
        });
        Cursor { commit: self, forward, stack, failure: descended.err() }
    }

    /// Visits each page from the root down, with the place of `key` in it.
    #[inline]
    fn descend<'c>(&'c self, key: &[u8], mut visit: impl FnMut(Page<'c>, usize)) -> Result<()> {
        let Some(mut number) = self.meta.main.root else { return Ok(()) };
        for level in 0..self.depth() {
            let page = self.page(number, level)?;
            let i = page.search(key).map_err(|fault| broken(number, fault))?;
            visit(page, i);
            if level + 1 < self.depth() {
                number = match page.node(i).map_err(|fault| broken(number, fault))?.1 {
                    Data::Child(child) => child,
                    _ => return Err(broken(number, WRONG_NODE)),
                };
            }
        }
        Ok(())
    }

    /// Page `number`, which lies `level` steps below the root.
    #[inline]
    fn page(&self, number: u64, level: usize) -> Result<Page<'_>> {
        let page = match (self.lost.get(&number), self.span(number, self.meta.page_size)) {
            (Some(&fault), _) => Err(fault),
            (_, None) => Err(OUTSIDE),
            (_, Some(bytes)) if u64_at(bytes, 0) != number => Err(MISPLACED),
            (_, Some(bytes)) => Page::new(bytes, level + 1 == self.depth()),
        };
        page.map_err(|fault| broken(number, fault))
    }

    #[inline]
    fn record<'c>(&'c self, leaf: &Page<'c>, data: Data<'c>) -> Result<&'c [u8]> {
        match data {
            Data::Inline(record) => Ok(record),
            Data::Overflow { page, len } => match self.span(page, PAGE_HEADER as u64 + len) {
                Some(bytes) => Ok(&bytes[PAGE_HEADER..]),
                None => Err(broken(leaf.number(), "points outside the file")),
            },
            Data::Child(_) | Data::Foreign => Err(broken(leaf.number(), WRONG_NODE)),
        }
    }

    /// `len` bytes from the start of `page`, if the commit has them.
    #[inline]
    fn span(&self, page: u64, len: u64) -> Option<&[u8]> {
        let Meta { page_size, last_page, .. } = self.meta;
        let start = (2..=last_page).contains(&page).then(|| page * page_size)?;
        self.map.bytes(start..start + len).filter(|_| start + len <= (last_page + 1) * page_size)
    }
}

/// It gives one error for a page that cannot be read, and then goes on with the next.
pub(super) struct Cursor<'c> {
    commit: &'c Commit,
    forward: bool,
    /// The pages from the root down, each with the nodes that are still to come.
    stack: Vec<(Page<'c>, Range<usize>)>,
    failure: Option<Error>,
}

impl<'c> Cursor<'c> {
    fn step(&mut self) -> Result<Option<Pair<'c>>> {
        self.failure.take().map_or(Ok(()), Err)?;
        while let Some((page, rest)) = self.stack.last_mut() {
            let Some(i) = (if self.forward { rest.next() } else { rest.next_back() }) else {
                self.stack.pop();
                continue;
            };
            match page.node(i).map_err(|fault| broken(page.number(), fault))? {
                (_, Data::Child(child), _) => {
                    let child = self.commit.page(child, self.stack.len())?;
                    self.stack.push((child, 0..child.len));
                }
                (key, data, _) => return Ok(Some((key, self.commit.record(page, data)?))),
            }
        }
        Ok(None)
    }
}

impl<'c> Iterator for Cursor<'c> {
    type Item = Result<Pair<'c>>;

    fn next(&mut self) -> Option<Self::Item> {
        self.step().transpose()
    }
}
