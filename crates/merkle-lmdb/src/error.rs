//! What can go wrong.

use std::io::{self, ErrorKind};
use std::ops::{Range, RangeInclusive};
use std::path::{Path, PathBuf};

use merkle_core::read::{ReadError, ReadErrorKind};
use merkle_core::{Shape, Value};

use crate::format::key::quote;
use crate::{
    Damage, FORMAT_VERSION, MAX_LOADS, MAX_META_KEY_LEN, MAX_META_PER_TXN, MAX_META_VALUE_LEN,
};

/// The result of a call on a store.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a call on a store failed. Each message holds its whole cause.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each variant's message shows what its fields are")]
pub enum Error {
    /// There is no store at the path.
    #[error("there is no store at {path:?}")]
    #[non_exhaustive]
    NoStore { path: PathBuf },
    /// The path is a file.
    #[error("{path:?} is a file, or lies under one; a store is a directory")]
    #[non_exhaustive]
    NotADirectory { path: PathBuf },
    /// The directory holds another program's data.
    #[error("{path:?} is not a merkle store: {cause}")]
    #[non_exhaustive]
    NotAStore { path: PathBuf, cause: &'static str },
    /// The store was written by a later release.
    #[error(
        "the store has format {found}, and this program reads formats up to {FORMAT_VERSION}; upgrade it"
    )]
    #[non_exhaustive]
    NewerFormat { found: u32 },
    /// The data file has no bytes.
    #[error("{path:?} is empty; restore a backup, or remove it to start a new store")]
    #[non_exhaustive]
    EmptyFile { path: PathBuf },
    /// The data file ends before its data does.
    #[error(
        "{path:?} is cut off: it has {len} of {expected} bytes; copy it again or restore a backup"
    )]
    #[non_exhaustive]
    CutOff { path: PathBuf, len: u64, expected: u64 },
    /// The system denies access, or the file system is read-only.
    #[error("no permission to use {path:?}: {cause}{}", lock_advice(path))]
    #[non_exhaustive]
    PermissionDenied { path: PathBuf, cause: io::Error },
    /// This process has the store open already, perhaps by another path.
    #[error("the store at {path:?} is already open in this process; clone that Store instead")]
    #[non_exhaustive]
    AlreadyOpen { path: PathBuf },
    /// A process in another PID namespace has the store open under this one's process id.
    #[error(
        "the store at {path:?} is open in another PID namespace, by a process that also has id \
         {pid}, and LMDB tells readers apart by their ids; run both in one PID namespace \
         (docker run --pid=container:NAME or --pid=host), or give one of them another id"
    )]
    #[non_exhaustive]
    PidInUse { path: PathBuf, pid: u32 },
    /// The store's files were removed or replaced while a process had them open.
    #[error(
        "the store at {path:?} was replaced or removed while it was open; close it in each \
         process that has the old one, and open it again"
    )]
    #[non_exhaustive]
    Replaced { path: PathBuf },
    /// A reader that cannot write the lock file fell two commits behind a writer. Nothing wrong
    /// was given out, and a new snapshot may do better.
    #[error(
        "the store at {path:?} changed during the read: on a read-only mount, or without the \
         right to write lock.mdb, a reader cannot hold a commit; mount it read-write (a reader \
         writes only to lock.mdb), read a backup, or try again"
    )]
    #[non_exhaustive]
    Overtaken { path: PathBuf },
    /// The snapshot was [told to stop](crate::Snapshot::interrupt_when).
    #[error("the read was interrupted")]
    Interrupted,
    /// The place for a new store, a backup or a repaired store is in use.
    #[error("{path:?} already exists and is not an empty directory; nothing is ever overwritten")]
    #[non_exhaustive]
    AlreadyExists { path: PathBuf },
    /// A write to a store that was opened for reading.
    #[error("the store was opened read-only")]
    ReadOnly,

    /// No tree or list has the name.
    #[error("there is no tree or list named {name:?}")]
    #[non_exhaustive]
    NotFound { name: String },
    /// A tree or list has the name already.
    #[error("{name:?} already exists; pick another name, or drop it first")]
    #[non_exhaustive]
    NameTaken { name: String },
    /// The text cannot be a name.
    #[error("{name:?} cannot be a name: use 1 to 255 bytes with no control character")]
    #[non_exhaustive]
    BadName { name: String },
    /// A tree was asked for, and the name is a list's.
    #[error("{name:?} is a list, and this needs a tree")]
    #[non_exhaustive]
    NotATree { name: String },
    /// A list was asked for, and the name is a tree's.
    #[error("{name:?} is a tree, and this needs a list")]
    #[non_exhaustive]
    NotAList { name: String },
    /// The tree exists with another shape.
    #[error("tree {name:?} has {stored}; but this asks for {given}")]
    #[non_exhaustive]
    ShapeMismatch { name: String, stored: Box<Shape>, given: Box<Shape> },
    /// A hash of your own no longer gives the results that it gave when the tree was made.
    #[error(
        "hash {hash:?} has changed: the empty root of {name:?} was {stored}, and is now {actual}"
    )]
    #[non_exhaustive]
    HashChanged { name: String, hash: String, stored: Value, actual: Value },
    /// The tree or list refused an index, a value or a hash; `cause` says which.
    #[error("{name:?}: {cause}")]
    #[non_exhaustive]
    Refused { name: String, cause: merkle_core::Error },
    /// A shape or a value could not be made, so that `?` works on those calls too.
    #[error(transparent)]
    Core(#[from] merkle_core::Error),
    /// A metadata key is empty or too long.
    #[error("a metadata key has 1 to {MAX_META_KEY_LEN} bytes, not {len}")]
    #[non_exhaustive]
    BadMetaKey { len: usize },
    /// A metadata value is too long.
    #[error("a metadata value has at most {MAX_META_VALUE_LEN} bytes, not {len}")]
    #[non_exhaustive]
    MetaValueTooLong { len: usize },
    /// The transaction would hold more than [`MAX_META_PER_TXN`]. It can still commit.
    #[error(
        "a transaction writes at most {} MiB of large metadata, with the copies that the history \
         keeps; commit, and write the rest in another",
        MAX_META_PER_TXN >> 20
    )]
    TooMuchMeta,

    /// [`TreeMut::expect_len`](crate::TreeMut::expect_len) missed.
    #[error("tree {name:?} has len {actual}, not the expected {expected}")]
    #[non_exhaustive]
    UnexpectedLen { name: String, expected: u64, actual: u64 },
    /// [`TreeMut::expect_root`](crate::TreeMut::expect_root) missed.
    #[error("tree {name:?} would have root {actual}, not the expected {expected}")]
    #[non_exhaustive]
    UnexpectedRoot { name: String, expected: Value, actual: Value },
    /// [`WriteTxn::expect_meta`](crate::WriteTxn::expect_meta) or `expect_no_meta` missed.
    #[error(
        "metadata {} is {}, and was expected to be {}",
        quote(key),
        maybe(actual),
        maybe(expected)
    )]
    #[non_exhaustive]
    UnexpectedMeta { key: Vec<u8>, expected: Option<Vec<u8>>, actual: Option<Vec<u8>> },
    /// The version has expired, or never existed.
    #[error("version {version} is not kept: the store has versions {}", versions(kept))]
    #[non_exhaustive]
    VersionNotKept { version: u64, kept: RangeInclusive<u64> },
    /// The tree or list has the root at no kept version.
    #[error("{name:?} has root {root} at none of the versions kept, {}", versions(kept))]
    #[non_exhaustive]
    RootNotKept { name: String, root: Value, kept: RangeInclusive<u64> },
    /// The metadata has the value at no kept version.
    #[error(
        "metadata {} is {} at none of the versions kept, {}",
        quote(key),
        quote(value),
        versions(kept)
    )]
    #[non_exhaustive]
    MetaNotKept { key: Vec<u8>, value: Vec<u8>, kept: RangeInclusive<u64> },

    /// This thread would wait for itself.
    #[error("this thread already has a write transaction on the store; commit or drop it first")]
    AlreadyWriting,
    /// An earlier write failed part-way, or a guard missed.
    #[error("an earlier failure has poisoned this transaction; drop it, and nothing is changed")]
    Poisoned,
    /// A savepoint was taken with little of the transaction's buffer left.
    #[error("the transaction is too large to write in a savepoint; commit before taking one")]
    SavepointTooLarge,
    /// The transaction came from a [dry run](crate::Load::dry_run).
    #[error("a dry run stores no leaves, so its transaction cannot commit")]
    DryRun,
    /// The store has [`MAX_LOADS`] under way already.
    #[error("the store has {MAX_LOADS} bulk loads under way; let one end first")]
    TooManyLoads,
    /// A load has lost its lock on `lock.mdb`, so another writer took it for dead.
    #[error(
        "another writer took this load for dead and removed it; nothing but the store may open \
         or replace lock.mdb"
    )]
    LoadLost,
    /// The store has reached the map size.
    #[error(
        "the store has reached its map size of {map_size} bytes; raise or leave out --map-size \
         (StoreOptions::map_size), or lift the limit on address space (ulimit -v)"
    )]
    #[non_exhaustive]
    MapFull { map_size: u64 },
    /// Another process grew the store past our map, and it could not be mapped again.
    #[error("another process grew the store past this one's map, and {cause}")]
    #[non_exhaustive]
    MapOutgrown { cause: &'static str },
    /// Every reader slot is taken.
    #[error("all {max} reader slots are taken; drop some snapshots")]
    #[non_exhaustive]
    TooManySnapshots { max: u32 },
    /// The disk, the file size limit or the memory is used up.
    #[error("no room: {}: {cause}", shortage(cause))]
    #[non_exhaustive]
    NoRoom { cause: io::Error },
    /// Any other failure of the system or of LMDB.
    #[error("cannot {action}: {cause}")]
    #[non_exhaustive]
    Io { action: String, cause: io::Error },
    /// Something in the store is not as it was written.
    #[error("the store is damaged: {0}; check it, then repair it or restore a backup")]
    Damaged(Box<Damage>),
    /// A repair found that `leaves` are lost, or a node that stands for those pruned below `first`.
    #[error("cannot repair {name:?}: {}; restore a backup", loss(leaves, *first))]
    #[non_exhaustive]
    LeavesLost { name: String, leaves: Vec<Range<u64>>, first: u64 },
}

fn loss(leaves: &[Range<u64>], first: u64) -> String {
    const ENTRY: &str = "a node that stands for its pruned leaves";
    match leaves.first() {
        None if first > 0 => format!("{ENTRY} is lost"),
        // A pruned leaf that is still held cannot be told from the one beside it.
        Some(lost) if first > 0 && lost.start == first => {
            format!("leaves are lost {}, or else {ENTRY}", ranges(leaves))
        }
        _ => format!("leaves are lost {}", ranges(leaves)),
    }
}

fn lock_advice(path: &Path) -> &'static str {
    if path.ends_with("lock.mdb") { "; even a reader must write to lock.mdb" } else { "" }
}

fn versions(kept: &RangeInclusive<u64>) -> String {
    const ADVICE: &str = "; it keeps past versions only once `retain` has asked for some";
    let (first, last) = (kept.start(), kept.end());
    format!("{first} to {last}{}", if first == last { ADVICE } else { "" })
}

fn maybe(value: &Option<Vec<u8>>) -> String {
    value.as_deref().map_or_else(|| "not set".into(), quote)
}

fn ranges(lost: &[Range<u64>]) -> String {
    const SHOWN: usize = 20;
    let shown = lost.iter().take(SHOWN).map(|run| format!("{} to {}", run.start, run.end - 1));
    let more = if lost.len() > SHOWN { ", and more" } else { "" };
    match lost {
        [] => "or its recorded root is wrong".into(),
        _ => format!("among indexes {}{more}", shown.collect::<Vec<_>>().join(", ")),
    }
}

fn shortage(cause: &io::Error) -> &'static str {
    match cause.kind() {
        ErrorKind::OutOfMemory => "memory or address space (ulimit -v) is used up",
        ErrorKind::FileTooLarge => "the file size limit (ulimit -f) is reached",
        ErrorKind::StorageFull | ErrorKind::QuotaExceeded => "the disk is full",
        _ => "a write was cut short, by a full disk or a file size limit, or else a failing disk",
    }
}

impl Error {
    /// Gives an error of the core the name of the tree or list that it is about.
    pub(crate) fn about(name: &str, cause: merkle_core::Error) -> Self {
        match cause {
            merkle_core::Error::DamagedTile { first, .. } => {
                Damage { nodes: vec![first], ..Damage::new(cause) }.of(name).into()
            }
            cause => Self::Refused { name: name.into(), cause },
        }
    }

    /// Names the tree or list in which a record was found damaged.
    pub(crate) fn within(self, name: &str) -> Self {
        match self {
            Self::Damaged(damage) if damage.name.is_none() => damage.of(name).into(),
            other => other,
        }
    }

    /// Sorts a failure to `verb` a file by its cause.
    pub(crate) fn file(verb: &str, path: &Path, cause: io::Error) -> Self {
        match cause.kind() {
            ErrorKind::PermissionDenied | ErrorKind::ReadOnlyFilesystem => {
                Self::PermissionDenied { path: path.into(), cause }
            }
            ErrorKind::NotADirectory => Self::NotADirectory { path: path.into() },
            _ if is_shortage(&cause) => Self::NoRoom { cause },
            _ => Self::Io { action: format!("{verb} {path:?}"), cause },
        }
    }

    /// Sorts a failure of LMDB by its cause. Not a `From`, which would make heed public.
    pub(crate) fn lmdb(error: heed::Error) -> Self {
        use heed::MdbError::{Corrupted, Incompatible, PageNotFound, Panic};
        let io = |cause| Self::Io { action: "use the store".into(), cause };
        match error {
            heed::Error::Io(cause) if is_shortage(&cause) => Self::NoRoom { cause },
            heed::Error::Io(cause) => io(cause),
            heed::Error::Mdb(error @ (Corrupted | PageNotFound | Incompatible)) => {
                Damage::new(format_args!("LMDB's pages are broken ({error})")).into()
            }
            heed::Error::Mdb(Panic) => io(io::Error::other("a commit failed; open it again")),
            other => io(io::Error::other(other.to_string())),
        }
    }
}

fn is_shortage(cause: &io::Error) -> bool {
    use ErrorKind::{FileTooLarge, OutOfMemory, QuotaExceeded, StorageFull};
    matches!(cause.kind(), StorageFull | QuotaExceeded | FileTooLarge | OutOfMemory)
}

impl From<Damage> for Error {
    fn from(damage: Damage) -> Self {
        Self::Damaged(Box::new(damage))
    }
}

impl From<Error> for ReadError {
    fn from(error: Error) -> Self {
        let kind = match &error {
            Error::BadName { .. } => ReadErrorKind::BadName,
            Error::NotFound { .. } => ReadErrorKind::UnknownName,
            Error::VersionNotKept { .. } => ReadErrorKind::VersionNotKept,
            Error::RootNotKept { .. } => ReadErrorKind::RootNotKept,
            Error::MetaNotKept { .. } => ReadErrorKind::MetaNotKept,
            Error::BadMetaKey { .. } => ReadErrorKind::BadRequest,
            Error::Refused { cause, .. } | Error::Core(cause) => cause.into(),
            Error::Damaged(_) => ReadErrorKind::Damaged,
            Error::Interrupted => ReadErrorKind::Interrupted,
            Error::TooManySnapshots { .. }
            | Error::MapOutgrown { .. }
            | Error::Overtaken { .. }
            | Error::Replaced { .. } => ReadErrorKind::Busy,
            _ => ReadErrorKind::Other,
        };
        Self::new(kind, error)
    }
}
