//! What a cell holds for one hash: a value, something like one, or something else.

use merkle_core::{Error, HashFn, Value};

use crate::abi::Abi;
use crate::error::Cause;
use crate::numbers::{is_formatted, is_scientific, is_zero_filled};
use crate::options::{Mode, Options};
use crate::quote::quoted;
use crate::row::{Cell, Form, is_digits};

/// Stands in for a JSON array or object with values somewhere inside it.
pub const NESTED_VALUES: &str = "[…values…]";
/// Stands in for a JSON object, whose keys have cells of their own.
pub const OBJECT: &str = "{…}";
/// No count, date or amount of everyday size has this many digits.
const LONG_DIGITS: usize = 20;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    /// A value of many digits, whole or damaged. It can hardly be anything else.
    Long,
    /// A short number, which Poseidon takes as a value but which may be a count or an index.
    Short,
    /// For Poseidon, a number with a sign, a point or separators.
    Formatted,
    Other,
}

impl Kind {
    pub fn is_value(self) -> bool {
        matches!(self, Self::Long | Self::Short)
    }
}

/// The values of one hash, as they are written.
#[derive(Clone, Copy)]
pub struct Notation<'a> {
    hash: &'a HashFn,
    little_endian: bool,
    /// Any number is a value, not only 64 hex digits.
    pub takes_numbers: bool,
    /// Any 32 bytes are a value.
    pub takes_all_bytes: bool,
    /// The cells are not values but have these types.
    pub abi: Option<&'a Abi>,
}

impl<'a> Notation<'a> {
    pub fn of(options: &'a Options) -> Self {
        let Options { hash, little_endian, .. } = options;
        let takes_all_bytes = hash.id() != "poseidon" && !hash.id().contains('/');
        let takes_numbers = hash.id() == "poseidon";
        let abi = options.abi.as_ref().filter(|_| options.mode == Mode::Values);
        Self { hash, little_endian: *little_endian, takes_numbers, takes_all_bytes, abi }
    }

    /// A cell that may be a string keeps its spaces and quotes.
    pub fn cell(self, text: &str) -> Cell<'_> {
        if self.has_strings() { Cell::verbatim(text) } else { Cell::new(text) }
    }

    pub fn has_strings(self) -> bool {
        self.abi.is_some_and(Abi::has_string)
    }

    pub fn parse(self, cell: Cell) -> Result<Value, Cause> {
        let (text, parse) = (cell.text, |text: &str| self.hash.parse_value(text));
        let decimal = if cell.form == Form::Number { Some(text) } else { cell.bigint_digits() };
        let parsed = match (decimal, cell.hex_digits()) {
            (Some(_), _) if !self.takes_numbers => return Err(Cause::NumberForBytes(quoted(text))),
            // The leading zero settles the base of 64 digits.
            (Some(digits), _) if digits.len() == 64 => parse(&format!("0{digits}")),
            (Some(digits), _) => parse(digits),
            (_, Some(digits)) if self.little_endian => return self.parse_little_endian(digits),
            (_, Some(digits)) if text.starts_with('\\') => parse(&format!("0x{digits}")),
            _ if self.little_endian && text.len() == 64 && !is_digits(text) => {
                return self.parse_little_endian(text);
            }
            _ => parse(text),
        };
        let (numbers, digits) = (self.takes_numbers, decimal.unwrap_or(text));
        match parsed {
            Ok(_) if numbers && is_zero_filled(digits) => Err(Cause::Rounded(quoted(text))),
            Ok(value) => Ok(value),
            Err(_) if text == NESTED_VALUES => Err(Cause::Nested),
            Err(_) if text == OBJECT => Err(Cause::Object),
            Err(_) if is_scientific(text) => Err(Cause::Rounded(quoted(text))),
            Err(_) if numbers && is_formatted(text) => Err(Cause::Formatted(quoted(text))),
            Err(error) if !numbers && is_long_decimal(text) => Err(Cause::Decimal(error)),
            Err(Error::ValueRefused { value, .. }) if decimal.is_none() && !is_digits(text) => {
                self.check_bytes(value)
            }
            Err(error) => Err(Cause::BadValue(error)),
        }
    }

    /// High bytes that are zero may be left out, as they may be in big-endian hex.
    fn parse_little_endian(self, digits: &str) -> Result<Value, Cause> {
        let whole_bytes = !digits.is_empty() && digits.len().is_multiple_of(2);
        let value = format!("0x{digits:0<64}").parse::<Value>().ok().filter(|_| whole_bytes);
        self.check_bytes(reversed(value.ok_or_else(|| Cause::NotBytes(quoted(digits)))?))
    }

    /// Checks a value that was written as bytes, whose order may be the fault.
    pub fn check_bytes(self, value: Value) -> Result<Value, Cause> {
        match self.hash.check_values(&[value]) {
            Ok(()) => Ok(value),
            Err(error) if self.hash.check_values(&[reversed(value)]).is_ok() => {
                Err(Cause::ByteOrder(error, if self.little_endian { "leave out" } else { "pass" }))
            }
            Err(error) => Err(Cause::BadValue(error)),
        }
    }

    pub fn kind(self, cell: Cell) -> Kind {
        let text = cell.text;
        let is_hex = |digits: &str| digits.bytes().all(|b| b.is_ascii_hexdigit());
        let kind = match text {
            _ if self.abi.is_some() => {
                return if is_typed(text) { Kind::Long } else { Kind::Other };
            }
            _ if self.is_near_full_length(text) || text == NESTED_VALUES => return Kind::Long,
            _ if !self.takes_numbers => return Kind::Other,
            _ if is_digits(cell.bigint_digits().unwrap_or(text)) => Kind::Short,
            _ if cell.hex_digits().is_some_and(is_hex) => Kind::Short,
            _ if is_formatted(text) => Kind::Formatted,
            _ if !is_scientific(text) => return Kind::Other,
            // R writes the block number 100000 as `1e+05`. Spreadsheets round only from 12 digits.
            _ if text.parse().is_ok_and(|number: f64| number < 1e11) => return Kind::Formatted,
            _ => return Kind::Long,
        };
        let digits = text.bytes().filter(u8::is_ascii_hexdigit).count();
        if digits < LONG_DIGITS { kind } else { Kind::Long }
    }

    /// Whether it is a value, or would be one for Poseidon and is too long to be an amount.
    pub fn may_be_value(self, cell: Cell) -> bool {
        let digits = cell.bigint_digits().unwrap_or(cell.text);
        self.kind(cell).is_value() || (digits.len() > 64 && is_digits(digits))
    }

    pub fn kind_of(self, text: &str) -> Kind {
        self.kind(Cell::new(text))
    }

    /// The range leaves out addresses, UUIDs and keys, which often stand beside the values.
    fn is_near_full_length(self, text: &str) -> bool {
        let longest = if self.takes_numbers { 90 } else { 72 };
        (56..=longest).contains(&text.len())
            && text.bytes().filter(|b| !b.is_ascii_hexdigit()).count() <= 4
            && !text.contains(['.', '/', ',', ';', '\t'])
    }
}

/// Whether it is meant as a number, hex, an array, a boolean, or an address of any chain.
fn is_typed(text: &str) -> bool {
    let unsigned = text.trim_start_matches(['-', '+', '−', '.', '$', '€', '£']);
    let is_code = text.len() > 25 && text.bytes().all(|b| b.is_ascii_alphanumeric());
    unsigned.starts_with(|c: char| c.is_ascii_digit())
        || (is_code && text.contains(|c: char| c.is_ascii_digit()))
        || text.strip_prefix('[').is_some_and(|rest| !rest.starts_with(char::is_alphabetic))
        || ["true", "false"].iter().any(|word| text.eq_ignore_ascii_case(word))
}

fn is_long_decimal(text: &str) -> bool {
    text.len() >= LONG_DIGITS && is_digits(text) && !text.starts_with('0')
}

fn reversed(mut value: Value) -> Value {
    value.0.reverse();
    value
}
