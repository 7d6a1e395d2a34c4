//! Reads runs.

use std::iter;
use std::ops::Range;

use merkle_core::Value;

use super::merge::Merge;
use crate::format::key::{self, Key};
use crate::format::{Page, Posting, Runs, malformed, verified};
use crate::records::Records;
use crate::{Damage, Result};

impl Records<'_> {
    /// Adds the postings in `range` from the page of run `id` in which it starts, and gives that
    /// page's end. A page says what it covers, so one that is lost cannot pass for an empty stretch.
    pub fn postings(
        self,
        id: u64,
        range: Range<Posting>,
        postings: &mut Vec<Posting>,
    ) -> Result<Posting> {
        let sought = key::page(id, range.start.successor());
        if let Some((key, record)) = self.table.at_or_after(&sought)?
            && let Some(Key::Page { id: owner, end }) = Key::parse(key)
            && owner == id
        {
            let page = Page::decode(verified(key, record)?).ok_or_else(|| malformed(key))?;
            if (page.start..end).contains(&range.start) {
                let stop = range.end.min(end);
                postings.extend(page.postings(range.start).take_while(|&posting| posting < stop));
                return Ok(end);
            }
        }
        Err(Damage::record(&sought, "is missing").into())
    }
}

/// The leaves whose values have the fingerprint of `value`, ascending. It ends after an error.
pub(crate) fn candidates<'a>(
    records: Records<'a>,
    runs: &'a Runs,
    value: Value,
) -> impl Iterator<Item = Result<u64>> + use<'a> {
    let ids = Vec::from_iter(runs.whole().map(|run| run.id));
    let (mut merge, mut given) = (Some(Merge::new(ids.len(), runs.seed.range(&value))), 0);
    iter::from_fn(move || {
        while given == merge.as_ref()?.block.len() {
            given = 0;
            match merge.as_mut()?.advance(|run, range, to| records.postings(ids[run], range, to)) {
                Ok(true) => {}
                ended => return merge.take().and(ended.err()).map(Err),
            }
        }
        given += 1;
        Some(Ok(merge.as_ref()?.block[given - 1].index()))
    })
}
