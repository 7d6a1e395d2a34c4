//! Checks that no row contradicts the slot which its leaf takes. The first row's slot is len.
//!
//! 1. A column named as the leaf's place must equal the slot. If there is none, so must a bare
//!    `index` or a count of leaves that starts at len.
//! 2. Without such a column, a row counter must count up by one from 0 or 1.
//! 3. Any other column is compared with the slots, and judged when the file ends.

use super::batch::Output;
use super::cell::Cell;
use super::columns::Columns;
use super::error::{Cause, Mismatch, Stop, quoted};
use super::names::{Role, speaks_of_leaves, speaks_of_order};
use super::options::{IndexColumn, Options};
use super::place::Place;
use super::row::Row;
use super::sample::{Profile, Sample};

enum Rule {
    /// Each cell is the slot.
    Slot,
    /// Each cell that holds a number is the slot. For a place that the first rows leave out.
    SlotIfGiven,
    /// The cells count up by one from this number.
    Counter(u64),
    Compare(Comparison),
    Ignore,
}

pub(super) struct Slots {
    len: u64,
    rows: u64,
    /// One for each column.
    rules: Vec<Rule>,
    /// Whether the user left it to us to find index columns.
    detect: bool,
    evidence: Evidence,
}

/// How surely some column states every leaf's place.
#[derive(Clone, Copy, PartialEq)]
enum Evidence {
    /// Its name says so, and the other columns do not matter.
    Named,
    /// It starts at len, which a row counter may do by chance.
    Likely,
    None,
}

impl Evidence {
    /// Whether a column of this role may still be the true place.
    fn leaves_open(self, role: Role) -> bool {
        self == Self::None || (self == Self::Likely && role.may_be_place())
    }
}

impl Slots {
    /// `values` is the column of values, and `given` the one that the user named as the index.
    pub fn new(sample: &Sample, options: &Options, values: usize, given: Option<usize>) -> Self {
        let (len, detect) = (options.len, options.index_column == IndexColumn::Detect);
        let (evidence, places) = if detect {
            places(sample, values, len)
        } else {
            (Evidence::Named, Vec::from_iter(given))
        };
        let mut slots = Self { len, rows: 0, rules: Vec::new(), detect, evidence };
        slots.add_columns(sample.width, sample.columns);
        slots.rules[values] = Rule::Ignore;
        for profile in sample.without(Some(values)) {
            if places.contains(&profile.column) {
                slots.rules[profile.column] = Rule::Slot;
            } else if evidence.leaves_open(profile.role) && is_counter(sample, profile, options) {
                // `row` may count from 1, so its being len would not show the place.
                let usual = if profile.role == Role::RowCounter { 0 } else { len };
                let first = sample.rows[0].cell(profile.column);
                let start = [0, 1].into_iter().find(|&start| first.holds(start));
                slots.rules[profile.column] = Rule::Counter(start.unwrap_or(usual));
            }
        }
        slots
    }

    /// Gives a rule to each new column, since a JSON key may first appear in any row.
    fn add_columns(&mut self, width: usize, columns: &Columns) {
        for column in self.rules.len()..width {
            self.rules.push(match columns.role(column) {
                Role::LeafIndex if self.detect => Rule::SlotIfGiven,
                role if !self.evidence.leaves_open(role) => Rule::Ignore,
                _ => Rule::Compare(Comparison { has_holes: self.rows > 0, ..Default::default() }),
            });
        }
    }

    pub fn check(&mut self, row: &Row, columns: &Columns) -> Result<(), Cause> {
        self.add_columns(row.len(), columns);
        let slot = self.len.saturating_add(self.rows);
        for (column, rule) in self.rules.iter_mut().enumerate() {
            let cell = row.cell(column);
            let expected = match rule {
                Rule::Ignore => continue,
                Rule::SlotIfGiven if !cell.is_numeric() => continue,
                Rule::Slot | Rule::SlotIfGiven => slot,
                Rule::Counter(start) => start.saturating_add(self.rows),
                Rule::Compare(comparison) => {
                    comparison.add(cell, slot, row.place);
                    if comparison.has_holes && !columns.role(column).may_be_place() {
                        *rule = Rule::Ignore;
                    }
                    continue;
                }
            };
            if !cell.holds(expected) {
                let may_be_one = matches!(rule, Rule::Counter(_)) && expected == 0;
                let expected = if may_be_one { "0 or 1".into() } else { expected.to_string() };
                let mismatch = self.mismatch(columns, column, cell.text, slot);
                return Err(Cause::WrongIndex { mismatch, expected });
            }
        }
        self.rows += 1;
        Ok(())
    }

    /// Judges what only the whole file shows.
    pub fn finish(&self, columns: &Columns, out: &mut Output) -> Result<(), Stop> {
        for (column, rule) in self.rules.iter().enumerate() {
            let may_be_place = columns.role(column).may_be_place();
            let doubt = match rule {
                Rule::Counter(start) if *start != self.len && may_be_place => format!(
                    "starts at {start}, but len is {}, so it was read as a row counter",
                    self.len
                ),
                Rule::Compare(all @ Comparison { first_miss: Some((place, text, slot)), .. }) => {
                    let is_alone = self.evidence == Evidence::None;
                    let what = match all.is_reordering() {
                        true if is_alone && speaks_of_order(columns.name(column)) => {
                            let mismatch = self.mismatch(columns, column, text, *slot);
                            return Err(Cause::Reordered(mismatch).at(*place));
                        }
                        true => "holds the slots in another order",
                        false if is_alone && all.has_indexes && may_be_place => {
                            "differs from the slots"
                        }
                        false => continue,
                    };
                    format!("{what}: {place} has {}, and its leaf takes slot {slot}", quoted(text))
                }
                _ => continue,
            };
            out.note(format!(
                "warning: {} {doubt}. If it holds the leaves' indexes, --index-column enforces \
                 them; if not, --no-index-column silences this",
                columns.describe(column)
            ));
        }
        Ok(())
    }

    fn mismatch(&self, columns: &Columns, column: usize, text: &str, slot: u64) -> Box<Mismatch> {
        let found = if text.is_empty() { "empty".into() } else { quoted(text) };
        Box::new(Mismatch { column: columns.describe(column), found, slot, len: self.len })
    }
}

/// The columns that state each leaf's place.
fn places(sample: &Sample, values: usize, len: u64) -> (Evidence, Vec<usize>) {
    let named = sample.select(Some(values), |it| {
        it.role == Role::LeafIndex && sample.rows.iter().any(|row| row.cell(it.column).is_numeric())
    });
    if !named.is_empty() {
        return (Evidence::Named, named);
    }
    let likely = sample.select(Some(values), |it| match it.role {
        Role::Index => it.is_integers() && sample.rows[0].cell(it.column).holds(len),
        Role::Count => {
            speaks_of_leaves(sample.columns.name(it.column)) && sample.run_start(it) == Some(len)
        }
        _ => false,
    });
    (if likely.is_empty() { Evidence::None } else { Evidence::Likely }, likely)
}

/// A row counter is known by its name, by coming first with no name, or by nearly counting.
fn is_counter(sample: &Sample, profile: &Profile, options: &Options) -> bool {
    let counts = profile.wide == 0 && sample.numbers_rows(profile);
    // Whoever picks the values with `--column` has seen what the other columns are.
    let may_guess = options.column.is_none() && profile.is_decimals();
    match profile.role {
        Role::Index | Role::RowCounter => profile.is_integers(),
        Role::Unnamed if profile.is_unnamed_first => counts || may_guess,
        Role::LeafIndex | Role::Event | Role::Amount => false,
        _ => counts && may_guess && !sample.columns.is_nested(profile.column),
    }
}

/// Compares a column with the slots, in constant memory.
#[derive(Default)]
struct Comparison {
    has_indexes: bool,
    /// Some cell holds no index.
    has_holes: bool,
    /// The first cell that is not its slot: its place, its text and the slot.
    first_miss: Option<(Place, String, u64)>,
    /// The sum of the cells' hashes less that of the slots' hashes. A sum ignores order, so it is
    /// 0 if both are the same numbers, and otherwise only once in 2^64 times.
    balance: u64,
}

impl Comparison {
    fn add(&mut self, cell: Cell, slot: u64, place: Place) {
        let index = cell.index();
        self.has_indexes |= index.is_some();
        self.has_holes |= index.is_none();
        if index != Some(slot) {
            self.first_miss.get_or_insert_with(|| (place, cell.text.into(), slot));
            let difference = scramble(index.unwrap_or(slot)).wrapping_sub(scramble(slot));
            self.balance = self.balance.wrapping_add(difference);
        }
    }

    fn is_reordering(&self) -> bool {
        !self.has_holes && self.balance == 0
    }
}

/// A hash that is one to one, and cheap enough for every cell.
fn scramble(number: u64) -> u64 {
    const ODD: u64 = 0x9e37_79b9_7f4a_7c15;
    (0..3).fold(!number, |bits, _| (bits ^ (bits >> 31)).wrapping_mul(ODD))
}
