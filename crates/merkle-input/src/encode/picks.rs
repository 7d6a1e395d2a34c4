//! Chooses a column for each type, when the user has named none.

use std::collections::HashSet;

use alloy_dyn_abi::DynSolType;

use super::heading::may_be_data;
use crate::abi::Abi;
use crate::abi::cell::{Rules, parse};
use crate::columns::Columns;
use crate::error::Cause;
use crate::names::{Role, folded};
use crate::notation::{Notation, OBJECT};
use crate::row::{Cell, Row, trim};

/// Takes the first `width` columns of `rows` in order, less any that no type could mean.
pub fn choose(
    rows: &[Row],
    (columns, width): (&Columns, usize),
    (abi, notation): (&Abi, Notation),
) -> Result<Vec<usize>, Cause> {
    let (mut picks, wanted) = (Vec::from_iter(0..width), abi.types().len());
    let all = |at: usize, test: &dyn Fn(Cell) -> bool| rows.iter().all(|row| test(row.cell(at)));
    if picks.len() > wanted {
        let is_empty =
            |at| columns.name(at).is_empty() && all(at, &|cell| trim(cell.text).is_empty());
        picks.retain(|&at| !is_empty(at) && !all(at, &|cell| cell.text == OBJECT));
    }
    let unclear = |picks: &[usize]| {
        let listed = Vec::from_iter(picks.iter().take(8).map(|&at| columns.describe(at)));
        let more = if picks.len() > listed.len() { " and more" } else { "" };
        Cause::SpareColumns { columns: listed.join(", ") + more, types: abi.types().join(",") }
    };
    if picks.len() > wanted {
        let offered = picks.clone();
        let is_spare = |at| all(at, &|cell| is_spare(cell, abi, notation));
        picks.retain(|&at| columns.role(at) == Role::Amount || !is_spare(at));
        if picks.len() != wanted {
            return Err(unclear(&offered));
        }
    }
    if picks.len() < wanted {
        return Err(Cause::FewColumns { found: picks.len(), types: abi.types().join(",") });
    }
    // One row with its cells swapped must not turn all the others round.
    let is_in_order = rows.iter().any(|row| is_valid(row, &picks, abi));
    let chosen = rows.iter().filter(|_| !is_in_order).find_map(|row| by_content(row, &picks, abi));
    let chosen = chosen.unwrap_or_else(|| picks.clone());

    // A counter must not stand in for amounts that are missing, or are written as words.
    let numbers =
        chosen.iter().zip(&abi.parsed).filter(|(_, ty)| matches!(ty, DynSolType::Uint(_)));
    let numbers = Vec::from_iter(numbers.map(|(&at, _)| at));
    let is_named_index =
        |at: usize| columns.role(at).is_index() || folded(columns.name(at)) == "id";
    let is_counter = |at: usize| {
        let counts =
            |from| (from..).zip(rows).all(|(n, row)| Cell::new(row.cell(at).text).holds(n));
        is_named_index(at) || (columns.role(at) != Role::Amount && (counts(0) || counts(1)))
    };
    let is_guess = chosen != picks || (width > wanted && columns.len() > 0);
    let doubted = match numbers[..] {
        [only] => Some(only).filter(|&at| is_guess && is_counter(at)),
        // As in Uniswap's rows, an index comes before an amount.
        [first, .., last] => {
            Some(last).filter(|&at| is_named_index(at) && columns.role(first) == Role::Amount)
        }
        [] => None,
    };
    doubted.map_or(Ok(chosen), |at| Err(Cause::CounterAsAmount(columns.describe(at))))
}

/// Whether no type could have been meant for this cell.
pub fn is_spare(cell: Cell, abi: &Abi, notation: Notation) -> bool {
    let text = Cell::new(cell.text).text;
    text.is_empty() || text == OBJECT || !(abi.has_string() || may_be_data(text, notation))
}

pub fn is_valid(row: &Row, picks: &[usize], abi: &Abi) -> bool {
    abi.parsed.iter().zip(picks).all(|(ty, &at)| fits(ty, row.cell(at)))
}

fn fits(ty: &DynSolType, cell: Cell) -> bool {
    parse(ty, cell, Rules::Strict).is_ok()
}

/// The columns in the types' order, if each type fits just one and no two fit the same.
fn by_content(row: &Row, columns: &[usize], abi: &Abi) -> Option<Vec<usize>> {
    let mut picks = Vec::new();
    for ty in &abi.parsed {
        let fitting = Vec::from_iter(columns.iter().filter(|&&at| fits(ty, row.cell(at))));
        let &[&only] = &fitting[..] else { return None };
        if picks.contains(&only) {
            return None;
        }
        picks.push(only);
    }
    Some(picks)
}

/// Which type's addresses are the recipients: those that vary most, since a token's hardly do.
pub fn recipient(rows: &[Row], picks: &[usize], abi: &Abi) -> Option<usize> {
    let distinct = |at: &usize| {
        let cells = rows.iter().map(|row| row.cell(picks[*at]).text);
        HashSet::<&str>::from_iter(cells).len()
    };
    // Among equals the last wins, so the order is reversed.
    (0..picks.len()).rev().filter(|&at| abi.parsed[at] == DynSolType::Address).max_by_key(distinct)
}
