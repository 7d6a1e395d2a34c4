//! What one cell holds: a value, something like one, or something else.

use merkle_core::{Error, HashFn, Value};

use super::error::{Cause, quoted};
use super::options::Options;

/// Stands in for a JSON array or object with values somewhere inside it.
pub(super) const NESTED_VALUES: &str = "[…values…]";
/// Stands in for a JSON object, whose keys have cells of their own.
pub(super) const OBJECT: &str = "{…}";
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
        // Nearly every cell is bare, and this test costs far less than the search below.
        if let [first, .., last] | [first @ last] = text.as_bytes()
            && first.is_ascii_alphanumeric()
            && last.is_ascii_alphanumeric()
        {
            return Self { text, is_number: false };
        }
        let text = trim(text);
        let inner = |&(open, close): &(&str, char)| text.strip_prefix(open)?.strip_suffix(close);
        Self { text: QUOTES.iter().find_map(inner).map_or(text, trim), is_number: false }
    }

    pub fn is_blank(self) -> bool {
        self.text.is_empty()
    }

    /// The digits after `0x`, or after PostgreSQL's `\x`, which its `COPY` writes as `\\x`.
    fn hex_digits(self) -> Option<&'a str> {
        match self.text.as_bytes() {
            [b'0', b'x' | b'X', ..] | [b'\\', b'x' | b'X', ..] => Some(&self.text[2..]),
            _ => self.text.strip_prefix("\\\\x"),
        }
    }

    /// The digits of a JavaScript `BigInt`, such as `123n`.
    fn bigint_digits(self) -> Option<&'a str> {
        self.text.strip_suffix('n').filter(|digits| is_digits(digits))
    }

    /// Reads every spelling that a value has, and the `7.0` of a data frame.
    pub fn index(self) -> Option<u64> {
        let (digits, radix) = match self.hex_digits() {
            Some(digits) => (digits, 16),
            None if self.text.len() == 64 && !self.is_number => (self.text, 16),
            None => {
                (self.bigint_digits().or(self.text.strip_suffix(".0")).unwrap_or(self.text), 10)
            }
        };
        u64::from_str_radix(digits, radix).ok().filter(|_| !digits.starts_with('+'))
    }

    /// Whether it is an index in decimal digits, as a counter is written.
    pub fn is_plain_index(self) -> bool {
        let digits = self.text.strip_suffix(".0").unwrap_or(self.text);
        is_digits(digits) && digits.len() < 64 && self.index().is_some()
    }

    /// Whether it is `index`. Ethereum's deposit events write theirs as 8 little-endian bytes.
    pub fn holds(self, index: u64) -> bool {
        let is_eight_bytes = || self.hex_digits().is_some_and(|digits| digits.len() == 16);
        self.index()
            .is_some_and(|own| own == index || (own.swap_bytes() == index && is_eight_bytes()))
    }

    /// Whether it is meant as a number, even one that is no index.
    pub fn is_numeric(self) -> bool {
        self.text.trim_start_matches(['-', '+']).starts_with(|c: char| c.is_ascii_digit())
            || self.index().is_some()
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
    little_endian: bool,
    /// Any number is a value, not only 64 hex digits.
    pub takes_numbers: bool,
    /// Any 32 bytes are a value.
    pub takes_all_bytes: bool,
}

impl<'a> Notation<'a> {
    pub fn of(options: &'a Options) -> Self {
        let Options { hash, little_endian, .. } = options;
        let takes_all_bytes = matches!(hash.id(), "blake2b-ckb" | "sha256" | "keccak256");
        let takes_numbers = hash.id() == "poseidon";
        Self { hash, little_endian: *little_endian, takes_numbers, takes_all_bytes }
    }

    pub fn parse(self, cell: Cell) -> Result<Value, Cause> {
        let text = cell.text;
        let decimal = if cell.is_number { Some(text) } else { cell.bigint_digits() };
        let parsed = match (decimal, cell.hex_digits()) {
            (Some(_), _) if !self.takes_numbers => return Err(Cause::NumberForBytes(quoted(text))),
            // The leading zero settles the base of 64 digits.
            (Some(digits), _) if digits.len() == 64 => self.hash.parse_value(&format!("0{digits}")),
            (Some(digits), _) => self.hash.parse_value(digits),
            (_, Some(digits)) if self.little_endian => return self.parse_little_endian(digits),
            (_, Some(digits)) if text.starts_with('\\') => {
                self.hash.parse_value(&format!("0x{digits}"))
            }
            _ if self.little_endian && text.len() == 64 && !is_digits(text) => {
                return self.parse_little_endian(text);
            }
            _ => self.hash.parse_value(text),
        };
        match parsed {
            Ok(_) if self.takes_numbers && is_zero_filled(decimal.unwrap_or(text)) => {
                Err(Cause::Rounded(quoted(text)))
            }
            Ok(value) => Ok(value),
            Err(_) if text == NESTED_VALUES => Err(Cause::Nested),
            Err(_) if text == OBJECT => Err(Cause::Object),
            Err(_) if is_scientific(text) => Err(Cause::Rounded(quoted(text))),
            Err(_) if self.takes_numbers && is_figure(text) => Err(Cause::Figure(quoted(text))),
            Err(error) if !self.takes_numbers && is_long_decimal(text) => {
                Err(Cause::Decimal(error))
            }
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
        if text.is_empty() {
            Kind::Blank
        } else if self.is_near_full_length(text) || text == NESTED_VALUES {
            Kind::Wide
        } else if !self.takes_numbers {
            Kind::Other
        } else if is_scientific(text) {
            // R writes the block number 100000 as `1e+05`.
            let is_short =
                text.parse().is_ok_and(|it: f64| it < 10f64.powi(WIDE_DIGITS as i32 - 1));
            if is_short { Kind::Figure } else { Kind::Wide }
        } else {
            let hex = cell.hex_digits();
            let is_hex = hex.is_some_and(|hex| hex.bytes().all(|b| b.is_ascii_hexdigit()));
            let kind = match is_hex || is_digits(cell.bigint_digits().unwrap_or(text)) {
                true => Kind::Small,
                false if is_figure(text) => Kind::Figure,
                false => return Kind::Other,
            };
            let digits = text.bytes().filter(u8::is_ascii_hexdigit).count();
            if digits < WIDE_DIGITS { kind } else { Kind::Wide }
        }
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

pub(super) fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|b| b.is_ascii_digit())
}

fn is_long_decimal(text: &str) -> bool {
    text.len() >= WIDE_DIGITS && is_digits(text) && !text.starts_with('0')
}

fn reversed(mut value: Value) -> Value {
    value.0.reverse();
    value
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
