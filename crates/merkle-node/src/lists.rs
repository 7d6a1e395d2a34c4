//! The items of a new list, from values or from rows.

use std::borrow::Cow;

use merkle_core::{HashFn, Value};
use merkle_input::Abi;
use serde::Deserialize;

use crate::failure::{Failure, Result};
use crate::wire::{self, HashId};

/// The Solidity types of a row.
#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum Types {
    Abi(String),
    AbiPacked(String),
}

impl Types {
    /// The leaf of each line, which is a JSON array.
    pub fn leaves(&self, lines: &[u8]) -> Result<Vec<Value>> {
        let abi = match self {
            Self::Abi(types) => Abi::standard(types),
            Self::AbiPacked(types) => Abi::packed(types),
        };
        let abi = abi.map_err(Failure::bad_request)?;
        let leaf = |(index, row)| {
            abi.leaf_of_json(row).map_err(|it| Failure::from(it).at(format_args!("rows[{index}]")))
        };
        wire::text(lines)?.lines().enumerate().map(leaf).collect()
    }
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "camelCase")]
pub struct ListOptions {
    hash: Option<HashId>,
    sort: Option<bool>,
    openzeppelin: bool,
    types: Option<Types>,
}

impl ListOptions {
    pub fn items(self, input: &[u8]) -> Result<(HashFn, Cow<'_, [Value]>)> {
        let Self { hash, sort, openzeppelin, types } = self;
        let usual = if openzeppelin { HashFn::keccak256_sorted() } else { HashFn::default() };
        let hash = hash.map_or(usual, |id| id.0);
        let mut items = match types {
            Some(types) => Cow::Owned(types.leaves(input)?),
            None => Cow::Borrowed(wire::records(input)?),
        };
        if sort.unwrap_or(openzeppelin) {
            items.to_mut().sort_unstable();
        }
        if openzeppelin {
            if items.is_empty() || !hash.sorts_pairs() {
                return Err(Failure::bad_request(
                    merkle_core::formats::FormatError::NotOpenZeppelins,
                ));
            }
            items.to_mut().reverse();
        }
        Ok((hash, items))
    }
}
