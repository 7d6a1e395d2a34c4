//! The power fails after each write or sync that a real process made.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;
use std::path::Path;
use std::{fs, iter};

use merkle_lmdb::{Durability, Store};
use merkle_tests::watchdog::watch;
use merkle_tests::workload::{Expected, Step};
use rand::prelude::*;
use tempfile::tempdir;

use crate::aged::{Aged, Past, Scene};
use crate::child::Child;
use crate::recording::{Cut, Disk, Event, Recording, record, record_in};
use crate::{fingerprint, first_seed, setting};

const STEPS: u64 = 14;
/// Fewer, since reused pages lie apart, and so take many more writes.
const AGED_STEPS: u64 = 4;

/// How many steps a store has had; `None` if there is no store.
type Progress = Option<u64>;

/// A recorded run, and what each of its commands promises.
struct Run {
    /// The model of the store before the run's first step.
    first: Expected,
    recording: Recording,
    /// For each command, what a cut may leave while it runs; and last, after all of them.
    allowed: Vec<RangeInclusive<Progress>>,
}

#[derive(Debug)]
#[allow(dead_code, reason = "the fields are for the message of a failure")]
enum Fault {
    Damaged(String),
    NotAllowed { found: Vec<Progress>, allowed: RangeInclusive<Progress> },
}

impl Run {
    /// Makes a store and runs a load on it, at `durability`, to be held to `promised`.
    fn of_load(seed: u64, durability: Durability, promised: Durability) -> Self {
        let record = |commands: &[String]| record(None, commands);
        Self::of_steps(Expected::new(seed), STEPS, durability, promised, record)
    }

    /// Goes on with the load of an aged store.
    fn of_aged(seed: u64, past: Past, durability: Durability) -> Self {
        let aged = Aged::new(seed, past, |_| true);
        let scene = Scene::new(&aged);
        let record = |commands: &[String]| record_in(scene.path(), commands);
        let run = Self::of_steps(aged.now.clone(), AGED_STEPS, durability, durability, record);
        scene.assert_reader_is_undisturbed(seed);
        run
    }

    fn of_steps(
        first: Expected,
        count: u64,
        durability: Durability,
        promised: Durability,
        record: impl FnOnce(&[String]) -> Recording,
    ) -> Self {
        let (seed, start, end) = (first.seed, first.steps, first.steps + count);
        let before = (start > 0).then_some(start);
        let (mut commands, mut allowed) = (Vec::new(), Vec::new());
        let mut plan = |command: &str, least, most| {
            commands.push(command.to_string());
            allowed.push(least..=most);
        };
        if durability == Durability::Relaxed {
            plan("relaxed", before, before);
        }
        plan("create", before, Some(start));
        let mut safe = start;
        for step in start..end {
            plan(&format!("step {seed} {step}"), Some(safe), Some(step + 1));
            let is_commit = matches!(Step::new(seed, step), Step::Commit(_) | Step::Load(..));
            safe = if is_commit && promised == Durability::Relaxed { step } else { step + 1 };
            if step % 5 == 4 || step + 1 == end {
                plan(if step + 1 == end { "close" } else { "sync" }, Some(safe), Some(step + 1));
                safe = step + 1;
            }
        }
        allowed.push(Some(end)..=Some(end));
        Self { first, recording: record(&commands), allowed }
    }

    /// Makes a copy of a store that has had the whole load.
    fn of_copy(seed: u64, verb: &str) -> Self {
        let source = tempdir().unwrap();
        let mut child = Child::new(source.path(), &["create"]);
        (0..STEPS).for_each(|step| drop(child.ok(&format!("step {seed} {step}"))));
        let last = (0..STEPS).fold(Expected::new(seed), |model, _| model.next());
        Self::copying(source.path(), last, verb)
    }

    fn copying(source: &Path, model: Expected, verb: &str) -> Self {
        let recording = record(Some(source), &["open".into(), format!("{verb} NEW")]);
        let whole = Some(model.steps);
        Self { first: model, recording, allowed: vec![None..=None, None..=whole, whole..=whole] }
    }

    /// The same run on a disk that ignores some syncs, from the first reply on or from the start.
    fn ignoring(mut self, from_start: bool, ignored: impl Fn(&Event) -> bool) -> Self {
        let mut begun = from_start;
        self.recording.events.retain(|event| {
            begun |= *event == Event::Reply;
            !(begun && ignored(event))
        });
        self
    }

    /// Tries each kind of cut after each event. Gives the faults, and how many files differed.
    fn cut_everywhere(&self) -> (Vec<(usize, Cut, Fault)>, usize) {
        let rng = &mut StdRng::seed_from_u64(self.first.seed);
        let last = *self.allowed.last().unwrap().end();
        let next = |model: &Expected| (Some(model.steps) < last).then(|| model.next());
        let models: Vec<_> = iter::successors(Some(self.first.clone()), next).collect();
        let dir = tempdir().unwrap();
        let (mut disk, mut replies) = (Disk::holding(self.recording.before.as_deref()), 0);
        let (mut seen, mut faults) = (BTreeMap::new(), Vec::new());
        for (at, event) in self.recording.events.iter().enumerate() {
            disk.apply(event);
            replies += usize::from(*event == Event::Reply);
            let allowed = self.allowed[replies].clone();
            for cut in Cut::ALL {
                let found = disk.after_cut(cut, rng).map_or(Ok(vec![None]), |file| {
                    let examine = || examine(dir.path(), &file, &models, rng.random());
                    seen.entry(fingerprint(&file)).or_insert_with(examine).clone()
                });
                match found {
                    Ok(found) if found.iter().any(|progress| allowed.contains(progress)) => {}
                    Ok(found) => {
                        let allowed = allowed.clone();
                        faults.push((at, cut, Fault::NotAllowed { found, allowed }));
                    }
                    Err(damage) => faults.push((at, cut, Fault::Damaged(damage))),
                }
            }
        }
        (faults, seen.len())
    }

    fn finds(&self, wanted: impl Fn(&Fault) -> bool) -> bool {
        self.cut_everywhere().0.iter().any(|(_, _, fault)| wanted(fault))
    }
}

/// Opens `file` as a store, and gives the steps whose model it equals.
fn examine(
    dir: &Path,
    file: &[u8],
    models: &[Expected],
    probe: u64,
) -> Result<Vec<Progress>, String> {
    watch();
    fs::write(dir.join("data.mdb"), file).unwrap();
    let store = Store::open(dir).map_err(|error| error.to_string())?;
    if let Some(damage) = store.check().map_err(|error| error.to_string())?.damage.first() {
        return Err(damage.to_string());
    }
    let snapshot = store.read().unwrap();
    let equal: Vec<_> = models.iter().filter(|model| model.is_step_of(&snapshot)).collect();
    equal.first().ok_or("it is at no step of the load")?.assert_matches(&store, probe);
    Ok(equal.iter().map(|model| Some(model.steps)).collect())
}

fn assert_survives(what: &str, run: impl Fn(u64) -> Run) {
    assert_survives_loads(what, setting("MERKLE_POWER_CUTS", 2), run);
}

fn assert_survives_loads(what: &str, loads: u64, run: impl Fn(u64) -> Run) {
    let (mut points, mut files) = (0, 0);
    for seed in first_seed()..first_seed() + loads {
        let run = run(seed);
        let (faults, differing) = run.cut_everywhere();
        assert!(faults.is_empty(), "{what}, seed {seed}: {:?}", faults[0]);
        (points, files) = (points + run.recording.events.len(), files + differing);
    }
    println!("{what}: {loads} loads, cut at {points} points, giving {files} different files");
}

#[test]
fn a_cut_loses_no_commit_that_returned() {
    assert_survives("full", |seed| Run::of_load(seed, Durability::Full, Durability::Full));
}

#[test]
fn relaxed_loses_at_most_the_last_commit_and_none_after_a_sync() {
    assert_survives("relaxed", |seed| Run::of_load(seed, Durability::Relaxed, Durability::Relaxed));
}

#[test]
fn a_copy_is_whole_or_missing_and_once_it_returns_is_whole() {
    for verb in ["backup", "repair"] {
        assert_survives(verb, |seed| Run::of_copy(seed, verb));
    }
}

fn assert_aged_survives(durability: Durability, series: u64) {
    for (series, past) in (series..).zip(Past::ALL) {
        let run = |seed| Run::of_aged(seed + (series << 32), past, durability);
        assert_survives_loads(&format!("{past:?}, {durability:?}"), aged_loads(), run);
    }
}

fn aged_loads() -> u64 {
    setting("MERKLE_POWER_CUTS", 2).div_ceil(2)
}

#[test]
fn an_aged_store_loses_no_commit_that_returned() {
    assert_aged_survives(Durability::Full, 10);
}

#[test]
fn an_aged_store_keeps_the_relaxed_promise() {
    assert_aged_survives(Durability::Relaxed, 20);
}

#[test]
fn an_aged_store_is_copied_whole_or_not_at_all() {
    for verb in ["backup", "repair"] {
        assert_survives_loads(&format!("aged, {verb}"), aged_loads(), |seed| {
            let aged = Aged::new(seed, Past::ALL[seed as usize % Past::ALL.len()], |_| true);
            Run::copying(Scene::new(&aged).path(), aged.now.clone(), verb)
        });
    }
}

#[test]
fn with_the_file_syncs_ignored_a_cut_damages_an_aged_store() {
    let run = Run::of_aged(0, Past::Plain, Durability::Full);
    let run = run.ignoring(true, |event| matches!(event, Event::SyncFile | Event::SyncLastWrite));
    assert!(run.finds(|fault| matches!(fault, Fault::Damaged(_))));
}

#[test]
fn with_the_file_syncs_ignored_a_cut_does_damage() {
    let run = Run::of_load(0, Durability::Full, Durability::Full);
    let run = run.ignoring(false, |event| matches!(event, Event::SyncFile | Event::SyncLastWrite));
    assert!(run.finds(|fault| matches!(fault, Fault::Damaged(_))));
}

#[test]
fn with_the_directory_syncs_ignored_a_cut_loses_the_store() {
    let run = Run::of_copy(0, "backup");
    let run = run.ignoring(true, |event| matches!(event, Event::SyncDirectory(_)));
    assert!(
        run.finds(|fault| matches!(fault, Fault::NotAllowed { found, .. } if found == &[None]))
    );
}

#[test]
fn relaxed_does_not_keep_the_full_promise() {
    let run = Run::of_load(0, Durability::Relaxed, Durability::Full);
    assert!(run.finds(|fault| matches!(fault, Fault::NotAllowed { .. })));
}
