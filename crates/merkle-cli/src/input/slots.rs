//! Checks that no row contradicts the slot which its leaf takes. The first row's slot is len.
//!
//! 1. A column named as the leaf's place must equal the slot. If there is none, so must a bare
//!    `index` or a count of leaves that starts at len.
//! 2. Without such a column, a row counter must count up by one from 0 or 1.
//! 3. Any other column is compared with the slots, and judged when the file ends.

use super::batch::Output;
use super::cell::Cell;
use super::columns::Columns;
use super::error::{Cause, Stop, quoted};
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

/// How surely some column states every leaf's place.
#[derive(Clone, Copy, PartialEq)]
enum Evidence {
    /// Its name says so, and the other columns do not matter.
    Named,
    /// It starts at len, which a row counter may do by chance.
    Likely,
    None,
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
        for it in sample.without(Some(values)) {
            if places.contains(&it.column) {
                slots.rules[it.column] = Rule::Slot;
            } else if evidence == Evidence::None
                || (evidence == Evidence::Likely && it.role.may_be_place())
            {
                slots.rules[it.column] = rule_for(it, sample, options, values);
            }
        }
        slots
    }

    /// Gives a rule to each new column, since a JSON key may first appear in any row.
    fn add_columns(&mut self, width: usize, columns: &Columns) {
        for column in self.rules.len()..width {
            self.rules.push(match (columns.role(column), self.evidence) {
                (Role::LeafIndex, _) if self.detect => Rule::SlotIfGiven,
                (Role::Index | Role::Count | Role::Other, Evidence::Likely)
                | (_, Evidence::None) => {
                    Rule::Compare(Comparison { has_holes: self.rows > 0, ..Default::default() })
                }
                _ => Rule::Ignore,
            });
        }
    }

    pub fn check(&mut self, row: &Row, columns: &Columns) -> Result<(), Cause> {
        self.add_columns(row.len(), columns);
        let slot = self.len.saturating_add(self.rows);
        for (column, rule) in self.rules.iter_mut().enumerate() {
            let counter = match rule {
                Rule::Ignore => continue,
                Rule::SlotIfGiven if !row.cell(column).is_numeric() => continue,
                Rule::Slot | Rule::SlotIfGiven => None,
                Rule::Counter(start) => Some(start.saturating_add(self.rows)),
                Rule::Compare(all) => {
                    all.add(row.cell(column), row.place, slot, self.rows);
                    if all.has_holes && all.run.is_none() && !columns.role(column).may_be_place() {
                        *rule = Rule::Ignore;
                    }
                    continue;
                }
            };
            if !row.cell(column).holds(counter.unwrap_or(slot)) {
                let miss = Miss::of(row.cell(column), row.place, slot);
                return Err(self.wrong_index(columns.describe(column), miss, counter));
            }
        }
        self.rows += 1;
        Ok(())
    }

    /// Judges what only the whole file shows.
    pub fn finish(&self, columns: &Columns, out: &mut Output) -> Result<(), Stop> {
        for (at, rule) in self.rules.iter().enumerate() {
            let (column, role, len) = (columns.describe(at), columns.role(at), self.len);
            let doubt = match rule {
                Rule::Counter(start) if *start != len && role.may_be_place() => {
                    format!("starts at {start}, but len is {len}, so it was read as a row counter")
                }
                Rule::Compare(all @ Comparison { first_miss: Some(miss), .. }) => {
                    let Miss { place, found, slot } = miss.clone();
                    let is_reordered = !all.has_holes && all.balance == 0;
                    let what = match &all.run {
                        _ if is_reordered && speaks_of_order(columns.name(at)) => {
                            return Err(Cause::Reordered { column, found, len, slot }.at(place));
                        }
                        _ if is_reordered => "holds the slots in another order",
                        Some(Run { must_count: true, start, first_gap: Some(gap) }) => {
                            let counter = Some(start + (gap.slot - len));
                            return Err(self
                                .wrong_index(column, gap.clone(), counter)
                                .at(gap.place));
                        }
                        Some(run) if run.first_gap.is_some() || role == Role::OtherIndex => {
                            "differs from the slots"
                        }
                        _ if all.has_indexes && role.may_be_place() => "differs from the slots",
                        _ => continue,
                    };
                    format!("{what}: {place} has {found}, and its leaf takes slot {slot}")
                }
                _ => continue,
            };
            out.note(format!(
                "warning: {column} {doubt}. If it holds the leaves' indexes, --index-column \
                 enforces them; if not, --no-index-column silences this"
            ));
        }
        Ok(())
    }

    /// `counter` is what the cell should hold, if the column counts rows.
    fn wrong_index(&self, column: String, miss: Miss, counter: Option<u64>) -> Cause {
        let Miss { found, slot, .. } = miss;
        let expected = match counter {
            Some(0) => "0 or 1".into(),
            counter => counter.unwrap_or(slot).to_string(),
        };
        Cause::WrongIndex { column, found, expected, len: self.len, slot }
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
fn rule_for(it: &Profile, sample: &Sample, options: &Options, values: usize) -> Rule {
    let start = [0, 1].into_iter().find(|&start| sample.rows[0].cell(it.column).holds(start));
    let counts = it.wide == 0 && sample.numbers_rows(it);
    // Whoever picks the values with `--column` has seen what the other columns are.
    let may_guess = options.column.is_none() && it.is_decimals();
    let must_count = match it.role {
        // `row` may count from 1, so its being len would not show the place.
        Role::RowCounter if it.is_integers() => return Rule::Counter(start.unwrap_or(0)),
        Role::Index if it.is_integers() => return Rule::Counter(start.unwrap_or(options.len)),
        Role::Unnamed if it.is_unnamed_first && (counts || may_guess) => {
            return Rule::Counter(start.unwrap_or(options.len));
        }
        Role::LeafIndex => return Rule::SlotIfGiven,
        Role::Event | Role::Amount => return Rule::Compare(Comparison::default()),
        Role::OtherIndex => false,
        _ => counts && may_guess && !sample.columns.is_nested(it.column),
    };
    let start = start.unwrap_or(0);
    // If it does not count after all, it may hold the values itself.
    if must_count && !sample.without(None).any(|it| it.column == values && it.is_surely_values()) {
        return Rule::Counter(start);
    }
    let is_run = must_count || (sample.rows.len() > 1 && sample.run_start(it).is_some());
    let run = is_run.then_some(Run { must_count, start, first_gap: None });
    Rule::Compare(Comparison { run, ..Default::default() })
}

/// A cell that is not what it was compared with, and the slot of its row's leaf.
#[derive(Clone)]
struct Miss {
    place: Place,
    found: String,
    slot: u64,
}

impl Miss {
    fn of(cell: Cell, place: Place, slot: u64) -> Self {
        let found = if cell.is_blank() { "empty".into() } else { quoted(cell.text) };
        Self { place, found, slot }
    }
}

/// Nearly consecutive numbers, which may count the rows from `start` or be indexes.
struct Run {
    /// They are refused unless they count the rows or are the slots in some order.
    must_count: bool,
    start: u64,
    first_gap: Option<Miss>,
}

/// Compares a column with the slots, in constant memory.
#[derive(Default)]
struct Comparison {
    has_indexes: bool,
    /// Some cell holds no index.
    has_holes: bool,
    first_miss: Option<Miss>,
    /// The sum of the cells' hashes less that of the slots' hashes. A sum ignores order, so it is
    /// 0 if both are the same numbers, and otherwise only once in 2^64 times.
    balance: u64,
    run: Option<Run>,
}

impl Comparison {
    fn add(&mut self, cell: Cell, place: Place, slot: u64, rows_above: u64) {
        let (index, miss) = (cell.index(), || Miss::of(cell, place, slot));
        self.has_indexes |= index.is_some();
        self.has_holes |= index.is_none();
        if index != Some(slot) {
            self.first_miss.get_or_insert_with(miss);
            let difference = scramble(index.unwrap_or(slot)).wrapping_sub(scramble(slot));
            self.balance = self.balance.wrapping_add(difference);
        }
        if let Some(run) = self.run.as_mut().filter(|run| index != Some(run.start + rows_above)) {
            run.first_gap.get_or_insert_with(miss);
        }
    }
}

/// A hash that is one to one, and cheap enough for every cell.
fn scramble(number: u64) -> u64 {
    const ODD: u64 = 0x9e37_79b9_7f4a_7c15;
    (0..3).fold(!number, |bits, _| (bits ^ (bits >> 31)).wrapping_mul(ODD))
}
