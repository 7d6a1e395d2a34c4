//! Checks the history: that its three tables agree, and that each kept version adds up.

use std::collections::{BTreeMap, BTreeSet};

use super::check::{Checker, Fingerprint};
use crate::env::Pair;
use crate::format::key::{self, Key};
use crate::format::{Entry, Index, LogPart, bad_checksum, is_sound, malformed, payload, verified};
use crate::records::{Records, root_key};
use crate::{Damage, Result};

impl<'t> Checker<'t> {
    pub fn history(&mut self) -> Result<()> {
        let state = self.records.state()?;
        let mut versions = BTreeSet::new();
        // Each saved record and listed root is added here, and subtracted where the log leads to it.
        let mut strays = Fingerprint::default();
        for table in [key::SAVED, key::LOG, key::ROOT] {
            if self.only.is_some() && table != key::LOG {
                continue;
            }
            for record in self.under(vec![table])? {
                let ((key, _), is_sound) = record?;
                match Key::parse(key) {
                    _ if !is_sound => self.found(bad_checksum(key)),
                    Some(Key::Log { version }) if (1..=state.version).contains(&version) => {
                        versions.insert(version);
                    }
                    Some(Key::Saved { .. } | Key::Root { .. }) => strays.add(key),
                    _ => self.found(malformed(key)),
                }
            }
        }
        let before = self.report.damage.len();
        let mut kept = state.oldest + 1..=state.version;
        self.guarded(|this| kept.try_for_each(|version| this.records.check_log(version)))?;
        for version in versions {
            self.guarded(|this| this.commit(version, version > state.oldest, &mut strays))?;
        }
        if self.only.is_none() && strays.sum != 0 && self.report.damage.len() == before {
            self.found(Damage::new("the history holds records that its log does not list"));
        }
        Ok(())
    }

    /// Checks what commit `version` saved. Unless `is_kept`, that only waits to be removed.
    fn commit(&mut self, version: u64, is_kept: bool, strays: &mut Fingerprint) -> Result<()> {
        let mut heads = Vec::new();
        let mut tiles = BTreeMap::<u64, Vec<Pair<'t>>>::new();
        for part in self.records.scan(key::log_prefix(version)) {
            let (log_key, part) = part?;
            for key in LogPart::read(log_key, part)?.keys {
                let old = self.saved(key, version, strays)?;
                match Key::parse(key) {
                    _ if old.is_empty() => {}
                    Some(Key::Head(name)) => heads.push((name.to_owned(), old)),
                    Some(Key::Tile { id, .. }) => tiles.entry(id).or_default().push((key, old)),
                    _ => {}
                }
            }
        }
        // A commit that changes a tile also saves its tree's head.
        let then = Records { past: Some(version - 1), ..self.records };
        heads.retain(|(name, _)| is_kept && self.only.is_none_or(|only| only == name));
        for (name, old) in heads {
            let entry = Entry::read(&name, payload(old), &then.env.hashes)?;
            if let Index::Runs(runs) = &entry.index {
                for (run, end) in runs.all() {
                    if !self.whole_runs.contains(&(run.id, end)) {
                        self.guarded(|this| this.run(run, end, drop).map_err(|e| e.within(&name)))?;
                    }
                }
            }
            let mut tiles = tiles.remove(&entry.id).unwrap_or_default();
            tiles.sort_unstable_by_key(|&(key, _)| key);
            let tiles = tiles.into_iter().map(|pair| Ok((pair, is_sound(pair.0, pair.1))));
            let stored = self.open(then, &name, entry)?;
            self.tiles(&name, stored.as_ref(), tiles, &format!(" in version {}", version - 1))?;
        }
        Ok(())
    }

    /// The record that `key` had before commit `version`; empty if none, or if that is not known.
    fn saved(&mut self, key: &[u8], version: u64, strays: &mut Fingerprint) -> Result<&'t [u8]> {
        let saved = key::saved(key, version);
        strays.subtract(&saved);
        let old = match self.records.raw(&saved)?.map(|record| verified(&saved, record)) {
            Some(Ok(old)) if old.is_empty() || is_sound(key, old) => old,
            failed => {
                let missing = || Damage::record(&saved, "is missing");
                self.found(failed.map_or_else(missing, |_| bad_checksum(&saved)));
                return Ok(&[]);
            }
        };
        if let Some(root) = root_key(key, old, version)? {
            strays.subtract(&root);
            if self.records.raw(&root)?.is_none() {
                self.found(Damage::record(&root, "is missing"));
            }
        }
        Ok(old)
    }
}
