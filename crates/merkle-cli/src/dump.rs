//! OpenZeppelin's dumps, whose values are rows that must hash to their leaves.

use std::io::Write;
use std::path::Path;

use merkle_core::Value;
use merkle_core::formats::{FormatError, read_openzeppelin_dump, write_openzeppelin_dump};
use merkle_input::{Abi, Options, Source};
use serde_json::value::RawValue;

use crate::failure::{Failure, Result};
use crate::join::{Join, Row};
use crate::output::plain;
use crate::reading::ReadView;

/// The items of a dump whose values give them, and the root that it states.
pub fn read(file: &str, text: &str) -> Result<(Vec<Value>, Value)> {
    let failed = |cause: String| Failure::Usage(format!("{file}: {}", plain(&cause)));
    let dump = read_openzeppelin_dump(text.as_bytes()).map_err(|it| failed(it.to_string()))?;
    let abi = dump.leaf_encoding.map(|types| Abi::standard(&types.join(","))).transpose();
    let abi = abi.map_err(|cause| failed(format!("its leafEncoding: {cause}")))?;
    for (number, (json, item)) in (1u64..).zip(dump.values) {
        let leaf =
            leaf(json, abi.as_ref()).map_err(|it| failed(format!("value {number}: {it}")))?;
        let stated = dump.items[item as usize];
        if leaf != stated {
            return Err(failed(format!(
                "value {number} gives leaf {leaf}, and the tree has {stated}"
            )));
        }
    }
    Ok((dump.items, dump.root))
}

fn leaf(json: &str, abi: Option<&Abi>) -> Result<Value, Box<dyn std::error::Error>> {
    let Some(abi) = abi else { return Ok(serde_json::from_str(json)?) };
    let text = |cell: &RawValue| match cell.get() {
        quoted if quoted.starts_with('"') => serde_json::from_str(quoted),
        bare => Ok(bare.to_owned()),
    };
    let cells = serde_json::from_str::<Vec<&RawValue>>(json)?.into_iter().map(text);
    Ok(abi.leaf_of_dump(&cells.collect::<Result<Vec<String>, _>>()?)?)
}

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
