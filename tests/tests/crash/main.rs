//! Nothing acknowledged is lost: kills, power cuts, no room, and many users at once.
//!
//! `MERKLE_KILLS`, `MERKLE_POWER_CUTS`, `MERKLE_FAILED_WRITES` and `MERKLE_ROUNDS` make the runs
//! longer, and `MERKLE_SEED` moves them to other loads.
#![cfg(target_os = "linux")]

mod aged;
mod child;
mod failed_header;
mod failed_writes;
mod hangs;
mod kills;
mod loads;
mod many;
mod mounts;
mod no_room;
mod opening;
mod power_cuts;
mod raising;
mod recording;
mod shim;

use std::env;

use merkle_lmdb::{HashFn, Store, Value};
use merkle_tests::tally;
use merkle_tests::watchdog::watch;
use tempfile::{TempDir, tempdir};

/// The number in the environment variable `name`.
fn setting(name: &str, default: u64) -> u64 {
    env::var(name).map_or(default, |text| text.parse().expect(name))
}

fn first_seed() -> u64 {
    setting("MERKLE_SEED", 0)
}

/// Tells files apart. The standard library's hashers are far slower in a debug build.
fn fingerprint(file: &[u8]) -> Value {
    HashFn::sha256().hash_item(file).unwrap()
}

/// A closed store with a tally of `count`.
#[track_caller]
fn store_of(count: u64) -> TempDir {
    watch();
    let dir = tempdir().unwrap();
    let store = Store::open_or_create(dir.path()).unwrap();
    if count > 0 {
        tally::commit(&store, count).unwrap();
    }
    dir
}
