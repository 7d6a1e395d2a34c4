//! Solidity's types for a row's cells, and the leaf that a contract computes from them.

pub mod cell;
pub mod fault;

use alloy_dyn_abi::parser::TupleSpecifier;
use alloy_dyn_abi::{DynSolType, DynSolValue, Specifier};
use alloy_primitives::keccak256;
use merkle_core::Value;
use serde_json::value::RawValue;

use self::cell::Rules;
use self::fault::{AbiError, Fault};
use crate::quote::quoted;
use crate::row::Cell;

/// It bounds how deep arrays nest, and so the recursion over a cell.
const MAX_TYPES_BYTES: usize = 1024;

/// The types of a row's cells, and how they are encoded to make a leaf.
///
/// ```
/// let abi = merkle_input::Abi::standard("address,uint256")?;
/// let account = "0x1111111111111111111111111111111111111111";
/// assert_eq!(abi.leaf(&[account, "255"])?, abi.leaf(&[account, "0xff"])?);
/// assert!(abi.leaf(&[account, "1E+18"]).is_err());
/// # Ok::<(), merkle_input::AbiError>(())
/// ```
#[derive(Clone, Debug)]
pub struct Abi {
    names: Vec<String>,
    pub(crate) parsed: Vec<DynSolType>,
    is_packed: bool,
}

impl Abi {
    /// OpenZeppelin's standard leaf, `keccak256(keccak256(abi.encode(row)))`.
    ///
    /// # Errors
    /// If `types` is not Solidity's types with commas between them, such as `address,uint256`.
    pub fn standard(types: &str) -> Result<Self, AbiError> {
        let (tuple, invalid) = (format!("({})", types.trim()), || Fault::Types(quoted(types)));
        // The parser takes any dotted name for an enum.
        if types.len() > MAX_TYPES_BYTES || types.contains('.') {
            return Err(invalid().into());
        }
        let list = TupleSpecifier::parse(&tuple).ok().filter(|list| !list.types.is_empty());
        let (mut names, mut parsed) = (Vec::new(), Vec::new());
        for item in list.ok_or_else(invalid)?.types {
            let known = item.resolve().ok().filter(is_data);
            parsed.push(known.ok_or_else(|| Fault::Types(quoted(item.span)))?);
            names.push(item.span.to_owned());
        }
        Ok(Self { names, parsed, is_packed: false })
    }

    /// The leaf `keccak256(abi.encodePacked(row))`.
    ///
    /// # Errors
    /// As [`standard`](Self::standard), and for a tuple or an array of arrays, strings or `bytes`.
    pub fn packed(types: &str) -> Result<Self, AbiError> {
        use DynSolType::{Array, Bytes, FixedArray, String, Tuple};
        let abi = Self::standard(types)?;
        let refused = abi.parsed.iter().position(|ty| match ty {
            Array(item) | FixedArray(item, _) => is_list(item) || matches!(**item, String | Bytes),
            other => matches!(other, Tuple(_)),
        });
        match refused {
            Some(at) => Err(Fault::NotPacked(abi.names[at].clone()).into()),
            None => Ok(Self { is_packed: true, ..abi }),
        }
    }

    /// The types as they were written.
    pub fn types(&self) -> &[String] {
        &self.names
    }

    /// Whether it came from [`packed`](Self::packed).
    pub fn is_packed(&self) -> bool {
        self.is_packed
    }

    /// The leaf of a row. The cell of an array or a tuple is a JSON array.
    ///
    /// # Errors
    /// If a cell is missing, does not fit its type, has a wrong EIP-55 checksum or was rounded.
    pub fn leaf(&self, cells: &[impl AsRef<str>]) -> Result<Value, AbiError> {
        self.leaf_by(Rules::Strict, cells)
    }

    /// The leaf of a row that is written as a JSON array.
    ///
    /// # Errors
    /// If `json` is not an array, or as [`leaf`](Self::leaf).
    pub fn leaf_of_json(&self, json: &str) -> Result<Value, AbiError> {
        self.leaf(&json_cells(json).map_err(|_| Fault::Mistyped(quoted(json), "a JSON array"))?)
    }

    /// The leaf of a row of OpenZeppelin's dump, which its tree vouches for: no checksum is checked
    /// and no number is taken for rounded. A cell is a JSON string less its quotes, or other JSON.
    ///
    /// # Errors
    /// If a cell is missing or does not fit its type.
    #[doc(hidden)]
    pub fn leaf_of_dump(&self, cells: &[impl AsRef<str>]) -> Result<Value, AbiError> {
        self.leaf_by(Rules::Dump, cells)
    }

    /// The row as the JSON array that `@openzeppelin/merkle-tree` takes. Numbers are decimal
    /// strings. A cell that does not fit its type is left as a string.
    pub fn json_row(&self, cells: &[impl AsRef<str>]) -> String {
        let json = self.parsed.iter().zip(cells).map(|(ty, text)| {
            let cell = Cell::verbatim(text.as_ref());
            let value = cell::parse(ty, cell, Rules::Dump);
            value.map_or_else(|_| cell.text.into(), |value| cell::json(&value, Some(cell)))
        });
        serde_json::Value::from_iter(json).to_string()
    }

    fn leaf_by(&self, rules: Rules, cells: &[impl AsRef<str>]) -> Result<Value, AbiError> {
        if cells.len() != self.parsed.len() {
            return Err(Fault::Cells { found: cells.len(), types: self.names.join(",") }.into());
        }
        let values = self.parsed.iter().zip(cells);
        let values = values.map(|(ty, text)| cell::parse(ty, Cell::verbatim(text.as_ref()), rules));
        Ok(self.hash(&self.encode(values.collect::<Result<_, _>>()?)))
    }

    pub(crate) fn encode(&self, values: Vec<DynSolValue>) -> Vec<u8> {
        if !self.is_packed {
            return DynSolValue::Tuple(values).abi_encode_params();
        }
        let mut bytes = Vec::with_capacity(32 * values.len());
        for value in values {
            match value {
                // The library pads every item with zeros on the left. Solidity pads `bytesN` on
                // the right, and extends a sign.
                DynSolValue::Array(items) | DynSolValue::FixedArray(items) => {
                    bytes.extend(items.iter().filter_map(DynSolValue::as_word).flatten());
                }
                value => value.abi_encode_packed_to(&mut bytes),
            }
        }
        bytes
    }

    pub(crate) fn hash(&self, encoded: &[u8]) -> Value {
        let once = keccak256(encoded);
        Value(if self.is_packed { once } else { keccak256(once) }.0)
    }

    pub(crate) fn has_address(&self) -> bool {
        self.parsed.contains(&DynSolType::Address)
    }

    pub(crate) fn has_string(&self) -> bool {
        self.parsed.contains(&DynSolType::String)
    }

    pub(crate) fn has_list(&self) -> bool {
        self.parsed.iter().any(is_list)
    }

    /// Then any text is a row, and nothing in a file shows which line is not.
    pub(crate) fn is_all_strings(&self) -> bool {
        self.parsed.iter().all(|ty| *ty == DynSolType::String)
    }
}

/// The items of a JSON array: each string less its quotes, and anything else as it is written.
pub(crate) fn json_cells(json: &str) -> serde_json::Result<Vec<String>> {
    let text = |cell: &RawValue| match cell.get() {
        quoted if quoted.starts_with('"') => serde_json::from_str(quoted),
        bare => Ok(bare.to_owned()),
    };
    serde_json::from_str::<Vec<&RawValue>>(json)?.into_iter().map(text).collect()
}

fn is_list(ty: &DynSolType) -> bool {
    matches!(ty, DynSolType::Array(_) | DynSolType::FixedArray(..) | DynSolType::Tuple(_))
}

fn is_data(ty: &DynSolType) -> bool {
    match ty {
        DynSolType::Array(item) | DynSolType::FixedArray(item, _) => is_data(item),
        DynSolType::Tuple(items) => !items.is_empty() && items.iter().all(is_data),
        other => *other != DynSolType::Function,
    }
}
