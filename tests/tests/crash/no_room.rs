//! The map, the disk or the address space runs out, or a write fails midway.

use std::fs;
use std::path::Path;

use merkle_lmdb::{Error, HashFn, Store, StoreOptions, Value};
use merkle_tests::tally;
use tempfile::{TempDir, tempdir};

use crate::child::{self, Child};
use crate::{mounts, shim, store_of};

/// Each fault of the shim, and what the error must then say.
const FAULTS: [(&str, &str); 3] =
    [("full", "the disk is full"), ("short", "disk"), ("broken", "(os error 5)")];

/// A child whose write or sync number `at` under `root` fails, as do the rest of that command's.
fn failing(root: &Path, store: &Path, fault: &str, at: u64, commands: &[&str]) -> Child {
    let mut command = shim::command(root, store);
    Child::spawn(command.env("SHIM_FAULT", fault).env("SHIM_AT", at.to_string()), commands)
}

/// The root of the child's `fill`: a full tree of ones.
pub fn filled_root(depth: usize) -> String {
    let parent = |node, _| HashFn::blake2b_ckb().hash(&[node, node]).unwrap();
    (0..depth).fold(Value::from(1), parent).to_string()
}

fn assert_holds(dir: &TempDir, count: u64) {
    tally::assert_is(&Store::open(dir.path()).unwrap(), count);
}

#[test]
fn a_full_map_says_how_to_raise_it_and_the_default_needs_no_tuning() {
    let dir = store_of(3);
    let store = StoreOptions::new().map_size(1 << 20).open(dir.path()).unwrap();
    let mut txn = store.write().unwrap();
    let error = tally::add(&mut txn, 100_000).unwrap_err();
    assert!(matches!(error, Error::MapFull { map_size: 1_048_576, .. }), "{error}");
    assert!(["1048576", "--map-size"].iter().all(|word| error.to_string().contains(word)));
    assert!(matches!(txn.put_meta("key", "value"), Err(Error::Poisoned)));
    assert!(matches!(txn.commit(), Err(Error::Poisoned)));
    tally::assert_is(&store, 3);
    tally::commit(&store, 1).unwrap();
    drop(store);

    let store = Store::open(dir.path()).unwrap();
    tally::commit(&store, 100_000).unwrap();
    tally::assert_is(&store, 100_004);
}

#[test]
fn a_file_size_limit_fails_the_commit_until_it_is_lifted() {
    // At the end of the file, so that a write is refused, and past it, so that one is cut short.
    for spare in [0, 5000] {
        let dir = store_of(3);
        let limit = dir.path().join("data.mdb").metadata().unwrap().len() + spare;
        let mut child = Child::new(dir.path(), &["open", &format!("limit-file-size {limit}")]);
        child.fails("add 5000", &["NoRoom", "file size limit"]);
        assert_holds(&dir, 3);
        child.ok("limit-file-size none");
        child.ok("add 5000");
        assert_holds(&dir, 5003);
    }
}

#[test]
fn a_cap_on_address_space_gives_a_smaller_map() {
    let dir = store_of(3);
    // Threads and their arenas take address space too, more of it on a larger machine.
    let mut command = child::command(dir.path());
    command.env("RAYON_NUM_THREADS", "2").env("MALLOC_ARENA_MAX", "1");
    let mut child = Child::spawn(&mut command, &["limit-address-space 134217728", "open"]);
    child.ok("add 9000");
    child.fails("fill 20", &["MapFull", "ulimit -v"]);
    assert_eq!(child.ok("poisoned"), "true");
    assert_holds(&dir, 9003);

    for command in ["close", "limit-address-space none", "open", "fill 20", "check"] {
        child.ok(command);
    }
    assert_eq!(child.ok("root full"), filled_root(20));
}

#[test]
fn a_store_larger_than_the_address_space_is_refused_until_there_is_more() {
    let dir = store_of(3);
    let cap = "limit-address-space 67108864";
    let mut early = Child::new(dir.path(), &[cap, "relaxed", "open"]);
    Child::new(dir.path(), &["open", "fill 20"]).finish();

    let mut late = Child::new(dir.path(), &[cap]);
    late.fails("open", &["NoRoom", "ulimit -v"]);
    early.fails("count", &["MapOutgrown", "no address space"]);
    // It has no map now, and neither of these may touch one.
    early.ok("sync");
    early.ok("close");
    for mut child in [early, late] {
        child.ok("limit-address-space none");
        child.ok("open");
        child.ok("add 1");
    }
    assert_eq!(tally::count(&Store::open(dir.path()).unwrap().read().unwrap()), 5);
}

#[test]
fn each_write_and_sync_of_a_commit_can_fail() {
    for (fault, words) in FAULTS {
        let mut had_to_reopen = Vec::new();
        for at in 0.. {
            let dir = store_of(300);
            let mut child = failing(dir.path(), dir.path(), fault, at, &["open"]);
            let Err(error) = child.ask("add 5000") else { break };
            assert!(error.contains("NoRoom") && error.contains(words), "{fault} {at}: {error}");
            assert_holds(&dir, 300);
            let retried = child.ask("add 5000");
            had_to_reopen.push(retried.is_err());
            if let Err(error) = retried {
                assert!(error.contains("open it again"), "{fault} {at}: {error}");
                ["close", "open", "add 5000"].into_iter().for_each(|next| drop(child.ok(next)));
            }
            assert_holds(&dir, 5300);
        }
        // Pages, the sync, and the header. Only a failure of the last ends the handle's use.
        assert!(had_to_reopen.len() >= 4 && had_to_reopen.pop() == Some(true));
        assert!(!had_to_reopen.contains(&true));
    }
}

#[test]
fn a_failed_spill_poisons_the_transaction() {
    // LMDB writes before the commit only past 2^17 pages, which this tree just exceeds.
    const DEPTH: usize = 23;
    let dir = store_of(3);
    let mut child = failing(dir.path(), dir.path(), "full", 2, &["open"]);
    child.fails(&format!("fill {DEPTH}"), &["NoRoom", "the disk is full"]);
    assert_eq!(child.ok("poisoned"), "true");
    assert_holds(&dir, 3);

    child.ok(&format!("fill {DEPTH}"));
    assert_eq!(child.ok("root full"), filled_root(DEPTH));
    child.ok("check");
}

#[test]
fn each_write_and_sync_of_making_a_store_can_fail() {
    let source = store_of(300);
    for (verb, count) in [("create", 0), ("backup", 300), ("repair", 300)] {
        for (fault, words) in FAULTS {
            for at in 0.. {
                let dir = tempdir().unwrap();
                let new = dir.path().join("new");
                let mut child = match verb {
                    "create" => failing(dir.path(), &new, fault, at, &[]),
                    _ => failing(dir.path(), source.path(), fault, at, &["open"]),
                };
                let command = format!("{verb} {}", new.display());
                let Err(error) = child.ask(&command) else {
                    assert!(at >= 4, "{verb} made only {at} calls");
                    break;
                };
                assert!(error.contains(words), "{verb}, {fault} {at}: {error}");
                // Either nothing is left, or only a step after the file's naming has failed.
                if !new.join("data.mdb").exists() {
                    assert!(!new.exists(), "{verb}, {fault} {at}: {error}");
                    child.ok(&command);
                }
                tally::assert_is(&Store::open(&new).unwrap(), count);
            }
        }
    }
}

#[test]
fn a_real_file_system_fills_up() {
    let dir = tempdir().unwrap();
    let Some(mut child) = mounts::on_small_disk(dir.path(), "3m") else { return };
    let ballast = child.view_of(&dir.path().join("ballast"));
    let fill_up = || fs::write(&ballast, vec![1; 4 << 20]).unwrap_err();

    fill_up();
    child.fails("create", &["NoRoom", "disk"]);
    fs::remove_file(&ballast).unwrap();
    child.ok("create");
    child.ok("add 3");

    fill_up();
    child.fails("add 5000", &["NoRoom", "disk"]);
    // These reach pages of the lock file that nothing has touched yet.
    child.ok("hold 2000");
    assert_eq!(child.ok("count"), "3");
    child.ok("hold 0");
    fs::remove_file(&ballast).unwrap();
    child.ok("add 5000");
    child.ok("check");
    assert_eq!(child.ok("count"), "5003");
}
