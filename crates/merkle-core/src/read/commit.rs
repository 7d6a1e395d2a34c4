//! Where heads come from, now and in the past.

use alloc::string::String;
use alloc::vec::Vec;

use super::{ReadError, ReadErrorKind, TileSource, View};
use crate::{Head, Value};

/// Named trees and lists that change from one commit to the next, such as a store.
pub trait Source: Send + Sync + 'static {
    /// One state of them all.
    type Commit: Commit;

    /// The last commit.
    fn latest(&self) -> Result<Self::Commit, ReadError>;

    /// Whether it should be sent requests. It must answer at once, and may add lines of text.
    fn health(&self) -> Result<String, ReadError> {
        Ok(String::new())
    }

    /// Whether its reads mostly wait for a network. Many should then run at once, and one that
    /// takes too long shows that the source is unavailable.
    fn is_remote(&self) -> bool {
        false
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
    fn version_of_root(&self, name: &str, root: Value) -> Result<u64, ReadError>;

    /// Moves to where [`version_of_root`](Self::version_of_root) finds `root`.
    fn at_root(self, name: &str, root: Value) -> Result<Self, ReadError> {
        self.version_of_root(name, root).and_then(|version| self.at(version))
    }

    /// The kept versions below `end`, ascending. They are the same wherever this has moved to.
    fn versions_below(&self, end: u64) -> impl DoubleEndedIterator<Item = u64> + use<Self> {
        Some(self.version()).filter(|&version| version < end).into_iter()
    }

    /// The metadata under `key`.
    fn meta(&self, key: &[u8]) -> Result<Option<Vec<u8>>, ReadError> {
        let _ = key;
        Ok(None)
    }

    /// Each metadata key with its value, in byte order.
    fn all_meta(&self) -> impl Iterator<Item = Result<(Vec<u8>, Vec<u8>), ReadError>> {
        core::iter::empty()
    }

    /// Moves to the newest kept version that had `value` under `key`.
    fn at_meta(mut self, key: &[u8], value: &[u8]) -> Result<Self, ReadError> {
        for version in self.versions_below(u64::MAX).rev() {
            self = self.at(version)?;
            if self.meta(key)?.as_deref() == Some(value) {
                return Ok(self);
            }
        }
        let (key, value) = (String::from_utf8_lossy(key), String::from_utf8_lossy(value));
        let message = format_args!("metadata {key:?} is {value:?} at none of the versions kept");
        Err(ReadError::new(ReadErrorKind::MetaNotKept, message))
    }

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

/// A kept version, as a person asks for it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Past {
    /// By its number.
    Version(u64),
    /// The newest at which the tree or list had the root written so.
    Root(String),
    /// The newest at which the metadata under this key had this value.
    Meta(Vec<u8>, Vec<u8>),
}

impl Past {
    /// Moves `commit` there, for a read of `name`.
    pub fn go_back<C: Commit>(&self, commit: C, name: &str) -> Result<C, ReadError> {
        match self {
            Self::Version(version) => commit.at(*version),
            Self::Root(text) => {
                kept_root(&commit, name, text).and_then(|it| commit.at_root(name, it))
            }
            Self::Meta(key, value) => commit.at_meta(key, value),
        }
    }
}

/// The root written as `text`, which may prove not to be kept.
fn kept_root(commit: &impl Commit, name: &str, text: &str) -> Result<Value, ReadError> {
    // The name may have had another hash then, so each way to write a value is tried.
    let plain = text.parse::<Value>().ok();
    for root in plain.into_iter().chain(Value::from_number(text).ok()) {
        match commit.version_of_root(name, root) {
            Err(error) if error.kind == ReadErrorKind::RootNotKept => {}
            other => return other.map(|_| root),
        }
    }
    // The error goes by the name's last hash.
    let head = commit.last_head(name)?.ok_or_else(|| ReadError::unknown_name(name))?;
    Ok(head.hash().parse_value(text).or_else(|error| plain.ok_or(error))?)
}
