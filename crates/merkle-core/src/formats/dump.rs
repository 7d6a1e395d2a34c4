//! Whole trees, as the `dump()` of `@openzeppelin/merkle-tree` writes them.

use alloc::string::String;
use alloc::vec::Vec;
use core::fmt::Display;

use serde::Deserialize;
use serde_json::value::RawValue;

use super::FormatError;
use crate::Value;

/// What a dump claims: that the list of `items` has `root`, and that each value makes its item.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct OpenZeppelinDump<'j> {
    /// A standard tree's Solidity types; `None` for a simple tree, whose values are its items.
    pub leaf_encoding: Option<Vec<String>>,
    /// The file's root. Check it once the list is built.
    pub root: Value,
    /// The list's items, one at least.
    pub items: Vec<Value>,
    /// The JSON text of each value, in the file's order, and its item's index. Each item has one.
    pub values: Vec<(&'j str, u64)>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase", expecting = "a dump of an OpenZeppelin tree")]
struct Dump<'j> {
    format: String,
    leaf_encoding: Option<Vec<String>>,
    tree: Vec<Value>,
    #[serde(borrow)]
    values: Vec<Entry<'j>>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Entry<'j> {
    /// As text, since dumps hold bare numbers above 2^53.
    #[serde(borrow)]
    value: &'j RawValue,
    tree_index: usize,
}

/// Reads a dump of a `StandardMerkleTree` or a `SimpleMerkleTree`, sorted or not.
///
/// # Errors
/// If `bytes` are not such a dump, or its values do not name each leaf once.
pub fn read_openzeppelin_dump(bytes: &[u8]) -> Result<OpenZeppelinDump<'_>, FormatError> {
    let malformed =
        |cause: &dyn Display| FormatError::not_a_tree("a dump of OpenZeppelin's", cause);
    let Dump { format, leaf_encoding, mut tree, values } =
        serde_json::from_slice(bytes).map_err(|cause| malformed(&cause))?;
    let leaf_encoding = match (format.as_str(), leaf_encoding) {
        ("standard-v1", None) => return Err(malformed(&"it has no leafEncoding")),
        ("standard-v1", types) => types,
        ("simple-v1", _) => None,
        _ => {
            return Err(malformed(&format_args!(
                "its format is {format:?}, not standard-v1 or simple-v1"
            )));
        }
    };
    let (len, nodes) = (values.len(), tree.len());
    if nodes + 1 != 2 * len {
        return Err(malformed(&format_args!("a tree of {len} values cannot have {nodes} nodes")));
    }
    let mut is_free = alloc::vec![true; len];
    let values = (1..).zip(values).map(|(number, Entry { value, tree_index })| {
        let item = tree_index.checked_sub(len - 1);
        let item = item.filter(|&item| is_free.get_mut(item).is_some_and(core::mem::take));
        item.map(|item| (value.get(), item as u64)).ok_or_else(|| {
            malformed(&format_args!(
                "the treeIndex of value {number}, {tree_index}, is no leaf's or is repeated"
            ))
        })
    });
    let values = values.collect::<Result<_, _>>()?;
    Ok(OpenZeppelinDump { leaf_encoding, root: tree[0], items: tree.split_off(len - 1), values })
}

/// Writes a list for that package's `load`, in constant memory and with no newline at the end.
///
/// `nodes` are the list's `nodes()`. `values` gives the JSON text of each value with its item's
/// index: a row of the types in `leaf_encoding`, or without those the item itself in hex.
///
/// # Errors
/// Before anything is written, if the list is empty or its hash does not sort pairs. Then the
/// first error of `nodes`, `values` or `out`.
#[cfg(feature = "std")]
pub fn write_openzeppelin_dump<E>(
    out: impl std::io::Write,
    head: &crate::ListHead,
    leaf_encoding: Option<&[String]>,
    nodes: impl Iterator<Item = Result<(crate::NodeIndex, Value), E>>,
    values: impl Iterator<Item = Result<(impl Display, u64), E>>,
) -> Result<(), super::WriteTreeError<E>> {
    use std::io::{BufWriter, Write};

    use super::Format;
    use super::WriteTreeError::Nodes;
    use crate::cbmt;

    if head.len == 0 || !head.hash.sorts_pairs() {
        return Err(FormatError::NotOpenZeppelins.into());
    }
    cbmt::check_len(head.len).map_err(FormatError::from)?;
    let mut out = BufWriter::new(out);
    match leaf_encoding {
        Some(types) => {
            out.write_all(br#"{"format":"standard-v1","leafEncoding":"#)?;
            out.write_all(&Format::OpenZeppelin.write_json(&types)?)?;
        }
        None => out.write_all(br#"{"format":"simple-v1""#)?,
    }
    let comma = |place: usize| if place == 0 { "" } else { "," };
    out.write_all(br#","tree":["#)?;
    for (place, node) in nodes.enumerate() {
        write!(out, r#"{}"{}""#, comma(place), node.map_err(Nodes)?.1)?;
    }
    out.write_all(br#"],"values":["#)?;
    for (place, value) in values.enumerate() {
        let (value, item) = value.map_err(Nodes)?;
        let node = cbmt::item_node(head.len, item).map_err(FormatError::from)?;
        write!(out, r#"{}{{"value":{value},"treeIndex":{node}}}"#, comma(place))?;
    }
    let is_usual = head.hash.id() == "keccak256-sorted";
    out.write_all(if is_usual { b"]}" } else { br#"],"hash":"custom"}"# })?;
    Ok(out.flush()?)
}
