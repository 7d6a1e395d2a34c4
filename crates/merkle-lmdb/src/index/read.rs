//! Reads runs.

use std::iter;
use std::ops::Range;

use merkle_core::Value;

use super::merge::Merge;
use crate::format::key::{self, Key};
use crate::format::{Page, Posting, Runs, malformed, verified};
use crate::records::Records;
use crate::{Damage, Result};

impl<'t> Records<'t> {
    /// The page of run `id` that covers `posting`, and its end.
    pub(crate) fn page(self, id: u64, posting: Posting) -> Result<(Posting, Page<'t>)> {
        let sought = key::page(id, posting.successor());
        if let Some((key, record)) = self.table.at_or_after(&sought)?
            && let Some(Key::Page { id: owner, end }) = Key::parse(key)
            && owner == id
        {
            let page = Page::decode(verified(key, record)?).ok_or_else(|| malformed(key))?;
            if page.covers(end, posting) {
                return Ok((end, page));
            }
        }
        Err(Damage::record(&sought, "is missing").into())
    }

    /// Adds the postings in `range` from the page in which it starts, and gives that page's end.
    pub(crate) fn postings(
        self,
        id: u64,
        range: Range<Posting>,
        to: &mut Vec<Posting>,
    ) -> Result<Posting> {
        let (end, page) = self.page(id, range.start)?;
        Ok(page.read(end, range, to).unwrap_or(end))
    }
}

/// The leaves whose values have the fingerprint of `value`, ascending. It ends after an error.
///
/// `fetch` reads a page as [`Page::read`] does, of the run at that place among [`Runs::whole`].
pub fn candidates<E, F: FnMut(usize, Range<Posting>, &mut Vec<Posting>) -> Result<Posting, E>>(
    runs: &Runs,
    value: Value,
    mut fetch: F,
) -> impl Iterator<Item = Result<u64, E>> + use<E, F> {
    let (mut merge, mut given) =
        (Some(Merge::new(runs.whole().count(), runs.seed.range(&value))), 0);
    iter::from_fn(move || {
        while given == merge.as_ref()?.block.len() {
            given = 0;
            match merge.as_mut()?.advance(&mut fetch) {
                Ok(true) => {}
                ended => return merge.take().and(ended.err()).map(Err),
            }
        }
        given += 1;
        Some(Ok(merge.as_ref()?.block[given - 1].index()))
    })
}
