//! Checks that no row contradicts the slot which its leaf takes. The first row's slot is len.
//!
//! 1. A column named as the leaf's index must equal the slot. If there is none, so must a bare
//!    `index` or a count of leaves that starts at len.
//! 2. Without such a column, a row counter must count up by one from 0 or 1.
//! 3. Any other column is compared with the slots, and judged when the file ends.

use crate::batch::Output;
use crate::columns::Columns;
use crate::error::{Cause, Mismatch, Stop};
use crate::names::{Role, speaks_of_leaves, speaks_of_order};
use crate::options::{IndexColumn, Options};
use crate::quote::quoted;
use crate::row::Row;
use crate::sample::{Profile, Sample};

#[derive(Clone, Copy, Default, PartialEq)]
enum Rule {
    /// Each cell is the slot.
    Slot,
    /// Each cell that holds a number is the slot. For an index that the first rows leave out.
    SlotIfGiven,
    /// The cells count up by one.
    Counter,
    /// They count up by one, or are the slots in some order.
    GuessedCounter,
    /// They are nearly consecutive, and get a warning unless they count or are the slots.
    Consecutive,
    /// They may be the slots in another order.
    Compare,
    #[default]
    Ignore,
}

/// A column's rule, and what its cells have shown so far, in constant memory.
#[derive(Default)]
struct Check {
    rule: Rule,
    /// The number from which it counts, if it does.
    start: u64,
    has_indexes: bool,
    /// Some cell holds no index.
    has_holes: bool,
    first_off_slot: Option<Box<Mismatch>>,
    first_off_count: Option<Box<Mismatch>>,
    /// The sum of the cells' hashes less that of the slots' hashes. A sum ignores order, so it is
    /// 0 if both are the same numbers, and otherwise only once in 2^64 times.
    balance: u64,
}

#[derive(Default)]
pub struct Slots {
    len: u64,
    rows: u64,
    /// One for each column.
    checks: Vec<Check>,
    /// The user left it to us to find index columns.
    detect: bool,
    /// A flag or a name says which column is the index, so the others do not matter.
    is_named: bool,
    /// A column starts at len, as the index does and a row counter may do by chance.
    is_likely: bool,
}

impl Slots {
    /// `values` is the column of values, and `given` the one that the user named as the index.
    pub fn new(sample: &Sample, options: &Options, values: usize, given: Option<usize>) -> Self {
        let (len, detect) = (options.len, options.index_column == IndexColumn::Detect);
        let named = sample.select(Some(values), |it| match detect {
            true => it.role == Role::LeafIndex && it.has_numbers,
            false => Some(it.column) == given,
        });
        let likely = sample.select(Some(values), |it| match it.role {
            Role::Index => it.is_integers && it.first.holds(len),
            Role::Count => speaks_of_leaves(it.name) && it.run_start == Some(len),
            _ => false,
        });
        let (is_named, is_likely) = (!detect || !named.is_empty(), !likely.is_empty());
        let mut slots = Self { len, detect, is_named, is_likely, ..Self::default() };
        slots.add_columns(sample.width, sample.columns);
        slots.checks[values].rule = Rule::Ignore;
        let is_sure = sample.without(None).any(|it| it.column == values && it.is_surely_values());
        for it in sample.without(Some(values)) {
            let check = &mut slots.checks[it.column];
            if (if is_named { &named } else { &likely }).contains(&it.column) {
                check.rule = Rule::Slot;
            } else if !is_named && (!is_likely || it.role.may_be_leaf_index()) {
                check.rule = counting_rule(it, options, is_sure).unwrap_or(check.rule);
                // `row` may count from 1, so its being len would not show that it is the index.
                let from_len = matches!(it.role, Role::Index | Role::Unnamed);
                let usual = if from_len && check.rule == Rule::Counter { len } else { 0 };
                check.start = (0..2).find(|&start| it.first.holds(start)).unwrap_or(usual);
            }
        }
        slots
    }

    /// Gives a rule to each new column, since a JSON key may first appear in any row.
    fn add_columns(&mut self, width: usize, columns: &Columns) {
        for column in self.checks.len()..width {
            let rule = match columns.role(column) {
                Role::LeafIndex if self.detect => Rule::SlotIfGiven,
                Role::Index | Role::Count | Role::Other if !self.is_named => Rule::Compare,
                _ if self.is_named || self.is_likely => Rule::Ignore,
                _ => Rule::Compare,
            };
            self.checks.push(Check { rule, has_holes: self.rows > 0, ..Check::default() });
        }
    }

    pub fn check(&mut self, row: &Row, columns: &Columns) -> Result<(), Cause> {
        self.add_columns(row.len(), columns);
        let (len, slot) = (self.len, self.len.saturating_add(self.rows));
        let checks = self.checks.iter_mut().enumerate();
        for (at, check) in checks.filter(|(_, check)| check.rule != Rule::Ignore) {
            let (cell, count) = (row.cell(at), check.start.saturating_add(self.rows));
            let mismatch = |counter| {
                let found = if cell.is_blank() { "empty".into() } else { quoted(cell.text) };
                let (column, place) = (columns.describe(at), row.place);
                Box::new(Mismatch { column, found, counter, place, slot, len })
            };
            let index = match check.rule {
                Rule::Slot | Rule::SlotIfGiven if cell.holds(slot) => continue,
                Rule::SlotIfGiven if !cell.is_numeric() => continue,
                Rule::Slot | Rule::SlotIfGiven => return Err(Cause::WrongIndex(mismatch(None))),
                Rule::Counter if cell.holds(count) => continue,
                Rule::Counter => return Err(Cause::WrongIndex(mismatch(Some(count)))),
                _ => cell.index(),
            };
            check.has_indexes |= index.is_some();
            check.has_holes |= index.is_none();
            if index != Some(slot) {
                check.first_off_slot.get_or_insert_with(|| mismatch(None));
                let difference = scramble(index.unwrap_or(slot)).wrapping_sub(scramble(slot));
                check.balance = check.balance.wrapping_add(difference);
            }
            if check.rule != Rule::Compare && index != Some(count) {
                check.first_off_count.get_or_insert_with(|| mismatch(Some(count)));
            }
            // This spares a column of words any further work.
            let is_cleared = check.has_holes && !columns.role(at).may_be_leaf_index();
            if is_cleared && check.rule == Rule::Compare {
                check.rule = Rule::Ignore;
            }
        }
        self.rows += 1;
        Ok(())
    }

    /// Judges what only the whole file shows.
    pub fn finish(self, columns: &Columns, out: &mut Output) -> Result<(), Stop> {
        for (at, check) in self.checks.into_iter().enumerate() {
            let (rule, start, role, len) = (check.rule, check.start, columns.role(at), self.len);
            out.has_indexes |= matches!(rule, Rule::Slot | Rule::SlotIfGiven);
            let is_reordered = !check.has_holes && check.balance == 0;
            let is_suspect = check.first_off_count.is_some()
                || (rule == Rule::Consecutive && role == Role::OtherIndex)
                || (check.has_indexes && role.may_be_leaf_index());
            let doubt = match (rule, check.first_off_slot, check.first_off_count) {
                (Rule::Counter, ..) if start != len && role.may_be_leaf_index() => {
                    format!("starts at {start}, but len is {len}, so it was read as a row counter")
                }
                (_, Some(first), _) if is_reordered && speaks_of_order(columns.name(at)) => {
                    return Err(Stop::Refused(Some(first.place), Cause::Reordered(first).into()));
                }
                (_, Some(first), _) if is_reordered => {
                    format!("holds the slots in another order: {first}")
                }
                (Rule::GuessedCounter, Some(_), Some(first)) => {
                    return Err(Stop::Refused(Some(first.place), Cause::WrongIndex(first).into()));
                }
                (_, Some(first), _) if is_suspect => format!("differs from the slots: {first}"),
                _ => continue,
            };
            out.note(format!(
                "warning: {} {doubt}. If it holds the leaves' indexes, --index-column enforces \
                 them; if not, --no-index-column silences this",
                columns.describe(at)
            ));
        }
        Ok(())
    }
}

/// A row counter is known by its name, by coming first with no name, or by nearly counting.
fn counting_rule(it: &Profile, options: &Options, values_are_sure: bool) -> Option<Rule> {
    let counts = it.long == 0 && it.numbers_rows();
    // Whoever picks the values with `--column` has seen what the other columns are.
    let may_guess = options.column.is_none() && it.is_decimals;
    match it.role {
        Role::Index | Role::RowCounter if it.is_integers => Some(Rule::Counter),
        Role::Unnamed if it.is_unnamed_first && (counts || may_guess) => Some(Rule::Counter),
        Role::LeafIndex | Role::Event | Role::Amount => None,
        // If it does not count after all, it may hold the values itself.
        role if counts && may_guess && role != Role::OtherIndex && !it.is_nested => {
            Some(if values_are_sure { Rule::GuessedCounter } else { Rule::Counter })
        }
        _ => (it.filled > 1 && it.run_start.is_some()).then_some(Rule::Consecutive),
    }
}

/// A hash that is one to one, and cheap enough for every cell.
fn scramble(number: u64) -> u64 {
    const ODD: u64 = 0x9e37_79b9_7f4a_7c15;
    (0..3).fold(!number, |bits, _| (bits ^ (bits >> 31)).wrapping_mul(ODD))
}
