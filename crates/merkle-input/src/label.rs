//! Tells the words of a title or header from a value that was cut or mistyped.
//!
//! A label is skipped, so text must show that it is one. Text that shows nothing is refused.

use crate::names::folded;
use crate::notation::Notation;
use crate::numbers::is_scientific;

/// What programs write where a value is missing, less case and punctuation.
const PLACEHOLDERS: &str = "na nan null nil none undefined missing unknown empty error true false \
                            inf infinity todo tbd objectobject";
const SPREADSHEET_ERRORS: [&str; 10] = [
    "#N/A", "#NV", "#REF!", "#VALUE!", "#NUM!", "#NAME?", "#DIV/0!", "#NULL!", "#SPILL!", "#ERROR!",
];

/// Stands in for a date or a time in a sheet.
pub const DATE: &str = "(a date)";

/// Whether `text` is clearly words.
pub fn is_label(text: &str, notation: Notation) -> bool {
    let first = words(text).next().unwrap_or_default();
    let after_first = text.strip_prefix(first).unwrap_or_default();
    let like_checksum_line = after_first.starts_with("  ") || after_first.starts_with(" *");
    let like_number_and_unit = notation.takes_numbers && first.starts_with(char::is_numeric);
    words(text).any(is_word)
        && (is_word(first) || !(like_checksum_line || like_number_and_unit))
        && !holds_part_of_value(text)
        && !text.split([',', ';', '\t']).any(|part| notation.kind_of(part).is_value())
        && !is_placeholder(text)
}

/// Whether `text` stands where a value is missing.
pub fn is_placeholder(text: &str) -> bool {
    PLACEHOLDERS.split(' ').any(|word| word == folded(text))
        || is_spreadsheet_error(text)
        || text == DATE
}

/// Whether `text` holds a `0x` number, a rounded one, or more hex digits than a word or a date has.
pub fn holds_part_of_value(text: &str) -> bool {
    let is_part = |word: &str| {
        let hex = word.bytes().filter(u8::is_ascii_hexdigit).count();
        let prefixed = matches!(word.as_bytes(), [b'0' | b'O' | b'o', b'x' | b'X', ..]);
        (hex >= 15 && hex * 2 > word.len()) || (prefixed && !is_word(&word[2..]))
    };
    is_scientific(text) || words(text).any(is_part)
}

/// These begin with `#`, and must not pass for comments.
pub fn is_spreadsheet_error(text: &str) -> bool {
    SPREADSHEET_ERRORS.iter().any(|error| text.starts_with(error))
}

pub fn names_total(text: &str) -> bool {
    text.len() < 16 && ["total", "totals", "grandtotal", "sum"].contains(&folded(text).as_str())
}

/// A legacy code page's letters arrive as replacement characters.
fn is_letter(c: char) -> bool {
    c.is_alphabetic() || c == char::REPLACEMENT_CHARACTER
}

fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|c: char| !is_letter(c) && !c.is_numeric()).filter(|word| !word.is_empty())
}

/// `leaf` and `sha256` are words; `dead`, `x234`, `12x4` and `lO` are not.
fn is_word(word: &str) -> bool {
    let letters = &word[..word.find(|c| !is_letter(c)).unwrap_or(word.len())];
    let long_enough = letters.len() == word.len() || letters.chars().count() >= 3;
    let like_digits = letters.chars().all(|c| "OoIl".contains(c));
    long_enough && !like_digits && !letters.chars().all(|c| c.is_ascii_hexdigit())
}
