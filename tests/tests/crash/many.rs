//! Many threads and processes use one store at once.

use std::thread;
use std::time::Duration;

use merkle_lmdb::{Error, Store, StoreOptions};
use merkle_tests::tally;
use merkle_tests::watchdog::watch;
use rand::prelude::*;
use tempfile::tempdir;

use crate::child::Child;
use crate::{first_seed, setting, store_of};

fn rounds() -> u64 {
    setting("MERKLE_ROUNDS", 30)
}

fn file_len(store: &Store) -> u64 {
    store.path().join("data.mdb").metadata().unwrap().len()
}

fn in_threads(threads: u64, work: impl Fn(u64) + Sync) {
    while_working(threads, work, || thread::sleep(Duration::from_millis(1)));
}

/// Runs `work` on `threads` threads, and `meanwhile` on this one until they have ended.
fn while_working(threads: u64, work: impl Fn(u64) + Sync, mut meanwhile: impl FnMut()) {
    let work = &|i| {
        watch();
        work(i);
    };
    thread::scope(|scope| {
        let workers: Vec<_> = (0..threads).map(|i| scope.spawn(move || work(i))).collect();
        while !workers.iter().all(|worker| worker.is_finished()) {
            watch();
            meanwhile();
        }
    });
}

#[test]
fn threads_and_processes_lose_no_update_and_see_no_half_commit() {
    let dir = store_of(0);
    let store = Store::open(dir.path()).unwrap();
    let mut reader = Child::new(dir.path(), &["read-only", "open"]);
    let mut seen = 0;
    let write = |i| {
        let mut child = (i % 2 == 0).then(|| Child::new(dir.path(), &["open"]));
        for _ in 0..rounds() {
            match &mut child {
                Some(child) => drop(child.ok("add 3")),
                None => tally::commit(&store, 3).unwrap(),
            }
            assert_eq!(tally::count(&store.read().unwrap()) % 3, 0);
        }
    };
    while_working(6, write, || {
        for count in [tally::count(&store.read().unwrap()), reader.ok("count").parse().unwrap()] {
            assert!(count >= seen && count % 3 == 0, "{count} after {seen}");
            seen = count;
        }
    });
    tally::assert_is(&store, 6 * 3 * rounds());
}

#[test]
fn short_lived_processes_lose_no_update() {
    // Nothing else has it open, so they are often LMDB's first opener or its last closer.
    let dir = store_of(0);
    in_threads(4, |_| {
        for _ in 0..rounds() {
            Child::new(dir.path(), &["open", "add 1", "close", "open", "add 1"]).finish();
        }
    });
    tally::assert_is(&Store::open(dir.path()).unwrap(), 4 * 2 * rounds());
}

#[test]
fn processes_that_race_to_make_a_store_share_one() {
    for _ in 0..rounds() / 3 {
        let dir = tempdir().unwrap();
        let path = dir.path().join("new/store");
        let mut children: Vec<_> = (0..4).map(|_| Child::new(&path, &["wait"])).collect();
        children.iter_mut().for_each(|child| child.send("create\nadd 1"));
        for child in &mut children {
            child.reply().and_then(|_| child.reply()).unwrap();
        }
        tally::assert_is(&Store::open(&path).unwrap(), 4);
    }
}

#[test]
fn a_writer_that_waits_for_a_killed_one_goes_on() {
    let rng = &mut StdRng::seed_from_u64(first_seed());
    for _ in 0..rounds() / 3 {
        let dir = store_of(0);
        let mut survivor = Child::new(dir.path(), &["open"]);
        // The victim counts in thousands, so each one's commits can be told from the total.
        let mut victim = Child::new(dir.path(), &["open"]);
        (0..20).for_each(|_| victim.send("add 1000"));
        (0..5).for_each(|_| survivor.send("add 1"));
        let awaited = rng.random_range(0..3);
        (0..awaited).for_each(|_| drop(victim.reply().unwrap()));
        let returned = awaited + victim.kill();
        (0..5).for_each(|_| drop(survivor.reply().unwrap()));
        survivor.ok("add 1");
        let added = survivor.ok("count").parse::<u64>().unwrap();
        assert!(added % 1000 == 6 && (returned..=returned + 1).contains(&(added / 1000)));
        survivor.ok("check");
    }
}

#[test]
fn killed_readers_do_not_make_the_file_grow() {
    let dir = store_of(1);
    let store = Store::open(dir.path()).unwrap();
    let growth = |commits| {
        let before = file_len(&store);
        (0..commits).for_each(|_| tally::commit(&store, 0).unwrap());
        file_len(&store) - before
    };
    // A living one does, by a page or more for each commit.
    let reader = Child::new(dir.path(), &["open", "hold 1"]);
    assert!(growth(20) >= 20 * 4096);
    reader.kill();
    growth(5);
    for _ in 0..rounds() / 3 {
        Child::new(dir.path(), &["open", "hold 100"]).kill();
        assert_eq!(growth(30), 0);
    }
    tally::assert_is(&store, 1);
}

#[test]
fn thousands_of_readers_each_keep_their_own_commit() {
    let dir = store_of(0);
    let store = Store::open(dir.path()).unwrap();
    let (mut snapshots, mut children) = (Vec::new(), Vec::new());
    for count in 1..=12 {
        tally::commit(&store, 1).unwrap();
        snapshots.extend((0..100).map(|_| (count, store.read().unwrap())));
        children.push((count, Child::new(dir.path(), &["open", "hold 100"])));
    }
    (0..20).for_each(|_| tally::commit(&store, 1).unwrap());
    thread::scope(|scope| {
        while !snapshots.is_empty() {
            let some = snapshots.split_off(snapshots.len() - 150);
            scope.spawn(move || some.iter().for_each(|(n, it)| assert_eq!(tally::count(it), *n)));
        }
    });
    for (count, mut child) in children {
        assert_eq!(child.ok("count-held"), count.to_string());
    }
}

#[test]
fn the_slots_of_a_killed_reader_are_taken_back_when_they_run_out() {
    let dir = store_of(1);
    let store = Store::open(dir.path()).unwrap();
    let hoarder = Child::new(dir.path(), &["open", "hold 16384"]);
    assert!(matches!(store.read(), Err(Error::TooManySnapshots { max: 16_384, .. })));
    hoarder.kill();
    tally::assert_is(&store, 1);
}

#[test]
fn a_reader_with_a_small_map_follows_a_writer() {
    for read_only in [false, true] {
        let dir = store_of(1);
        let options = StoreOptions::new().map_size(1 << 20).read_only(read_only);
        let store = options.open(dir.path()).unwrap();
        let write = |_| {
            let mut writer = Child::new(dir.path(), &["open"]);
            (0..10).for_each(|_| drop(writer.ok("add 10000")));
        };
        // Several threads meet each larger file at once.
        let read = |_| {
            (0..20).for_each(|_| assert_eq!(tally::count(&store.read().unwrap()) % 10_000, 1));
        };
        while_working(1, write, || in_threads(3, read));
        tally::assert_is(&store, 100_001);
    }
}

#[test]
fn an_open_snapshot_in_the_way_of_a_larger_map_gives_an_error_and_stays_sound() {
    let dir = store_of(1);
    let store = StoreOptions::new().map_size(1 << 20).open(dir.path()).unwrap();
    let old = store.read().unwrap();
    Child::new(dir.path(), &["open", "add 20000"]).finish();
    let error = store.read().unwrap_err();
    assert!(matches!(error, Error::MapOutgrown { .. }) && error.to_string().contains("snapshot"));
    assert_eq!(tally::count(&old), 1);
    drop(old);
    tally::assert_is(&store, 20_001);
    // The cap on its own writes has stayed.
    assert!(matches!(tally::commit(&store, 20_000), Err(Error::MapFull { .. })));
}

#[test]
fn a_second_write_on_one_thread_is_refused() {
    let dir = store_of(0);
    let store = Store::open(dir.path()).unwrap();
    let mut txn = store.write().unwrap();
    tally::add(&mut txn, 1).unwrap();
    let clone = store.clone();
    for refused in [clone.write().map(drop), clone.retain(1), clone.rollback(0)] {
        assert!(matches!(refused, Err(Error::AlreadyWriting)));
    }
    assert_eq!(tally::count(&clone.read().unwrap()), 0);
    txn.commit().unwrap();
    tally::commit(&clone, 1).unwrap();
    tally::assert_is(&store, 2);
}

#[test]
fn a_backup_during_writes_is_one_commit() {
    let dir = store_of(1000);
    let store = Store::open(dir.path()).unwrap();
    let write = |_| {
        let mut child = Child::new(dir.path(), &["open"]);
        (0..rounds()).for_each(|_| drop(child.ok("add 7")));
    };
    while_working(2, write, || {
        let (place, before) = (tempdir().unwrap(), tally::count(&store.read().unwrap()));
        store.backup(place.path()).unwrap();
        let after = tally::count(&store.read().unwrap());
        let copy = Store::open(place.path()).unwrap();
        let count = tally::count(&copy.read().unwrap());
        assert!((before..=after).contains(&count) && (count - 1000).is_multiple_of(7));
        tally::commit(&copy, 1).unwrap();
        tally::assert_is(&copy, count + 1);
    });
}

#[test]
fn of_backups_that_race_for_one_place_one_wins() {
    let sources = [1, 2, 3].map(store_of);
    let mut children = sources.each_ref().map(|dir| Child::new(dir.path(), &["open"]));
    for _ in 0..rounds() / 3 {
        let dir = tempdir().unwrap();
        let target = dir.path().join("copy");
        children.iter_mut().for_each(|child| child.send(&format!("backup {}", target.display())));
        let replies = children.each_mut().map(Child::reply);
        let refused = replies.iter().filter_map(|reply| reply.as_ref().err());
        assert_eq!(refused.filter(|error| error.contains("AlreadyExists")).count(), 2);
        let winner = replies.iter().position(Result::is_ok).unwrap();
        tally::assert_is(&Store::open(&target).unwrap(), winner as u64 + 1);
    }
}
