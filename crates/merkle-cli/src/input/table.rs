//! Turns rows into values: holds back the first rows to decide on a layout, then checks every
//! row against it. What only a late row shows to be wrong is refused then.

use std::mem;

use merkle_core::Value;

use super::batch::Output;
use super::cell::{Kind, Notation};
use super::columns::{Columns, path_below};
use super::dialect::Dialect;
use super::error::{Cause, Stop, quoted};
use super::header::Heading;
use super::label::names_total;
use super::layout::{doubt_about_index, index_columns, number_cut_at_commas, value_column};
use super::names::{Role, has_word};
use super::options::{IndexColumn, Mode, Options};
use super::place::Place;
use super::row::Row;
use super::sample::Sample;
use super::slots::Slots;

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

struct Layout {
    values: usize,
    /// The columns that were named or chosen as indexes.
    indexes: Vec<usize>,
    /// For values that are appended. Without it, each is written at its row's index.
    slots: Option<Slots>,
    /// Which columns have held anything. A value in any other shows that the choice was unsafe.
    in_use: Vec<bool>,
    /// A row has at least the first of these many cells, and nothing past the second.
    widths: (usize, usize),
}

pub(super) struct Table<'a, 'o> {
    pub form: Form,
    pub options: &'a Options,
    pub notation: Notation<'a>,
    pub columns: Columns,
    /// What `--column` says.
    pub column: Option<&'a str>,
    /// What `--index-column` says.
    index_column: Option<&'a str>,
    /// The file is one JSON object.
    pub is_lone_object: bool,
    pub out: &'a mut Output<'o>,
    held: Vec<Row>,
    held_bytes: usize,
    layout: Option<Layout>,
    /// The place of the latest row, if it is labelled as a total.
    total: Option<Place>,
}

impl<'a, 'o> Table<'a, 'o> {
    pub fn new(form: Form, options: &'a Options, out: &'a mut Output<'o>) -> Self {
        Self {
            form,
            options,
            notation: Notation::of(options),
            columns: Columns::default(),
            column: options.column.as_deref(),
            index_column: match &options.index_column {
                IndexColumn::Given(wanted) => Some(wanted),
                IndexColumn::Detect | IndexColumn::Absent => None,
            },
            is_lone_object: false,
            out,
            held: Vec::new(),
            held_bytes: 0,
            layout: None,
            total: None,
        }
    }

    /// The rows are those of the JSON array at `path`, with which a column's path may begin.
    pub fn enter(&mut self, path: &str, columns: Columns) {
        let inner = |wanted: &'a str| path_below(wanted, path).unwrap_or(wanted);
        self.column = self.column.map(inner).filter(|inner| !inner.is_empty());
        self.index_column = self.index_column.map(inner);
        self.columns = columns;
    }

    /// Whether a line of 64 hex digits may go straight to the output, with nothing to check.
    pub fn takes_hex_lines(&self) -> bool {
        self.layout.is_some()
            && self.form == Form::Text(Dialect::Plain)
            && self.notation.takes_all_bytes
            && !self.options.little_endian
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
        if let Some(place) = self.total {
            return Err(Cause::Total.at(place));
        }
        let slots = self.layout.and_then(|layout| layout.slots);
        slots.map_or(Ok(()), |slots| slots.finish(&self.columns, self.out))
    }

    fn settle(&mut self) -> Result<(), Stop> {
        let rows = mem::take(&mut self.held);
        let heading = match self.form {
            Form::Text(_) => Heading::find(&rows, self.notation)?,
            Form::Arrays | Form::Objects => Heading::none(&rows),
        };
        for cell in heading.header.into_iter().flat_map(Row::cells) {
            self.columns.push(cell.text, false);
        }
        let unexplained = self.columns.len() < 2
            && self.column.or(self.index_column).is_none()
            && self.options.mode == Mode::Values;
        if self.form == Form::Text(Dialect::Separated(b','))
            && unexplained
            && let Some(refusal) = number_cut_at_commas(heading.data)
        {
            return Err(refusal);
        }

        let sample = Sample::new(heading.data, &self.columns, self.notation);
        let layout = self.choose(&sample)?;
        let by_name = self.column.is_some_and(|wanted| wanted.parse::<usize>().is_err());
        heading.check(layout.values, by_name, self.notation)?;
        heading.report(self.out);
        if sample.profiles.len() > 1 || self.form == Form::Objects {
            let values = self.columns.describe(layout.values);
            let indexes = layout.indexes.first().map(|&column| self.columns.describe(column));
            let indexes = indexes.map(|column| format!(" and the indexes from {column}"));
            self.out.note(format!("took the values from {values}{}", indexes.unwrap_or_default()));
        }
        if let (None, Some(&index)) = (self.index_column, layout.indexes.first())
            && let Some(warning) = doubt_about_index(&sample, index, layout.values)
        {
            self.out.note(warning);
        }
        if self.is_lone_object && self.column.is_none() {
            self.check_lone_object(&rows[0], layout.values)?;
        }
        self.layout = Some(layout);
        heading.data.iter().try_for_each(|row| self.take(row))
    }

    /// A file of one object may describe a tree, and hold no leaf.
    fn check_lone_object(&mut self, row: &Row, values: usize) -> Result<(), Stop> {
        let (name, nested) = (self.columns.name(values), self.columns.is_nested(values));
        let is_root = has_word(name, "root");
        // Go writes an empty list of leaves as `null`.
        let is_beside_null = is_root && row.cells().any(|cell| cell.is_blank());
        if is_beside_null || (nested && (is_root || Role::of(name) != Role::Values)) {
            return Err(Cause::UnclearObject(quoted(name)).at(row.place));
        }
        if is_root {
            self.out.note("warning: the only leaf is named as a root; --column silences this");
        }
        Ok(())
    }

    fn choose(&self, sample: &Sample) -> Result<Layout, Stop> {
        let (columns, first) = (&self.columns, &sample.rows[0]);
        let find = |flag, wanted: Option<&str>| {
            wanted.map(|wanted| columns.find(flag, wanted, sample.width)).transpose()
        };
        let picked = find("--column", self.column)?;
        let given = find("--index-column", self.index_column)?;
        if let Some(column) = given.filter(|_| given == picked || sample.profiles.len() < 2) {
            return Err(Cause::IndexIsValues(columns.describe(column)).into());
        }
        let appends = self.options.mode == Mode::Values;
        let indexes = match given {
            None if !appends => index_columns(sample, picked)?,
            given => Vec::from_iter(given),
        };
        let values = picked.map_or_else(|| value_column(sample, &indexes), Ok)?;
        let mut in_use = vec![false; sample.width];
        sample.profiles.iter().for_each(|profile| in_use[profile.column] = profile.filled > 0);
        let widths = match self.form {
            Form::Objects => (0, usize::MAX),
            _ => (first.filled_len(), first.len().max(columns.len())),
        };
        let slots = appends.then(|| Slots::new(sample, self.options, values, given));
        Ok(Layout { values, indexes, slots, in_use, widths })
    }

    fn take(&mut self, row: &Row) -> Result<(), Stop> {
        let (index, value) = self.parse(row).map_err(|cause| cause.at(row.place))?;
        self.out.push(row.place, index, value)
    }

    fn parse(&mut self, row: &Row) -> Result<(Option<u64>, Value), Cause> {
        let Self { notation, columns, layout: Some(layout), .. } = self else {
            unreachable!("rows are held back until there is a layout");
        };
        let (fewest, most) = layout.widths;
        if row.filled_len() > most {
            return Err(Cause::Ragged { found: row.filled_len(), expected: most });
        }
        let value = match row.cell(layout.values) {
            cell if cell.is_blank() => Err(Cause::EmptyCell(columns.describe(layout.values))),
            cell => notation.parse(cell),
        }?;
        if row.len() < fewest {
            return Err(Cause::Ragged { found: row.len(), expected: fewest });
        }
        let index = match &mut layout.slots {
            Some(slots) => slots.check(row, columns).map(|()| None),
            None => index_of(row, &layout.indexes, columns),
        }?;

        self.total = None;
        for (column, cell) in row.cells().enumerate() {
            if column == layout.values || layout.indexes.contains(&column) {
                continue;
            }
            let is_rival = match notation.kind(cell) {
                Kind::Wide => columns.role(column) != Role::Amount,
                Kind::Small => {
                    layout.in_use.get(column) != Some(&true) && !columns.is_nested(column)
                }
                Kind::Blank | Kind::Figure | Kind::Other => false,
            };
            let is_index = || columns.role(column).is_index() && cell.index().is_some();
            if is_rival && self.column.is_none() && !is_index() {
                let (taken, rival) = (columns.describe(layout.values), columns.describe(column));
                return Err(Cause::TwoColumns(taken, rival, ""));
            }
            if notation.takes_numbers && names_total(cell.text) {
                self.total = Some(row.place);
            }
        }
        Ok((index, value))
    }
}

/// The index that `row` has in each of `candidates`.
fn index_of(row: &Row, candidates: &[usize], columns: &Columns) -> Result<Option<u64>, Cause> {
    let mut agreed = None;
    for &column in candidates {
        let index = match row.cell(column) {
            cell if cell.is_blank() => Err(Cause::EmptyIndex(columns.describe(column))),
            cell => cell.index().ok_or_else(|| Cause::BadIndex(quoted(cell.text))),
        }?;
        if *agreed.get_or_insert(index) != index {
            let shown =
                |&at: &usize| format!("{} has {}", columns.describe(at), quoted(row.cell(at).text));
            return Err(Cause::TwoIndexes(candidates.iter().map(shown).collect()));
        }
    }
    Ok(agreed)
}
