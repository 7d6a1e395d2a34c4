//! One row of a drawing, and the room that it takes.

use merkle_core::Value;
use serde::Serialize;
use unicode_width::UnicodeWidthStr;

pub struct Row {
    /// The lines to the left of it.
    pub branch: String,
    pub role: Option<Role>,
    pub label: String,
    pub content: Content,
}

pub enum Content {
    Node {
        node: u64,
        value: Value,
    },
    /// The row stands for nodes that are not drawn.
    Summary,
}

/// A node's part in the proof.
#[derive(Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Role {
    Path,
    Sibling,
}

/// The hex digits shown at each end of a value, the most that fit being taken. 32 is all.
pub const DIGITS: [usize; 3] = [32, 8, 4];
pub const GUTTER: usize = 2;

/// The width that `row` needs with its value at its shortest.
pub fn least_width(row: &Row) -> usize {
    let value = match row.content {
        Content::Node { value, .. } => GUTTER + shortened(value, DIGITS[2]).width(),
        Content::Summary => 0,
    };
    row.branch.width() + caption(row).width() + value
}

pub fn mark(role: Role) -> char {
    match role {
        Role::Path => '●',
        Role::Sibling => '○',
    }
}

pub fn caption(row: &Row) -> String {
    match row.role {
        Some(role) => format!("{} {}", mark(role), row.label),
        None if row.branch.is_empty() => row.label.clone(),
        None => format!(" {}", row.label),
    }
}

pub fn shortened(value: Value, digits: usize) -> String {
    let hex = value.to_string();
    match (2 + digits, hex.len() - digits) {
        (end, start) if end < start => format!("{}…{}", &hex[..end], &hex[start..]),
        _ => hex,
    }
}
