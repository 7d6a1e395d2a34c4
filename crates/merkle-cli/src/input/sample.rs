//! What a table's first rows show of each column.

use std::collections::BTreeSet;

use super::cell::{Kind, Notation, OBJECT};
use super::columns::Columns;
use super::label::holds_part_of_value;
use super::names::Role;
use super::row::Row;

pub(super) struct Profile {
    pub column: usize,
    pub role: Role,
    /// It has no name, and no column stands before it.
    pub is_unnamed_first: bool,
    pub filled: usize,
    pub wide: usize,
    pub small: usize,
    /// Cells that may be what is left of a value.
    pub figures: usize,
    /// The cells that could be indexes, in any spelling.
    integers: Vec<u64>,
    /// How many of those are plain decimals.
    decimals: usize,
}

impl Profile {
    fn of(column: usize, role: Role, rows: &[Row], notation: Notation) -> Self {
        let cells = || rows.iter().map(|row| row.cell(column)).filter(|cell| !cell.is_blank());
        let count = |kind: Kind| cells().filter(|&cell| notation.kind(cell) == kind).count();
        let others = cells().filter(|&cell| notation.kind(cell) == Kind::Other);
        Self {
            column,
            role,
            is_unnamed_first: false,
            filled: cells().count(),
            wide: count(Kind::Wide),
            small: count(Kind::Small),
            figures: count(Kind::Figure)
                + others.filter(|cell| holds_part_of_value(cell.text)).count(),
            integers: cells().filter_map(|cell| cell.index()).collect(),
            decimals: cells().filter(|cell| cell.is_plain_index()).count(),
        }
    }

    pub fn is_most(&self, count: usize) -> bool {
        count > 0 && count * 2 >= self.filled
    }

    pub fn is_integers(&self) -> bool {
        self.is_most(self.integers.len())
    }

    pub fn is_decimals(&self) -> bool {
        self.is_most(self.decimals)
    }

    /// Whether its numbers differ from each other, and are too low to be Unix times.
    pub fn has_distinct_low_numbers(&self) -> bool {
        let distinct = BTreeSet::from_iter(&self.integers);
        distinct.len() == self.integers.len() && distinct.last().is_some_and(|&&n| n < 1 << 30)
    }

    pub fn is_named_index(&self) -> bool {
        self.role.is_index() && self.is_integers()
    }

    /// Whether its cells or its name show that it holds values, and not just numbers.
    pub fn is_surely_values(&self) -> bool {
        self.role == Role::Values || (self.wide > 0 && !self.is_named_index())
    }
}

/// The first rows of a table, which must not be empty.
pub(super) struct Sample<'a> {
    pub rows: &'a [Row],
    pub columns: &'a Columns,
    pub notation: Notation<'a>,
    pub width: usize,
    /// The columns that have a name or a cell, less those that only hold nested columns.
    pub profiles: Vec<Profile>,
}

impl<'a> Sample<'a> {
    pub fn new(rows: &'a [Row], columns: &'a Columns, notation: Notation<'a>) -> Self {
        let width = rows.iter().map(Row::len).fold(columns.len(), usize::max).max(1);
        let mut profiles: Vec<_> = (0..width)
            .filter(|&column| rows.iter().any(|row| row.cell(column).text != OBJECT))
            .map(|column| Profile::of(column, columns.role(column), rows, notation))
            .filter(|profile| profile.filled > 0 || profile.role != Role::Unnamed)
            .collect();
        if let Some(first) = profiles.first_mut() {
            first.is_unnamed_first = first.role == Role::Unnamed;
        }
        Self { rows, columns, notation, width, profiles }
    }

    /// Every column but the one that is taken.
    pub fn without(&self, taken: Option<usize>) -> impl Iterator<Item = &Profile> {
        self.profiles.iter().filter(move |profile| Some(profile.column) != taken)
    }

    /// The columns that pass `test`, but the one that is taken.
    pub fn select(&self, taken: Option<usize>, test: impl Fn(&Profile) -> bool) -> Vec<usize> {
        self.without(taken).filter(|profile| test(profile)).map(|profile| profile.column).collect()
    }

    /// The lowest number of a column whose numbers are consecutive, but for a few that are left
    /// out, repeated or swapped.
    pub fn run_start(&self, profile: &Profile) -> Option<u64> {
        let distinct = BTreeSet::from_iter(profile.integers.iter().copied());
        let (low, high, len) = (*distinct.first()?, *distinct.last()?, profile.integers.len());
        let dense = high - low < 2 * len as u64 && distinct.len() * 4 >= len * 3;
        (dense && len * 2 > self.rows.len()).then_some(low)
    }

    /// Whether it is such a run from 0 or 1.
    pub fn numbers_rows(&self, profile: &Profile) -> bool {
        self.run_start(profile).is_some_and(|low| low <= 1)
    }
}
