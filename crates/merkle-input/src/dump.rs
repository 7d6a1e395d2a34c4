//! OpenZeppelin's dumps, whose values are rows that must hash to their leaves.

use merkle_core::Value;
use merkle_core::formats::read_openzeppelin_dump;

use crate::Abi;
use crate::abi::json_cells;

/// Why a dump was refused.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct DumpError(String);

/// The items of a dump of `@openzeppelin/merkle-tree`, and the root that it states. Check that root
/// once the list is built.
///
/// # Errors
/// If `text` is not such a dump, or one of its values does not give its item.
pub fn read_dump(text: &str) -> Result<(Vec<Value>, Value), DumpError> {
    let dump = read_openzeppelin_dump(text.as_bytes()).map_err(|it| DumpError(it.to_string()))?;
    let abi = dump.leaf_encoding.map(|types| Abi::standard(&types.join(","))).transpose();
    let abi = abi.map_err(|cause| DumpError(format!("its leafEncoding: {cause}")))?;
    for (number, (json, item)) in (1u64..).zip(dump.values) {
        let leaf =
            leaf(json, abi.as_ref()).map_err(|it| DumpError(format!("value {number}: {it}")))?;
        let stated = dump.items[item as usize];
        if leaf != stated {
            return Err(DumpError(format!(
                "value {number} gives leaf {leaf}, and the tree has {stated}"
            )));
        }
    }
    Ok((dump.items, dump.root))
}

fn leaf(json: &str, abi: Option<&Abi>) -> Result<Value, Box<dyn std::error::Error>> {
    let Some(abi) = abi else { return Ok(serde_json::from_str(json)?) };
    Ok(abi.leaf_of_dump(&json_cells(json)?)?)
}
