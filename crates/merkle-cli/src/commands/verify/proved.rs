//! What a valid proof showed.

use std::fmt;

use merkle_core::Value;
use merkle_core::formats::Format;
use serde::Serialize;

use crate::failure::{Failure, Result};

#[derive(Serialize)]
#[serde(tag = "kind", rename_all = "lowercase")]
pub enum Proved {
    Tree {
        root: Value,
        index: u64,
        leaf: Value,
    },
    Multi {
        root: Value,
        indices: Vec<u64>,
        leaves: Vec<Value>,
    },
    Subtree {
        root: Value,
        start: u64,
        end: u64,
        subtree_root: Value,
    },
    Extension {
        root: Value,
        old_len: u64,
        old_root: Value,
    },
    /// All that sorted pairs show.
    Members {
        root: Value,
        leaves: Vec<Value>,
    },
    List {
        root: Value,
        /// Node indexes, as in the proof.
        indices: Vec<u32>,
        /// The same counted from item 0, which takes the list's len.
        items: Option<Vec<u64>>,
        leaves: Vec<Value>,
        /// In a CKB block, the witness hash of each.
        #[serde(skip_serializing_if = "Option::is_none")]
        witnesses: Option<Vec<Value>>,
    },
}

impl Proved {
    /// Each value that was proved, with its index where that is known.
    fn members(&self) -> Vec<(Option<u64>, Value)> {
        match self {
            Self::Tree { index, leaf, .. } => vec![(Some(*index), *leaf)],
            Self::Multi { indices: indexes, leaves, .. }
            | Self::List { items: Some(indexes), leaves, .. } => {
                indexes.iter().copied().map(Some).zip(leaves.iter().copied()).collect()
            }
            Self::List { leaves, .. } | Self::Members { leaves, .. } => {
                leaves.iter().map(|&leaf| (None, leaf)).collect()
            }
            Self::Subtree { subtree_root, .. } => vec![(None, *subtree_root)],
            Self::Extension { .. } => Vec::new(),
        }
    }

    /// Names the first slot that was proved to hold `zero`.
    pub fn empty_slot(&self, zero: Value) -> Option<String> {
        let (index, _) = self.members().into_iter().find(|&(_, leaf)| leaf == zero)?;
        let slot = index.map_or("a slot".into(), |index| format!("slot {index}"));
        Some(format!("{slot} is empty: it holds the zero value"))
    }

    /// The same, less every position.
    pub fn into_members(self, root: Value) -> Self {
        Self::Members { root, leaves: self.members().into_iter().map(|(_, leaf)| leaf).collect() }
    }

    /// Whether the indexes and values that the caller named are among those proved.
    pub fn require(
        &self,
        indexes: &[u64],
        leaves: &[Value],
        format: Format,
    ) -> Result<Result<(), String>> {
        if !indexes.is_empty() && matches!(self, Self::List { items: None, .. }) {
            return Err(Failure::Usage("--index counts a list's items, so it needs --len".into()));
        }
        let members = self.members();
        if indexes.len() == leaves.len() {
            let mut pairs = indexes.iter().zip(leaves);
            let unproved = pairs.find(|&(&index, &leaf)| !members.contains(&(Some(index), leaf)));
            return Ok(unproved.map_or(Ok(()), |(index, leaf)| {
                Err(format!("it does not prove that index {index} holds {leaf}"))
            }));
        }
        let supplies_leaves = matches!(format, Format::Ckb | Format::Molecule);
        if !(indexes.is_empty() || leaves.is_empty() || supplies_leaves) {
            return Err(Failure::Usage(
                "give one --leaf for each --index, or only one of them".into(),
            ));
        }
        if let Some(index) = indexes.iter().find(|&&i| members.iter().all(|m| m.0 != Some(i))) {
            return Ok(Err(format!("it does not prove index {index}")));
        }
        let unproved = leaves.iter().find(|&&leaf| members.iter().all(|m| m.1 != leaf));
        Ok(unproved.map_or(Ok(()), |leaf| Err(format!("it does not prove the value {leaf}"))))
    }
}

impl fmt::Display for Proved {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (what, root) = match self {
            Self::Subtree { root, start, end, subtree_root } => {
                return write!(
                    f,
                    "under root {root}\n  leaves {start}..{end} have root {subtree_root}"
                );
            }
            Self::Extension { root, old_len, old_root } => {
                return write!(f, "root {root}\n  extends root {old_root}, of {old_len} leaves");
            }
            Self::Members { root, leaves } => {
                write!(f, "under root {root}")?;
                return leaves.iter().try_for_each(|leaf| write!(f, "\n  a member is {leaf}"));
            }
            Self::Tree { root, .. } | Self::Multi { root, .. } => ("leaf", root),
            Self::List { root, .. } => ("item", root),
        };
        write!(f, "under root {root}")?;
        self.members().into_iter().try_for_each(|member| match member {
            (Some(index), value) => write!(f, "\n  {what} {index} is {value}"),
            (None, value) => write!(f, "\n  a node is {value}"),
        })?;
        let Self::List { leaves, witnesses: Some(witnesses), .. } = self else { return Ok(()) };
        let mut pairs = leaves.iter().zip(witnesses);
        pairs.try_for_each(|(leaf, witness)| write!(f, "\n  {leaf} has witness {witness}"))
    }
}
