//! Whole lean trees, as the `export()` of `@zk-kit/lean-imt` writes them.

use alloc::string::String;
use alloc::vec::Vec;

use super::FormatError;
use super::decimal::Decimal;
use crate::Value;

/// What an export of LeanIMT claims: that a lean tree of `leaves` has `root`.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct LeanImtExport {
    /// The leaves.
    pub leaves: Vec<Value>,
    /// The file's root; `None` if there are no leaves. Check it once the tree is built.
    pub root: Option<Value>,
}

/// Reads what LeanIMT's `export()` writes, also from inside a JSON string. It does not name its hash.
///
/// # Errors
/// If `bytes` are not an array of levels, each half as long as the one before, that ends in a root.
pub fn read_lean_imt_tree(bytes: &[u8]) -> Result<LeanImtExport, FormatError> {
    let malformed =
        |cause: &dyn core::fmt::Display| FormatError::not_a_tree("an export of LeanIMT", cause);
    let is_quoted = bytes.trim_ascii_start().starts_with(b"\"");
    let inner = is_quoted.then(|| serde_json::from_slice::<String>(bytes)).transpose();
    let inner = inner.map_err(|cause| malformed(&cause))?;
    let levels: Vec<Vec<Decimal>> =
        serde_json::from_slice(inner.as_ref().map_or(bytes, String::as_bytes))
            .map_err(|cause| malformed(&cause))?;

    let widths = Vec::from_iter(levels.iter().map(Vec::len));
    let above = |&width: &usize| (width > 1).then(|| width.div_ceil(2));
    let len = widths.first().copied().unwrap_or(0);
    let expected = Vec::from_iter(core::iter::successors(Some(len), above));
    if widths != expected {
        let cause =
            format_args!("its levels have {widths:?} nodes, and {len} leaves give {expected:?}");
        return Err(malformed(&cause));
    }
    let root = levels.last().and_then(|top| top.first()).map(|root| root.0);
    let leaves = levels.into_iter().take(1).flatten().map(Value::from).collect();
    Ok(LeanImtExport { leaves, root })
}

/// Writes a lean tree for LeanIMT's `import`, in constant memory and with no newline at the end.
/// `nodes` are the tree's `nodes()`, as for [`write_optimisedmt_tree`](super::write_optimisedmt_tree).
///
/// # Errors
/// Before anything is written, if the tree is not lean, or is pruned. Then the first error of `nodes` or of
/// `out`, or a node that is missing.
#[cfg(feature = "std")]
pub fn write_lean_imt_tree<E>(
    out: impl std::io::Write,
    head: &crate::TreeHead,
    mut nodes: impl Iterator<Item = Result<(crate::NodeIndex, Value), E>>,
) -> Result<(), super::WriteTreeError<E>> {
    use std::io::{BufWriter, Write};

    use crate::{Error, Position};

    if !head.shape.is_lean() {
        return Err(FormatError::from(Error::NotLean).into());
    }
    head.check_unpruned().map_err(FormatError::from)?;
    let mut out = BufWriter::new(out);
    for level in 0..=head.depth() {
        out.write_all(if level == 0 { b"[[" } else { b"],[" })?;
        let start = head.shape.level_start(level);
        for offset in 0..head.shape.width_at(level, head.len) {
            let node = nodes.next().transpose().map_err(super::WriteTreeError::Nodes)?;
            let Some((_, value)) = node.filter(|(index, _)| index.0 == start + offset) else {
                let position = Position { level, offset };
                return Err(FormatError::from(Error::PositionOutOfRange { position }).into());
            };
            write!(out, "{}\"{}\"", if offset == 0 { "" } else { "," }, value.to_decimal())?;
        }
    }
    out.write_all(b"]]")?;
    Ok(out.flush()?)
}
