//! Turns rows of typed cells into leaves, by a choice of columns made from the first rows.

mod doubts;
mod heading;
mod picks;

use alloy_dyn_abi::{DynSolType, DynSolValue};
use serde_json::Value as Json;

use self::doubts::Doubts;
use crate::abi::Abi;
use crate::abi::cell::{self, Rules};
use crate::batch::Output;
use crate::columns::Columns;
use crate::error::{Cause, Stop};
use crate::header::{Heading, opens_code};
use crate::label::names_total;
use crate::notation::Notation;
use crate::options::{Header, Options};
use crate::quote::quoted;
use crate::row::{Cell, Place, Row, is_digits, trim};

/// What the rows were cut from.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Origin {
    Text,
    Sheet,
    JsonArrays,
    JsonObjects,
}

pub struct Encoder<'a> {
    abi: &'a Abi,
    options: &'a Options,
    origin: Origin,
    /// The column of each type.
    picks: Vec<usize>,
    /// Which of the types is the address that should not repeat.
    recipient: Option<usize>,
    /// A row has at least the first of these many cells, and nothing past the second.
    widths: (usize, usize),
    /// How many cells the first row has, or else the header if that has fewer.
    first_len: usize,
    /// The first row, if it may have been meant as a header.
    top: Option<Place>,
    /// The latest row, if it is labelled as a total.
    total: Option<Place>,
    doubts: Doubts,
}

impl<'a> Encoder<'a> {
    /// Finds the header and the columns in the first `rows`, and gives those that are data.
    pub fn new<'r>(
        (abi, options): (&'a Abi, &'a Options),
        (rows, origin): (&'r [Row], Origin),
        columns: &mut Columns,
        out: &mut Output,
    ) -> Result<(Self, &'r [Row]), Stop> {
        let cells = (abi, Notation::of(options));
        let wanted = Vec::from_iter(options.columns.iter().map(|it| columns.within_rows(it)));
        let names = Vec::from_iter(wanted.iter().copied().filter(|it| !is_digits(it)));
        let header = if origin == Origin::JsonObjects { Header::Absent } else { options.header };
        let heading = heading::find(rows, (header, &names), origin == Origin::JsonArrays, cells);
        let Heading { data, .. } = heading;
        let first = data.first().ok_or_else(|| Cause::NoRows.at(rows[0].place))?;
        let may_be_cell = abi.has_string() || abi.has_list();
        if origin == Origin::Text && !may_be_cell {
            let mut top = heading.titles.iter().chain(heading.header).chain([first]);
            top.find(|row| opens_code(row))
                .map_or(Ok(()), |it| Err(Cause::JsonInText.at(it.place)))?;
        }
        for cell in heading.header.into_iter().flat_map(Row::cells) {
            columns.push(Cell::new(cell.text).text, false);
        }

        let width = if columns.len() > 0 { columns.len() } else { first.len() };
        let (width, widths) = match origin {
            Origin::Text | Origin::JsonArrays => (width, (first.filled_len().min(width), width)),
            _ => (data.iter().map(Row::len).fold(width, usize::max), (0, usize::MAX)),
        };
        let picks = match wanted.len() {
            0 => picks::choose(data, (columns, width), cells).map_err(|it| it.at(first.place))?,
            given if given == abi.types().len() => {
                let found = wanted.iter().map(|it| columns.find("--columns", it, width));
                found.collect::<Result<_, _>>()?
            }
            given => return Err(Cause::ColumnCount { given, types: abi.types().len() }.into()),
        };

        let is_recipient = |row: &&Row| abi.has_address() && picks::is_valid(row, &picks, abi);
        if let Some(row) = heading.header.filter(is_recipient) {
            return Err(Cause::RowForHeader.at(row.place));
        }
        heading.report(out);
        let is_table = matches!(origin, Origin::Text | Origin::Sheet);
        let may_be_header = is_table && header == Header::Detect && heading.header.is_none();
        if may_be_header && abi.is_all_strings() {
            let cells = Vec::from_iter(picks.iter().map(|&at| quoted(first.cell(at).text)));
            let (place, cells) = (first.place, cells.join(", "));
            out.note(format!("took {place} as a row: {cells}; if it is a header, pass --header"));
        }
        if columns.len() > 0 || !picks.iter().copied().eq(0..width) {
            let each = abi.types().iter().zip(&picks);
            let each = each.map(|(ty, &at)| format!("{ty} from {}", columns.describe(at)));
            out.note(format!("took {}", Vec::from_iter(each).join(", ")));
        }
        let (recipient, doubts) = (picks::recipient(data, &picks, abi), Doubts::default());
        let top = may_be_header.then_some(first.place);
        let (first_len, total) = (first.len().min(width), None);
        Ok((
            Self { abi, options, origin, picks, recipient, widths, first_len, top, total, doubts },
            data,
        ))
    }

    pub fn push(&mut self, row: &Row, columns: &Columns, out: &mut Output) -> Result<(), Stop> {
        let is_total = || row.cells().any(|cell| names_total(cell.text));
        let values = self.parse(row, columns).map_err(|cause| match cause {
            Cause::Cell { .. } if is_total() => Cause::TotalRow.at(row.place),
            cause => cause.at(row.place),
        })?;
        // Where a name is the only key, `Total` fits its type.
        let is_table = matches!(self.origin, Origin::Text | Origin::Sheet);
        let may_pass = is_table && !self.abi.has_address() && !self.abi.is_all_strings();
        self.total = (may_pass && is_total()).then_some(row.place);

        if self.grouped(row).is_some() {
            self.doubts.grouped.get_or_insert(row.place);
        }
        for (value, &at) in values.iter().zip(&self.picks) {
            self.doubts.see(row.place, value, row.cell(at));
            match self.options.keep_rows.then(|| cell::json(value, Some(row.cell(at)))) {
                Some(Json::String(text)) => out.keep_cell(&text),
                Some(other) => out.keep_cell(&other.to_string()),
                None => {}
            }
        }
        let address = self.recipient.and_then(|at| values[at].as_address());
        let encoded = self.abi.encode(values);
        if self.abi.is_packed() && encoded.len() == 64 {
            self.doubts.like_a_node.get_or_insert(row.place);
        }
        let leaf = self.abi.hash(&encoded);
        self.options.hash.check_values(&[leaf]).map_err(|it| Cause::Hash(it).at(row.place))?;
        out.push_row(row.place, address.map(|address| address.into_array()), leaf)
    }

    pub fn finish(self, out: &mut Output) -> Result<(), Stop> {
        out.notes.extend(self.doubts.warnings());
        self.total.map_or(Ok(()), |place| Err(Cause::TotalRow.at(place)))
    }

    fn parse(&self, row: &Row, columns: &Columns) -> Result<Vec<DynSolValue>, Cause> {
        let (fewest, most) = self.widths;
        if let Some((top, group)) = self.grouped(row)
            && (row.len() > self.first_len || group == "000")
        {
            return Err(Cause::Grouped(quoted(top), quoted(group)));
        }
        if (most..row.len()).any(|at| !trim(row.cell(at).text).is_empty()) {
            return Err(Cause::Ragged { found: row.filled_len(), expected: most });
        }
        let mut values = Vec::with_capacity(self.picks.len());
        for (ty, &at) in self.abi.parsed.iter().zip(&self.picks) {
            // A sheet stores no empty cell.
            let is_unstored = self.origin == Origin::Sheet && row.cell(at).is_blank();
            let cell = if is_unstored { Cell::verbatim("") } else { row.cell(at) };
            values.push(cell::parse(ty, cell, Rules::Strict).map_err(|fault| {
                let is_top = self.top == Some(row.place)
                    && !row.cells().any(Cell::is_numeric)
                    && !cell.is_blank();
                let hint = if is_top { ". If this row is a header, pass --header" } else { "" };
                Cause::Cell { column: columns.describe(at), fault, hint }
            })?);
        }
        if row.len() < fewest {
            return Err(Cause::Ragged { found: row.len(), expected: fewest });
        }
        // A column was left out for what the first rows held, and a later one may hold more.
        let notation = || Notation::of(self.options);
        let is_rival = |at: &usize| {
            !self.picks.contains(at) && !picks::is_spare(row.cell(*at), self.abi, notation())
        };
        match self.options.columns.is_empty().then(|| (0..row.len()).find(is_rival)).flatten() {
            Some(at) => Err(Cause::SpareCell(columns.describe(at), quoted(row.cell(at).text))),
            None => Ok(values),
        }
    }

    /// A number and the next cell, if no type takes that one and the two read like a bare `1,000`.
    fn grouped<'r>(&self, row: &'r Row) -> Option<(&'r str, &'r str)> {
        let numbers = self.abi.parsed.iter().zip(&self.picks).filter(|&(ty, at)| {
            let is_number = matches!(ty, DynSolType::Uint(_) | DynSolType::Int(_));
            is_number
                && self.origin == Origin::Text
                && (row.len() > self.first_len || !self.picks.contains(&(at + 1)))
        });
        let mut pairs = numbers.map(|(_, &at)| (trim(row.cell(at).text), row.cell(at + 1).text));
        pairs.find(|(top, group)| {
            top.len() <= 3 && group.len() == 3 && is_digits(top) && is_digits(group)
        })
    }
}
