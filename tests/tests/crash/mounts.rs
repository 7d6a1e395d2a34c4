//! Children with a mount of their own, where the system lets a user have one.

use std::path::Path;
use std::process::Command;

use crate::child::{self, Child};

/// A child to which `store` is an empty file system of `size`.
pub fn on_small_disk(store: &Path, size: &str) -> Option<Child> {
    after_mount(store, &format!(r#"mount -t tmpfs -o size={size} tmpfs "$1""#))
}

/// A child to which `store` is on a read-only file system.
pub fn on_read_only_disk(store: &Path) -> Option<Child> {
    after_mount(store, r#"mount --bind -o ro "$1" "$1""#)
}

fn after_mount(store: &Path, mount: &str) -> Option<Child> {
    let unshared = |script: &str| {
        let mut command = Command::new("unshare");
        command.args(["--map-root-user", "--mount", "sh", "-c", script]);
        command.arg(child::command(store).get_program()).arg(store);
        command
    };
    if !unshared(mount).status().is_ok_and(|status| status.success()) {
        eprintln!("skipped: this system allows no mount in a user namespace");
        return None;
    }
    // The first reply shows that the mount is in place.
    Some(Child::spawn(&mut unshared(&format!(r#"{mount} && exec "$0" "$1""#)), &["wait"]))
}
