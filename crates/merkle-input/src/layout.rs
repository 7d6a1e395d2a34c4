//! Chooses the column of values and, for rows of index and value, the column of indexes.

use crate::error::{Cause, Stop};
use crate::header::explain_no_values;
use crate::names::{Role, speaks_of_leaves};
use crate::quote::quoted;
use crate::row::{Row, is_digits};
use crate::sample::{Profile, Sample, is_most};

/// The columns that could hold the indexes to write at. Nothing chooses between them, so every
/// row must have the same index in all. `values` is the column of values, if the user gave it.
pub fn index_columns(sample: &Sample, values: Option<usize>) -> Result<Vec<usize>, Stop> {
    let is_named = |it: &Profile| matches!(it.role, Role::LeafIndex | Role::Index);
    let is_number = |it: &Profile| it.is_integers && !it.is_surely_values();
    let numbers = sample.select(values, is_number);
    // To Poseidon any of the numbers may be the values, and then only the order tells them apart.
    let by_order = values.is_none() && !sample.without(None).any(Profile::is_surely_values);
    let may_be_index = |it: &Profile| match it.role {
        Role::Event | Role::Amount | Role::Values => false,
        Role::OtherIndex => numbers == [it.column] && it.is_distinct_and_low,
        _ => it.long == 0,
    };
    let plausible = sample.select(values, |it| may_be_index(it) && is_number(it));
    let is_counter = |it: &Profile| it.is_unnamed_first || it.role == Role::RowCounter;
    let is_pair = sample.profiles.len() == 2;
    let choices = [
        sample.select(values, |it| is_named(it) && it.is_integers),
        // A named index or the other half of a pair that holds no number is refused row by row.
        sample.select(values, |it| is_named(it) && it.filled > 0),
        sample.select(values, |it| match by_order {
            _ if !may_be_index(it) => false,
            true => is_counter(it) && numbers.len() <= 2,
            false if numbers.is_empty() => is_pair,
            false if !plausible.contains(&it.column) => false,
            false => numbers == plausible || is_counter(it) || plausible.len() > 1,
        }),
    ];
    let found = choices.into_iter().find(|found| !found.is_empty() && sample.profiles.len() > 1);
    found.ok_or_else(|| {
        let numbers = Vec::from_iter(numbers.iter().map(|&at| sample.columns.describe(at)));
        let list = if numbers.is_empty() { "none".into() } else { numbers.join(", ") };
        Cause::UnclearIndex(format!(" (whole numbers are in {list})")).at(sample.rows[0].place)
    })
}

/// A warning, if `index` was chosen although its name or another column leaves room for doubt.
pub fn doubt_about_index(sample: &Sample, index: usize, values: usize) -> Option<String> {
    let Sample { rows, columns, .. } = sample;
    let differs = |at| rows.iter().any(|row| row.cell(at).index() != row.cell(index).index());
    let is_rival = |it: &&Profile| it.role == Role::Count && it.is_integers && differs(it.column);
    let reason = match (columns.role(index), sample.without(Some(values)).find(is_rival)) {
        (Role::OtherIndex, _) => "by its name it may number something else".into(),
        (Role::Index, Some(rival)) => format!("{} differs", columns.describe(rival.column)),
        _ => return None,
    };
    let taken = format!("{} was taken for the leaves' indexes", columns.describe(index));
    Some(format!("warning: {taken}, but {reason}; --index-column settles it"))
}

/// The one column outside `indexes` that could hold the values.
pub fn value_column(sample: &Sample, indexes: &[usize]) -> Result<usize, Stop> {
    let free: Vec<_> = sample.profiles.iter().filter(|it| !indexes.contains(&it.column)).collect();
    if let [only] = free[..] {
        return Ok(only.column);
    }
    // Beside long values a price is plainly no leaf. Beside short ones it may be a damaged one.
    let any_long = free.iter().any(|it| it.long > 0 && !it.is_named_index());
    let candidates = free.into_iter().filter(|it| {
        let numbers = it.short + if any_long { 0 } else { it.damaged };
        let expected = it.role == Role::Values && !any_long && sample.notation.takes_numbers;
        it.long > 0 || is_most(numbers, it.filled) || expected
    });
    let (counters, mut rest): (Vec<_>, Vec<_>) = candidates.partition(|it| {
        it.is_named_index() || (it.role != Role::Values && it.is_decimals && it.numbers_rows())
    });
    drop_event_numbers(&mut rest);

    let place = sample.rows[0].place;
    let describe = |profile: &Profile| sample.columns.describe(profile.column);
    let may_be_index = |it: &Profile| it.is_unnamed_first && it.is_decimals;
    let refuse = |a: &Profile, b: &Profile| {
        let pairs = indexes.is_empty() && may_be_index(a);
        let hint = if pairs { ", or use `merkle set --from` for rows of index,value" } else { "" };
        Err(Cause::TwoColumns(describe(a), describe(b), hint).at(place))
    };
    let is_count = |it: &Profile| it.role == Role::Count && it.run_start.is_some();
    let is_bare_row = sample.rows.len() == 1 && sample.columns.len() == 0 && !any_long;
    let unnamed: Vec<_> = counters.iter().filter(|it| !it.role.is_index()).collect();
    match (&rest[..], &counters[..]) {
        // `5,1` then `9,2` may be indexes with the leaves 1 and 2.
        ([a], [b, ..]) if a.long == 0 && may_be_index(a) => refuse(a, b),
        ([a], [b, ..]) if a.long == 0 && is_count(a) && !b.role.is_index() => refuse(a, b),
        // One row shows no counting: `1,2` may be two leaves.
        ([b], [a, ..]) if is_bare_row => refuse(a, b),
        ([only], _) => Ok(only.column),
        // Beside a column that is named as the index, 1, 2, 3 are leaves.
        ([], [_, _]) if unnamed.len() == 1 => Ok(unnamed[0].column),
        ([a, b, ..], _) | ([], [a, b, ..]) => refuse(a, b),
        ([], [only]) => Err(Cause::OnlyCounter(describe(only)).at(place)),
        ([], []) => Err(explain_no_values(sample.rows, sample.notation)),
    }
}

/// An event has many small numbers, and to Poseidon each is a value. They give way to a column
/// with a better claim.
fn drop_event_numbers(candidates: &mut Vec<&Profile>) {
    let is_named = |it: &Profile| matches!(it.role, Role::Event | Role::OtherIndex | Role::Count);
    let is_detail = |it: &Profile| {
        let is_minor = it.long == 0 || it.role == Role::Amount;
        (it.is_nested || it.first.text.ends_with('n')) && is_minor && !speaks_of_leaves(it.name)
    };
    if candidates.iter().any(|it| !is_named(it) && !is_detail(it)) {
        candidates.retain(|it| !is_detail(it));
    }
    if candidates.iter().any(|it| it.is_surely_values()) {
        candidates.retain(|it| it.is_surely_values() || !is_named(it));
    }
}

/// Refuses the rows if each could be one number such as `1,234,567`.
pub fn refuse_thousands(rows: &[Row]) -> Result<(), Stop> {
    let is_grouped = |row: &Row| {
        let mut groups = row.cells().map(|cell| cell.text);
        groups.next().is_some_and(|top| is_digits(top) && top.len() <= 3 && !top.starts_with('0'))
            && groups.all(|group| is_digits(group) && group.len() == 3)
    };
    let first = rows.iter().find(|row| row.len() > 1).filter(|_| rows.iter().all(is_grouped));
    let number = |row: &Row| quoted(&Vec::from_iter(row.cells().map(|cell| cell.text)).join(","));
    first.map_or(Ok(()), |row| Err(Cause::Thousands(number(row)).at(row.place)))
}
