//! Keeps emptied pages from filling a transaction.
//!
//! A page that a transaction changes and then empties becomes *loose*: LMDB holds it for the next
//! allocation, and cannot write it out. Once the 2^17 pages that it holds are all loose, the
//! transaction fails. Storing a record of one page takes a loose one, and removing that record
//! frees the page in the ordinary way.

use heed::{Result, RwTxn};

use super::table::Db;

/// How many pages may be loose. It leaves LMDB most of its room.
const MOST: usize = 1 << 14;
/// No record has this key.
const SCRATCH: &[u8] = &[u8::MAX];

/// The most pages that the B-tree has had since none was loose. Only those that it has lost since
/// then can be, since a B-tree that grows takes loose pages first.
#[derive(Default)]
pub(super) struct LoosePages {
    peak: usize,
}

impl LoosePages {
    /// To be called before each removal.
    pub fn bound(&mut self, db: Db, txn: &mut RwTxn<'_>) -> Result<()> {
        let stat = db.stat(txn)?;
        let pages = stat.branch_pages + stat.leaf_pages;
        self.peak = self.peak.max(pages);
        if self.peak - pages >= MOST {
            let one_page = vec![0; stat.page_size as usize * 3 / 4];
            for _ in pages..self.peak {
                db.put(txn, SCRATCH, &one_page)?;
                db.delete(txn, SCRATCH)?;
            }
            self.peak = pages;
        }
        Ok(())
    }
}
