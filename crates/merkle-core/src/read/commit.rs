//! Where heads come from, now and in the past.

use alloc::string::String;

use serde::Serialize;

use super::{ReadError, ReadErrorKind, TileSource, View};
use crate::{Head, Value};

/// Named trees and lists that change from one commit to the next, such as a store.
pub trait Source: Send + Sync + 'static {
    /// One state of them all.
    type Commit: Commit;

    /// The last commit.
    fn latest(&self) -> Result<Self::Commit, ReadError>;

    /// Whether it should be sent requests. It must answer at once.
    fn health(&self) -> Result<(), ReadError> {
        Ok(())
    }

    /// Hears that a read has met damage.
    fn met_damage(&self) {}
}

/// The trees and lists of a [`Source`] as of one commit.
pub trait Commit: Sized {
    /// The tiles of one of them.
    type Tiles<'c>: TileSource<Error: Into<ReadError>>
    where
        Self: 'c;

    /// The version that this reads.
    fn version(&self) -> u64;

    /// The head of `name`, even if its hash is not known.
    fn head(&self, name: &str) -> Result<Option<Head>, ReadError>;

    /// Each name after `after` with its head, in byte order. With `""`, that is all of them.
    fn heads_after(&self, after: &str) -> impl Iterator<Item = Result<(String, Head), ReadError>>;

    /// The tree or list `name`.
    fn view(&self, name: &str) -> Result<View<Self::Tiles<'_>>, ReadError>;

    /// Moves to a kept version.
    fn at(self, version: u64) -> Result<Self, ReadError>;

    /// The newest kept version at which `name` had `root`, or [`ReadErrorKind::RootNotKept`].
    fn find_root(&self, name: &str, root: Value) -> Result<u64, ReadError>;

    /// The head of `name`, or the last one that is kept if it has been removed.
    fn last_head(&self, name: &str) -> Result<Option<Head>, ReadError> {
        self.head(name)
    }

    /// Has long reads call `stop` as they go, and end with [`ReadErrorKind::Interrupted`] once it
    /// says so. A source that does not ask has all its reads taken for quick ones.
    #[must_use]
    fn interrupt_when(self, stop: impl Fn() -> bool + Send + 'static) -> Self {
        let _ = stop;
        self
    }
}

/// A head as it is printed and served.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct NamedHead {
    /// The name of the tree or list.
    pub name: String,
    /// Its head.
    #[serde(flatten)]
    pub head: Head,
    /// The version of the whole source.
    pub version: u64,
}

impl NamedHead {
    /// One from its parts.
    pub fn new(name: impl Into<String>, head: Head, version: u64) -> Self {
        Self { name: name.into(), head, version }
    }

    /// That of `name`, which must exist.
    pub fn of(commit: &impl Commit, name: &str) -> Result<Self, ReadError> {
        let head = commit.head(name)?.ok_or_else(|| ReadError::unknown_name(name))?;
        Ok(Self::new(name, head, commit.version()))
    }

    /// Those of [`Commit::heads_after`].
    pub fn after(
        commit: &impl Commit,
        after: &str,
    ) -> impl Iterator<Item = Result<Self, ReadError>> {
        let named = |(name, head)| Self { name, head, version: commit.version() };
        commit.heads_after(after).map(move |entry| entry.map(named))
    }
}

/// A kept version, as a person asks for it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Past {
    /// By its number.
    Version(u64),
    /// The newest at which the tree or list had the root written so.
    Root(String),
}

impl Past {
    /// Moves `commit` there, for a read of `name`.
    pub fn go_back<C: Commit>(&self, commit: C, name: &str) -> Result<C, ReadError> {
        let version = match self {
            Self::Version(version) => *version,
            Self::Root(text) => version_of(&commit, name, text)?,
        };
        commit.at(version)
    }
}

fn version_of(commit: &impl Commit, name: &str, text: &str) -> Result<u64, ReadError> {
    // The name may have had another hash then, so each way to write a value is tried.
    let plain = text.parse::<Value>().ok();
    for root in plain.into_iter().chain(Value::from_number(text).ok()) {
        match commit.find_root(name, root) {
            Err(error) if error.kind == ReadErrorKind::RootNotKept => {}
            other => return other,
        }
    }
    // The error goes by the name's last hash.
    let head = commit.last_head(name)?.ok_or_else(|| ReadError::unknown_name(name))?;
    commit.find_root(name, head.hash().parse_value(text).or_else(|error| plain.ok_or(error))?)
}
