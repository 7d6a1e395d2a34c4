//! Reads LMDB's pages with every bound checked.
//!
//! LMDB trusts its file, and crashes where that is cut off or its structure is damaged. With this
//! we can look first.

use std::cmp::Ordering;
use std::fs::File;
use std::ops::Range;
use std::os::unix::fs::FileExt;

use super::header::{Meta, u16_at, u32_at, u64_at};
use crate::Damage;

pub(super) const PAGE_HEADER: usize = 16;
const NODE_HEADER: usize = 8;
const BRANCH: u16 = 1;
const LEAF: u16 = 2;
const OVERFLOW: u16 = 4;
/// The flag of a leaf node whose data lies in overflow pages.
const BIG_DATA: u16 = 1;
const MAX_KEY_LEN: usize = 511;

/// What is wrong with a page, to follow "page N".
pub(crate) type Fault = &'static str;

pub(super) const OUTSIDE: Fault = "lies outside the file";
pub(super) const MISPLACED: Fault = "holds another page's number";
pub(super) const WRONG_NODE: Fault = "holds a node of the wrong kind";
const BROKEN: Fault = "has a broken table of nodes";

pub(super) fn damage(page: u64, fault: &str) -> Damage {
    Damage::new(format_args!("LMDB's page {page} {fault}"))
}

/// What a node of a page leads to.
#[derive(Clone, Copy)]
pub(crate) enum Data<'p> {
    Child(u64),
    Inline(&'p [u8]),
    Overflow {
        page: u64,
        len: u64,
    },
    /// What we never write: a named database, a set of duplicates, or a key of no or too many bytes.
    Foreign,
}

/// The file as of one commit.
pub(super) struct Pages<'f> {
    pub file: &'f File,
    pub meta: Meta,
    /// How many whole pages the file has.
    pub count: u64,
}

impl Pages<'_> {
    fn read_into(&self, number: u64, buffer: &mut [u8]) -> Result<(), Fault> {
        if !(2..=self.meta.last_page).contains(&number) || number >= self.count {
            return Err(OUTSIDE);
        }
        let read = self.file.read_exact_at(buffer, number * self.meta.page_size);
        read.map_err(|_| "cannot be read from the disk")?;
        if u64_at(buffer, 0) == number { Ok(()) } else { Err(MISPLACED) }
    }

    pub fn read(&self, number: u64) -> Result<Vec<u8>, Fault> {
        let mut page = vec![0; self.meta.page_size as usize];
        self.read_into(number, &mut page).map(|()| page)
    }

    /// How many pages `len` bytes of overflow data from `page` on need, if those are in the file.
    pub fn overflow_span(&self, page: u64, len: u64) -> Result<u64, Fault> {
        let span = (len + PAGE_HEADER as u64).div_ceil(self.meta.page_size);
        let end = self.count.min(self.meta.last_page + 1);
        if page >= 2 && page.saturating_add(span) <= end { Ok(span) } else { Err(OUTSIDE) }
    }

    /// How many pages the overflow run at `page` says that it has.
    pub fn overflow_header(&self, page: u64) -> Result<u64, Fault> {
        let mut header = [0; PAGE_HEADER];
        self.read_into(page, &mut header)?;
        if u16_at(&header, 10) == OVERFLOW {
            Ok(u32_at(&header, 12).into())
        } else {
            Err("is of the wrong kind")
        }
    }

    pub fn data(&self, data: Data<'_>) -> Result<Vec<u8>, Fault> {
        match data {
            Data::Inline(bytes) => Ok(bytes.to_vec()),
            Data::Overflow { page, len } => {
                self.overflow_span(page, len)?;
                let mut bytes = vec![0; PAGE_HEADER + len as usize];
                self.read_into(page, &mut bytes)?;
                Ok(bytes.split_off(PAGE_HEADER))
            }
            Data::Child(_) | Data::Foreign => Err(WRONG_NODE),
        }
    }
}

/// A branch or leaf page.
#[derive(Clone, Copy)]
pub(super) struct Page<'p> {
    bytes: &'p [u8],
    is_leaf: bool,
    /// How many nodes it has: one at least.
    pub len: usize,
}

impl<'p> Page<'p> {
    #[inline]
    pub fn new(bytes: &'p [u8], is_leaf: bool) -> Result<Self, Fault> {
        if u16_at(bytes, 10) != if is_leaf { LEAF } else { BRANCH } {
            return Err("is of the wrong kind");
        }
        let (lower, upper) = (usize::from(u16_at(bytes, 12)), usize::from(u16_at(bytes, 14)));
        if lower <= PAGE_HEADER || lower % 2 != 0 || lower > upper || upper > bytes.len() {
            return Err(BROKEN);
        }
        Ok(Self { bytes, is_leaf, len: (lower - PAGE_HEADER) / 2 })
    }

    pub fn number(&self) -> u64 {
        u64_at(self.bytes, 0)
    }

    /// Where node `i` starts, and its key.
    #[inline]
    fn key(&self, i: usize) -> Result<(usize, &'p [u8]), Fault> {
        let at = usize::from(u16_at(self.bytes, PAGE_HEADER + 2 * i));
        let (start, len) = (at + NODE_HEADER, usize::from(u16_at(self.bytes, at + 6)));
        Ok((at, self.bytes.get(start..start + len).ok_or(BROKEN)?))
    }

    /// The key and data of node `i`, and the bytes that it takes up.
    #[inline]
    pub fn node(&self, i: usize) -> Result<(&'p [u8], Data<'p>, Range<usize>), Fault> {
        let (at, key) = self.key(i)?;
        let (size, flags) = (u32_at(self.bytes, at), u16_at(self.bytes, at + 4));
        let start = at + NODE_HEADER + key.len();
        let len = match (self.is_leaf, flags & BIG_DATA) {
            (false, _) => 0,
            (true, 0) => size as usize,
            (true, _) => 8,
        };
        let bytes = self.bytes.get(start..start + len).ok_or(BROKEN)?;
        let data = match (self.is_leaf, flags) {
            (false, high) => Data::Child(u64::from(high) << 32 | u64::from(size)),
            _ if !(1..=MAX_KEY_LEN).contains(&key.len()) => Data::Foreign,
            (true, 0) => Data::Inline(bytes),
            (true, BIG_DATA) => Data::Overflow { page: u64_at(bytes, 0), len: size.into() },
            (true, _) => Data::Foreign,
        };
        Ok((key, data, at..(start + len).next_multiple_of(2)))
    }

    /// In a leaf, the first node at or after `key`; in a branch, the child that covers it.
    /// It probes the nodes that `mdb_node_search` does, so damage misleads both alike.
    #[inline]
    pub fn search(&self, key: &[u8]) -> Result<usize, Fault> {
        // The first key of a branch page is not used.
        let unused = usize::from(!self.is_leaf);
        let (mut low, mut end) = (unused, self.len);
        while low < end {
            let middle = (low + end - 1) / 2;
            match key.cmp(self.key(middle)?.1) {
                Ordering::Less => end = middle,
                Ordering::Equal => return Ok(middle),
                Ordering::Greater => low = middle + 1,
            }
        }
        Ok(low - unused)
    }
}

/// The keys and data of a branch or leaf page, which must fill it as LMDB would.
pub(crate) fn nodes(bytes: &[u8], is_leaf: bool) -> Result<Vec<(&[u8], Data<'_>)>, Fault> {
    let page = Page::new(bytes, is_leaf)?;
    let (mut nodes, mut extents) = (Vec::new(), Vec::new());
    for i in 0..page.len {
        let (key, data, extent) = page.node(i)?;
        nodes.push((key, data));
        extents.push(extent);
    }
    // LMDB keeps the nodes packed against the end of the page.
    extents.sort_unstable_by_key(|extent| extent.start);
    let upper = usize::from(u16_at(bytes, 14));
    let end = extents.iter().try_fold(upper, |from, it| (it.start == from).then_some(it.end));
    if end == Some(bytes.len()) { Ok(nodes) } else { Err(BROKEN) }
}
