//! LMDB's header: the first two pages of the file, each of which describes one commit.
//!
//! Commit N is described by page N % 2. The layout is that of LMDB's data version 1 on a 64-bit
//! system.

use std::fs::File;
use std::io;
use std::ops::Range;
use std::os::unix::fs::FileExt;

const MAGIC: u32 = 0xBEEF_C0DE;
const DATA_VERSION: u32 = 1;
const META_PAGE: u16 = 8;
/// The database flags that change how keys are compared and stored.
const ORDER_FLAGS: u16 = 0x7e;
const INTEGER_KEY: u16 = 0x08;
/// LMDB's cursors go no deeper.
const MAX_DEPTH: u16 = 32;
/// The page size of a new store. LMDB counts a transaction's buffer in pages, and a tile fills one.
pub(super) const PAGE_SIZE: u64 = 4096;
/// Where the second page can be.
const PAGE_SIZES: [u64; 4] = [4096, 8192, 16384, 32768];

/// How many bytes of a header page are used.
pub(super) const META_LEN: usize = 152;
const FREE_TREE: usize = 40;
const MAIN_TREE: usize = 88;
const ROOT: usize = 40;
const LAST_PAGE: usize = 136;
const TXN_ID: usize = 144;
/// The root, last page and id. Whatever is written over a header page changes one of them.
pub(super) const STAMP: Range<usize> = MAIN_TREE + ROOT..META_LEN;

fn bytes_at<const N: usize>(bytes: &[u8], at: usize) -> [u8; N] {
    bytes.get(at..).and_then(<[u8]>::first_chunk).copied().unwrap_or([0; N])
}

pub(super) fn u16_at(bytes: &[u8], at: usize) -> u16 {
    u16::from_ne_bytes(bytes_at(bytes, at))
}

pub(super) fn u32_at(bytes: &[u8], at: usize) -> u32 {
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

/// What one header page says.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Meta {
    /// Where the page is in the file.
    pub offset: u64,
    pub page_size: u64,
    pub free: BTree,
    pub main: BTree,
    pub last_page: u64,
    pub txn_id: u64,
    pub stamp: [u8; STAMP.end - STAMP.start],
}

impl Meta {
    /// `None` if LMDB would not take it for a header page.
    pub fn decode(page: &[u8; META_LEN], offset: u64) -> Option<Self> {
        let tree = |at: usize| BTree {
            flags: u16_at(page, at + 4),
            depth: u16_at(page, at + 6),
            pages: [8, 16, 24].iter().fold(0, |sum, by| sum.wrapping_add(u64_at(page, at + by))),
            entries: u64_at(page, at + 32),
            root: Some(u64_at(page, at + ROOT)).filter(|&root| root != u64::MAX),
        };
        let kind = (u16_at(page, 10), u32_at(page, 16), u32_at(page, 20));
        (kind == (META_PAGE, MAGIC, DATA_VERSION)).then(|| Self {
            offset,
            page_size: u32_at(page, FREE_TREE).into(),
            free: tree(FREE_TREE),
            main: tree(MAIN_TREE),
            last_page: u64_at(page, LAST_PAGE),
            txn_id: u64_at(page, TXN_ID),
            stamp: bytes_at(page, STAMP.start),
        })
    }

    pub fn read(file: &File, offset: u64) -> Option<Self> {
        let mut page = [0; META_LEN];
        file.read_exact_at(&mut page, offset).ok()?;
        Self::decode(&page, offset)
    }

    /// Whether its numbers are within what LMDB can write.
    pub fn is_sane(&self) -> bool {
        let sized =
            PAGE_SIZES.contains(&self.page_size) && [0, self.page_size].contains(&self.offset);
        let shallow =
            |tree: BTree| tree.depth <= MAX_DEPTH && tree.root.is_some() == (tree.depth > 0);
        let trees = shallow(self.free) && shallow(self.main);
        let free_keys = self.free.flags & ORDER_FLAGS == INTEGER_KEY;
        sized && trees && free_keys && self.last_page < 1 << 40 && self.txn_id < 1 << 63
    }

    /// Whether the main database sorts plain bytes, as ours does.
    pub fn has_plain_keys(&self) -> bool {
        self.main.flags == 0
    }
}

/// Both pages, in the file's order. The second is found even if the first is ruined.
pub(super) fn read_metas(file: &File) -> [Option<Meta>; 2] {
    [Meta::read(file, 0), PAGE_SIZES.iter().find_map(|&offset| Meta::read(file, offset))]
}

/// The page that LMDB opens, and the other.
pub(super) fn newest_first(first: Meta, second: Meta) -> [Meta; 2] {
    if second.txn_id > first.txn_id { [second, first] } else { [first, second] }
}

/// Whether the file starts as LMDB's do, though it may end before its first page does.
pub(super) fn has_magic(file: &File) -> bool {
    let mut magic = [0; 4];
    file.read_exact_at(&mut magic, 16).is_ok() && magic == MAGIC.to_ne_bytes()
}

/// A file with no commit, as `mdb_env_init_meta` writes it but for the size of its pages.
pub(super) fn empty_file() -> Vec<u8> {
    let mut file = vec![0; 2 * PAGE_SIZE as usize];
    for (number, page) in (0u64..).zip(file.chunks_mut(PAGE_SIZE as usize)) {
        let mut put = |at: usize, bytes: &[u8]| page[at..][..bytes.len()].copy_from_slice(bytes);
        put(0, &number.to_ne_bytes());
        put(10, &META_PAGE.to_ne_bytes());
        put(16, &MAGIC.to_ne_bytes());
        put(20, &DATA_VERSION.to_ne_bytes());
        put(FREE_TREE, &(PAGE_SIZE as u32).to_ne_bytes());
        put(FREE_TREE + 4, &INTEGER_KEY.to_ne_bytes());
        put(FREE_TREE + ROOT, &u64::MAX.to_ne_bytes());
        put(MAIN_TREE + ROOT, &u64::MAX.to_ne_bytes());
        put(LAST_PAGE, &1u64.to_ne_bytes());
    }
    file
}

fn both(file: &File) -> io::Result<[Meta; 2]> {
    match read_metas(file) {
        [Some(first), Some(second)] => Ok(newest_first(first, second)),
        _ => Err(io::Error::other("LMDB's header cannot be read")),
    }
}

/// Has the older page of a new file lead to the newest commit too, so that either page can be lost.
pub(super) fn mirror_newest(file: &File) -> io::Result<()> {
    let ([newest, older], mut trees) = (both(file)?, [0; TXN_ID - FREE_TREE]);
    file.read_exact_at(&mut trees, newest.offset + FREE_TREE as u64)?;
    file.write_all_at(&trees, older.offset + FREE_TREE as u64)
}

/// Takes back the newest commit, as `mdb_env_write_meta` does when its write fails: the page gets
/// an older id and last page again.
pub(super) fn withdraw_newest(file: &File) -> io::Result<()> {
    let [failed, last] = both(file)?;
    let old = [last.last_page, last.txn_id.saturating_sub(1)].map(u64::to_ne_bytes);
    file.write_all_at(old.as_flattened(), failed.offset + LAST_PAGE as u64)?;
    file.sync_data()
}
