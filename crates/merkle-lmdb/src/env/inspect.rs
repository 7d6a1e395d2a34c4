//! Decides whether a data file is a store of ours before LMDB touches it, reading a few pages.

use std::fs::File;
use std::path::Path;

use super::DATA_FILE;
use super::pages::{BTree, Data, Fault, Meta, Pages, has_magic, nodes, u64_at};
use super::walk::free_pages;
use crate::format::{State, is_sound, key, malformed};
use crate::{Damage, Error, Result};

/// Where the second meta page can be.
const PAGE_SIZES: [u64; 4] = [4096, 8192, 16384, 32768];

pub(super) struct Found {
    pub len: u64,
    /// It has had no commit since it was made.
    pub is_new: bool,
    /// Nobody has permission to write to it.
    pub is_frozen: bool,
}

pub(super) fn inspect(dir: &Path) -> Result<Found> {
    let path = dir.join(DATA_FILE);
    let file = File::open(&path).map_err(|cause| Error::file("read", &path, cause))?;
    // We hold no snapshot, so a writer may reuse pages under us. A refusal counts only if
    // nothing was committed meanwhile.
    loop {
        let metas = read_metas(&file);
        let found = inspect_commit(dir, &path, &file, metas);
        if found.is_ok() || read_metas(&file) == metas {
            return found;
        }
    }
}

pub(super) fn read_metas(file: &File) -> [Option<Meta>; 2] {
    let first = Meta::read(file, 0);
    let second = match first {
        Some(first) if first.is_sane() => Meta::read(file, first.page_size),
        _ => PAGE_SIZES.iter().find_map(|&offset| Meta::read(file, offset)),
    };
    [first, second]
}

fn inspect_commit(dir: &Path, path: &Path, file: &File, metas: [Option<Meta>; 2]) -> Result<Found> {
    let foreign = |cause| Error::NotAStore { path: dir.into(), cause };
    let stat = file.metadata().map_err(|cause| Error::file("read", path, cause))?;
    let len = stat.len();
    let cut_off = |expected| Error::CutOff { path: path.into(), len, expected };
    let meta = match metas {
        _ if len == 0 => return Err(Error::EmptyFile { path: path.into() }),
        [None, None] if len < PAGE_SIZES[0] && has_magic(file) => {
            return Err(cut_off(2 * PAGE_SIZES[0]));
        }
        [None, None] => return Err(foreign("its data.mdb is not an LMDB file")),
        [Some(first), _] if first.is_sane() && len < 2 * first.page_size => {
            return Err(cut_off((first.last_page + 1).max(2) * first.page_size));
        }
        [Some(first), Some(second)]
            if agree(first, second) && !swapped(file, len, first, second) =>
        {
            if second.txn_id > first.txn_id { second } else { first }
        }
        _ => return Err(Damage::new("LMDB's header, the first two pages, is broken").into()),
    };

    let pages = Pages { file, meta, count: len / meta.page_size };
    if pages.count <= meta.last_page {
        // LMDB does not write pages that were freed in the commit that made them.
        let free = free_pages(&pages).unwrap_or_default();
        let missing = pages.count..=meta.last_page;
        if free.iter().filter(|page| missing.contains(page)).count() != missing.clone().count() {
            return Err(cut_off((meta.last_page + 1) * meta.page_size));
        }
    }

    let broken = |(page, fault)| Damage::new(format_args!("LMDB's page {page} {fault}"));
    match last_record(&pages, meta.main).map_err(broken)? {
        Some((last, None)) if last == key::STATE => return Err(malformed(key::STATE).into()),
        Some((last, Some(record))) if last == key::STATE || is_sound(key::STATE, &record) => {
            State::from_record(&record)?;
            if last != key::STATE || !meta.has_plain_keys() {
                return Err(Damage::record(key::STATE, "cannot be found by its key").into());
            }
        }
        _ => return Err(foreign("it is another program's LMDB environment")),
    }
    Ok(Found { len, is_new: meta.txn_id <= 1, is_frozen: stat.permissions().readonly() })
}

/// Commits take turns in the two pages. A damaged id could make LMDB open the older one.
fn agree(first: Meta, second: Meta) -> bool {
    let in_turn = first.txn_id.is_multiple_of(2) && first.txn_id.abs_diff(second.txn_id) == 1;
    let unused = first.txn_id == 0 && second.txn_id == 0 && second.main.root.is_none();
    first.is_sane()
        && second.is_sane()
        && first.page_size == second.page_size
        && (in_turn || unused)
}

/// One flipped bit can move an id to the other side of its neighbour's, and so make the older
/// commit look like the newer. But each commit also lists the pages it freed under its true id.
fn swapped(file: &File, len: u64, first: Meta, second: Meta) -> bool {
    [(first, second), (second, first)].into_iter().any(|(meta, other)| {
        let txn_id = other.txn_id.wrapping_mul(2).wrapping_sub(meta.txn_id);
        let pages = Pages { file, meta: Meta { txn_id, ..meta }, count: len / meta.page_size };
        matches!(last_record(&pages, meta.free), Ok(Some((key, _))) if u64_at(&key, 0) == txn_id)
            && free_pages(&pages).is_some()
    })
}

/// A key, and its record if that is small, as our state record is.
type Record = (Vec<u8>, Option<Vec<u8>>);

/// The record with the greatest key.
fn last_record(pages: &Pages<'_>, tree: BTree) -> Result<Option<Record>, (u64, Fault)> {
    let Some(mut number) = tree.root else { return Ok(None) };
    for level in (0..tree.depth).rev() {
        let page = pages.read(number).map_err(|fault| (number, fault))?;
        match nodes(&page, level == 0).map_err(|fault| (number, fault))?.pop() {
            Some((_, Data::Child(child))) => number = child,
            Some((key, Data::Inline(record))) => {
                return Ok(Some((key.into(), Some(record.into()))));
            }
            other => return Ok(other.map(|(key, _)| (key.into(), None))),
        }
    }
    Ok(None)
}
