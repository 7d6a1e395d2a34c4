//! The 32 bytes that every leaf and node is, and their text forms.

use alloc::string::{String, ToString};
use core::array::TryFromSliceError;
use core::fmt;
use core::str::FromStr;

use bytemuck::{Pod, Zeroable};
use ruint::aliases::U256;
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

/// A leaf or an inner node: 32 bytes. For Poseidon, a big-endian field element.
///
/// It prints as `0x` and 64 lower-case hex digits, and parses from exactly 64 hex digits with
/// or without `0x`. [`HashFn::parse_value`](crate::HashFn::parse_value) also reads the numbers
/// that Poseidon's users write. It is `bytemuck::Pod`, so a buffer of bytes can be cast to values.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Pod, Zeroable)]
#[repr(transparent)]
pub struct Value(pub [u8; 32]);

/// Why a text is not a value.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum ParseValueError {
    /// There are no digits.
    #[error("it has no digits")]
    Empty,
    /// A character is not a hex digit.
    #[error("{0:?} is not a hex digit")]
    NotHex(char),
    /// A character is not a decimal digit.
    #[error("{0:?} is not a decimal digit; hex needs 0x in front, or all 64 digits")]
    NotDecimal(char),
    /// There are this many hex digits, not 64.
    #[error("it has {0} hex digits, and a value has 64")]
    WrongLength(usize),
    /// The number does not fit 256 bits.
    #[error("it does not fit 32 bytes")]
    TooLarge,
    /// There are 64 decimal digits and no `0x`.
    #[error("64 digits could be decimal or hex; put 0x in front for hex, or 0 for decimal")]
    AmbiguousBase,
}

impl Value {
    /// 32 zero bytes.
    pub const ZERO: Self = Self([0; 32]);

    /// Reads an unsigned decimal number, big-endian.
    ///
    /// # Errors
    /// If `text` holds anything but digits, or a number of more than 256 bits.
    pub fn from_decimal(text: &str) -> Result<Self, ParseValueError> {
        if text.is_empty() {
            return Err(ParseValueError::Empty);
        }
        if let Some(stray) = text.chars().find(|c| !c.is_ascii_digit()) {
            return Err(ParseValueError::NotDecimal(stray));
        }
        let number = U256::from_str_radix(text, 10).map_err(|_| ParseValueError::TooLarge)?;
        Ok(Self(number.to_be_bytes()))
    }

    /// The value as a big-endian number, in decimal.
    pub fn to_decimal(&self) -> String {
        U256::from_be_bytes(self.0).to_string()
    }

    /// Reads a field element: decimal, `0x` and up to 64 hex digits, or 64 bare hex digits.
    pub(crate) fn from_number(text: &str) -> Result<Self, ParseValueError> {
        match strip_prefix(text) {
            Some(digits) if (1..64).contains(&digits.len()) => {
                let mut padded = [b'0'; 64];
                padded[64 - digits.len()..].copy_from_slice(digits.as_bytes());
                decode_hex(&padded).ok_or_else(|| hex_fault(digits))
            }
            Some(_) => text.parse(),
            None if text.len() != 64 => Self::from_decimal(text),
            None if text.bytes().all(|b| b.is_ascii_digit()) => Err(ParseValueError::AmbiguousBase),
            None => text.parse(),
        }
    }

    pub(crate) fn with_hex<T>(&self, then: impl FnOnce(&str) -> T) -> T {
        then(const_hex::Buffer::<32, true>::new().format(&self.0))
    }
}

fn strip_prefix(text: &str) -> Option<&str> {
    text.strip_prefix("0x").or_else(|| text.strip_prefix("0X"))
}

fn decode_hex(digits: &[u8]) -> Option<Value> {
    // The length test also keeps the library from taking a second `0x`.
    let digits: &[u8; 64] = digits.try_into().ok()?;
    const_hex::decode_to_array(digits).ok().map(Value)
}

/// As much of `text` as an error should quote.
pub(crate) fn excerpt(text: &str) -> String {
    const SHOWN: usize = 100;
    text.char_indices().nth(SHOWN).map_or(text.into(), |(end, _)| [&text[..end], "…"].concat())
}

fn hex_fault(digits: &str) -> ParseValueError {
    match digits.chars().find(|c| !c.is_ascii_hexdigit()) {
        Some(stray) => ParseValueError::NotHex(stray),
        None if digits.is_empty() => ParseValueError::Empty,
        None => ParseValueError::WrongLength(digits.len()),
    }
}

impl FromStr for Value {
    type Err = ParseValueError;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let digits = strip_prefix(text).unwrap_or(text);
        decode_hex(digits.as_bytes()).ok_or_else(|| hex_fault(digits))
    }
}

/// The number, big-endian.
impl From<u64> for Value {
    fn from(number: u64) -> Self {
        let mut bytes = [0; 32];
        bytes[24..].copy_from_slice(&number.to_be_bytes());
        Self(bytes)
    }
}

impl From<[u8; 32]> for Value {
    fn from(bytes: [u8; 32]) -> Self {
        Self(bytes)
    }
}

/// Exactly 32 bytes.
impl TryFrom<&[u8]> for Value {
    type Error = TryFromSliceError;

    fn try_from(bytes: &[u8]) -> Result<Self, Self::Error> {
        bytes.try_into().map(Self)
    }
}

impl From<Value> for [u8; 32] {
    fn from(value: Value) -> Self {
        value.0
    }
}

impl AsRef<[u8]> for Value {
    fn as_ref(&self) -> &[u8] {
        &self.0
    }
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.with_hex(|hex| f.pad(hex))
    }
}

impl fmt::Debug for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl Serialize for Value {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        if serializer.is_human_readable() {
            self.with_hex(|hex| serializer.serialize_str(hex))
        } else {
            self.0.serialize(serializer)
        }
    }
}

impl<'de> Deserialize<'de> for Value {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        if !deserializer.is_human_readable() {
            return <[u8; 32]>::deserialize(deserializer).map(Self);
        }
        let text = String::deserialize(deserializer)?;
        text.parse().map_err(|cause| {
            de::Error::custom(format_args!("{:?} is not a value: {cause}", excerpt(&text)))
        })
    }
}
