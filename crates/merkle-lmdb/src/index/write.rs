//! Writes runs, and merges them a little at a time.

use std::cmp::Reverse;
use std::mem;

use super::changes::Changes;
use super::merge::Merge;
use crate::Result;
use crate::format::{Merging, Page, Posting, Run, Runs, key};
use crate::records::RecordsMut;

/// Two runs merge unless one has over this many times the postings of the other. A higher number
/// gives a lookup fewer runs to read, and writes each posting more often.
const RATIO: u64 = 8;
/// They also merge if they have no more than this together, which is about a page.
const FEW: u64 = 400;
/// For each posting that a commit adds, each merge takes this many. So it ends long before the
/// next of its size is due.
const PACE: u64 = 32;
/// Or this many, so that most of its pages are full.
const LEAST_STEP: u64 = 2048;

/// Cuts ascending postings into pages. `put` is given each page's end and its payload.
pub(crate) struct RunWriter {
    /// How many postings it was given.
    pub len: u64,
    start: Posting,
    waiting: Vec<Posting>,
}

impl RunWriter {
    pub fn new(start: Posting) -> Self {
        Self { len: 0, start, waiting: Vec::new() }
    }

    pub fn extend(
        &mut self,
        postings: &[Posting],
        mut put: impl FnMut(Posting, &[u8]) -> Result<()>,
    ) -> Result<()> {
        self.len += postings.len() as u64;
        self.waiting.extend_from_slice(postings);
        let mut done = 0;
        while self.waiting.len() - done > Page::MOST {
            let (page, count) = Page::encode(self.start, &self.waiting[done..]);
            done += count;
            self.start = self.waiting[done];
            put(self.start, &page)?;
        }
        self.waiting.drain(..done);
        Ok(())
    }

    /// Writes the rest, in pages that reach up to `end`.
    pub fn close(
        mut self,
        end: Posting,
        mut put: impl FnMut(Posting, &[u8]) -> Result<()>,
    ) -> Result<u64> {
        while self.start < end {
            let (page, count) = Page::encode(self.start, &self.waiting);
            self.waiting.drain(..count);
            self.start = self.waiting.first().copied().unwrap_or(end);
            put(self.start, &page)?;
        }
        Ok(self.len)
    }
}

/// Writes `changes` as a run, and does a share of the merging that follows their number.
pub(crate) fn add_run(
    records: &mut RecordsMut<'_>,
    runs: &mut Runs,
    changes: Changes,
) -> Result<()> {
    let (env, first_id) = (records.env, records.pending.state.next_id);
    let mut writer = RunWriter::new(Posting::START);
    changes.finish(env, |postings| writer.extend(postings, pages_of(records, first_id)))?;
    if writer.len == 0 {
        return Ok(());
    }
    let len = writer.close(Posting::END, pages_of(records, first_id))?;
    runs.idle.push(Run::new(records.pending.state.take_id(), len));

    let mut due = mem::take(&mut runs.merges);
    while let Some(mut merge) = start_merge(records, &mut runs.idle).or_else(|| due.pop()) {
        advance(records, &mut merge, LEAST_STEP.max(PACE * len))?;
        match merge.next {
            Posting::END => runs.idle.extend(Some(merge.output).filter(|run| run.len > 0)),
            _ => runs.merges.push(merge),
        }
    }
    // No head has listed those that came and went just now, so no version needs them.
    let spent = (first_id..records.pending.state.next_id)
        .filter(|&id| runs.all().all(|(run, _)| run.id != id));
    spent.into_iter().try_for_each(|id| records.discard_run(id))
}

/// Takes the smallest two runs that are of like size.
fn start_merge(records: &mut RecordsMut<'_>, idle: &mut Vec<Run>) -> Option<Merging> {
    idle.sort_by_key(|run| Reverse(run.len));
    let is_due = |two: &[Run]| two[0].len <= RATIO * two[1].len || two[0].len + two[1].len <= FEW;
    let at = idle.windows(2).rposition(is_due)?;
    let output = Run::new(records.pending.state.take_id(), 0);
    Some(Merging { inputs: [idle.remove(at), idle.remove(at)], output, next: Posting::START })
}

/// Merges about `step` more postings.
fn advance(records: &mut RecordsMut<'_>, merging: &mut Merging, step: u64) -> Result<()> {
    let Merging { inputs, output: Run { id, .. }, next } = *merging;
    if next > Posting::START {
        // Commits that were rolled back may have gone further.
        let end = key::owned_prefix(key::INDEX, id + 1);
        records.free_range(&key::page(id, next.successor()), &end, usize::MAX)?;
    }
    let (mut merge, mut writer) = (Merge::new(2, next..Posting::END), RunWriter::new(next));
    while merge.taken < step
        && merge.advance(|run, range, to| records.read().postings(inputs[run].id, range, to))?
    {
        writer.extend(&merge.block, pages_of(records, id))?;
    }
    merging.next = merge.ahead.start;
    merging.output.len += writer.close(merging.next, pages_of(records, id))?;
    Ok(())
}

fn pages_of(records: &mut RecordsMut<'_>, id: u64) -> impl FnMut(Posting, &[u8]) -> Result<()> {
    move |end, page| records.put_unsaved(&key::page(id, end), page)
}
