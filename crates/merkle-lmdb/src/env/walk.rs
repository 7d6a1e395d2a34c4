//! Walks all of LMDB's pages, to learn whether they are as LMDB would have written them.

use std::cmp::Ordering;
use std::collections::BTreeMap;

use super::header::{BTree, u64_at};
use super::pages::{Data, Fault, OUTSIDE, Pages, WRONG_NODE, damage, nodes};
use crate::Damage;

/// What a walk found.
#[derive(Default)]
pub(crate) struct PageReport {
    pub damage: Vec<Damage>,
    /// The first sign that pages which look sound may be those of another commit.
    pub doubt: Option<Damage>,
    /// How many records there are.
    pub records: u64,
    /// How many bytes their pages have.
    pub bytes: u64,
    /// The pages whose records cannot be trusted to be all there.
    pub(super) lost: BTreeMap<u64, Fault>,
}

/// Unless `thorough`, it leaves out what only a writer depends on: the free list, and the header
/// of each page of tile data.
pub(super) fn walk(pages: &Pages<'_>, thorough: bool) -> PageReport {
    let (mut walk, meta) = (Walk::new(pages, thorough), pages.meta);
    walk.tree(meta.main, false);
    if thorough {
        walk.free_list();
    }
    let bytes = meta.main.pages.min(pages.count) * meta.page_size;
    PageReport { records: meta.main.entries, bytes, ..walk.report }
}

/// The pages on LMDB's free list; `None` if that cannot be read.
pub(super) fn free_pages(pages: &Pages<'_>) -> Option<Vec<u64>> {
    let mut walk = Walk::new(pages, false);
    walk.tree(pages.meta.free, true);
    walk.report.damage.is_empty().then_some(walk.free)
}

struct Walk<'p> {
    pages: &'p Pages<'p>,
    thorough: bool,
    in_free_list: bool,
    /// One bit for each page of the file that something refers to.
    claimed: Vec<u64>,
    entries: u64,
    free: Vec<u64>,
    report: PageReport,
}

/// The keys that may lie under a page: from the first on, and below the second.
type Bounds<'k> = (Option<&'k [u8]>, Option<&'k [u8]>);

impl<'p> Walk<'p> {
    fn new(pages: &'p Pages<'p>, thorough: bool) -> Self {
        let claimed = vec![0; pages.count.div_ceil(64) as usize];
        let (free, report) = (Vec::new(), PageReport::default());
        Self { pages, thorough, in_free_list: false, claimed, entries: 0, free, report }
    }

    /// Follows the walk of the main tree.
    fn free_list(&mut self) {
        let live = self.claimed.clone();
        let meta = self.pages.meta;
        self.tree(meta.free, true);
        // Each page is in the header, in use, on the free list or part of that list.
        let in_use: u64 = live.iter().map(|word| u64::from(word.count_ones())).sum();
        let counted = (2 + in_use + self.free.len() as u64).wrapping_add(meta.free.pages);
        if counted != meta.last_page + 1 && self.report.damage.is_empty() {
            let detail =
                format_args!("LMDB accounts for {counted} pages of {}", meta.last_page + 1);
            self.report.damage.push(Damage::new(detail));
        }
        for page in std::mem::take(&mut self.free) {
            if let Err(fault) = self.claim(page, 1) {
                self.note(page, &format!("is listed as free, but {fault}"));
                // The list may be right, and a pointer lead to an old copy of a page.
                if live.get(page as usize / 64).is_some_and(|word| word >> (page % 64) & 1 == 1) {
                    self.doubt();
                }
            }
        }
    }

    fn tree(&mut self, tree: BTree, is_free_list: bool) {
        (self.in_free_list, self.entries) = (is_free_list, 0);
        let faults = self.report.damage.len();
        if let Some(root) = tree.root {
            self.page(root, tree.depth - 1, (None, None));
        }
        if self.entries != tree.entries && self.report.damage.len() == faults {
            let (found, counted) = (self.entries, tree.entries);
            let detail =
                format_args!("LMDB's header counts {counted} records, and there are {found}");
            self.report.damage.push(Damage::new(detail));
            if !is_free_list {
                self.doubt();
            }
        }
    }

    fn page(&mut self, number: u64, level: u16, bounds: Bounds<'_>) {
        if let Err(fault) = self.try_page(number, level, bounds) {
            self.note(number, fault);
            if !self.in_free_list {
                self.report.lost.insert(number, fault);
            }
        }
    }

    fn try_page(&mut self, number: u64, level: u16, (low, high): Bounds<'_>) -> Result<(), Fault> {
        let page = self.pages.read(number)?;
        self.claim(number, 1)?;
        let nodes = nodes(&page, level == 0)?;
        if level > 0 && nodes.len() < 2 && !self.in_free_list {
            return Err("has too few children");
        }
        // The first key of a branch page is not used.
        let keys = || nodes.iter().skip(usize::from(level > 0)).map(|&(key, _)| key);
        let sorted = keys().chain(high).is_sorted_by(|a, b| self.order(a, b).is_lt());
        if !sorted || low.zip(keys().next()).is_some_and(|(low, key)| self.order(low, key).is_gt())
        {
            self.note(number, "has keys out of order");
        }
        for (i, &(key, data)) in nodes.iter().enumerate() {
            if let Data::Child(child) = data {
                let next = nodes.get(i + 1).map(|&(key, _)| key);
                self.page(child, level - 1, (if i == 0 { low } else { Some(key) }, next.or(high)));
            } else {
                self.record(key, data)?;
            }
        }
        Ok(())
    }

    fn record(&mut self, key: &[u8], data: Data<'_>) -> Result<(), Fault> {
        self.entries += 1;
        if matches!(data, Data::Foreign) {
            return Err(WRONG_NODE);
        }
        if let Data::Overflow { page, len } = data {
            let needed =
                self.pages.overflow_span(page, len).map_err(|_| "points outside the file")?;
            if self.thorough {
                let claim = self.pages.overflow_header(page).and_then(|span| {
                    if span < needed { Err("is too short") } else { self.claim(page, span) }
                });
                claim.unwrap_or_else(|fault| self.note(page, fault));
            }
        }
        if self.in_free_list {
            let list = self.pages.data(data)?;
            let count = u64_at(&list, 0);
            let is_commit =
                key.len() == 8 && (1..=self.pages.meta.txn_id).contains(&u64_at(key, 0));
            if !is_commit || count >= list.len() as u64 / 8 {
                return Err("holds a broken list of free pages");
            }
            self.free.extend((1..=count as usize).map(|i| u64_at(&list, 8 * i)));
        }
        Ok(())
    }

    fn order(&self, a: &[u8], b: &[u8]) -> Ordering {
        if self.in_free_list { u64_at(a, 0).cmp(&u64_at(b, 0)) } else { a.cmp(b) }
    }

    fn claim(&mut self, first: u64, count: u64) -> Result<(), Fault> {
        if first < 2 || first.saturating_add(count - 1) > self.pages.meta.last_page {
            return Err(OUTSIDE);
        }
        // Free pages may lie past the end of the file.
        for page in first..(first + count).min(self.pages.count) {
            let (word, bit) = (&mut self.claimed[page as usize / 64], 1 << (page % 64));
            if *word & bit != 0 {
                return Err("is in use twice");
            }
            *word |= bit;
        }
        Ok(())
    }

    /// Marks the last finding as one that a repair cannot get past.
    fn doubt(&mut self) {
        self.report.doubt = self.report.doubt.take().or_else(|| self.report.damage.last().cloned());
    }

    fn note(&mut self, page: u64, fault: &str) {
        self.report.damage.push(damage(page, fault));
    }
}
