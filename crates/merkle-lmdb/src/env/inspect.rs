//! Decides whether a data file is a store of ours before LMDB touches it, reading a few pages.
//!
//! A refusal of a sound store would lose it, so each one says why a sound store cannot meet it.
//! The functions named are those of LMDB's `mdb.c`.

use std::fs::File;
use std::path::Path;

use super::directory::{DATA_FILE, LOCK_FILE};
use super::header::{BTree, Meta, PAGE_SIZE, has_magic, newest_first, read_metas, u64_at};
use super::pages::{Data, Pages, damage, nodes};
use super::walk::free_pages;
use crate::format::{State, is_sound, key, malformed};
use crate::{Damage, Error, Result};

pub(super) struct Found {
    pub meta: Meta,
    pub len: u64,
    /// It has had no commit since it was made, or has never been opened.
    pub may_be_new: bool,
}

pub(super) fn inspect(dir: &Path, file: &File) -> Result<Found> {
    // We hold no snapshot, so a writer may reuse pages under us, or be writing a header. A refusal
    // counts only if the header is the same afterwards.
    loop {
        let metas = read_metas(file);
        let found = inspect_commit(dir, file, metas);
        if found.is_ok() || read_metas(file) == metas {
            return found;
        }
    }
}

fn inspect_commit(dir: &Path, file: &File, metas: [Option<Meta>; 2]) -> Result<Found> {
    let path = dir.join(DATA_FILE);
    // After the header: `mdb_txn_commit` writes the pages first, so the file is long enough.
    let len = file.metadata().map_err(|cause| Error::file("read", &path, cause))?.len();
    let cut_off = |expected| Error::CutOff { path: path.clone(), len, expected };
    let foreign = |cause| Error::NotAStore { path: dir.into(), cause };
    let [meta, older] = match metas {
        // A store gets its name only once it has a commit and is synced, and LMDB never shortens
        // a file. So none is empty, or shorter than its two header pages.
        _ if len == 0 => return Err(Error::EmptyFile { path }),
        [None, None] if len < PAGE_SIZE && has_magic(file) => return Err(cut_off(2 * PAGE_SIZE)),
        [Some(first), _] if first.is_sane() && len < 2 * first.page_size => {
            return Err(cut_off((first.last_page + 1).max(2) * first.page_size));
        }
        // A page's kind, magic and version are written once. `mdb_env_write_meta` starts after
        // them, and `mdb_env_read_header` itself refuses a file in which either page lacks them.
        [None, None] if !has_magic(file) => {
            return Err(foreign("its data.mdb is not an LMDB file"));
        }
        _ => believable(file, len, metas).ok_or_else(broken_header)?,
    };

    let pages = pages(file, len, meta);
    if pages.count <= meta.last_page {
        // `mdb_page_flush` skips only pages that were freed in the commit that made them, and
        // `mdb_freelist_save` lists each of those.
        let free = free_pages(&pages).unwrap_or_default();
        let missing = pages.count..=meta.last_page;
        if free.iter().filter(|page| missing.contains(page)).count() != missing.clone().count() {
            return Err(cut_off((meta.last_page + 1) * meta.page_size));
        }
    }

    // The pages of the newest commit were synced before its header was written, and no later
    // transaction writes to them, whether it fails or not. Each commit of ours writes the state,
    // under the greatest key, in a few bytes that lie in the leaf, and sets no database flag.
    let leaf = last_leaf(&pages, meta.main)?;
    match leaf.last() {
        Some((last, None)) if last == key::STATE => return Err(malformed(key::STATE).into()),
        Some((last, Some(record))) if last == key::STATE || is_sound(key::STATE, record) => {
            State::from_record(record)?;
            if last != key::STATE || !meta.has_plain_keys() {
                return Err(Damage::record(key::STATE, "cannot be found by its key").into());
            }
        }
        _ if is_ours(&leaf) || has_our_records(file, len, older) => {
            return Err(Damage::record(key::STATE, "is missing").into());
        }
        _ => return Err(foreign("it is another program's LMDB environment")),
    }
    Ok(Found { meta, len, may_be_new: meta.txn_id <= 1 || !dir.join(LOCK_FILE).exists() })
}

fn broken_header() -> Damage {
    Damage::new("LMDB's header, the first two pages, is broken")
}

fn pages(file: &File, len: u64, meta: Meta) -> Pages<'_> {
    Pages { file, meta, count: len / meta.page_size }
}

/// The header page that LMDB would open and the other, unless damage may have picked the wrong one.
///
/// Of the older page we ask no more than LMDB does, since a failed commit leaves a mixture there.
fn believable(file: &File, len: u64, metas: [Option<Meta>; 2]) -> Option<[Meta; 2]> {
    let (first, second) = (metas[0]?, metas[1]?);
    let [new, old] = newest_first(first, second);
    // `mdb_env_write_meta` writes commit N to page N % 2 in one call, within one sector, with
    // numbers that LMDB had in use. The page size in them never changes.
    let in_place = new.offset == new.txn_id % 2 * new.page_size && second.offset == first.page_size;
    if !new.is_sane() || !in_place {
        return None;
    }
    // A damaged id can make the older commit look like the newer. Then the newer page leads to
    // the commit before the older one, or to the first, which alone has freed no page.
    let listed = listed_id(file, len, new);
    if listed.is_some_and(|id| id + 1 == old.txn_id) || (new.txn_id > 1 && new.free.root.is_none())
    {
        return None;
    }
    // Or the older page leads to the commit after the newer one. That happens in a sound store
    // too: if the header cannot be written, LMDB puts back the old id and last page, and leaves
    // the roots of the failed commit. A commit that did count has the higher last page, or the same.
    let in_turn = old.txn_id + 1 == new.txn_id || new.txn_id == 0;
    let has_grown = old.last_page <= new.last_page;
    if in_turn && has_grown {
        return Some([new, old]);
    }
    // The ids of a sound store are further apart only if a failed sync has dropped a header that
    // a relaxed commit wrote. Both pages are then as some commit left them.
    let is_within = |tree: BTree| tree.root.is_none_or(|root| (2..=old.last_page).contains(&root));
    let is_whole =
        old.is_sane() && old.main.root.is_some() && is_within(old.main) && is_within(old.free);
    let is_gap = listed == Some(new.txn_id) && is_whole && has_grown;
    let is_later = listed_id(file, len, old) == Some(new.txn_id + 1);
    ((in_turn || is_gap) && !is_later).then_some([new, old])
}

/// The id of the commit that `meta` leads to. Each commit replaces the root page, and
/// `mdb_freelist_save` lists the old one under the commit's id, which is the list's greatest key.
fn listed_id(file: &File, len: u64, meta: Meta) -> Option<u64> {
    let leaf = last_leaf(&pages(file, len, Some(meta).filter(Meta::is_sane)?), meta.free).ok()?;
    leaf.last().map(|(key, _)| u64_at(key, 0)).filter(|&id| id < 1 << 63)
}

/// A key, and its record if that is small, as our state record is.
type Record = (Vec<u8>, Option<Vec<u8>>);

/// The records of the page with the greatest keys.
fn last_leaf(pages: &Pages<'_>, tree: BTree) -> Result<Vec<Record>, Damage> {
    let mut number = tree.root.unwrap_or_default();
    for level in (0..tree.depth).rev() {
        let page = pages.read(number).map_err(|fault| damage(number, fault))?;
        let nodes = nodes(&page, level == 0).map_err(|fault| damage(number, fault))?;
        let Some(&(_, Data::Child(child))) = nodes.last() else {
            let small =
                |data| if let Data::Inline(bytes) = data { Some(bytes.into()) } else { None };
            return Ok(nodes.into_iter().map(|(key, data)| (key.into(), small(data))).collect());
        };
        number = child;
    }
    Ok(Vec::new())
}

fn is_ours(leaf: &[Record]) -> bool {
    leaf.iter().any(|(key, record)| record.as_ref().is_some_and(|record| is_sound(key, record)))
}

fn has_our_records(file: &File, len: u64, meta: Meta) -> bool {
    meta.is_sane() && last_leaf(&pages(file, len, meta), meta.main).is_ok_and(|it| is_ours(&it))
}

/// What is left of a store that [`inspect`] has refused.
pub(crate) struct Refusal {
    pub damage: Damage,
    /// The header may once have led to a later commit than it does now.
    pub header_is_broken: bool,
    /// The commits that it leads to, newest first.
    pub(super) commits: Vec<Meta>,
}

impl Refusal {
    /// Gives `error` back unless it is for damage.
    pub(super) fn new(file: &File, error: Error) -> Result<Self> {
        let damage = match error {
            Error::Damaged(damage) => *damage,
            Error::CutOff { len, expected, .. } => {
                Damage::new(format_args!("data.mdb is cut off: it has {len} of {expected} bytes"))
            }
            other => return Err(other),
        };
        let (metas, len) = (read_metas(file), file.metadata().map_or(0, |stat| stat.len()));
        let believed = believable(file, len, metas);
        let mut commits = believed.map_or_else(|| metas.into_iter().flatten().collect(), Vec::from);
        commits.retain(|meta| meta.is_sane() && meta.main.root.is_some());
        if believed.is_none() {
            for meta in &mut commits {
                meta.txn_id = listed_id(file, len, *meta).unwrap_or(meta.txn_id);
            }
            commits.sort_by_key(|meta| std::cmp::Reverse(meta.txn_id));
        }
        let lacks_newest = believed.is_none_or(|[newest, _]| commits.first() != Some(&newest));
        Ok(Self { damage, header_is_broken: lacks_newest, commits })
    }
}
