//! Opening a store twice or without the right to write, and copying over something.

use std::collections::BTreeMap;
use std::fs::{self, Permissions};
use std::os::unix::fs::{PermissionsExt, symlink};
use std::path::{Path, PathBuf};
use std::process::Command;

use merkle_lmdb::{Error, Store, StoreOptions};
use merkle_tests::tally;
use merkle_tests::watchdog::watch;
use tempfile::tempdir;

use crate::child::Child;
use crate::{mounts, store_of};

fn files(dir: &Path) -> BTreeMap<PathBuf, Vec<u8>> {
    let paths = fs::read_dir(dir).unwrap().map(|entry| entry.unwrap().path());
    paths.map(|path| (path.clone(), fs::read(path).unwrap())).collect()
}

/// Gives the owner and everyone else the same rights, so that it does not matter who runs this.
fn allow(store: &Path, [directory, data, lock]: [u32; 3]) {
    let set =
        |name, bits| fs::set_permissions(store.join(name), Permissions::from_mode(bits * 0o111));
    set("", 7).unwrap();
    set("data.mdb", data).unwrap();
    if store.join("lock.mdb").exists() {
        set("lock.mdb", lock).unwrap();
    }
    set("", directory).unwrap();
}

#[test]
fn a_second_open_is_refused_by_any_path_and_harms_nothing() {
    watch();
    let dir = tempdir().unwrap();
    let [first, link, twin, moved] = ["first", "link", "twin", "moved"].map(|n| dir.path().join(n));
    let store = Store::open_or_create(&first).unwrap();
    tally::commit(&store, 1).unwrap();
    let snapshot = store.read().unwrap();
    let assert_refused = |path: &Path| {
        let read_only = StoreOptions::new().read_only(true);
        for opened in [Store::open(path), Store::open_or_create(path), read_only.open(path)] {
            assert!(matches!(opened, Err(Error::AlreadyOpen { .. })), "{path:?}: {opened:?}");
        }
    };
    symlink(&first, &link).unwrap();
    fs::create_dir(&twin).unwrap();
    fs::hard_link(first.join("data.mdb"), twin.join("data.mdb")).unwrap();
    [&first, &link, &twin].into_iter().for_each(|path| assert_refused(path));
    fs::rename(&first, &moved).unwrap();
    assert_refused(&moved);

    // Had our file locks been dropped, these commits would reuse the snapshot's pages.
    Child::new(&moved, &["open", "add 1", "add 1", "add 1", "add 1", "add 1"]).finish();
    tally::commit(&store, 1).unwrap();
    tally::assert_is(&store, 7);
    drop(store);
    assert_refused(&moved);
    assert_eq!(tally::count(&snapshot), 1);
    drop(snapshot);
    tally::assert_is(&Store::open(&moved).unwrap(), 7);
}

fn assert_only_readable(mut child: Child) {
    child.fails("open", &["PermissionDenied"]);
    child.fails("create", &["PermissionDenied"]);
    ["read-only", "open", "check"].into_iter().for_each(|command| drop(child.ok(command)));
    assert_eq!(child.ok("count"), "300");
    child.fails("add 1", &["ReadOnly"]);

    let place = tempdir().unwrap();
    fs::set_permissions(place.path(), Permissions::from_mode(0o777)).unwrap();
    child.ok(&format!("backup {}", place.path().display()));
    tally::assert_is(&Store::open(place.path()).unwrap(), 300);
}

#[test]
fn a_store_on_read_only_media_can_be_read() {
    for has_lock_file in [true, false] {
        let dir = store_of(300);
        if !has_lock_file {
            fs::remove_file(dir.path().join("lock.mdb")).unwrap();
        }
        let Some(child) = mounts::on_read_only_disk(dir.path()) else { return };
        assert_only_readable(child);
    }
}

#[test]
fn a_store_that_nobody_may_write_to_can_be_read() {
    let dir = store_of(300);
    let before = files(dir.path());
    allow(dir.path(), [5, 4, 4]);
    assert_only_readable(Child::new(dir.path(), &["drop-privileges"]));
    allow(dir.path(), [7, 6, 6]);
    assert!(files(dir.path()) == before);
}

#[test]
fn a_missing_permission_is_named_and_changes_no_file() {
    // The directory, the data file and the lock file; whether a reader is refused too; the cause.
    let cases = [
        ([0, 6, 6], true, ""),
        ([7, 0, 6], true, "/data.mdb"),
        ([7, 6, 4], true, "/lock.mdb"),
        ([7, 4, 6], false, "/data.mdb"),
    ];
    for (rights, refuses_reader, cause) in cases {
        let dir = store_of(300);
        let before = files(dir.path());
        allow(dir.path(), rights);
        let mut child = Child::new(dir.path(), &["drop-privileges"]);
        let words = ["PermissionDenied", &format!("{}{cause}\"", dir.path().display())];
        let said = child.ask("open").unwrap_err();
        assert_eq!(said.contains("lock.mdb"), cause == "/lock.mdb", "{said}");
        child.fails("open", &words);
        child.fails("create", &words);
        if refuses_reader {
            child.ok("read-only");
            child.fails("open", &words);
        }
        allow(dir.path(), [7, 6, 6]);
        assert!(files(dir.path()) == before, "{rights:?}");
    }

    let dir = tempdir().unwrap();
    fs::set_permissions(dir.path(), Permissions::from_mode(0o555)).unwrap();
    for path in [dir.path(), &dir.path().join("new")] {
        Child::new(path, &["drop-privileges"]).fails("create", &["PermissionDenied"]);
    }
    assert!(files(dir.path()).is_empty());
}

/// Run as root, the child is another user in the same group.
#[test]
fn two_users_share_a_store_by_the_manuals_recipe() {
    let dir = tempdir().unwrap();
    fs::set_permissions(dir.path(), Permissions::from_mode(0o755)).unwrap();
    let [new, old] = ["new", "old"].map(|name| dir.path().join(name));
    drop((
        StoreOptions::new().file_mode(0o660).create(&new).unwrap(),
        Store::create(&old).unwrap(),
    ));
    assert!(Command::new("chmod").args(["-R", "g+rwX"]).arg(&old).status().unwrap().success());
    for path in [new, old] {
        for count in [2, 4] {
            Child::new(&path, &["drop-privileges", "open", "add 1"]).finish();
            let store = Store::open(&path).unwrap();
            tally::commit(&store, 1).unwrap();
            tally::assert_is(&store, count);
            // Next time the other user makes it.
            assert_eq!(
                fs::metadata(path.join("lock.mdb")).unwrap().permissions().mode() & 0o777,
                0o660
            );
            fs::remove_file(path.join("lock.mdb")).unwrap();
        }
    }
}

#[test]
fn a_copy_never_overwrites() {
    let (source, other, dir) = (store_of(1), store_of(2), tempdir().unwrap());
    let store = Store::open(source.path()).unwrap();
    let file = dir.path().join("file");
    fs::write(&file, "mine").unwrap();
    let before = (files(other.path()), files(dir.path()));
    for target in [source.path(), other.path(), dir.path(), &file] {
        for copied in [store.backup(target), store.repair(target).map(drop)] {
            assert!(matches!(copied, Err(Error::AlreadyExists { .. })), "{target:?}: {copied:?}");
        }
    }
    assert!((files(other.path()), files(dir.path())) == before);
    tally::assert_is(&store, 1);
}
