//! Parts the first rows of a text file into titles, a header and data.

use crate::batch::Output;
use crate::error::{Cause, Stop};
use crate::label::{holds_part_of_value, is_label};
use crate::names::mentions_values;
use crate::notation::Notation;
use crate::quote::quoted;
use crate::row::{Cell, Row};

/// The most rows of titles and header.
pub const MAX_TITLE_ROWS: usize = 32;

pub struct Heading<'r> {
    pub titles: &'r [Row],
    pub header: Option<&'r Row>,
    /// Never empty.
    pub data: &'r [Row],
}

impl<'r> Heading<'r> {
    /// The result holds only once it has passed [`check`](Self::check).
    pub fn find(rows: &'r [Row], notation: Notation) -> Result<Self, Stop> {
        let has_value = |row: &Row| row.cells().any(|cell| notation.kind(cell).is_value());
        let start = rows.iter().position(has_value);
        // Read as CSV, `[1,2,3]` under a title would give the one value 2.
        if let Some(row) = rows.iter().take(start.unwrap_or(0) + 1).find(|row| opens_code(row)) {
            return Err(Cause::JsonInText.at(row.place));
        }
        let start = start.ok_or_else(|| explain_no_values(rows, notation))?;
        if start > MAX_TITLE_ROWS {
            return Err(Cause::LongTitle(MAX_TITLE_ROWS).at(rows[0].place));
        }
        let width = rows[start].filled_len();
        let spans = |at: &usize| rows[*at].len() >= width;
        let is_known = |at: &usize| {
            rows[*at].filled_len() >= width.min(2) && rows[*at].cells().any(is_familiar_name)
        };
        // In `name,leaf` above `bob,oops`, the second is a bad row and no header. So a row with a
        // familiar name comes first, and then the top of the last block of full rows.
        let spanning = || (0..start).filter(spans);
        let header = spanning().rfind(is_known).or_else(|| {
            let mut at = spanning().next_back()?;
            let is_named = rows[at].cells().any(|cell| mentions_values(cell.text));
            while width > 1 && !is_named && at > 0 && is_full_row_above(rows, at, width) {
                at -= 1;
            }
            Some(at)
        });
        let (titles, data) = (&rows[..header.unwrap_or(start)], header.map_or(start, |at| at + 1));
        Ok(Self { titles, header: header.map(|at| &rows[at]), data: &rows[data..] })
    }

    /// Refuses a title or header that may be a damaged row. `column` holds the values, and
    /// `by_name` says that the user called it by the header's name.
    pub fn check(&self, column: usize, by_name: bool, notation: Notation) -> Result<(), Stop> {
        let fault = |cell: Cell| match notation.parse(cell) {
            _ if cell.is_blank() => Cause::EmptyCell(format!("column {}", column + 1)),
            Err(Cause::BadValue(error)) => Cause::BadFirstValue(error),
            other => other.err().unwrap_or(Cause::NoValues),
        };
        // Above a header of several columns, dates and counts cannot be mistaken for rows.
        let has_columns = self.header.is_some_and(|header| header.filled_len() > 1);
        // A row of `""` is a missing value, unless it lies above what is surely the header.
        let is_sure = by_name || self.header.is_some_and(|row| is_familiar_name(row.cell(column)));
        for row in self.titles.iter().filter(|row| !is_sure || row.filled_len() > 0) {
            let first = row.cells().find(|cell| !cell.is_blank()).unwrap_or(row.cell(0));
            let part = row.cells().find(|cell| holds_part_of_value(cell.text));
            let unclear = (!has_columns && !is_label(first.text, notation)).then_some(first);
            if let Some(cell) = part.or(unclear) {
                return Err(fault(cell).at(row.place));
            }
        }
        let Some(header) = self.header.filter(|_| !by_name) else { return Ok(()) };
        let is_letter = |cell: Cell| matches!(cell.text.as_bytes(), [b] if b.is_ascii_alphabetic());
        let lettered = has_columns && header.cells().all(is_letter);
        let is_data = |cell: Cell| cell.index().is_some() || holds_part_of_value(cell.text);
        let name = header.cell(column);
        if header.cells().any(is_data) || !(lettered || is_label(name.text, notation)) {
            return Err(fault(name).at(header.place));
        }
        Ok(())
    }

    pub fn report(&self, out: &mut Output) {
        let titles = self.titles.iter().map(|row| ("a title", row));
        for (what, row) in titles.chain(self.header.map(|row| ("the header", row))) {
            let cells = Vec::from_iter(row.cells().take(row.filled_len()).map(|cell| cell.text));
            out.note(format!("skipped {} as {what}: {}", row.place, quoted(&cells.join(", "))));
        }
    }
}

/// One word such as `leaf`. A phrase such as `no value` may stand where a value is missing.
fn is_familiar_name(cell: Cell) -> bool {
    mentions_values(cell.text) && !cell.text.contains(' ')
}

pub fn opens_code(row: &Row) -> bool {
    let text = row.cell(0).text;
    let inner = text.strip_prefix(['[', '{']).map(str::trim_start);
    text.starts_with("```") || inner.is_some_and(|inner| !inner.starts_with(char::is_alphabetic))
}

fn is_full_row_above(rows: &[Row], at: usize, width: usize) -> bool {
    rows[at - 1].place.advance(1) == rows[at].place && rows[at - 1].filled_len() >= width
}

/// Blames the cell that was most likely meant as a value.
pub fn explain_no_values(rows: &[Row], notation: Notation) -> Stop {
    let cells = || rows.iter().flat_map(|row| row.cells().map(|cell| (row.place, cell)));
    let is_odd = |cell: Cell| !cell.is_blank() && !is_label(cell.text, notation);
    let culprit = cells()
        .find(|(_, cell)| holds_part_of_value(cell.text))
        .or_else(|| cells().find(|&(_, cell)| is_odd(cell) && cell.index().is_none()))
        .or_else(|| cells().find(|&(_, cell)| is_odd(cell)));
    // With no value on any line, nothing showed that `0,` is a row of two cells.
    let index = |cell: Cell| Cell::new(cell.text.strip_suffix([',', ';'])?).index();
    if let Some((place, _)) = culprit.filter(|&(_, cell)| index(cell).is_some()) {
        return Cause::EmptyCell("column 2".into()).at(place);
    }
    match culprit.map(|(place, cell)| (place, notation.parse(cell))) {
        Some((place, Err(cause))) => cause.at(place),
        _ => Stop::Refused(rows.first().map(|row| row.place), Box::new(Cause::NoValues)),
    }
}
