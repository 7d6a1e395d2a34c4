//! What one cell holds: a value, something like one, or something else.

use merkle_core::{HashFn, Value};

use super::error::{Cause, quoted};

/// Stands in for a JSON array or object with values somewhere inside it.
pub(super) const NESTED_VALUES: &str = "[…values…]";
/// No count, date or amount of everyday size has this many digits.
const WIDE_DIGITS: usize = 20;

#[derive(Clone, Copy)]
pub(super) struct Cell<'a> {
    pub text: &'a str,
    /// A JSON number, which is decimal whatever its length.
    pub is_number: bool,
}

impl<'a> Cell<'a> {
    /// Takes off spaces and a pair of quotes, including the `="…"` that keeps a spreadsheet from
    /// rounding.
    pub fn new(text: &'a str) -> Self {
        const QUOTES: [(&str, char); 5] =
            [("\"", '"'), ("=\"", '"'), ("'", '\''), ("“", '”'), ("‘", '’')];
        let text = trim(text);
        let inner = |&(open, close): &(&str, char)| text.strip_prefix(open)?.strip_suffix(close);
        Self { text: QUOTES.iter().find_map(inner).map_or(text, trim), is_number: false }
    }

    pub fn is_blank(self) -> bool {
        self.text.is_empty()
    }

    /// Data frames write a whole number as `7.0`.
    pub fn index(self) -> Option<u64> {
        let digits = self.text.strip_suffix(".0").unwrap_or(self.text);
        digits.parse().ok().filter(|_| is_digits(digits))
    }
}

/// Joining files leaves byte-order marks inside, and copying from the web leaves zero-width spaces.
pub(super) fn trim(text: &str) -> &str {
    text.trim_matches(|c: char| c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}'))
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    Blank,
    /// A value of many digits, whole or damaged. It can hardly be anything else.
    Wide,
    /// A short number, which Poseidon takes as a value but which may be a count or an index.
    Small,
    /// For Poseidon, a number with a sign, a point or separators.
    Figure,
    Other,
}

impl Kind {
    pub fn is_value(self) -> bool {
        matches!(self, Self::Wide | Self::Small)
    }
}

/// The values of one hash, as they are written.
#[derive(Clone, Copy)]
pub(super) struct Notation<'a> {
    hash: &'a HashFn,
    /// Any number is a value, not only 64 hex digits.
    pub takes_numbers: bool,
    /// Any 32 bytes are a value.
    pub takes_all_bytes: bool,
}

impl<'a> Notation<'a> {
    pub fn of(hash: &'a HashFn) -> Self {
        let takes_all_bytes = matches!(hash.id(), "blake2b-ckb" | "sha256" | "keccak256");
        Self { hash, takes_numbers: hash.id() == "poseidon", takes_all_bytes }
    }

    pub fn parse(self, cell: Cell) -> Result<Value, Cause> {
        let text = cell.text;
        let parsed = match cell.is_number {
            true if !self.takes_numbers => return Err(Cause::NumberForBytes(quoted(text))),
            // The leading zero settles the base of 64 digits.
            true if text.len() == 64 => self.hash.parse_value(&format!("0{text}")),
            _ => self.hash.parse_value(text),
        };
        match parsed {
            Ok(_) if self.takes_numbers && is_zero_filled(text) => {
                Err(Cause::Rounded(quoted(text)))
            }
            Ok(value) => Ok(value),
            Err(_) if text == NESTED_VALUES => Err(Cause::Nested),
            Err(_) if is_scientific(text) => Err(Cause::Rounded(quoted(text))),
            Err(_) if self.takes_numbers && is_figure(text) => Err(Cause::Figure(quoted(text))),
            Err(error) => Err(Cause::BadValue(error)),
        }
    }

    pub fn kind(self, cell: Cell) -> Kind {
        let text = cell.text;
        if text.is_empty() {
            Kind::Blank
        } else if self.is_near_full_length(text) || text == NESTED_VALUES {
            Kind::Wide
        } else if !self.takes_numbers {
            Kind::Other
        } else if is_scientific(text) {
            Kind::Wide
        } else {
            let hex = text.strip_prefix("0x").or_else(|| text.strip_prefix("0X"));
            let is_hex = hex.is_some_and(|hex| hex.bytes().all(|b| b.is_ascii_hexdigit()));
            let kind = match is_hex || is_digits(text) {
                true => Kind::Small,
                false if is_figure(text) => Kind::Figure,
                false => return Kind::Other,
            };
            let digits = text.bytes().filter(u8::is_ascii_hexdigit).count();
            if digits < WIDE_DIGITS { kind } else { Kind::Wide }
        }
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

pub(super) fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|b| b.is_ascii_digit())
}

/// Such as `-5`, `1.5` or `1 234`, but not the date `31.01.2024`.
fn is_figure(text: &str) -> bool {
    let unsigned = text.strip_prefix(['-', '+', '−']).unwrap_or(text);
    let is_mark = |c: char| c.is_whitespace() || ".,'’_".contains(c);
    let is_date = text.split('.').map(str::len).eq([2, 2, 4]);
    !is_digits(text) && !is_date && unsigned.split(is_mark).all(is_digits)
}

/// Such as `1.23457E+76`, `1,2E+76` or `1e21`, but not hex digits with one `e` among them.
pub(super) fn is_scientific(text: &str) -> bool {
    let Some((mantissa, exponent)) = text.split_once(['e', 'E']) else { return false };
    let power = exponent.strip_prefix('+').unwrap_or(exponent);
    let (whole, fraction) = mantissa.split_once(['.', ',']).unwrap_or((mantissa, "0"));
    (whole.len() == 1 || power != exponent)
        && power.len() <= 3
        && [whole, fraction, power].into_iter().all(is_digits)
}

/// A spreadsheet that shows a huge number in full keeps about 15 digits and writes zeros for the
/// rest. A round number that someone meant has fewer, and a real value has more.
fn is_zero_filled(text: &str) -> bool {
    let kept = text.trim_end_matches('0').len();
    text.len() >= 40 && (12..=17).contains(&kept) && !text.starts_with('0') && is_digits(text)
}
