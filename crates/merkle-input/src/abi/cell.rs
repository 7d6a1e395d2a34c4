//! A cell's text as a value of one Solidity type, and back.
//!
//! The ABI library's own parser is not used: it takes `1e18` and `1.5 ether`, and checks no checksum.

use std::iter;

use alloy_dyn_abi::{DynSolType, DynSolValue};
use alloy_primitives::{Address, B256, I256, U256};
use serde_json::Value as Json;
use serde_json::value::RawValue;

use super::fault::Fault;
use crate::numbers::{EXACT_DIGITS, is_formatted, is_scientific, is_zero_filled};
use crate::quote::quoted;
use crate::row::{Cell, Form, is_digits};

const ADDRESS_DIGITS: usize = 40;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Rules {
    /// For a list that a person or a spreadsheet may have damaged.
    Strict,
    /// For rows whose leaves are known, and are checked afterwards.
    Dump,
}

/// `raw` is the cell as it stands in the file.
pub fn parse(ty: &DynSolType, raw: Cell, rules: Rules) -> Result<DynSolValue, Fault> {
    let cell = Cell { form: raw.form, ..Cell::new(raw.text) };
    let mistyped = |what| Fault::Mistyped(quoted(cell.text), what);
    Ok(match ty {
        DynSolType::String => DynSolValue::String(string(raw, rules)?.into()),
        _ if cell.is_blank() => return Err(Fault::Missing),
        DynSolType::Address => DynSolValue::Address(address(cell, rules)?),
        DynSolType::Uint(bits) => DynSolValue::Uint(integer(ty, *bits, cell, rules)?, *bits),
        DynSolType::Int(bits) => {
            DynSolValue::Int(I256::from_raw(integer(ty, *bits, cell, rules)?), *bits)
        }
        DynSolType::Bool => match cell.text.to_ascii_lowercase().as_str() {
            "true" | "1" => DynSolValue::Bool(true),
            "false" | "0" => DynSolValue::Bool(false),
            _ => return Err(mistyped("true, false, 1 or 0")),
        },
        DynSolType::FixedBytes(len) => {
            let digits = hex(cell, *len == 32).ok_or_else(|| mistyped("0x and hex digits"))?;
            // OpenZeppelin's package pads a short value.
            let len_given = if rules == Rules::Dump { (digits.len() / 2).min(*len) } else { *len };
            let mut word = B256::ZERO;
            const_hex::decode_to_slice(digits, &mut word[..len_given])
                .map_err(|_| wrong_length(ty, cell, digits, 2 * len))?;
            DynSolValue::FixedBytes(word, *len)
        }
        DynSolType::Bytes => {
            let bytes = hex(cell, false).and_then(|digits| const_hex::decode(digits).ok());
            DynSolValue::Bytes(bytes.ok_or_else(|| mistyped("0x and pairs of hex digits"))?)
        }
        DynSolType::Array(item) => {
            DynSolValue::Array(list(ty, iter::repeat(&**item), None, cell, rules)?)
        }
        DynSolType::FixedArray(item, len) => {
            DynSolValue::FixedArray(list(ty, iter::repeat(&**item), Some(*len), cell, rules)?)
        }
        DynSolType::Tuple(items) => {
            DynSolValue::Tuple(list(ty, items.iter(), Some(items.len()), cell, rules)?)
        }
        _ => return Err(Fault::Types(quoted(&ty.to_string()))),
    })
}

fn string(cell: Cell<'_>, rules: Rules) -> Result<&str, Fault> {
    match cell.form {
        Form::Absent => Err(Fault::Missing),
        Form::Other => Err(Fault::NotText(quoted(cell.text))),
        _ if rules == Rules::Strict && cell.text.contains(char::REPLACEMENT_CHARACTER) => {
            Err(Fault::Encoding(quoted(cell.text)))
        }
        _ => Ok(cell.text),
    }
}

/// The cell's hex digits, if it has nothing else.
fn hex(cell: Cell<'_>, may_be_bare: bool) -> Option<&str> {
    let bare = (may_be_bare && cell.form != Form::Number).then_some(cell.text);
    cell.hex_digits().or(bare).filter(|digits| digits.bytes().all(|b| b.is_ascii_hexdigit()))
}

fn wrong_length(ty: &DynSolType, cell: Cell, digits: &str, wanted: usize) -> Fault {
    Fault::Length { text: quoted(cell.text), found: digits.len(), ty: ty.to_string(), wanted }
}

fn address(cell: Cell, rules: Rules) -> Result<Address, Fault> {
    let digits = hex(cell, true).ok_or_else(|| match is_scientific(cell.text) {
        true => Fault::Rounded(quoted(cell.text)),
        false => Fault::Mistyped(quoted(cell.text), "an address, which is 0x and 40 hex digits"),
    })?;
    let bytes = const_hex::decode_to_array(digits);
    let bytes = bytes.map_err(|_| wrong_length(&DynSolType::Address, cell, digits, ADDRESS_DIGITS));
    let address = Address::new(bytes?);
    let has = |case: fn(&u8) -> bool| digits.as_bytes().iter().any(case);
    let is_checked =
        rules == Rules::Strict && has(u8::is_ascii_uppercase) && has(u8::is_ascii_lowercase);
    if is_checked && address.to_checksum_buffer(None).as_str()[2..] != *digits {
        return Err(Fault::Checksum(quoted(cell.text)));
    }
    Ok(address)
}

/// The number as a word, in two's complement.
fn integer(ty: &DynSolType, bits: usize, cell: Cell, rules: Rules) -> Result<U256, Fault> {
    let (shown, is_signed) = (|| quoted(cell.text), matches!(ty, DynSolType::Int(_)));
    let unsigned = cell.text.strip_prefix('-');
    let (is_negative, unsigned) =
        (unsigned.is_some(), Cell::verbatim(unsigned.unwrap_or(cell.text)));
    if is_negative && !is_signed && unsigned.is_numeric() {
        return Err(Fault::Negative(shown(), ty.to_string()));
    }
    // A data frame writes `7.0`, which is exact only if it is short.
    let whole = unsigned.text.strip_suffix(".0").filter(|digits| digits.len() <= EXACT_DIGITS);
    let digits = whole.or(unsigned.bigint_digits()).unwrap_or(unsigned.text);
    let is_strict = rules == Rules::Strict;
    let size = match hex(unsigned, false) {
        Some(digits) if is_strict && digits.len() == ADDRESS_DIGITS => {
            return Err(Fault::AddressForNumber(shown()));
        }
        Some(digits) if !digits.is_empty() => U256::from_str_radix(digits, 16).ok(),
        _ if is_strict && is_zero_filled(unsigned.text) => return Err(Fault::Rounded(shown())),
        _ if is_digits(digits) => decimal(digits),
        _ if digits.strip_suffix(".0").is_some_and(is_digits) => {
            return Err(Fault::Rounded(shown()));
        }
        _ if is_scientific(digits) && is_strict => return Err(Fault::Rounded(shown())),
        _ if is_scientific(digits) => {
            decimal(&in_full(digits).ok_or_else(|| Fault::Formatted(shown()))?)
        }
        _ if is_formatted(digits) && digits.starts_with(|c: char| c.is_ascii_digit()) => {
            return Err(Fault::Formatted(shown()));
        }
        _ => return Err(Fault::Mistyped(shown(), "a plain whole number")),
    };
    let most = (U256::MAX >> (256 - bits + usize::from(is_signed))) + U256::from(is_negative);
    let size = size.filter(|size| *size <= most);
    let size = size.ok_or_else(|| Fault::TooLarge(shown(), ty.to_string()))?;
    Ok(if is_negative { size.wrapping_neg() } else { size })
}

fn decimal(digits: &str) -> Option<U256> {
    let short = digits.parse::<u128>().map(U256::from);
    short.or_else(|_| U256::from_str_radix(digits, 10)).ok()
}

/// The digits of a whole number such as `1.5e+21`, as JavaScript writes those from 10^21 on.
fn in_full(scientific: &str) -> Option<String> {
    let (mantissa, exponent) = scientific.split_once(['e', 'E'])?;
    let (whole, fraction) = mantissa.split_once(['.', ',']).unwrap_or((mantissa, ""));
    let zeros = exponent.parse::<usize>().ok()?.checked_sub(fraction.len())?;
    Some([whole, fraction, &"0".repeat(zeros)].concat())
}

fn list<'t>(
    ty: &DynSolType,
    item_types: impl Iterator<Item = &'t DynSolType>,
    len: Option<usize>,
    cell: Cell,
    rules: Rules,
) -> Result<Vec<DynSolValue>, Fault> {
    let not_json = |_| Fault::Mistyped(quoted(cell.text), r#"a JSON array, such as [1,"0x2a"]"#);
    // Raw items keep the digits of a large number.
    let items: Vec<&RawValue> = serde_json::from_str(cell.text).map_err(not_json)?;
    if let Some(wanted) = len.filter(|&len| len != items.len()) {
        return Err(Fault::Items { found: items.len(), ty: ty.to_string(), wanted });
    }
    let values = items.into_iter().map(RawValue::get).zip(item_types).map(|(text, ty)| {
        let form = match text.as_bytes() {
            [b'"', ..] => {
                let text: String = serde_json::from_str(text).map_err(not_json)?;
                return parse(ty, Cell::verbatim(&text), rules);
            }
            b"null" => return Err(Fault::Missing),
            [b'-' | b'0'..=b'9', ..] => Form::Number,
            _ => Form::Other,
        };
        parse(ty, Cell { text, form }, rules)
    });
    values.collect()
}

/// A value as JavaScript's libraries take it. An address keeps the case that it has in `source`.
pub fn json(value: &DynSolValue, source: Option<Cell>) -> Json {
    match value {
        DynSolValue::Bool(value) => (*value).into(),
        DynSolValue::Uint(number, _) => number.to_string().into(),
        DynSolValue::Int(number, _) => number.to_string().into(),
        DynSolValue::Address(address) => {
            let digits = source.and_then(|cell| hex(Cell::new(cell.text), true));
            digits.map_or_else(|| address.to_string(), |digits| ["0x", digits].concat()).into()
        }
        DynSolValue::FixedBytes(word, len) => const_hex::encode_prefixed(&word[..*len]).into(),
        DynSolValue::Bytes(bytes) => const_hex::encode_prefixed(bytes).into(),
        DynSolValue::String(text) => text.as_str().into(),
        list => {
            let items = list.as_array().or(list.as_fixed_seq()).unwrap_or_default();
            items.iter().map(|item| json(item, None)).collect()
        }
    }
}
