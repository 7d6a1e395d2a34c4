//! A description of something that is wrong in a store.

use std::fmt;

use merkle_core::NodeIndex;

use crate::format::key::Key;

/// One thing that is wrong in a store.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Damage {
    /// The tree or list, if it is in one.
    pub name: Option<String>,
    /// The nodes at fault. For a whole tile, its first node.
    pub nodes: Vec<NodeIndex>,
    /// What is wrong and where, in words.
    pub detail: String,
}

impl Damage {
    #[doc(hidden)]
    pub fn new(detail: impl fmt::Display) -> Self {
        Self { name: None, nodes: Vec::new(), detail: detail.to_string() }
    }

    /// Damage to the record with this key.
    pub(crate) fn record(key: &[u8], cause: &str) -> Self {
        let Some(parsed) = Key::parse(key) else {
            return Self::new(format_args!("the record \"{}\" {cause}", key.escape_ascii()));
        };
        let damage = Self::new(format_args!("{parsed} {cause}"));
        match parsed {
            Key::Tile { first, .. } => Self { nodes: vec![first], ..damage },
            Key::Head(name) => damage.of(name),
            _ => damage,
        }
    }

    #[doc(hidden)]
    pub fn of(self, name: &str) -> Self {
        Self { name: Some(name.into()), ..self }
    }
}

impl fmt::Display for Damage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.name {
            Some(name) => write!(f, "{name:?}: {}", self.detail),
            None => f.write_str(&self.detail),
        }
    }
}
