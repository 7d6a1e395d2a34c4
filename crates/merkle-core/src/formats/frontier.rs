//! Frontiers, as we and other systems write them.

use alloc::string::ToString;
use alloc::vec::Vec;
use core::fmt::Display;

use serde::Deserialize;
use serde_json::value::RawValue;

use super::FormatError;
use crate::frontier::live;
use crate::{Frontier, Position, Shape, TreeHead, Value};

/// The fields of every form. Values stay text until the hash is known, and stale ones for good.
#[derive(Default, Deserialize)]
#[serde(expecting = "a frontier: an object, or an array with an entry for each level")]
struct Fields<'j> {
    #[serde(borrow)]
    data: Option<&'j RawValue>,
    frontier: Option<Vec<&'j RawValue>>,
    finalized: Option<Vec<&'j RawValue>>,
    #[serde(alias = "_branch", alias = "filledSubtrees")]
    branch: Option<Vec<&'j RawValue>>,
    len: Option<&'j RawValue>,
    #[serde(alias = "leaf_count", alias = "deposit_count")]
    #[serde(alias = "depositCount", alias = "nextIndex")]
    count: Option<&'j RawValue>,
    root: Option<&'j RawValue>,
    deposit_root: Option<&'j RawValue>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Layout {
    Ours,
    /// The live entries, highest level first.
    Finalized,
    EachLevel,
}

/// A frontier that was read, and whose shape and len may be yet to come from the caller.
#[derive(Clone, Debug)]
pub struct FrontierFile<'j> {
    /// The shape, which only our own form states.
    pub shape: Option<Shape>,
    /// The len, which a bare array lacks.
    pub len: Option<u64>,
    layout: Layout,
    entries: Vec<&'j RawValue>,
    root: Option<&'j RawValue>,
    deposit_root: Option<&'j RawValue>,
}

/// Reads the JSON of a frontier, in any of these forms:
///
/// | form | entries |
/// |---|---|
/// | ours: a head with `frontier` | the live ones, lowest level first |
/// | EIP-4881: `finalized` and `deposit_count`, in `data` or not | the live ones, highest level first |
/// | `branch` and `count`; `frontier` and `leaf_count`; `_branch` and `depositCount`; `filledSubtrees` and `nextIndex`; a bare array | one for each level, lowest first |
///
/// Above arity 2, a level's entry is an array of its nodes from the left.
///
/// # Errors
/// If `bytes` are none of those.
pub fn read_frontier(bytes: &[u8]) -> Result<FrontierFile<'_>, FormatError> {
    let fields = match bytes.trim_ascii_start().starts_with(b"[") {
        true => {
            Fields { branch: serde_json::from_slice(bytes).map_err(malformed)?, ..<_>::default() }
        }
        false => serde_json::from_slice(bytes).map_err(malformed)?,
    };
    let (fields, bytes) = match fields {
        Fields { data: Some(data), frontier: None, finalized: None, branch: None, .. } => {
            // One that was passed over would seem to have been checked.
            if fields.len.or(fields.count).or(fields.root).or(fields.deposit_root).is_some() {
                return Err(malformed("a root or a count must be inside data, with the entries"));
            }
            (serde_json::from_str(data.get()).map_err(malformed)?, data.get().as_bytes())
        }
        outer => (outer, bytes),
    };
    let Fields { frontier, finalized, branch, len, count, root, deposit_root, .. } = fields;
    let (layout, entries) = match (frontier, finalized, branch) {
        (Some(entries), None, None) if len.is_some() => (Layout::Ours, entries),
        (None, Some(entries), None) => (Layout::Finalized, entries),
        (Some(entries), None, None) | (None, None, Some(entries)) => (Layout::EachLevel, entries),
        _ => {
            let names = "frontier, finalized, branch, _branch and filledSubtrees";
            return Err(malformed(format_args!("it needs exactly one of {names}")));
        }
    };
    let len = match (len.map(number).transpose()?, count.map(number).transpose()?) {
        (Some(len), Some(count)) if len != count => {
            return Err(malformed(format_args!("it counts both {len} and {count} leaves")));
        }
        (len, count) => len.or(count),
    };
    let head = (layout == Layout::Ours).then(|| serde_json::from_slice::<TreeHead>(bytes));
    let not_ours =
        |cause| malformed(format_args!("with len, and not count, it needs a head: {cause}"));
    let shape = head.transpose().map_err(not_ours)?.map(|head| head.shape);
    Ok(FrontierFile { shape, len, layout, entries, root, deposit_root })
}

impl FrontierFile<'_> {
    /// Whether it states a root, so that a wrong shape, len or entry cannot pass.
    pub fn has_root(&self) -> bool {
        self.root.is_some() || self.deposit_root.is_some()
    }

    /// The root of Ethereum's deposit tree, whose hash is `sha256`, if it states one.
    pub fn deposit_root(&self) -> Option<Value> {
        text(self.deposit_root?).parse().ok()
    }

    /// The frontier, for a tree of `shape` and `len`.
    ///
    /// # Errors
    /// If the number of entries does not fit those, or a live one is not a value of the hash.
    /// [`FormatError::WrongFrontier`] if they do not give a root that the file states.
    pub fn frontier(&self, shape: &Shape, len: u64) -> Result<Frontier, FormatError> {
        shape.check_len(len)?;
        let value = |json: &RawValue| shape.hash().parse_value(text(json));
        let entries = match self.layout {
            Layout::Ours => self.entries.clone(),
            Layout::Finalized => self.lowest_first(shape, len),
            Layout::EachLevel => self.live_ones(shape, len)?,
        };
        let entries = entries.into_iter().map(value).collect::<Result<_, _>>()?;
        let frontier = Frontier::from_entries(shape.clone(), len, entries)?;

        let root = frontier.root();
        let mut roots = Vec::from_iter(self.root.map(|stated| (stated, root)));
        if let Some(stated) = self.deposit_root {
            let mut length = Value::ZERO;
            length.0[..8].copy_from_slice(&len.to_le_bytes());
            roots.push((stated, shape.hash().hash(&[root, length])?));
        }
        for (stated, actual) in roots {
            let expected = value(stated)?;
            if actual != expected {
                let shape = shape.to_string();
                return Err(FormatError::WrongFrontier { shape, len, expected, actual });
            }
        }
        Ok(frontier)
    }

    /// A wrong number of entries is left as it is, to be refused.
    fn lowest_first(&self, shape: &Shape, len: u64) -> Vec<&RawValue> {
        let places = Vec::from_iter(live(shape, len));
        let (mut entries, mut done) = (Vec::from_iter(self.entries.iter().copied().rev()), 0);
        for level in places.chunk_by(|a, b| a.level == b.level) {
            entries.get_mut(done..done + level.len()).map(<[_]>::reverse);
            done += level.len();
        }
        entries
    }

    fn live_ones(&self, shape: &Shape, len: u64) -> Result<Vec<&RawValue>, FormatError> {
        let (count, depth) = (self.entries.len(), shape.depth());
        if count != depth && !shape.is_lean() {
            return Err(malformed(format_args!(
                "it has entries for {count} levels, and the tree's depth is {depth}"
            )));
        }
        let entry = |Position { level, offset }| {
            let nodes = match self.entries.get(level) {
                Some(json) if json.get().starts_with('[') => {
                    serde_json::from_str(json.get()).map_err(malformed)?
                }
                one => Vec::from_iter(one.copied()),
            };
            if nodes.len() > shape.arity() {
                let (count, arity) = (nodes.len(), shape.arity());
                return Err(malformed(format_args!(
                    "it has {count} entries on level {level}, and the arity is {arity}; write \
                     each value as one string"
                )));
            }
            let node = nodes.get((offset % shape.arity() as u64) as usize).copied();
            let cause = format_args!("it has too few entries on level {level} for {len} leaves");
            node.ok_or_else(|| malformed(cause))
        };
        live(shape, len).map(entry).collect()
    }
}

/// A string's text, or a bare number's.
fn text(json: &RawValue) -> &str {
    json.get().trim_matches('"')
}

fn number(json: &RawValue) -> Result<u64, FormatError> {
    let (digits, radix) = text(json).strip_prefix("0x").map_or((text(json), 10), |hex| (hex, 16));
    let cause = format_args!("{} is not a number of leaves", json.get());
    u64::from_str_radix(digits, radix).map_err(|_| malformed(cause))
}

fn malformed(cause: impl Display) -> FormatError {
    FormatError::not_a_tree("a frontier", cause)
}
