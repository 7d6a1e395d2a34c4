//! Writes a list as a dump of OpenZeppelin's.

use std::io::Write;
use std::path::Path;

use merkle_core::formats::{FormatError, write_openzeppelin_dump};
use merkle_input::{Abi, Options, Source};

use crate::failure::{Failure, Result};
use crate::join::{Join, Row};
use crate::reading::ReadView;

/// Writes the dump of a list. Its values are those of `from`, in that order, or else its items.
pub fn write(
    out: impl Write,
    view: &ReadView<'_>,
    from: Option<(Source, Options)>,
    scratch: &Path,
) -> Result<()> {
    let head = view.head().as_list().filter(|head| head.hash.sorts_pairs()).cloned();
    let head = head.ok_or(FormatError::NotOpenZeppelins)?;
    let (nodes, simple) = (view.nodes().map(|node| Ok(node?)), |leaf| format!("\"{leaf}\""));
    let Some((source, options)) = from else {
        let values =
            (0..head.len).rev().map(|item| Ok::<_, Failure>((simple(view.leaf(item)?), item)));
        return Ok(write_openzeppelin_dump(out, &head, None, nodes, values)?);
    };
    // The package has no form for packed rows, so their leaves make a simple tree.
    let (file, abi) = (source.name().to_owned(), options.abi.clone().filter(|it| !it.is_packed()));
    let rows = Join::new(view, (source, options), scratch)?;
    if !rows.takes_each_leaf_once {
        return Err(Failure::No(format!(
            "a dump needs one row for each leaf, and the {} rows of {file} are not the list's {}",
            rows.len, head.len
        )));
    }
    let value = |Row { leaf, index, cells }| match &abi {
        Some(abi) => (abi.json_row(&Vec::from_iter(cells.iter())), index),
        None => (simple(leaf), index),
    };
    let (types, values) = (abi.as_ref().map(Abi::types), rows.map(|row| row.map(value)));
    Ok(write_openzeppelin_dump(out, &head, types, nodes, values)?)
}
