//! Decides from a table's first rows which column holds the values, and which are indexes.

use super::Goal;
use super::cell::{Kind, Notation, is_digits};
use super::error::{Cause, Stop, quoted};
use super::header::explain_no_values;
use super::label::{holds_part_of_value, names_index, names_values};
use super::row::Row;

pub(super) struct Layout {
    pub values: usize,
    /// For pairs, the column of indexes.
    pub indexes: Option<usize>,
    /// Columns that must count up by one, row after row.
    pub counters: Vec<Counter>,
    /// Which columns have held anything. A value in any other shows that the choice was unsafe.
    pub in_use: Vec<bool>,
}

pub(super) struct Counter {
    pub column: usize,
    pub last: Option<u64>,
    /// What to do if the column is no index after all.
    pub remedy: &'static str,
}

/// A column's number and, if it has one, its name.
pub(super) fn describe(column: usize, names: &[String]) -> String {
    match names.get(column).filter(|name| !name.is_empty()) {
        Some(name) => format!("column {} ({})", column + 1, quoted(name)),
        None => format!("column {}", column + 1),
    }
}

/// The column that `--column` means: by exact name, then by name in any case, then by number.
pub(super) fn find_column(wanted: &str, names: &[String], width: usize) -> Result<usize, Cause> {
    let named = |same: &dyn Fn(&str) -> bool| -> Vec<usize> {
        (0..names.len()).filter(|&column| same(&names[column])).collect()
    };
    let mut found = named(&|name| name == wanted);
    if found.is_empty() {
        found = named(&|name| name.trim().to_lowercase() == wanted.trim().to_lowercase());
    }
    match (found.as_slice(), wanted.parse::<usize>()) {
        (&[column], _) => Ok(column),
        ([], Ok(number)) if (1..=width).contains(&number) => Ok(number - 1),
        ([], _) => {
            let mut choices = format!("a number from 1 to {width}");
            if !names.is_empty() {
                choices += &format!(", or a name from {}", quoted(&names.join(", ")));
            }
            Err(Cause::NoSuchColumn { wanted: quoted(wanted), choices })
        }
        _ => Err(Cause::TwinColumns(quoted(wanted))),
    }
}

/// What the first rows show of one column.
#[derive(Default)]
struct Profile {
    rows: usize,
    filled: usize,
    wide: usize,
    small: usize,
    /// Cells that may be what is left of a value.
    figures: usize,
    /// The cells that could be indexes.
    integers: Vec<u64>,
    has_name: bool,
    named_index: bool,
    named_values: bool,
}

impl Profile {
    fn of(column: usize, rows: &[Row], name: &str, notation: Notation) -> Self {
        let mut profile = Self {
            rows: rows.len(),
            has_name: !name.is_empty(),
            named_index: names_index(name),
            named_values: names_values(name),
            ..Self::default()
        };
        for cell in rows.iter().map(|row| row.cell(column)).filter(|cell| !cell.is_blank()) {
            profile.filled += 1;
            profile.integers.extend(cell.index());
            match notation.kind(cell) {
                Kind::Wide => profile.wide += 1,
                Kind::Small => profile.small += 1,
                Kind::Figure => profile.figures += 1,
                Kind::Other if holds_part_of_value(cell.text) => profile.figures += 1,
                Kind::Blank | Kind::Other => {}
            }
        }
        profile
    }

    fn is_most(&self, count: usize) -> bool {
        count > 0 && count * 2 >= self.filled
    }

    fn is_integers(&self) -> bool {
        self.is_most(self.integers.len())
    }

    fn is_named_index(&self) -> bool {
        self.named_index && self.is_integers()
    }

    /// Whether it numbers the rows from 0 or 1, even with some left out, repeated or swapped.
    fn is_numbering(&self) -> bool {
        let mut distinct = self.integers.clone();
        distinct.sort_unstable();
        distinct.dedup();
        let (Some(&low), Some(&high)) = (distinct.first(), distinct.last()) else { return false };
        let len = self.integers.len();
        let dense = high - low < 2 * len as u64 && distinct.len() * 4 >= len * 3;
        len * 2 > self.rows && low <= 1 && dense
    }
}

/// The first rows of a table, which must not be empty, column by column.
pub(super) struct Sample<'a> {
    rows: &'a [Row],
    names: &'a [String],
    notation: Notation<'a>,
    profiles: Vec<Profile>,
}

impl<'a> Sample<'a> {
    pub fn new(rows: &'a [Row], names: &'a [String], notation: Notation<'a>) -> Self {
        let width = rows.iter().map(Row::len).fold(names.len(), usize::max).max(1);
        let name = |column: usize| names.get(column).map_or("", String::as_str);
        let profiles = (0..width).map(|column| Profile::of(column, rows, name(column), notation));
        Self { rows, names, notation, profiles: profiles.collect() }
    }

    pub fn width(&self) -> usize {
        self.profiles.len()
    }

    /// `picked` is the column of values, if the user gave it.
    pub fn layout(&self, goal: Goal, picked: Option<usize>) -> Result<Layout, Stop> {
        let indexes = match goal {
            Goal::Pairs => Some(self.index_column(picked)?),
            Goal::Values => None,
        };
        let values = picked.map_or_else(|| self.value_column(indexes), Ok)?;
        let others = self.columns(|column, _| goal == Goal::Values && column != values);
        let counters =
            others.into_iter().filter_map(|column| self.counter(column, picked.is_some()));
        let in_use = self.profiles.iter().map(|profile| profile.filled > 0).collect();
        Ok(Layout { values, indexes, counters: counters.collect(), in_use })
    }

    /// The columns that have a name or a cell and pass `test`.
    fn columns(&self, test: impl Fn(usize, &Profile) -> bool) -> Vec<usize> {
        let profiles = self.profiles.iter().enumerate();
        let present = profiles.filter(|(_, profile)| profile.filled > 0 || profile.has_name);
        present
            .filter(|&(column, profile)| test(column, profile))
            .map(|(column, _)| column)
            .collect()
    }

    pub fn is_one_column(&self) -> bool {
        self.columns(|_, _| true).len() <= 1
    }

    /// With no header, whole numbers in the first column are read as `set --from` would read them.
    fn is_leading_integers(&self, column: usize) -> bool {
        let profile = &self.profiles[column];
        !profile.has_name && profile.is_integers() && self.columns(|at, _| at < column).is_empty()
    }

    fn counter(&self, column: usize, picked: bool) -> Option<Counter> {
        let profile = &self.profiles[column];
        let (leading, numbering) = (self.is_leading_integers(column), profile.is_numbering());
        let remedy = if profile.is_named_index() || (leading && numbering) {
            "give the column a header that says what it is"
        } else if !picked && (leading || numbering) {
            "pick the values with --column"
        } else {
            return None;
        };
        Some(Counter { column, last: None, remedy })
    }

    fn index_column(&self, picked: Option<usize>) -> Result<usize, Stop> {
        let free =
            |column: usize, profile: &Profile| Some(column) != picked && !profile.named_values;
        let named = self.columns(|column, profile| free(column, profile) && profile.named_index);
        let integers =
            self.columns(|column, profile| free(column, profile) && profile.is_integers());
        let all = self.columns(|_, _| true);
        let by_order = |first: usize| {
            self.notation.takes_numbers && self.names.is_empty() && Some(first) != picked
        };
        match (named.as_slice(), integers.as_slice(), all.as_slice()) {
            (&[column], _, [_, _, ..]) => Ok(column),
            // Poseidon's values are integers too, so there the order decides.
            ([], _, &[first, _]) if by_order(first) => Ok(first),
            ([], &[column], [_, _, ..]) => Ok(column),
            ([], &[first, ..], [_, _, ..]) if self.is_leading_integers(first) => Ok(first),
            ([], [], &[first, _]) if self.profiles[first].wide == 0 && Some(first) != picked => {
                Ok(first)
            }
            _ => Err(Cause::NoIndex.at(self.rows[0].place)),
        }
    }

    fn value_column(&self, indexes: Option<usize>) -> Result<usize, Stop> {
        let place = self.rows[0].place;
        let free = self.columns(|column, _| Some(column) != indexes);
        if let [only] = free[..] {
            return Ok(only);
        }
        // Beside wide values a price is plainly no leaf. Beside small ones it may be a damaged one.
        let any_wide = self.profiles.iter().any(|profile| profile.wide > 0);
        let candidates = self.columns(|column, profile| {
            let numbers = profile.small + if any_wide { 0 } else { profile.figures };
            let expected = profile.named_values && !any_wide && self.notation.takes_numbers;
            free.contains(&column) && (profile.wide > 0 || profile.is_most(numbers) || expected)
        });
        let is_counter = |column: &usize| {
            let profile = &self.profiles[*column];
            profile.is_named_index() || (profile.is_numbering() && !profile.named_values)
        };
        let (counters, rest): (Vec<_>, Vec<_>) = candidates.iter().copied().partition(is_counter);
        let unnamed: Vec<_> =
            counters.iter().filter(|&&at| !self.profiles[at].named_index).collect();
        let both = |a: usize, b: usize| {
            let pairs = indexes.is_none() && self.is_leading_integers(a);
            let hint =
                if pairs { ", or use `merkle set --from` for rows of index,value" } else { "" };
            Cause::TwoColumns(describe(a, self.names), describe(b, self.names), hint).at(place)
        };
        match (rest.as_slice(), counters.as_slice()) {
            (&[a, b, ..], _) => Err(both(a, b)),
            // `5,1` then `9,2` may be sparse indexes with the leaves 1 and 2.
            (&[a], &[b, ..]) if self.is_leading_integers(a) => Err(both(a, b)),
            // One bare row of small numbers shows no counting: `1,2` may be two leaves.
            (&[b], &[a, ..]) if self.rows.len() == 1 && self.names.is_empty() && !any_wide => {
                Err(both(a, b))
            }
            (&[only], _) => Ok(only),
            // Beside a column that is named as the index, 1, 2, 3 are leaves.
            ([], [_, _]) if unnamed.len() == 1 => Ok(*unnamed[0]),
            ([], &[a, b, ..]) => Err(both(a, b)),
            ([], &[only]) => Err(Cause::OnlyCounter(describe(only, self.names)).at(place)),
            ([], []) => Err(explain_no_values(self.rows, self.notation)),
        }
    }
}

/// A refusal, if every row could be one number such as `1,234,567`.
pub(super) fn number_cut_at_commas(rows: &[Row]) -> Option<Stop> {
    let is_grouped = |row: &Row| {
        let mut groups = row.cells().map(|cell| cell.text);
        groups.next().is_some_and(|top| is_digits(top) && top.len() <= 3 && !top.starts_with('0'))
            && groups.all(|group| is_digits(group) && group.len() == 3)
    };
    let first = rows.iter().find(|row| row.len() > 1)?;
    let groups: Vec<&str> = first.cells().map(|cell| cell.text).collect();
    rows.iter().all(is_grouped).then(|| Cause::Thousands(quoted(&groups.join(","))).at(first.place))
}
