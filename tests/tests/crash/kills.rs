//! A process is killed at a random moment.

use std::path::Path;
use std::thread;
use std::time::{Duration, Instant};

use merkle_lmdb::{Error, Store};
use merkle_tests::tally;
use merkle_tests::watchdog::watch;
use merkle_tests::workload::Expected;
use rand::prelude::*;
use tempfile::tempdir;

use crate::aged::{Aged, Past, Scene};
use crate::child::Child;
use crate::{first_seed, setting};

/// How many steps each child is given. It is killed long before the last.
const STEPS: u64 = 8;
const KILLS_PER_STORE: u64 = 10;

/// Where the kills fell.
#[derive(Debug, Default)]
struct Outcomes {
    before_the_store_existed: u64,
    at_the_last_step_that_returned: u64,
    at_the_step_under_way: u64,
}

impl Outcomes {
    fn total(&self) -> u64 {
        self.before_the_store_existed
            + self.at_the_last_step_that_returned
            + self.at_the_step_under_way
    }
}

/// Kills a child that goes on from `from`. Gives how many commands returned, `create` among them.
fn kill_at_work(rng: &mut StdRng, path: &Path, from: &Expected) -> u64 {
    let mut child = Child::new(path, &[if rng.random_bool(0.2) { "relaxed" } else { "wait" }]);
    child.send("create");
    for step in from.steps..from.steps + STEPS {
        child.send(&format!("step {} {step}", from.seed));
    }
    let awaited = if path.exists() { rng.random_range(0..4) } else { 0 };
    (0..awaited).for_each(|_| drop(child.reply().unwrap()));
    // From 30 µs to 8 ms, so that short steps and long ones are hit in every part.
    thread::sleep(Duration::from_micros(2f64.powf(rng.random_range(5.0..13.0)) as u64));
    awaited + child.kill()
}

/// While a `bystander` has the store open, LMDB never resets the lock file, and must recover a
/// dead writer's mutex.
fn kill_repeatedly(
    path: &Path,
    mut expected: Expected,
    bystander: Option<&Store>,
    outcomes: &mut Outcomes,
) {
    let rng = &mut StdRng::seed_from_u64(expected.seed);
    let mut exists = path.exists();
    for _ in 0..KILLS_PER_STORE {
        let returned = kill_at_work(rng, path, &expected);
        let store = match bystander.cloned().map_or_else(|| Store::open(path), Ok) {
            Err(Error::NoStore { .. }) if !exists && returned == 0 => {
                outcomes.before_the_store_existed += 1;
                continue;
            }
            opened => opened.unwrap(),
        };
        exists = true;
        assert_eq!(store.check().unwrap().damage, []);
        if bystander.is_some() {
            // A commit that reached the file but not the lock file shows once a writer has come.
            drop(store.write().unwrap());
        }
        expected = (1..returned).fold(expected, |expected, _| expected.next());
        if expected.is_step_of(&store.read().unwrap()) {
            // A child that had done all its steps was killed idle, which does not count.
            outcomes.at_the_last_step_that_returned += u64::from(returned <= STEPS);
        } else {
            assert!((1..=STEPS).contains(&returned), "no step was under way");
            expected = expected.next();
            outcomes.at_the_step_under_way += 1;
        }
        expected.assert_matches(&store, rng.random());
    }
}

/// Gives `kill` new loads until it has made `kills`. Each `series` has loads of its own.
fn run(kills: u64, series: u64, kill: impl Fn(u64, &mut Outcomes)) {
    let mut outcomes = Outcomes::default();
    let mut seed = first_seed() + (series << 32);
    while outcomes.total() < kills {
        println!("seed {seed}, after {} kills", outcomes.total());
        watch();
        kill(seed, &mut outcomes);
        seed += 1;
    }
    println!("{} kills: {outcomes:?}", outcomes.total());
}

fn run_on_new_stores(kills: u64, keep_open: bool) {
    run(kills, keep_open.into(), |seed, outcomes| {
        let dir = tempdir().unwrap();
        let path = dir.path().join("store");
        let bystander = keep_open.then(|| Store::open_or_create(&path).unwrap());
        kill_repeatedly(&path, Expected::new(seed), bystander.as_ref(), outcomes);
    });
}

#[test]
fn a_killed_writer_leaves_the_last_step_or_the_one_under_way() {
    run_on_new_stores(setting("MERKLE_KILLS", 200), false);
}

#[test]
fn so_it_does_while_another_process_keeps_the_store_open() {
    run_on_new_stores(setting("MERKLE_KILLS", 200) / 4, true);
}

#[test]
fn so_it_does_in_an_aged_store() {
    for (series, past) in (2..).zip(Past::ALL) {
        println!("{past:?}");
        run(setting("MERKLE_KILLS", 200) / 5, series, |seed, outcomes| {
            let aged = Aged::new(seed, past, |_| true);
            let scene = Scene::new(&aged);
            kill_repeatedly(scene.path(), aged.now.clone(), scene.bystander(), outcomes);
            scene.assert_reader_is_undisturbed(seed);
        });
    }
}

#[test]
fn two_trees_and_their_metadata_never_part() {
    let rng = &mut StdRng::seed_from_u64(first_seed());
    let (dir, mut count) = (tempdir().unwrap(), 0);
    for _ in 0..20 {
        let mut child = Child::new(dir.path(), &["create"]);
        (0..50).for_each(|_| child.send("add 1"));
        thread::sleep(Duration::from_micros(rng.random_range(0..3000)));
        let returned = count + child.kill();
        let store = Store::open(dir.path()).unwrap();
        count = tally::count(&store.read().unwrap());
        assert!(count == returned || count == returned + 1, "{count} after {returned}");
        tally::assert_is(&store, count);
    }
}

#[test]
fn a_killed_backup_or_repair_leaves_a_whole_store_or_none() {
    const COUNT: u64 = 20_000;
    watch();
    let rng = &mut StdRng::seed_from_u64(first_seed());
    let dir = tempdir().unwrap();
    let source = dir.path().join("source");
    let store = Store::open_or_create(&source).unwrap();
    tally::commit(&store, COUNT).unwrap();
    let root = store.read().unwrap().tree("a").unwrap().root();

    for verb in ["backup", "repair"] {
        let mut child = Child::new(&source, &["open"]);
        let start = Instant::now();
        child.ok(&format!("{verb} {}", dir.path().join(verb).display()));
        let mut span = start.elapsed();
        let mut interrupted = 0;
        while interrupted < setting("MERKLE_KILLS", 200) / 40 {
            let place = tempdir().unwrap();
            let target = place.path().join("copy");
            let mut child = Child::new(&source, &["open"]);
            child.send(&format!("{verb} {}", target.display()));
            thread::sleep(span.mul_f64(rng.random()));
            let returned = child.kill() == 1;
            let copy = match Store::open(&target) {
                Err(Error::NoStore { .. }) if !returned => {
                    interrupted += u64::from(target.exists());
                    span = span.mul_f64(1.1);
                    // What is left is not in the way of another try.
                    store.backup(&target).unwrap();
                    Store::open(&target).unwrap()
                }
                opened => {
                    span = span.mul_f64(0.8);
                    opened.unwrap()
                }
            };
            assert_eq!(copy.check().unwrap().damage, []);
            let snapshot = copy.read().unwrap();
            assert_eq!(
                (tally::count(&snapshot), snapshot.tree("a").unwrap().root()),
                (COUNT, root)
            );
        }
    }
    tally::assert_is(&store, COUNT);
}
