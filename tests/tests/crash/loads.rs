//! A load in another process: alive, killed, or out of room.

use merkle_lmdb::Store;
use merkle_tests::{raw, tally};
use tempfile::tempdir;

use crate::child::Child;
use crate::no_room::filled_root;
use crate::{mounts, store_of};

const TILES: u8 = 5;

#[test]
fn a_load_is_left_alone_while_its_process_lives_and_freed_once_it_is_killed() {
    let dir = store_of(3);
    let store = Store::open(dir.path()).unwrap();
    let before = raw::table_size(dir.path(), TILES);
    let child = Child::new(dir.path(), &["open", "leave-a-load 19"]);
    // While this holds the write lock, no stage changes the file.
    let txn = store.write().unwrap();
    assert!(raw::table_size(dir.path(), TILES) > before + (1 << 20));
    assert_eq!((raw::format(dir.path()), txn.version()), (2, 2));
    drop(txn);

    child.kill();
    tally::assert_is(&store, 3);
    assert_eq!(store.read().unwrap().head("full").unwrap(), None);
    drop(store.write().unwrap());
    assert_eq!((raw::format(dir.path()), raw::table_size(dir.path(), TILES)), (1, before));
}

#[test]
fn a_load_that_fills_the_map_leaves_room_for_one_that_fits() {
    let dir = store_of(3);
    let mut child = Child::new(dir.path(), &["map-size 3500000", "open"]);
    for _ in 0..3 {
        child.fails("fill-in-stages 17", &["MapFull"]);
    }
    child.ok("fill-in-stages 15");
    assert_eq!(child.ok("root full"), filled_root(15));
    child.ok("check");
}

#[test]
fn so_does_one_that_fills_the_disk() {
    let dir = tempdir().unwrap();
    let Some(mut child) = mounts::on_small_disk(dir.path(), "5m") else { return };
    child.ok("create");
    child.fails("fill-in-stages 17", &["NoRoom", "disk"]);
    child.ok("fill-in-stages 15");
    assert_eq!(child.ok("root full"), filled_root(15));
    child.ok("check");
}
