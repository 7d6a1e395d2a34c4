//! A drawing and its screen.

use std::env;
use std::io::{self, IsTerminal};

use merkle_core::Value;
use merkle_core::read::NamedHead;
use serde::Serialize;

use super::nodes::Nodes;
use super::plan;
use super::row::{Content, Role, Row};
use crate::failure::Result;
use crate::reading::ReadView;

/// Where a drawing goes.
#[derive(Clone, Copy)]
pub struct Screen {
    pub width: usize,
    pub colour: bool,
}

impl Screen {
    /// What is assumed where nothing is known.
    pub const PLAIN: Self = Self { width: 80, colour: false };

    /// Standard output.
    pub fn stdout() -> Self {
        let terminal = terminal_size::terminal_size_of(io::stdout()).map(|(width, _)| width.0);
        let columns = || env::var("COLUMNS").ok()?.parse().ok().filter(|&width| width > 0);
        let colour = io::stdout().is_terminal()
            && env::var_os("NO_COLOR").is_none_or(|value| value.is_empty())
            && env::var_os("TERM").is_none_or(|name| name != "dumb");
        Self { width: terminal.or_else(columns).map_or(Self::PLAIN.width, usize::from), colour }
    }
}

/// Prints as the drawing, and serialises as the head and the nodes in it.
pub struct Drawing {
    pub head: NamedHead,
    /// The leaf whose proof is marked.
    pub index: Option<u64>,
    pub rows: Vec<Row>,
    pub screen: Screen,
}

impl Drawing {
    pub fn new(
        head: NamedHead,
        view: ReadView<'_>,
        index: Option<u64>,
        screen: Screen,
    ) -> Result<Self> {
        let rows = plan::rows(&Nodes(view), index, screen.width)?;
        Ok(Self { head, index, rows, screen })
    }
}

impl Serialize for Drawing {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        #[derive(Serialize)]
        struct Json<'d> {
            head: &'d NamedHead,
            nodes: Vec<Node<'d>>,
        }
        #[derive(Serialize)]
        struct Node<'d> {
            node: u64,
            label: &'d str,
            value: Value,
            #[serde(skip_serializing_if = "Option::is_none")]
            role: Option<Role>,
        }
        let nodes = self.rows.iter().filter_map(|row| match row.content {
            Content::Node { node, value } => {
                Some(Node { node, label: &row.label, value, role: row.role })
            }
            Content::Summary => None,
        });
        Json { head: &self.head, nodes: nodes.collect() }.serialize(serializer)
    }
}
