//! Writing a drawing as lines no wider than the screen.

use std::fmt::{self, Formatter};

use clap::builder::styling::{AnsiColor, Style};
use merkle_core::{Head, Value};
use unicode_width::UnicodeWidthStr;

use super::Drawing;
use super::row::{Content, DIGITS, GUTTER, Role, Row, caption, mark, shortened};

impl fmt::Display for Drawing {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        self.write_wrapped(f, &self.title())?;
        writeln!(f)?;

        let left = |row: &Row| row.branch.width() + caption(row).width();
        let nodes = self.rows.iter().filter(|row| matches!(row.content, Content::Node { .. }));
        let column = nodes.map(left).max().unwrap_or(0) + GUTTER;
        let fits =
            |&digits: &usize| column + shortened(Value::ZERO, digits).width() <= self.screen.width;
        let digits = DIGITS.into_iter().find(fits);
        for row in &self.rows {
            let mut text = caption(row);
            if let (Content::Node { value, .. }, Some(digits)) = (&row.content, digits) {
                text += &" ".repeat(column - left(row));
                text += &shortened(*value, digits);
            }
            let branch = cut(&row.branch, self.screen.width);
            let text = cut(&text, self.screen.width - branch.width());
            let (faint, style) = (self.style(Style::new().dimmed()), self.style(style(row)));
            writeln!(f, "{faint}{branch}{faint:#}{style}{text}{style:#}")?;
        }

        let mut legend = Vec::new();
        if let Some(index) = self.index {
            let leaf = if matches!(self.head.head, Head::List(_)) { "item" } else { "leaf" };
            legend.push(format!("{} path of {leaf} {index}", mark(Role::Path)));
            legend.push(format!("{} sibling in its proof", mark(Role::Sibling)));
        }
        if self.rows.iter().any(|row| row.label.ends_with('…')) {
            legend.push("… more below".into());
        }
        if !legend.is_empty() {
            writeln!(f)?;
            self.write_wrapped(f, &legend)?;
        }
        Ok(())
    }
}

impl Drawing {
    fn title(&self) -> Vec<String> {
        let head = &self.head.head;
        let mut parts = vec![format!("{} {:?}", head.kind(), self.head.name)];
        parts.push(head.hash().to_string());
        if let Head::Tree(tree) = head
            && !tree.shape.is_lean()
        {
            parts.push(format!("arity {}", tree.shape.arity()));
            parts.push(format!("depth {}", tree.shape.depth()));
        }
        parts.extend([format!("len {}", head.len()), format!("version {}", self.head.version)]);
        parts
    }

    /// Writes `parts`, as many to a line as fit.
    fn write_wrapped(&self, f: &mut Formatter<'_>, parts: &[String]) -> fmt::Result {
        let mut lines: Vec<String> = Vec::new();
        for part in parts {
            match lines.last_mut() {
                Some(line) if line.width() + GUTTER + part.width() <= self.screen.width => {
                    *line += &format!("{:GUTTER$}{part}", "");
                }
                _ => lines.push(cut(part, self.screen.width)),
            }
        }
        lines.iter().try_for_each(|line| writeln!(f, "{line}"))
    }

    fn style(&self, style: Style) -> Style {
        if self.screen.colour { style } else { Style::new() }
    }
}

fn style(row: &Row) -> Style {
    match (row.role, &row.content) {
        (Some(Role::Path), _) => AnsiColor::Green.on_default().bold(),
        (Some(Role::Sibling), _) => AnsiColor::Yellow.on_default(),
        (None, Content::Summary) => Style::new().dimmed(),
        (None, Content::Node { .. }) => Style::new(),
    }
}

/// `text`, or as much of it as fits `width` with an ellipsis.
fn cut(text: &str, width: usize) -> String {
    if text.width() <= width {
        return text.into();
    }
    let starts = text.char_indices().map(|(end, _)| &text[..end]);
    let start = starts.take_while(|start| start.width() < width).last();
    start.map(|start| format!("{start}…")).unwrap_or_default()
}
