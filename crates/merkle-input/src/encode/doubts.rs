//! What is legal in a row but may not be meant. The first of each kind gets a warning.

use alloy_dyn_abi::DynSolValue;

use crate::numbers::EXACT_DIGITS;
use crate::row::{Cell, Place, is_digits};

/// The most digits that JavaScript prints of a number.
const DOUBLE_DIGITS: usize = 17;

#[derive(Default)]
pub struct Doubts {
    /// A packed row as long as two nodes.
    pub like_a_node: Option<Place>,
    /// A number that the next cell may continue.
    pub grouped: Option<Place>,
    padded_string: Option<Place>,
    empty_string: Option<Place>,
    /// A number with just the digits that a spreadsheet or JavaScript keeps, and then zeros.
    zero_filled: Option<Place>,
    /// A number has more digits than that, so neither has rounded the file.
    has_exact_number: bool,
}

impl Doubts {
    pub fn see(&mut self, place: Place, value: &DynSolValue, cell: Cell) {
        let text = Cell::new(cell.text).text;
        match value {
            DynSolValue::String(whole) if whole != text => {
                _ = self.padded_string.get_or_insert(place);
            }
            DynSolValue::String(_) if text.is_empty() => _ = self.empty_string.get_or_insert(place),
            DynSolValue::Uint(..) if !self.has_exact_number && is_digits(text) => {
                let digits = text.trim_start_matches('0');
                let kept = digits.trim_end_matches('0').len();
                self.has_exact_number = kept > DOUBLE_DIGITS;
                if kept >= EXACT_DIGITS && digits.len() > kept {
                    self.zero_filled.get_or_insert(place);
                }
            }
            _ => {}
        }
    }

    pub fn warnings(&self) -> impl Iterator<Item = String> {
        let all = [
            (
                self.like_a_node,
                "packs to 64 bytes, so an inner node could pass for a leaf; --abi has no such risk",
            ),
            (self.padded_string, "has a string with spaces or quotes around it, which were hashed"),
            (
                self.grouped,
                "has three digits in the cell after a number; check that no comma has cut it",
            ),
            (self.empty_string, "has an empty cell, which was hashed as the empty string"),
            (
                self.zero_filled.filter(|_| !self.has_exact_number),
                "has a number of 15 to 17 digits and then zeros, and none has more; check that no \
                 spreadsheet or script rounded them",
            ),
        ];
        all.into_iter().filter_map(|(place, words)| Some(format!("warning: {} {words}", place?)))
    }
}
