//! Writes. Each is a commit of its own, or a part of the transaction that is open.

use merkle_core::formats::{read_frontier, read_lean_imt_tree, read_optimisedmt_tree};
use merkle_core::{Frontier, HashFn, Shape, Value};
use merkle_lmdb::{Error, WriteTxn};
use serde::Deserialize;

use crate::failure::{Failure, Result};
use crate::lists::ListOptions;
use crate::query::TreeFormat;
use crate::scope::{Current, with_current};
use crate::shape::ShapeOptions;
use crate::shared::Handle;
use crate::wire::{self, HashId, MetaBytes, MetaKey, Reply, Spelled, records};

#[derive(Deserialize)]
pub struct Write {
    #[serde(default)]
    name: String,
    change: Change,
    options: WriteOptions,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
enum Change {
    /// The options do it all.
    None,
    Append,
    Set,
    Update,
    Truncate {
        len: u64,
    },
    Prune {
        first: u64,
    },
    IndexValues,
    Remove,
    FromFrontier {
        shape: ShapeOptions,
        len: Option<u64>,
    },
    List(ListOptions),
    Import {
        format: TreeFormat,
        hash: Option<HashId>,
    },
}

/// A metadata key, and its value if it has one.
#[derive(Deserialize)]
struct Meta(MetaKey, #[serde(default)] Option<MetaBytes>);

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "camelCase")]
struct WriteOptions {
    expect_len: Option<u64>,
    expect_root: Option<Spelled>,
    expect_meta: Vec<Meta>,
    meta: Vec<Meta>,
    index_values: bool,
}

/// Runs `work` in the transaction that is open, or else in one of its own. With `apart`, an open one
/// takes a savepoint. A new one or a savepoint is kept only if `is_kept` says so of the result.
pub fn with_txn<T>(
    handle: &Handle,
    apart: bool,
    work: impl FnOnce(&mut WriteTxn<'_>) -> Result<T>,
    is_kept: impl FnOnce(&T) -> bool,
) -> Result<T> {
    check_may_write(handle)?;
    with_current(handle, |current| match current {
        Some(Current::Txn(txn)) if !apart => work(txn),
        Some(Current::Txn(txn)) => {
            let mut savepoint = txn.savepoint()?;
            let result = work(&mut savepoint)?;
            is_kept(&result).then(|| savepoint.accept()).transpose()?;
            Ok(result)
        }
        Some(Current::Snapshot(_)) => Err(Failure::new("read_only", "read() cannot write")),
        None => {
            let mut txn = handle.write()?;
            let result = work(&mut txn)?;
            is_kept(&result).then(|| txn.commit()).transpose()?;
            Ok(result)
        }
    })
}

pub fn check_may_write(handle: &Handle) -> Result<()> {
    if handle.is_read_only { Err(Error::ReadOnly.into()) } else { Ok(()) }
}

impl Write {
    /// Gives the index of an append's first leaf.
    pub fn run(self, handle: &Handle, input: &[u8]) -> Result<Reply> {
        let Self { name, change, options } = self;
        let WriteOptions { expect_len, expect_root, expect_meta, meta, index_values } = options;
        // The caller may catch a failure and go on, so a write of several steps needs a savepoint.
        let steps = usize::from(!matches!(change, Change::None)) + meta.len();
        let has_guard = expect_len.is_some() || expect_root.is_some() || !expect_meta.is_empty();
        let is_new = matches!(change, Change::List(_) | Change::Import { .. });
        let apart = steps > 1 || has_guard || index_values || is_new;
        let work = |txn: &mut WriteTxn<'_>| {
            for Meta(MetaKey(key), value) in expect_meta {
                match value {
                    Some(value) => txn.expect_meta(key, value.0),
                    None => txn.expect_no_meta(key),
                }?;
            }
            expect_len.map(|len| txn.tree_mut(&name)?.expect_len(len)).transpose()?;
            let first = change.apply(txn, &name, input)?;
            index_values.then(|| txn.index_values(&name)).transpose()?;
            if let Some(root) = expect_root {
                let head = txn.head(&name)?;
                let head = head.ok_or_else(|| merkle_core::read::ReadError::unknown_name(&name))?;
                check_root(&name, root.value(head.hash())?, head.root())?;
            }
            for Meta(MetaKey(key), value) in meta {
                match value {
                    Some(value) => txn.put_meta(key, value.0),
                    None => txn.remove_meta(key).map(drop),
                }?;
            }
            Ok(first)
        };
        Reply::of(&with_txn(handle, apart, work, |_| true)?)
    }
}

fn check_root(name: &str, expected: Value, actual: Value) -> Result<()> {
    let message = format_args!("{name:?} would have root {actual}, not the expected {expected}");
    if actual == expected { Ok(()) } else { Err(Failure::new("unexpected_root", message)) }
}

impl Change {
    fn apply(self, txn: &mut WriteTxn<'_>, name: &str, input: &[u8]) -> Result<Option<u64>> {
        match self {
            Self::None => {}
            Self::Append => {
                let mut tree = txn.tree_mut(name)?;
                let first = tree.len();
                tree.extend_from_slice(records(input)?)?;
                return Ok(Some(first));
            }
            Self::Set => txn.tree_mut(name)?.set_many(&pairs(input))?,
            Self::Update => txn.tree_mut(name)?.update_many(&pairs(input))?,
            Self::Truncate { len } => txn.tree_mut(name)?.truncate(len)?,
            Self::Prune { first } => txn.tree_mut(name)?.prune(first)?,
            Self::IndexValues => txn.index_values(name)?,
            Self::Remove => txn.remove(name)?,
            Self::FromFrontier { shape, len } => {
                txn.create_tree_from_frontier(name, &frontier(input, shape, len)?)?;
            }
            Self::List(options) => {
                let (hash, items) = options.items(input)?;
                txn.create_list(name, &hash, items.iter().copied())?;
            }
            Self::Import { format, hash } => import(txn, name, format, hash.map(|id| id.0), input)?,
        }
        Ok(None)
    }
}

/// Each record is an index of 8 bytes, big-endian, and a value.
fn pairs(input: &[u8]) -> Vec<(u64, Value)> {
    let pair = |record: &[u8; 40]| {
        let index = u64::from_be_bytes(std::array::from_fn(|at| record[at]));
        (index, Value(std::array::from_fn(|at| record[8 + at])))
    };
    input.as_chunks().0.iter().map(pair).collect()
}

fn frontier(json: &[u8], mut options: ShapeOptions, len: Option<u64>) -> Result<Frontier> {
    let file = read_frontier(json)?;
    if file.deposit_root().is_some() {
        options.hash.get_or_insert(HashId(HashFn::sha256()));
    }
    let shape = file.shape.clone().map_or_else(|| options.shape(), Ok)?;
    options.agree_with("the frontier", &shape)?;
    match (file.len, len) {
        (Some(stated), Some(given)) if stated != given => {
            Err(Failure::bad_request(format_args!("the frontier has len {stated}, not {given}")))
        }
        (Some(len), _) | (_, Some(len)) => Ok(file.frontier(&shape, len)?),
        (None, None) => {
            Err(Failure::bad_request("the frontier does not count its leaves; give len"))
        }
    }
}

fn import(
    txn: &mut WriteTxn<'_>,
    name: &str,
    format: TreeFormat,
    hash: Option<HashFn>,
    input: &[u8],
) -> Result<()> {
    let (stated, actual) = match format {
        TreeFormat::Optimisedmt => {
            let read = read_optimisedmt_tree(input, hash.unwrap_or_else(HashFn::poseidon))?.tree;
            // The zero value at the end sets len. A leaf there comes later, and stands.
            let last = read.len().checked_sub(1).map(|last| Ok((last, read.shape().zero())));
            let leaves = last.into_iter().chain(read.view().stored_leaves(0..read.len()));
            let mut tree = txn.create_tree(name, read.shape())?;
            tree.set_many(&leaves.collect::<Result<Vec<_>, _>>()?)?;
            (Some(read.root()), tree.root()?)
        }
        TreeFormat::LeanImt => {
            let read = read_lean_imt_tree(input)?;
            let mut tree =
                txn.create_tree(name, &Shape::lean(hash.unwrap_or_else(HashFn::poseidon))?)?;
            tree.extend_from_slice(&read.leaves)?;
            (read.root, tree.root()?)
        }
        TreeFormat::Openzeppelin => {
            let read = merkle_input::read_dump(wire::text(input)?);
            let (items, root) = read.map_err(|cause| Failure::new("bad_format", cause))?;
            let hash = hash.unwrap_or_else(HashFn::keccak256_sorted);
            (Some(root), txn.create_list(name, &hash, items)?.root)
        }
    };
    check_root(name, stated.unwrap_or(actual), actual)
}
