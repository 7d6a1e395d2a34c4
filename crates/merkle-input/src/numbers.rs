//! The ways in which a number is written other than as plain digits.

use crate::row::is_digits;

/// A spreadsheet keeps this many digits of a number.
pub const EXACT_DIGITS: usize = 15;

/// Such as `-5`, `1.5` or `1 234`, but not the date `31.01.2024`.
pub fn is_formatted(text: &str) -> bool {
    let unsigned = text.strip_prefix(['-', '+', '−']).unwrap_or(text);
    let is_mark = |c: char| c.is_whitespace() || ".,'’_".contains(c);
    let is_date = text.split('.').map(str::len).eq([2, 2, 4]);
    !is_digits(text) && !is_date && unsigned.split(is_mark).all(is_digits)
}

/// Such as `1.23457E+76`, `1,2E+76` or `1e21`, but not hex digits with one `e` among them.
pub fn is_scientific(text: &str) -> bool {
    let Some((mantissa, exponent)) = text.split_once(['e', 'E']) else { return false };
    let power = exponent.strip_prefix('+').unwrap_or(exponent);
    let (whole, fraction) = mantissa.split_once(['.', ',']).unwrap_or((mantissa, "0"));
    (whole.len() == 1 || power != exponent)
        && power.len() <= 3
        && [whole, fraction, power].into_iter().all(is_digits)
}

/// A spreadsheet that shows a huge number in full keeps about 15 digits and writes zeros for the
/// rest. A round number that someone meant has fewer, and a real value has more.
pub fn is_zero_filled(text: &str) -> bool {
    let kept = text.trim_end_matches('0').len();
    text.len() >= 40 && (12..=17).contains(&kept) && !text.starts_with('0') && is_digits(text)
}
