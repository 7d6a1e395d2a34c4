//! The columns' names, from a header or from JSON keys.

use crate::error::Cause;
use crate::names::Role;
use crate::options::Options;
use crate::quote::quoted;

struct Column {
    name: String,
    role: Role,
    /// It lies in a nested JSON object, so its name is a path and it has no number.
    nested: bool,
}

#[derive(Default)]
pub struct Columns {
    /// Empty if the file names no columns.
    all: Vec<Column>,
    /// The path of the JSON array that holds the rows, with which a flag's path may begin.
    pub array: Option<String>,
}

impl Columns {
    pub fn push(&mut self, name: &str, nested: bool) {
        self.all.push(Column { name: name.into(), role: Role::of(name), nested });
    }

    pub fn len(&self) -> usize {
        self.all.len()
    }

    pub fn name(&self, column: usize) -> &str {
        self.all.get(column).map_or("", |column| &column.name)
    }

    pub fn role(&self, column: usize) -> Role {
        self.all.get(column).map_or(Role::Unnamed, |column| column.role)
    }

    pub fn is_nested(&self, column: usize) -> bool {
        self.all.get(column).is_some_and(|column| column.nested)
    }

    /// Those of the first `width` columns that have a number.
    fn numbered(&self, width: usize) -> impl Iterator<Item = usize> {
        (0..width).filter(|&column| !self.is_nested(column))
    }

    /// A column's number and its name, as far as it has them.
    pub fn describe(&self, column: usize) -> String {
        let number = self.numbered(column + 1).count();
        match self.name(column) {
            name if self.is_nested(column) => format!("column {}", quoted(name)),
            "" => format!("column {number}"),
            name => format!("column {number} ({})", quoted(name)),
        }
    }

    /// `wanted`, less the path of the array.
    pub fn within_rows<'a>(&self, wanted: &'a str) -> &'a str {
        self.array.as_ref().and_then(|array| path_below(wanted, array)).unwrap_or(wanted)
    }

    /// What `--column` says, unless it only names the array.
    pub fn values_flag<'a>(&self, options: &'a Options) -> Option<&'a str> {
        Some(self.within_rows(options.column.as_ref()?)).filter(|wanted| !wanted.is_empty())
    }

    /// The column that `flag` means: by exact name, then by name in any case, then by number.
    pub fn find(&self, flag: &'static str, wanted: &str, width: usize) -> Result<usize, Cause> {
        let named = |same: &dyn Fn(&str) -> bool| -> Vec<usize> {
            (0..self.len()).filter(|&column| same(self.name(column))).collect()
        };
        let mut found = named(&|name| name == wanted);
        if found.is_empty() {
            found = named(&|name| name.trim().to_lowercase() == wanted.trim().to_lowercase());
        }
        let by_number = || self.numbered(width).nth(wanted.parse::<usize>().ok()?.checked_sub(1)?);
        match found[..] {
            [column] => Ok(column),
            [] => by_number().ok_or_else(|| {
                let mut choices = format!("a number from 1 to {}", self.numbered(width).count());
                if self.len() > 0 {
                    let names = Vec::from_iter((0..self.len()).map(|at| self.name(at))).join(", ");
                    choices += &format!(", or a name from {}", quoted(&names));
                }
                Cause::NoSuchColumn { flag, wanted: quoted(wanted), choices }
            }),
            _ => Err(Cause::TwinColumns { flag, name: quoted(wanted) }),
        }
    }
}

/// What follows `parent` in `path`: `c` for `a.b.c` below `a.b`, and nothing for `a.b` itself.
pub fn path_below<'a>(path: &'a str, parent: &str) -> Option<&'a str> {
    let rest = path.strip_prefix(parent)?;
    if rest.is_empty() { Some(rest) } else { rest.strip_prefix('.') }
}
