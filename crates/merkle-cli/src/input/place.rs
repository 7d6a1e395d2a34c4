//! Where in a file something stands.

use std::fmt;

/// A position in a file, counted from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Place {
    /// A line of text.
    Line(u64),
    /// A 32-byte record.
    Record(u64),
    /// An item of a JSON array or object.
    Item {
        /// Its position among the items.
        item: u64,
        /// The line on which it starts.
        line: u64,
    },
}

impl Place {
    pub(super) fn advance(self, steps: usize) -> Self {
        let steps = steps as u64;
        match self {
            Self::Line(line) => Self::Line(line + steps),
            Self::Record(record) => Self::Record(record + steps),
            Self::Item { item, line } => Self::Item { item: item + steps, line },
        }
    }
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Line(line) => write!(f, "line {line}"),
            Self::Record(record) => write!(f, "record {record}"),
            Self::Item { item, line } => write!(f, "item {item} on line {line}"),
        }
    }
}
