//! Choosing the rows of a drawing: the most detail that fits.
//!
//! Each attempt gives up at the first row that does not fit, so the size of the tree costs nothing.

use merkle_core::Position;

use super::nodes::Nodes;
use super::row::{Content, Role, Row, least_width};
use crate::failure::Result;

/// About a screen, with the head above and the legend below. Sixteen leaves take 31.
const MAX_ROWS: usize = 36;
/// Each level that is opened adds two rows at least.
const MAX_LEVELS: usize = MAX_ROWS / 2;
/// The fewest levels that are worth a row that stands for them.
const MIN_GAP: usize = 2;

#[derive(Clone, Copy)]
struct Detail {
    /// How many nodes are opened on the way down from the root.
    levels: usize,
    /// Whether only the proof's path is opened.
    path_only: bool,
    /// Whether the middle of a wide group of children is one row.
    brief: bool,
}

/// The rows for a screen of `width`, with the proof of leaf `index` marked.
pub fn rows(nodes: &Nodes<'_>, index: Option<u64>, width: usize) -> Result<Vec<Row>> {
    let path = index.map(|index| nodes.path(index)).transpose()?.unwrap_or_default();
    let path_only = index.is_some();
    let attempt = |detail, width| {
        let mut plan = Plan { nodes, path: &path, detail, width, rows: Vec::new(), fits: true };
        plan.subtree(nodes.root(), Place::default(), plan.role(nodes.root(), None))?;
        Result::<_>::Ok(plan)
    };
    let whole = Detail { levels: usize::MAX, path_only: false, brief: false };
    let parts = (1..=MAX_LEVELS)
        .rev()
        .flat_map(|levels| [false, true].map(|brief| Detail { levels, path_only, brief }));
    for detail in [whole].into_iter().chain(parts) {
        let plan = attempt(detail, width)?;
        if plan.fits {
            return Ok(plan.rows);
        }
    }
    // Too narrow for any: the least detail, with its lines cut.
    Ok(attempt(Detail { levels: 1, path_only, brief: true }, usize::MAX)?.rows)
}

/// Where in the outline a node goes.
#[derive(Default)]
struct Place {
    /// The lines to the left of its own row, and of the rows under it.
    branch: String,
    indent: String,
    /// How many nodes above it are opened.
    opened: usize,
}

impl Place {
    fn child(&self, is_last: bool, opened: usize) -> Self {
        let (branch, indent) = if is_last { ("└─", "  ") } else { ("├─", "│ ") };
        let extended = |lines| format!("{}{lines}", self.indent);
        Self { branch: extended(branch), indent: extended(indent), opened }
    }
}

struct Child {
    node: Position,
    role: Option<Role>,
    /// Why it may share a row with its neighbours.
    folded: Option<Folded>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Folded {
    Empty,
    Middle,
}

struct Plan<'p, 't> {
    nodes: &'p Nodes<'t>,
    /// From the leaf up; empty without a proof.
    path: &'p [Position],
    detail: Detail,
    width: usize,
    rows: Vec<Row>,
    fits: bool,
}

impl Plan<'_, '_> {
    fn subtree(&mut self, node: Position, place: Place, role: Option<Role>) -> Result<()> {
        let mut label = self.nodes.label(node, node);
        let has_more = !self.nodes.children(node).is_empty() && self.is_live(node)?;
        let open = has_more
            && place.opened < self.detail.levels
            && (role == Some(Role::Path) || !self.detail.path_only);
        if self.nodes.is_empty(node)? {
            label.push_str(", empty");
        } else if self.nodes.0.is_pruned(node) {
            label.push_str(", pruned");
        } else if has_more && !open {
            label.push_str(" …");
        }
        let content =
            Content::Node { node: self.nodes.index(node), value: self.nodes.value(node)? };
        self.push(Row { branch: place.branch.clone(), role, label, content });
        if !open || !self.fits {
            return Ok(());
        }
        match self.gap(node, place.opened)? {
            Some((below, label)) => {
                let branch = format!("{}┊", place.indent);
                self.push(Row { branch, role: None, label, content: Content::Summary });
                self.subtree(below, place.child(true, place.opened), self.role(below, None))
            }
            None => self.children(node, &place),
        }
    }

    /// The node to skip down to from `node`, and what to say of the levels between.
    fn gap(&self, node: Position, opened: usize) -> Result<Option<(Position, String)>> {
        // Down a chain of only children, to the parent of leaves at most.
        let (mut below, mut steps) = (node, 0);
        while let [only] = self.live_children(below)?[..]
            && !self.nodes.children(only).is_empty()
        {
            (below, steps) = (only, steps + 1);
        }
        if steps > MIN_GAP {
            return Ok(Some((below, format!("{steps} levels with empty siblings"))));
        }
        // Past the middle of a path that is too long, so as to end at its leaf.
        let left = self.detail.levels - opened;
        let height = self.path.iter().position(|&on_path| on_path == node);
        let steps = height.map_or(0, |height| height.saturating_sub(left));
        if self.detail.path_only && opened >= self.detail.levels / 2 && steps > 0 {
            let levels = if steps == 1 { "level" } else { "levels" };
            return Ok(Some((self.path[left], format!("{steps} {levels} down"))));
        }
        Ok(None)
    }

    fn children(&mut self, parent: Position, place: &Place) -> Result<()> {
        let mut children = Vec::new();
        for node in self.nodes.children(parent) {
            let folded = (!self.is_live(node)?).then_some(Folded::Empty);
            children.push(Child { node, role: self.role(node, Some(parent)), folded });
        }
        let mut live = children.iter_mut().filter(|child| child.folded.is_none());
        if self.detail.brief && live.next().and(live.next_back()).is_some() {
            let middle = live.filter(|child| child.role != Some(Role::Path));
            middle.for_each(|child| child.folded = Some(Folded::Middle));
        }

        let mut runs =
            children.chunk_by(|a, b| a.folded.is_some() && a.folded == b.folded).peekable();
        while let Some(run) = runs.next().filter(|_| self.fits) {
            let place = place.child(runs.peek().is_none(), place.opened + 1);
            let Child { node, role, folded } = run[0];
            let leaves = self.nodes.label(node, run[run.len() - 1].node);
            let label = match (folded, run.len()) {
                (Some(Folded::Empty), _) => format!("{leaves}, empty"),
                (Some(Folded::Middle), 2..) => format!("{leaves}, {} nodes", run.len()),
                _ => {
                    self.subtree(node, place, role)?;
                    continue;
                }
            };
            self.push(Row { branch: place.branch, role, label, content: Content::Summary });
        }
        Ok(())
    }

    fn live_children(&self, node: Position) -> Result<Vec<Position>> {
        let mut live = Vec::new();
        for child in self.nodes.children(node) {
            live.extend(self.is_live(child)?.then_some(child));
        }
        Ok(live)
    }

    /// Whether `node` is worth drawing. The path to an empty leaf is.
    fn is_live(&self, node: Position) -> Result<bool> {
        Ok(self.path.contains(&node) || !self.nodes.is_empty(node)?)
    }

    fn role(&self, node: Position, parent: Option<Position>) -> Option<Role> {
        if self.path.contains(&node) {
            return Some(Role::Path);
        }
        parent.filter(|parent| self.path.contains(parent)).map(|_| Role::Sibling)
    }

    fn push(&mut self, row: Row) {
        self.fits &= self.rows.len() < MAX_ROWS && least_width(&row) <= self.width;
        self.rows.push(row);
    }
}
