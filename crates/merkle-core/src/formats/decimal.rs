//! Values as JavaScript programs write them.

use core::fmt;

use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use crate::{Error, Value};

/// Above this, a JavaScript number may have been rounded: `Number.MAX_SAFE_INTEGER`.
pub(super) const MAX_SAFE_INTEGER: u64 = (1 << 53) - 1;

/// A value written as a decimal string. Like `BigInt`, it also reads `0x` hex and safe integers.
#[derive(Clone, Copy)]
pub(super) struct Decimal(pub Value);

impl From<Decimal> for Value {
    fn from(decimal: Decimal) -> Self {
        decimal.0
    }
}

impl Serialize for Decimal {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        with_digits(self.0, |digits| serializer.serialize_str(digits))
    }
}

/// Proofs from one tree share most of their nodes, and making digits is most of the work of writing
/// one. So each thread keeps those of the values that it wrote lately, in about 150 KiB.
#[cfg(feature = "std")]
fn with_digits<T>(value: Value, then: impl FnOnce(&str) -> T) -> T {
    use alloc::{string::String, vec::Vec};
    use core::cell::Cell;

    const PLACES: usize = 1024;
    std::thread_local!(static RECENT: Cell<Vec<(Value, String)>> = Cell::default());

    let mut recent = RECENT.try_with(Cell::take).unwrap_or_default();
    recent.resize_with(PLACES, Default::default);
    let [.., high, low] = value.0;
    let (known, digits) = &mut recent[usize::from(u16::from_be_bytes([high, low])) % PLACES];
    if *known != value || digits.is_empty() {
        (*known, *digits) = (value, value.to_decimal());
    }
    let result = then(digits);
    let _ = RECENT.try_with(|cell| cell.set(recent));
    result
}

#[cfg(not(feature = "std"))]
fn with_digits<T>(value: Value, then: impl FnOnce(&str) -> T) -> T {
    then(&value.to_decimal())
}

impl<'de> Deserialize<'de> for Decimal {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(DecimalVisitor)
    }
}

struct DecimalVisitor;

impl de::Visitor<'_> for DecimalVisitor {
    type Value = Decimal;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a decimal string, or a whole number from 0 to 2^53 - 1")
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<Decimal, E> {
        let read = if text.starts_with("0x") { Value::from_number } else { Value::from_decimal };
        read(text).map(Decimal).map_err(|cause| E::custom(Error::bad_value(text, cause)))
    }

    fn visit_u64<E: de::Error>(self, number: u64) -> Result<Decimal, E> {
        if number > MAX_SAFE_INTEGER {
            return Err(E::invalid_value(de::Unexpected::Unsigned(number), &self));
        }
        Ok(Decimal(number.into()))
    }
}
