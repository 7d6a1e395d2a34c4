//! Checks a value index against the leaves.

use merkle_core::tiles::{TileSource, View};

use super::check::{Checker, Fingerprint};
use crate::format::key::{self, Key};
use crate::format::{Entry, Index, Posting, Run, Runs, bad_checksum};
use crate::read::Stored;
use crate::{Damage, Result};

impl<'t> Checker<'t> {
    /// Checks the index of `entry`, and compares it with `leaves` if those are sound.
    pub fn value_index(
        &mut self,
        name: &str,
        entry: &Entry,
        leaves: Option<&View<Stored<'t>>>,
    ) -> Result<()> {
        let (before, mut listed) = (self.findings(), Fingerprint::default());
        for id in entry.index_ids() {
            for record in self.under(key::owned_prefix(key::INDEX, id))? {
                self.meter.tick();
                match record? {
                    ((key, _), false) => self.found(bad_checksum(key).of(name)),
                    ((key, _), true) => listed.add(key),
                }
            }
        }
        match (&entry.index, leaves) {
            (Index::Keyed, Some(view)) => self.keyed_index(view, entry.id, listed),
            (Index::Runs(runs), _) if self.findings() == before => {
                self.runs(name, runs, leaves).map_err(|error| error.within(name))
            }
            _ => Ok(()),
        }
    }

    /// Leaves and postings are in different orders, so they are compared as sets.
    fn runs(&mut self, name: &str, runs: &Runs, leaves: Option<&View<Stored<'t>>>) -> Result<()> {
        let mut difference = Fingerprint::default();
        for (run, end) in runs.all() {
            let is_whole = end == Posting::END;
            self.run(run, end, |posting| {
                if is_whole {
                    difference.toggle(posting)
                }
            })?;
        }
        let Some(view) = leaves else { return Ok(()) };
        for leaf in view.stored_leaves(0..view.len()) {
            let (index, value) = leaf?;
            difference.toggle(runs.seed.posting(index, &value));
        }
        if difference.sum != 0 {
            self.found(Damage::new("the value index does not match the leaves").of(name));
        }
        Ok(())
    }

    /// Checks that `run` has its postings up to `end`, in order, and gives each to `visit`.
    pub fn run(&mut self, run: Run, end: Posting, mut visit: impl FnMut(Posting)) -> Result<()> {
        let (mut next, mut len, mut postings) = (Posting::START, 0, Vec::new());
        let mut is_sorted = true;
        while next < end {
            postings.clear();
            next = self.records.postings(run.id, next..end, &mut postings)?;
            is_sorted &= postings.is_sorted_by(|a, b| a < b);
            len += postings.len() as u64;
            postings.iter().copied().for_each(&mut visit);
        }
        self.whole_runs.insert((run.id, end));
        if is_sorted && len == run.len {
            return Ok(());
        }
        Err(Damage::record(&key::page(run.id, end), "has postings that it should not").into())
    }

    /// Format 1's is compared in the same way, and then leaf by leaf if it differs.
    fn keyed_index(
        &mut self,
        view: &View<Stored<'t>>,
        id: u64,
        mut difference: Fingerprint,
    ) -> Result<()> {
        let name = view.source().name();
        let key_of = |(index, value)| key::index(id, value, index);
        let keys = || view.stored_leaves(0..view.len()).map(|leaf| leaf.map(key_of));
        for key in keys() {
            difference.subtract(&key?);
        }
        if difference.sum == 0 {
            return Ok(());
        }
        for key in keys() {
            let key = key?;
            if self.records.raw(&key)?.is_none() {
                self.found(Damage::record(&key, "is missing").of(name));
            }
        }
        for record in self.under(key::owned_prefix(key::INDEX, id))? {
            let ((key, _), is_sound) = record?;
            let Some(Key::Index { value, index, .. }) = Key::parse(key) else { continue };
            let leaf = view.stored_leaves(index..index.saturating_add(1)).next().transpose()?;
            if is_sound && leaf != Some((index, value)) {
                self.found(Damage::record(key, "does not match that leaf").of(name));
            }
        }
        Ok(())
    }
}
