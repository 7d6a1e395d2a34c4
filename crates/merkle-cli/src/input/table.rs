//! Turns rows into values: holds back the first rows to decide on a layout, then checks every
//! row against it. What only a late row shows to be wrong is refused then.

use std::mem;

use super::batch::{Output, Place};
use super::cell::{Kind, Notation};
use super::dialect::Dialect;
use super::error::{Cause, Stop, quoted};
use super::header::Heading;
use super::label::names_total;
use super::layout::{Counter, Layout, Sample, describe, find_column, number_cut_at_commas};
use super::row::Row;
use super::{Goal, Options};

pub(super) const SAMPLE_ROWS: usize = 1000;
const SAMPLE_BYTES: usize = 8 << 20;

/// What the rows were cut from.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Form {
    Text(Dialect),
    /// JSON arrays, or single JSON values.
    Arrays,
    /// JSON objects, which need not all have the same keys.
    Objects,
}

pub(super) struct Table<'a, 'o> {
    pub form: Form,
    pub goal: Goal,
    pub notation: Notation<'a>,
    /// What `--column` says.
    pub wanted: Option<&'a str>,
    /// The columns' names, from a header or from JSON keys.
    pub keys: Vec<String>,
    pub out: &'a mut Output<'o>,
    held: Vec<Row>,
    held_bytes: usize,
    layout: Option<Layout>,
    /// A row has at least the first of these many cells, and nothing past the second.
    widths: (usize, usize),
    /// The place of the latest row, if it is labelled as a total.
    total: Option<Place>,
}

impl<'a, 'o> Table<'a, 'o> {
    pub fn new(form: Form, options: &'a Options, goal: Goal, out: &'a mut Output<'o>) -> Self {
        Self {
            form,
            goal,
            notation: Notation::of(&options.hash),
            wanted: options.column.as_deref(),
            keys: Vec::new(),
            out,
            held: Vec::new(),
            held_bytes: 0,
            layout: None,
            widths: (0, usize::MAX),
            total: None,
        }
    }

    /// Whether a line of 64 hex digits may go straight to the output, with nothing to check.
    pub fn takes_hex_lines(&self) -> bool {
        self.layout.is_some()
            && self.form == Form::Text(Dialect::Plain)
            && self.notation.takes_all_bytes
    }

    pub fn push(&mut self, row: &Row) -> Result<(), Stop> {
        if self.layout.is_some() {
            return self.take(row);
        }
        self.held.push(row.clone());
        self.held_bytes += row.weight();
        if self.held.len() == SAMPLE_ROWS || self.held_bytes > SAMPLE_BYTES {
            self.settle()?;
        }
        Ok(())
    }

    pub fn finish(mut self) -> Result<(), Stop> {
        if !self.held.is_empty() {
            self.settle()?;
        }
        self.total.map_or(Ok(()), |place| Err(Cause::Total.at(place)))
    }

    fn settle(&mut self) -> Result<(), Stop> {
        let rows = mem::take(&mut self.held);
        let heading = match self.form {
            Form::Text(_) => Heading::find(&rows, self.notation)?,
            Form::Arrays | Form::Objects => Heading::none(&rows),
        };
        if let Some(header) = heading.header {
            self.keys = header.cells().map(|cell| cell.text.to_owned()).collect();
        }
        let commas = self.form == Form::Text(Dialect::Separated(b','));
        let unexplained = self.keys.len() < 2 && self.wanted.is_none() && self.goal == Goal::Values;
        if commas
            && unexplained
            && let Some(refusal) = number_cut_at_commas(heading.data)
        {
            return Err(refusal);
        }

        let sample = Sample::new(heading.data, &self.keys, self.notation);
        let picked = self.wanted.map(|wanted| find_column(wanted, &self.keys, sample.width()));
        let layout = sample.layout(self.goal, picked.transpose()?)?;
        let by_name = self.wanted.is_some_and(|wanted| wanted.parse::<usize>().is_err());
        heading.check(layout.values, by_name, self.notation)?;

        heading.report(self.out);
        if !sample.is_one_column() || self.form == Form::Objects {
            let values = describe(layout.values, &self.keys);
            let indexes = layout.indexes.map(|column| describe(column, &self.keys));
            let indexes = indexes.map(|column| format!(" and the indexes from {column}"));
            self.out.note(format!("took the values from {values}{}", indexes.unwrap_or_default()));
        }
        if self.form != Form::Objects {
            let first = &heading.data[0];
            self.widths = (first.filled_len(), first.len().max(self.keys.len()));
        }
        self.layout = Some(layout);
        heading.data.iter().try_for_each(|row| self.take(row))
    }

    fn take(&mut self, row: &Row) -> Result<(), Stop> {
        let (index, value) = self.parse(row).map_err(|cause| cause.at(row.place))?;
        self.out.push(row.place, index, value)
    }

    fn parse(&mut self, row: &Row) -> Result<(Option<u64>, merkle_core::Value), Cause> {
        let Self { notation, keys, layout: Some(layout), .. } = self else {
            unreachable!("rows are held back until there is a layout");
        };
        let filled = |column: usize| match row.cell(column) {
            cell if cell.is_blank() => Err(Cause::EmptyCell(describe(column, keys))),
            cell => Ok(cell),
        };
        let (fewest, most) = self.widths;
        if row.filled_len() > most {
            return Err(Cause::Ragged { found: row.filled_len(), expected: most });
        }
        let value = notation.parse(filled(layout.values)?)?;
        if row.len() < fewest {
            return Err(Cause::Ragged { found: row.len(), expected: fewest });
        }
        let index = layout.indexes.map(|column| {
            let cell = filled(column)?;
            cell.index().ok_or_else(|| Cause::BadIndex(quoted(cell.text)))
        });
        let index = index.transpose()?;
        for counter in &mut layout.counters {
            filled(counter.column)?;
            count(counter, row, keys)?;
        }

        self.total = None;
        for (column, cell) in row.cells().enumerate() {
            if column == layout.values || Some(column) == layout.indexes {
                continue;
            }
            let is_rival = match notation.kind(cell) {
                Kind::Wide => true,
                Kind::Small => layout.in_use.get(column) != Some(&true),
                Kind::Blank | Kind::Figure | Kind::Other => false,
            };
            if is_rival && self.wanted.is_none() {
                let (taken, rival) = (describe(layout.values, keys), describe(column, keys));
                return Err(Cause::TwoColumns(taken, rival, ""));
            }
            if notation.takes_numbers && names_total(cell.text) {
                self.total = Some(row.place);
            }
        }
        Ok((index, value))
    }
}

fn count(counter: &mut Counter, row: &Row, keys: &[String]) -> Result<(), Cause> {
    let cell = row.cell(counter.column);
    let next = counter.last.map(|last| last + 1);
    counter.last = cell.index().filter(|&index| next.map_or(index <= 1, |next| index == next));
    if counter.last.is_some() {
        return Ok(());
    }
    Err(Cause::IndexGap {
        column: describe(counter.column, keys),
        found: quoted(cell.text),
        expected: next.map_or_else(|| "0 or 1".into(), |next| next.to_string()),
        remedy: counter.remedy,
    })
}
