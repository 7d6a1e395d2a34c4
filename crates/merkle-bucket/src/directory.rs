//! What a directory needs besides, to stand in for a bucket.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use crate::layout::{HEAD, PACKS, Pack};

/// Held until the file is dropped.
pub fn lock(directory: &Path) -> io::Result<File> {
    fs::create_dir_all(directory)?;
    let file = File::open(directory)?;
    file.lock().map(|()| file)
}

/// Under the lock, and with no time limit: a write that was given up could still land later, over a
/// newer head.
pub fn write_head(directory: &Path, lock: &File, bytes: &[u8]) -> io::Result<()> {
    let staged = directory.join(format!("{HEAD}#0"));
    let mut file = File::create(&staged)?;
    file.write_all(bytes).and_then(|()| file.sync_all())?;
    fs::rename(staged, directory.join(HEAD))?;
    lock.sync_all()
}

/// The files that were to become packs, which a listing leaves out.
pub fn unfinished(directory: &Path) -> impl Iterator<Item = (Pack, PathBuf)> {
    fs::read_dir(directory.join(PACKS)).into_iter().flatten().flatten().filter_map(|file| {
        Some((Pack::parse(file.file_name().to_str()?.split_once('#')?.0)?, file.path()))
    })
}
