//! Each write and sync of a step fails in turn, in an aged store.

use std::cell::RefCell;
use std::collections::HashSet;
use std::{fs, thread};

use merkle_lmdb::{Store, Value};
use merkle_tests::workload::{Change, Expected, Step};
use tempfile::{TempDir, tempdir};

use crate::aged::{Aged, Past, Scene};
use crate::child::Child;
use crate::recording::{Event, record_in};
use crate::{fingerprint, first_seed, setting, shim};

/// Each fault of the shim, and what the error must then say. `full` and `refused` write nothing,
/// `broken` writes everything, and `short` one sector.
const FAULTS: [(&str, &str); 4] = [
    ("full", "disk is full"),
    ("refused", "os error 5"),
    ("broken", "os error 5"),
    ("short", "disk"),
];

/// What the shim makes in the store's directory when it fails a second try.
const STRUCK_AGAIN: &str = "struck again";

/// How a fault goes on after the first call that it fails.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Course {
    Once,
    /// The next call fails too, which may be the one that undoes the first.
    TwoCalls,
    /// The step is tried again, and fails again.
    TwoTries,
    /// Every later call of the process fails, up to its end.
    FromThenOn,
    /// The process is killed before it can do anything about the failure.
    KilledAtOnce,
    /// The process is killed once it has reported the failure.
    KilledLater,
}

impl Course {
    const ALL: [Self; 6] = [
        Self::Once,
        Self::TwoCalls,
        Self::TwoTries,
        Self::FromThenOn,
        Self::KilledAtOnce,
        Self::KilledLater,
    ];

    fn settings(self) -> &'static [(&'static str, &'static str)] {
        match self {
            Self::Once | Self::KilledLater => &[("SHIM_CALLS", "1")],
            Self::TwoCalls => &[("SHIM_CALLS", "2")],
            Self::TwoTries => &[("SHIM_CALLS", "1"), ("SHIM_TRIES", "2")],
            Self::FromThenOn => &[("SHIM_CALLS", "all")],
            Self::KilledAtOnce => &[("SHIM_KILL", "1")],
        }
    }
}

/// Names the trial if the test fails.
struct Label(String);

impl Drop for Label {
    fn drop(&mut self) {
        if thread::panicking() {
            eprintln!("in the trial: {}", self.0);
        }
    }
}

/// One step of an aged store, to be failed in every way.
struct Subject {
    aged: Aged,
    /// The child's commands before the step.
    opening: &'static [&'static str],
    /// The models before the step, after it, and after the next.
    models: [Expected; 3],
    /// Many trials leave the same bytes, which are compared with each model only once.
    examined: RefCell<HashSet<(Value, usize)>>,
    copy: TempDir,
}

impl Subject {
    /// Seeds take turns at a commit or a staged load, a rollback and a `retain`, and at the two
    /// durabilities.
    fn new(seed: u64, past: Past) -> Self {
        let is_load = (seed / 3 + past as u64) % 2 == 1;
        let aged = Aged::new(seed, past, |now| match (seed % 3, Step::new(now.seed, now.steps)) {
            (0, _) if is_load => now.is_about_to_load(),
            (0, Step::Commit(changes)) => changes.iter().any(|it| matches!(it, Change::Tree(..))),
            (1, Step::Rollback(_)) => true,
            (2, Step::Retain(_)) => now.next().versions() != now.versions(),
            _ => false,
        });
        Self {
            opening: if seed.is_multiple_of(2) { &["open"] } else { &["relaxed", "open"] },
            models: [aged.now.clone(), aged.now.next(), aged.now.next().next()],
            aged,
            examined: RefCell::default(),
            copy: tempdir().unwrap(),
        }
    }

    /// The command that goes on from `models[done]`.
    fn step(&self, done: usize) -> String {
        format!("step {} {}", self.aged.now.seed, self.models[done].steps)
    }

    /// How many writes and syncs the step makes, and which of them writes the header.
    fn count_calls(&self) -> (usize, usize) {
        let commands = self.opening.iter().map(|&it| it.into()).chain([self.step(0)]);
        let events = record_in(Scene::new(&self.aged).path(), &Vec::from_iter(commands)).events;
        let step = events.split(|event| *event == Event::Reply).nth(self.opening.len()).unwrap();
        let calls = Vec::from_iter(step.iter().filter(|&event| *event != Event::SyncLastWrite));
        let header = calls.iter().rposition(|call| matches!(call, Event::Write { .. }));
        (calls.len(), header.unwrap())
    }

    /// Requires that the store is `models[done]`: as it is, and as a restart would find it.
    /// Says whether its bytes are new.
    fn examine(&self, scene: &Scene<'_>, done: usize) -> bool {
        let live = scene.bystander().cloned().unwrap_or_else(|| Store::open(scene.path()).unwrap());
        // A commit that reached the file but not the lock file shows once a writer has come.
        drop(live.write().unwrap());
        assert!(self.models[done].is_step_of(&live.read().unwrap()), "not after {done} steps");

        let file = scene.file();
        let is_new = self.examined.borrow_mut().insert((fingerprint(&file), done));
        if is_new {
            fs::write(self.copy.path().join("data.mdb"), file).unwrap();
            let copy = Store::open(self.copy.path()).unwrap();
            assert_eq!(copy.check().unwrap().damage, []);
            self.models[done].assert_matches(&copy, self.examined.borrow().len() as u64 * 7919);
        }
        is_new
    }

    /// Asks for `command`, on a new handle if the last failure has ended the old one's use.
    fn retry(child: &mut Child, command: &str) -> Result<String, String> {
        match child.ask(command) {
            Err(error) if error.contains("open it again") => {
                ["close", "open"].into_iter().for_each(|next| drop(child.ok(next)));
                child.ask(command)
            }
            other => other,
        }
    }

    fn failing(&self, scene: &Scene<'_>, fault: &str, course: Course, at: usize) -> Child {
        let mut command = shim::command(scene.path(), scene.path());
        command.env("SHIM_FAULT", fault).env("SHIM_AT", at.to_string());
        command.env("SHIM_AGAIN", scene.path().join(STRUCK_AGAIN));
        Child::spawn(command.envs(course.settings().iter().copied()), self.opening)
    }

    /// Fails call `at`, after which the store must have `done` steps more, and take the next.
    fn fail(&self, (fault, words): (&str, &str), course: Course, at: usize, done: usize) {
        let scene = Scene::new(&self.aged);
        let mut child = self.failing(&scene, fault, course, at);
        let survivor = if course == Course::KilledAtOnce {
            child.dies_of(&self.step(0));
            None
        } else {
            child.fails(&self.step(0), &[words]);
            if done == 0 && matches!(course, Course::TwoTries | Course::FromThenOn) {
                self.examine(&scene, done);
                let (retried, struck) =
                    (Self::retry(&mut child, &self.step(0)), scene.path().join(STRUCK_AGAIN));
                // A load's second try finds other pages free, and may end before call `at`.
                let must_fail = course == Course::FromThenOn || struck.exists();
                assert_eq!(retried.is_err(), must_fail, "{retried:?}");
                if !must_fail {
                    child.finish();
                    self.examine(&scene, 1);
                    return;
                }
            }
            match course {
                Course::Once | Course::TwoCalls => Some(child),
                Course::TwoTries if done == 0 => Some(child),
                Course::KilledLater => {
                    child.kill();
                    None
                }
                _ => {
                    child.finish();
                    None
                }
            }
        };
        self.examine(&scene, done);

        let mut child = survivor.unwrap_or_else(|| Child::new(scene.path(), self.opening));
        Self::retry(&mut child, &self.step(done)).unwrap();
        if self.examine(&scene, done + 1) {
            scene.assert_reader_is_undisturbed(at as u64);
        }
    }
}

/// Every call gets an `ENOSPC` and an `EIO`. From the last write of pages on, it gets both of each.
fn faults(at: usize, header: usize) -> impl Iterator<Item = (&'static str, &'static str)> {
    let (first, count) = if at + 2 < header { (at % 2 * 2, 2) } else { (0, FAULTS.len()) };
    FAULTS.into_iter().skip(first).take(count)
}

fn fail_each_call(past: Past) {
    let (mut all_calls, mut trials, mut files) = (0, 0, 0);
    let loads = setting("MERKLE_FAILED_WRITES", 3);
    for seed in (first_seed()..first_seed() + loads).map(|seed| seed + 1200 * past as u64) {
        let subject = Subject::new(seed, past);
        let (calls, header) = subject.count_calls();
        // A fault past the last call is never met, which shows that no call was left out.
        let scene = Scene::new(&subject.aged);
        subject.failing(&scene, "full", Course::Once, calls).ok(&subject.step(0));

        for (at, fault) in (0..calls).flat_map(|at| faults(at, header).map(move |it| (at, it))) {
            for course in Course::ALL {
                let _label =
                    Label(format!("seed {seed}, {fault:?} at {at} of {calls}, {course:?}"));
                // The header is the commit. One that reached the file stays, unless LMDB lives to
                // take it back. Only a relaxed rollback or `retain` has a call after it, to sync.
                let stays = at == header && fault.0 == "broken" && course == Course::KilledAtOnce;
                subject.fail(fault, course, at, usize::from(stays || at > header));
                trials += 1;
            }
        }
        (all_calls, files) = (all_calls + calls, files + subject.examined.borrow().len());
    }
    println!(
        "{past:?}: {loads} steps, {all_calls} calls, {trials} trials, {files} different files"
    );
}

#[test]
fn an_aged_store_stays_whole_and_takes_the_same_write() {
    fail_each_call(Past::Plain);
}

#[test]
fn so_it_does_while_a_reader_holds_an_old_snapshot() {
    fail_each_call(Past::Reader);
}

#[test]
fn so_it_does_when_the_commit_before_failed_too() {
    fail_each_call(Past::FailedHeader);
}
