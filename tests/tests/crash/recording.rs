//! Records what a child does to the disk, and works out what a power cut could leave of it.

use std::collections::BTreeSet;
use std::fs;
use std::os::unix::fs::MetadataExt;
use std::path::Path;
use std::process::Command;

use rand::prelude::*;
use tempfile::{NamedTempFile, tempdir};

use crate::child::Child;
use crate::shim;

const SECTOR: usize = 512;

/// Something that bears on one data file.
#[derive(Clone, Debug, PartialEq)]
pub enum Event {
    Write {
        offset: usize,
        bytes: Vec<u8>,
    },
    /// The last write went through `O_DSYNC`, which covers no other.
    SyncLastWrite,
    SyncFile,
    /// The next part of the file's path appeared in the directory with this inode.
    Link(u64),
    SyncDirectory(u64),
    /// A command returned.
    Reply,
}

pub struct Recording {
    /// The data file at the start, if there was one.
    pub before: Option<Vec<u8>>,
    pub events: Vec<Event>,
}

/// Two directories deep, since each must be synced.
const STORE: &str = "new/store";
const PATH_PARTS: usize = 3;

/// Runs `commands` in a child, which must make a store at `NEW`. Without a `source` that is also
/// the store that it uses.
pub fn record(source: Option<&Path>, commands: &[String]) -> Recording {
    let dir = tempdir().unwrap();
    let store = dir.path().canonicalize().unwrap().join(STORE);
    let mut command = shim::command(dir.path(), source.unwrap_or(&store));
    record_child(command.env("SHIM_NAME", store.join("data.mdb")), &store, commands)
}

/// Runs `commands` in a child, on a store that is safely on the disk already.
pub fn record_in(store: &Path, commands: &[String]) -> Recording {
    record_child(&mut shim::command(store, store), store, commands)
}

fn record_child(command: &mut Command, store: &Path, commands: &[String]) -> Recording {
    let (file, log) = (store.join("data.mdb"), NamedTempFile::new().unwrap());
    let before = fs::read(&file).ok();
    let mut child = Child::spawn(command.env("SHIM_LOG", log.path()), &[]);
    for command in commands {
        child.ok(&command.replace("NEW", store.to_str().unwrap()));
    }
    child.finish();

    let events = parse(&fs::read(log).unwrap(), file.metadata().unwrap().ino());
    let mut disk = Disk::holding(before.as_deref());
    events.iter().for_each(|event| disk.apply(event));
    let replayed = disk.after_cut(Cut::AllKept, &mut StdRng::seed_from_u64(0));
    assert!(replayed == Some(fs::read(file).unwrap()), "the recorder has missed a write");
    assert_eq!(events.iter().filter(|&event| *event == Event::Reply).count(), commands.len());
    Recording { before, events }
}

fn parse(mut log: &[u8], file: u64) -> Vec<Event> {
    let mut events = Vec::new();
    while let Some(header) = log.split_off(..32) {
        let word = |i: usize| u64::from_ne_bytes(header.as_chunks().0[i]);
        let (kind, inode, number) = (word(0), word(1), word(2));
        let bytes = log.split_off(..word(3) as usize).unwrap();
        events.push(match (kind, inode == file) {
            (0, true) => Event::Write { offset: number as usize, bytes: bytes.into() },
            (1, true) => Event::SyncLastWrite,
            (2, true) => Event::SyncFile,
            (2, false) => Event::SyncDirectory(inode),
            (3, true) => panic!("the data file was truncated, which `Disk` cannot yet replay"),
            (4, _) => Event::Link(inode),
            (5, _) => Event::Reply,
            // The lock file, whose contents the first opener discards.
            _ => continue,
        });
    }
    events
}

/// What becomes of the writes and names that are not synced.
#[derive(Clone, Copy, Debug)]
pub enum Cut {
    AllLost,
    AllKept,
    OnlyTheLastKept,
    /// Some writes are kept, in any order.
    Reordered,
    /// Some sectors of each write are kept, in any order.
    Torn,
}

impl Cut {
    pub const ALL: [Self; 5] =
        [Self::AllLost, Self::AllKept, Self::OnlyTheLastKept, Self::Reordered, Self::Torn];
}

/// A data file on a disk that keeps only what it must.
#[derive(Default)]
pub struct Disk<'e> {
    synced: Vec<u8>,
    unsynced: Vec<(usize, &'e [u8])>,
    links: usize,
    unsynced_directories: BTreeSet<u64>,
}

fn write(file: &mut Vec<u8>, (offset, bytes): (usize, &[u8])) {
    file.resize(file.len().max(offset + bytes.len()), 0);
    file[offset..][..bytes.len()].copy_from_slice(bytes);
}

fn sectors((offset, bytes): (usize, &[u8])) -> impl Iterator<Item = (usize, &[u8])> {
    let (first, rest) = bytes.split_at(bytes.len().min(SECTOR - offset % SECTOR));
    let rest = (offset + first.len()..).step_by(SECTOR).zip(rest.chunks(SECTOR));
    [(offset, first)].into_iter().chain(rest)
}

impl<'e> Disk<'e> {
    pub fn holding(file: Option<&[u8]>) -> Self {
        let synced =
            |file: &[u8]| Self { synced: file.into(), links: PATH_PARTS, ..Self::default() };
        file.map(synced).unwrap_or_default()
    }

    pub fn apply(&mut self, event: &'e Event) {
        match event {
            Event::Write { offset, bytes } => self.unsynced.push((*offset, bytes)),
            Event::SyncLastWrite => write(&mut self.synced, self.unsynced.pop().unwrap()),
            Event::SyncFile => self.unsynced.drain(..).for_each(|w| write(&mut self.synced, w)),
            Event::Link(directory) => {
                self.links += 1;
                self.unsynced_directories.insert(*directory);
            }
            Event::SyncDirectory(directory) => drop(self.unsynced_directories.remove(directory)),
            Event::Reply => {}
        }
    }

    /// The file after a power cut now; `None` if its path leads nowhere.
    pub fn after_cut(&self, cut: Cut, rng: &mut StdRng) -> Option<Vec<u8>> {
        let names_lost = matches!(cut, Cut::AllLost) && !self.unsynced_directories.is_empty();
        if self.links < PATH_PARTS || names_lost {
            return None;
        }
        let mut kept = match cut {
            Cut::AllLost => Vec::new(),
            Cut::AllKept | Cut::Reordered => self.unsynced.clone(),
            Cut::OnlyTheLastKept => self.unsynced.last().copied().into_iter().collect(),
            Cut::Torn => self.unsynced.iter().copied().flat_map(sectors).collect(),
        };
        if let Cut::Reordered | Cut::Torn = cut {
            let share = *[0.1, 0.5, 0.9].choose(rng).unwrap();
            kept.retain(|_| rng.random_bool(share));
            kept.shuffle(rng);
        }
        let mut file = self.synced.clone();
        kept.into_iter().for_each(|part| write(&mut file, part));
        Some(file)
    }
}
