//! What a table's first rows show of each column.

use std::collections::BTreeSet;

use crate::columns::Columns;
use crate::label::holds_part_of_value;
use crate::names::Role;
use crate::notation::{Kind, Notation, OBJECT};
use crate::row::{Cell, Row};

pub struct Profile<'a> {
    pub column: usize,
    pub name: &'a str,
    pub role: Role,
    pub is_nested: bool,
    /// It has no name, and no column stands before it.
    pub is_unnamed_first: bool,
    pub first: Cell<'a>,
    pub has_numbers: bool,
    /// How many cells are not blank, and how many are of each kind.
    pub filled: usize,
    pub long: usize,
    pub short: usize,
    /// Cells that may be what is left of a value.
    pub damaged: usize,
    /// Most of its cells could be indexes: in any spelling, and as plain decimals.
    pub is_integers: bool,
    pub is_decimals: bool,
    /// The lowest number, if they are consecutive but for a few left out, repeated or swapped.
    pub run_start: Option<u64>,
    /// Its numbers differ from each other, and are too low to be Unix times.
    pub is_distinct_and_low: bool,
}

impl<'a> Profile<'a> {
    fn of(column: usize, columns: &'a Columns, rows: &'a [Row], notation: Notation) -> Self {
        let cells = || rows.iter().map(|row| row.cell(column)).filter(|cell| !cell.is_blank());
        let of_kind = |kind| cells().filter(move |&cell| notation.kind(cell) == kind);
        let (filled, integers) = (cells().count(), cells().filter_map(Cell::index).count());
        let distinct = BTreeSet::from_iter(cells().filter_map(Cell::index));
        let (low, high) = (*distinct.first().unwrap_or(&0), *distinct.last().unwrap_or(&0));
        let is_dense = high - low < 2 * integers as u64 && distinct.len() * 4 >= integers * 3;
        Self {
            column,
            name: columns.name(column),
            role: columns.role(column),
            is_nested: columns.is_nested(column),
            is_unnamed_first: false,
            first: rows[0].cell(column),
            has_numbers: cells().any(Cell::is_numeric),
            filled,
            long: of_kind(Kind::Long).count(),
            short: of_kind(Kind::Short).count(),
            damaged: of_kind(Kind::Formatted).count()
                + of_kind(Kind::Other).filter(|cell| holds_part_of_value(cell.text)).count(),
            is_integers: is_most(integers, filled),
            is_decimals: is_most(cells().filter(|cell| cell.is_plain_index()).count(), filled),
            run_start: (is_dense && integers * 2 > rows.len()).then_some(low),
            is_distinct_and_low: distinct.len() == integers && high < 1 << 30,
        }
    }

    pub fn is_named_index(&self) -> bool {
        self.role.is_index() && self.is_integers
    }

    /// Whether its numbers are nearly consecutive from 0 or 1.
    pub fn numbers_rows(&self) -> bool {
        matches!(self.run_start, Some(0 | 1))
    }

    /// Whether its cells or its name show that it holds values, and not just numbers.
    pub fn is_surely_values(&self) -> bool {
        self.role == Role::Values || (self.long > 0 && !self.is_named_index())
    }
}

pub fn is_most(count: usize, of: usize) -> bool {
    count > 0 && count * 2 >= of
}

/// The first rows of a table, which must not be empty.
pub struct Sample<'a> {
    pub rows: &'a [Row],
    pub columns: &'a Columns,
    pub notation: Notation<'a>,
    pub width: usize,
    /// The columns that have a name or a cell, less those that only hold nested columns.
    pub profiles: Vec<Profile<'a>>,
}

impl<'a> Sample<'a> {
    pub fn new(rows: &'a [Row], columns: &'a Columns, notation: Notation<'a>) -> Self {
        let width = rows.iter().map(Row::len).fold(columns.len(), usize::max).max(1);
        let mut profiles: Vec<_> = (0..width)
            .filter(|&column| rows.iter().any(|row| row.cell(column).text != OBJECT))
            .map(|column| Profile::of(column, columns, rows, notation))
            .filter(|profile| profile.filled > 0 || profile.role != Role::Unnamed)
            .collect();
        if let Some(first) = profiles.first_mut() {
            first.is_unnamed_first = first.role == Role::Unnamed;
        }
        Self { rows, columns, notation, width, profiles }
    }

    /// Every column but the one that is taken.
    pub fn without(&self, taken: Option<usize>) -> impl Iterator<Item = &Profile<'a>> {
        self.profiles.iter().filter(move |profile| Some(profile.column) != taken)
    }

    /// The columns that pass `test`, but the one that is taken.
    pub fn select(&self, taken: Option<usize>, test: impl Fn(&Profile) -> bool) -> Vec<usize> {
        self.without(taken).filter(|profile| test(profile)).map(|profile| profile.column).collect()
    }
}
