//! Reads LMDB's pages with every bound checked.
//!
//! LMDB trusts its file, and crashes where that is cut off or its structure is damaged. With this
//! we can look first. The layout is that of LMDB's data version 1 on a 64-bit system.

use std::fs::File;
use std::os::unix::fs::FileExt;

const MAGIC: u32 = 0xBEEF_C0DE;
const DATA_VERSION: u32 = 1;
const PAGE_HEADER: usize = 16;
const NODE_HEADER: usize = 8;
const BRANCH: u16 = 1;
const LEAF: u16 = 2;
const OVERFLOW: u16 = 4;
const META: u16 = 8;
/// The flag of a leaf node whose data lies in overflow pages.
const BIG_DATA: u16 = 1;
/// The database flags that change how keys are compared and stored.
const ORDER_FLAGS: u16 = 0x7e;
const INTEGER_KEY: u16 = 0x08;
/// LMDB's cursors go no deeper.
const MAX_DEPTH: u16 = 32;

/// What is wrong with a page, to follow "page N".
pub(crate) type Fault = &'static str;

fn bytes_at<const N: usize>(bytes: &[u8], at: usize) -> [u8; N] {
    bytes.get(at..).and_then(<[u8]>::first_chunk).copied().unwrap_or([0; N])
}

fn u16_at(bytes: &[u8], at: usize) -> u16 {
    u16::from_ne_bytes(bytes_at(bytes, at))
}

fn u32_at(bytes: &[u8], at: usize) -> u32 {
    u32::from_ne_bytes(bytes_at(bytes, at))
}

pub(super) fn u64_at(bytes: &[u8], at: usize) -> u64 {
    u64::from_ne_bytes(bytes_at(bytes, at))
}

/// One of LMDB's two B-trees.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct BTree {
    /// `None` if it is empty.
    pub root: Option<u64>,
    pub depth: u16,
    pub entries: u64,
    /// Its branch, leaf and overflow pages together.
    pub pages: u64,
    flags: u16,
}

/// One of the two pages at the start of the file, each of which describes a commit.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Meta {
    pub page_size: u64,
    pub free: BTree,
    pub main: BTree,
    pub last_page: u64,
    pub txn_id: u64,
    pub known_version: bool,
}

/// Whether the file starts as LMDB's do, though it may end before its first meta page does.
pub(super) fn has_magic(file: &File) -> bool {
    let mut magic = [0; 4];
    file.read_exact_at(&mut magic, PAGE_HEADER as u64).is_ok() && magic == MAGIC.to_ne_bytes()
}

impl Meta {
    /// `None` if there is no meta page at `offset`.
    pub fn read(file: &File, offset: u64) -> Option<Self> {
        let mut page = [0; 152];
        file.read_exact_at(&mut page, offset).ok()?;
        let tree = |at: usize| BTree {
            flags: u16_at(&page, at + 4),
            depth: u16_at(&page, at + 6),
            pages: [8, 16, 24].iter().fold(0, |sum, by| sum.wrapping_add(u64_at(&page, at + by))),
            entries: u64_at(&page, at + 32),
            root: Some(u64_at(&page, at + 40)).filter(|&root| root != u64::MAX),
        };
        (u16_at(&page, 10) == META && u32_at(&page, 16) == MAGIC).then(|| Self {
            known_version: u32_at(&page, 20) == DATA_VERSION,
            page_size: u32_at(&page, 40).into(),
            free: tree(40),
            main: tree(88),
            last_page: u64_at(&page, 136),
            txn_id: u64_at(&page, 144),
        })
    }

    pub fn is_sane(&self) -> bool {
        let sized = self.page_size.is_power_of_two() && (512..=32768).contains(&self.page_size);
        let shallow =
            |tree: BTree| tree.depth <= MAX_DEPTH && tree.root.is_some() == (tree.depth > 0);
        let trees = shallow(self.free) && shallow(self.main);
        let free_keys = self.free.flags & ORDER_FLAGS == INTEGER_KEY;
        self.known_version && sized && trees && free_keys && self.last_page < 1 << 40
    }

    /// Whether the main database sorts plain bytes, as ours does.
    pub fn has_plain_keys(&self) -> bool {
        self.main.flags == 0
    }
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
    /// A named database or a set of duplicates, which we never write.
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
            return Err("lies outside the file");
        }
        let read = self.file.read_exact_at(buffer, number * self.meta.page_size);
        read.map_err(|_| "cannot be read from the disk")?;
        if u64_at(buffer, 0) == number { Ok(()) } else { Err("holds another page's number") }
    }

    pub fn read(&self, number: u64) -> Result<Vec<u8>, Fault> {
        let mut page = vec![0; self.meta.page_size as usize];
        self.read_into(number, &mut page).map(|()| page)
    }

    /// How many pages `len` bytes of overflow data from `page` on need, if those are in the file.
    pub fn overflow_span(&self, page: u64, len: u64) -> Result<u64, Fault> {
        let span = (len + PAGE_HEADER as u64).div_ceil(self.meta.page_size);
        let end = self.count.min(self.meta.last_page + 1);
        if page >= 2 && page.saturating_add(span) <= end {
            Ok(span)
        } else {
            Err("lies outside the file")
        }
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
            Data::Child(_) | Data::Foreign => Err("holds a node of the wrong kind"),
        }
    }
}

/// The keys and data of a branch or leaf page: one at least.
pub(crate) fn nodes(page: &[u8], is_leaf: bool) -> Result<Vec<(&[u8], Data<'_>)>, Fault> {
    const BROKEN: Fault = "has a broken table of nodes";
    if u16_at(page, 10) != if is_leaf { LEAF } else { BRANCH } {
        return Err("is of the wrong kind");
    }
    let (lower, upper) = (usize::from(u16_at(page, 12)), usize::from(u16_at(page, 14)));
    if lower <= PAGE_HEADER || lower % 2 != 0 || lower > upper || upper > page.len() {
        return Err(BROKEN);
    }
    let (mut nodes, mut extents) = (Vec::new(), Vec::new());
    for pointer in (PAGE_HEADER..lower).step_by(2) {
        let at = usize::from(u16_at(page, pointer));
        let (size, flags) = (u32_at(page, at), u16_at(page, at + 4));
        let key_end = at + NODE_HEADER + usize::from(u16_at(page, at + 6));
        let data_len = match (is_leaf, flags & BIG_DATA) {
            (false, _) => 0,
            (true, 0) => size as usize,
            (true, _) => 8,
        };
        let bytes = page.get(key_end..key_end + data_len).ok_or(BROKEN)?;
        let data = match (is_leaf, flags) {
            (false, high) => Data::Child(u64::from(high) << 32 | u64::from(size)),
            (true, 0) => Data::Inline(bytes),
            (true, BIG_DATA) => Data::Overflow { page: u64_at(bytes, 0), len: size.into() },
            (true, _) => Data::Foreign,
        };
        nodes.push((&page[at + NODE_HEADER..key_end], data));
        extents.push((at, (key_end + data_len).next_multiple_of(2)));
    }
    // LMDB keeps the nodes packed against the end of the page.
    extents.sort_unstable();
    let end = extents.iter().try_fold(upper, |from, &(at, end)| (at == from).then_some(end));
    if end == Some(page.len()) { Ok(nodes) } else { Err(BROKEN) }
}
