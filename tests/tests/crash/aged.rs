//! Stores that have been in use: they reuse pages, have expired versions and were rolled back.
//!
//! A young store only adds pages at its end, so a write that goes wrong there overwrites nothing.

use std::fs;
use std::path::Path;

use merkle_lmdb::{Durability, Snapshot, Store, StoreOptions};
use merkle_tests::watchdog::watch;
use merkle_tests::workload::{Change, Expected, LIGHT, Step};
use tempfile::{TempDir, tempdir};

use crate::child::Child;
use crate::shim;

const LEAST_STEPS: u64 = 40;
/// How many steps old the reader's snapshot is.
const READER_LAG: u64 = 3;
/// The model hashes every leaf for each comparison, and a run makes thousands of those.
const MOST_LEAVES: u64 = 1000;

/// What else an aged store has been through.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Past {
    Plain,
    /// This process holds an old snapshot, so only the pages that were freed before it are reused.
    Reader,
    /// A commit failed at its header. LMDB has then put that commit's roots under an older id,
    /// and they lead to free pages, which the next commit overwrites.
    FailedHeader,
}

impl Past {
    pub const ALL: [Self; 3] = [Self::Plain, Self::Reader, Self::FailedHeader];
}

/// The recipe of a [`Scene`].
pub struct Aged {
    file: Vec<u8>,
    /// What `file` holds. With a reader, that is some steps before `now`.
    then: Expected,
    pub now: Expected,
}

/// The model at each step of the load `seed`, up to one at which it is aged and `is_wanted`.
fn life(seed: u64, is_wanted: impl Fn(&Expected) -> bool) -> Vec<Expected> {
    let mut life = vec![Expected::new(seed)];
    loop {
        watch();
        life.push(life.last().unwrap().next());
        let (earlier, now) = (&life[..life.len().saturating_sub(READER_LAG as usize)], life.last());
        let (now, newest) = (now.unwrap(), |model: &Expected| *model.versions().end());
        let was_rolled_back = earlier.windows(2).any(|pair| newest(&pair[1]) < newest(&pair[0]));
        let has_history = *now.versions().start() > 0 && now.versions().count() > 2;
        let is_aged = now.steps >= LEAST_STEPS && was_rolled_back && has_history;
        if is_aged && now.largest_tree() <= MOST_LEAVES && is_wanted(now) {
            return life;
        }
    }
}

fn data_file(store: &Path) -> Vec<u8> {
    fs::read(store.join("data.mdb")).unwrap()
}

/// The command for a step, of another load than `seed`, that commits a change to a tree.
fn other_commit(seed: u64) -> String {
    let changes_a_tree = |&number: &u64| match Step::new(seed + 1, number) {
        Step::Commit(changes) => matches!(changes[0], Change::Tree(..)),
        _ => false,
    };
    format!("step {} {}", seed + 1, (0..).find(changes_a_tree).unwrap())
}

impl Aged {
    /// Runs the load `seed` until the store is aged and its model `is_wanted`.
    pub fn new(seed: u64, past: Past, is_wanted: impl Fn(&Expected) -> bool) -> Self {
        // Each trial copies the file, so only every fourth load may make it large.
        let seed = if seed % 4 == 3 { seed } else { seed | LIGHT };
        let life = life(seed, is_wanted);
        let now = life.last().unwrap().clone();
        let steps = now.steps - if past == Past::Reader { READER_LAG } else { 0 };

        let dir = tempdir().unwrap();
        let store = StoreOptions::new().durability(Durability::Relaxed).create(dir.path()).unwrap();
        let len = || dir.path().join("data.mdb").metadata().unwrap().len();
        let mut in_place = 0;
        for step in (0..steps).map(|step| Step::new(seed, step)) {
            let before = len();
            step.run(&store).unwrap();
            in_place += u64::from(matches!(step, Step::Commit(_)) && len() == before);
        }
        assert!(in_place >= 3, "only {in_place} of {steps} steps just reused pages");
        drop(store);

        if past == Past::FailedHeader {
            let mut command = shim::command(dir.path(), dir.path());
            command.envs([("SHIM_FAULT", "refused"), ("SHIM_AT", "header")]);
            Child::spawn(&mut command, &["open"]).fails(&other_commit(seed), &["os error 5"]);
        }
        Self { file: data_file(dir.path()), then: life[steps as usize].clone(), now }
    }
}

/// A fresh copy of an aged store, with its reader if it has one.
pub struct Scene<'a> {
    aged: &'a Aged,
    reader: Option<(Snapshot, Store)>,
    dir: TempDir,
}

impl<'a> Scene<'a> {
    pub fn new(aged: &'a Aged) -> Self {
        watch();
        let dir = tempdir().unwrap();
        fs::write(dir.path().join("data.mdb"), &aged.file).unwrap();
        // This also makes the lock file, so that a child's first write is one of its commit.
        let store = StoreOptions::new().durability(Durability::Relaxed).open(dir.path()).unwrap();
        let lag = aged.then.steps..aged.now.steps;
        let reader = (!lag.is_empty()).then(|| (store.read().unwrap(), store.clone()));
        lag.for_each(|step| Step::new(aged.now.seed, step).run(&store).unwrap());
        Self { aged, reader, dir }
    }

    pub fn path(&self) -> &Path {
        self.dir.path()
    }

    pub fn file(&self) -> Vec<u8> {
        data_file(self.path())
    }

    /// The handle through which the reader keeps the store open.
    pub fn bystander(&self) -> Option<&Store> {
        self.reader.as_ref().map(|(_, store)| store)
    }

    pub fn assert_reader_is_undisturbed(self, probe: u64) {
        if let Some((snapshot, _store)) = self.reader {
            self.aged.then.assert_matches_snapshot(snapshot, probe);
        }
    }
}
