//! Reads of a store: in the transaction or snapshot that is open, or else of a commit.

use merkle_core::read::{Commit, MetaValue, NamedHead, Past, ReadError, View, spell_meta_key};
use merkle_core::{Head, Value};
use merkle_lmdb::parts::{self, Stored};
use serde::Deserialize;

use crate::failure::{Failure, Result};
use crate::query::{Query, SEAMS};
use crate::scope::{Current, with_current};
use crate::shared::Handle;
use crate::wire::{MetaBytes, MetaKey, Reply, Spelled};

/// A kept version.
#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum When {
    Version(u64),
    Root(Spelled),
    Meta(MetaKey, MetaBytes),
}

impl From<When> for Past {
    fn from(when: When) -> Self {
        match when {
            When::Version(version) => Self::Version(version),
            When::Root(text) => Self::Root(text.0),
            When::Meta(key, value) => Self::Meta(key.0, value.0),
        }
    }
}

#[derive(Deserialize)]
pub struct Read {
    #[serde(default)]
    name: String,
    at: Option<When>,
    /// The root that `name` had then, when that version was first read.
    root: Option<Value>,
    len: Option<u64>,
    what: What,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
enum What {
    Version,
    /// `null` for a name that is free. It needs no hash, so it serves one that is not known too.
    Head,
    Heads,
    Meta {
        key: MetaKey,
    },
    MetaWithPrefix {
        prefix: MetaKey,
    },
    Query(Query),
}

impl Read {
    pub fn run(self, handle: &Handle) -> Result<Reply> {
        let Self { name, at, root, len, what } = self;
        let Some(past) = at.map(Past::from) else {
            return with_latest(handle, |current| what.run(current, &name, len));
        };
        let snapshot = past.go_back(handle.read()?, &name)?;
        if root.is_some() && root != snapshot.head(&name)?.map(|head| head.root()) {
            let message = format_args!("version {} was rolled back", snapshot.version());
            return Err(Failure::new("version_not_kept", message));
        }
        what.run(Current::Snapshot(&snapshot), &name, len)
    }
}

pub fn with_latest<T>(
    handle: &Handle,
    work: impl FnOnce(Current<'_, '_>) -> Result<T>,
) -> Result<T> {
    with_current(handle, |current| match current {
        Some(current) => work(current),
        None => work(Current::Snapshot(&handle.read()?)),
    })
}

impl What {
    fn run(self, mut current: Current<'_, '_>, name: &str, len: Option<u64>) -> Result<Reply> {
        let version = current.version();
        let named = |(name, head)| NamedHead::new(name, head, version);
        let spelled = |(key, value): (Vec<u8>, &[u8])| {
            (spell_meta_key(&key), MetaValue::from(value.to_vec()))
        };
        // A loop of appends may ask for len each time, which must not have each of them hashed.
        if let (Self::Query(Query::Len), Current::Txn(txn), None) = (&self, &mut current, len)
            && let Ok(tree) = txn.tree_mut(name)
        {
            return Reply::of(&tree.len());
        }
        match (self, current) {
            (Self::Version, _) => Reply::of(&version),
            (Self::Head, mut it) => {
                Reply::of(&it.head(name)?.map(|head| named((name.into(), head))))
            }
            (Self::Heads, Current::Txn(it)) => Reply::list(it.heads()?.map(|it| it.map(named))),
            (Self::Heads, Current::Snapshot(it)) => Reply::list(it.heads().map(|it| it.map(named))),
            (Self::Meta { key }, it) => match it.meta(&key.0)? {
                Some(value) => Ok(Reply::Bytes(value.into())),
                None => Reply::of(&()),
            },
            (Self::MetaWithPrefix { prefix }, Current::Txn(it)) => {
                Reply::list(it.meta_with_prefix(prefix.0).map(|it| it.map(spelled)))
            }
            (Self::MetaWithPrefix { prefix }, Current::Snapshot(it)) => {
                Reply::list(it.meta_with_prefix(prefix.0).map(|it| it.map(spelled)))
            }
            (Self::Query(query), mut it) => match (it.view(name)?, len) {
                (view, Some(len)) => query.run(&view.at_len_with(len, &SEAMS)?, version),
                (view, None) => query.run(&view, version),
            },
        }
    }
}

impl Current<'_, '_> {
    fn version(&self) -> u64 {
        match self {
            Self::Txn(txn) => txn.version(),
            Self::Snapshot(snapshot) => snapshot.version(),
        }
    }

    pub fn head(&mut self, name: &str) -> Result<Option<Head>> {
        Ok(match self {
            Self::Txn(txn) => txn.head(name),
            Self::Snapshot(snapshot) => snapshot.head(name),
        }?)
    }

    pub fn view(&mut self, name: &str) -> Result<View<Stored<'_>>, ReadError> {
        match self {
            Self::Txn(txn) => Ok(parts::view(txn, name)?),
            Self::Snapshot(snapshot) => snapshot.view(name),
        }
    }

    fn meta(&self, key: &[u8]) -> Result<Option<&[u8]>> {
        Ok(match self {
            Self::Txn(txn) => txn.meta(key),
            Self::Snapshot(snapshot) => snapshot.meta(key),
        }?)
    }
}
