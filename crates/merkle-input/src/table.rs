//! Turns rows into values: holds back the first rows to decide on a layout, then checks every
//! row against it. What only a late row shows to be wrong is refused then.

use merkle_core::Value;

use crate::batch::Output;
use crate::columns::Columns;
use crate::dialect::Dialect;
use crate::encode::{Encoder, Origin};
use crate::error::{Cause, Stop};
use crate::header::Heading;
use crate::label::names_total;
use crate::layout::{doubt_about_index, index_columns, refuse_thousands, value_column};
use crate::names::{Role, has_word};
use crate::notation::{Kind, Notation};
use crate::options::{IndexColumn, Mode, Options};
use crate::quote::quoted;
use crate::row::{Cell, Place, Row};
use crate::sample::Sample;
use crate::slots::Slots;

pub const SAMPLE_ROWS: usize = 1000;
const SAMPLE_BYTES: usize = 8 << 20;

#[derive(Default)]
struct Layout {
    values: usize,
    /// The columns that were named or chosen as indexes.
    indexes: Vec<usize>,
    /// For values that are appended. Without it, each is written at its row's index.
    slots: Option<Slots>,
    /// The columns that have held anything. A value in any other shows that the choice was unsafe.
    in_use: Vec<usize>,
    /// A row has at least the first of these many cells, and nothing past the second.
    widths: (usize, usize),
}

pub struct Table<'a, 'o> {
    /// How the rows were cut from text, unless they are JSON.
    dialect: Option<Dialect>,
    is_sheet: bool,
    /// The rows are JSON objects, which need not all have the same keys.
    pub has_objects: bool,
    /// The file is one JSON object.
    pub is_lone_object: bool,
    pub options: &'a Options,
    pub notation: Notation<'a>,
    pub columns: Columns,
    pub out: &'a mut Output<'o>,
    /// The first rows and their size, until there is a layout.
    held: Option<(Vec<Row>, usize)>,
    layout: Layout,
    /// It takes the place of the layout if the cells have types.
    encoder: Option<Encoder<'a>>,
    /// The place of the latest row, if it is labelled as a total.
    total: Option<Place>,
}

impl<'a, 'o> Table<'a, 'o> {
    pub fn new(dialect: Option<Dialect>, options: &'a Options, out: &'a mut Output<'o>) -> Self {
        Self {
            dialect,
            is_sheet: false,
            has_objects: false,
            is_lone_object: false,
            options,
            notation: Notation::of(options),
            columns: Columns::default(),
            out,
            held: Some((Vec::new(), 0)),
            layout: Layout::default(),
            encoder: None,
            total: None,
        }
    }

    /// A sheet has titles and a header as tab-separated text does.
    pub fn of_sheet(options: &'a Options, out: &'a mut Output<'o>) -> Self {
        Self { is_sheet: true, ..Self::new(Some(Dialect::Separated(b'\t')), options, out) }
    }

    /// Whether a line of 64 hex digits may go straight to the output, with nothing to check.
    pub fn takes_hex_lines(&self) -> bool {
        let is_plain = self.held.is_none() && self.dialect == Some(Dialect::Plain);
        is_plain
            && self.encoder.is_none()
            && self.notation.takes_all_bytes
            && !self.options.little_endian
    }

    pub fn push(&mut self, row: &Row) -> Result<(), Stop> {
        if let Some(encoder) = &mut self.encoder {
            return encoder.push(row, &self.columns, self.out);
        }
        let Some((rows, bytes)) = &mut self.held else {
            let (index, value) = self.parse(row).map_err(|cause| cause.at(row.place))?;
            return self.out.push(row.place, index, value);
        };
        rows.push(row.clone());
        *bytes += row.weight();
        let is_enough = rows.len() == SAMPLE_ROWS || *bytes > SAMPLE_BYTES;
        if is_enough { self.release_held() } else { Ok(()) }
    }

    pub fn finish(mut self) -> Result<(), Stop> {
        self.release_held()?;
        if let Some(encoder) = self.encoder {
            return encoder.finish(self.out);
        }
        self.total.map_or(Ok(()), |place| Err(Cause::Total.at(place)))?;
        self.layout.slots.map_or(Ok(()), |slots| slots.finish(&self.columns, self.out))
    }

    /// Chooses the layout from the rows that are held, and then reads them by it.
    fn release_held(&mut self) -> Result<(), Stop> {
        let held = self.held.take().filter(|(rows, _)| !rows.is_empty());
        let Some((rows, _)) = held else { return Ok(()) };
        if let Some(abi) = self.notation.abi {
            let origin = match self.dialect {
                _ if self.is_sheet => Origin::Sheet,
                Some(_) => Origin::Text,
                None if self.has_objects => Origin::JsonObjects,
                None => Origin::JsonArrays,
            };
            let (encoder, data) =
                Encoder::new((abi, self.options), (&rows, origin), &mut self.columns, self.out)?;
            self.encoder = Some(encoder);
            return data.iter().try_for_each(|row| self.push(row));
        }
        let heading = match self.dialect {
            Some(_) => Heading::find(&rows, self.notation)?,
            None => Heading { titles: &[], header: None, data: &rows },
        };
        for cell in heading.header.into_iter().flat_map(Row::cells) {
            self.columns.push(cell.text, false);
        }
        self.layout = self.choose_layout(&heading)?;
        if self.is_lone_object && self.options.column.is_none() {
            self.check_lone_object(&heading.data[0])?;
        }
        heading.data.iter().try_for_each(|row| self.push(row))
    }

    fn choose_layout(&mut self, heading: &Heading) -> Result<Layout, Stop> {
        let (columns, options, first) = (&self.columns, self.options, &heading.data[0]);
        let column = columns.values_flag(options);
        let index_column = match &options.index_column {
            IndexColumn::Given(wanted) => Some(columns.within_rows(wanted)),
            IndexColumn::Detect | IndexColumn::Absent => None,
        };
        let appends = options.mode == Mode::Values;
        let is_unexplained = columns.len() < 2 && column.or(index_column).is_none() && appends;
        if self.dialect == Some(Dialect::Separated(b',')) && is_unexplained {
            refuse_thousands(heading.data)?;
        }

        let sample = Sample::new(heading.data, columns, self.notation);
        let find = |flag, wanted: Option<&str>| {
            wanted.map(|wanted| columns.find(flag, wanted, sample.width)).transpose()
        };
        let (picked, given) = (find("--column", column)?, find("--index-column", index_column)?);
        if let Some(column) = given.filter(|_| given == picked || sample.profiles.len() < 2) {
            return Err(Cause::IndexIsValues(columns.describe(column)).into());
        }
        let indexes = match given {
            None if !appends => index_columns(&sample, picked)?,
            given => Vec::from_iter(given),
        };
        let values = picked.map_or_else(|| value_column(&sample, &indexes), Ok)?;
        let by_name = column.is_some_and(|wanted| wanted.parse::<usize>().is_err());
        heading.check(values, by_name, self.notation)?;

        heading.report(self.out);
        if sample.profiles.len() > 1 || self.has_objects {
            let from = |&at: &usize| format!(" and the indexes from {}", columns.describe(at));
            let indexes = indexes.first().map(from).unwrap_or_default();
            self.out.note(format!("took the values from {}{indexes}", columns.describe(values)));
        }
        let chosen = indexes.first().filter(|_| given.is_none());
        self.out.notes.extend(chosen.and_then(|&index| doubt_about_index(&sample, index, values)));
        let widths = (first.filled_len(), first.len().max(columns.len()));
        let widths = if self.has_objects { (0, usize::MAX) } else { widths };
        let slots = appends.then(|| Slots::new(&sample, options, values, given));
        let in_use = sample.select(None, |it| it.filled > 0);
        Ok(Layout { values, indexes, slots, in_use, widths })
    }

    /// A file of one object may describe a tree, and hold no leaf.
    fn check_lone_object(&mut self, row: &Row) -> Result<(), Stop> {
        let (keys, at) = (&self.columns, self.layout.values);
        let is_root = has_word(keys.name(at), "root");
        // Go writes an empty list of leaves as `null`.
        let is_beside_null = is_root && row.cells().any(Cell::is_blank);
        if is_beside_null || (keys.is_nested(at) && (is_root || keys.role(at) != Role::Values)) {
            return Err(Cause::UnclearObject(quoted(keys.name(at))).at(row.place));
        } else if is_root {
            self.out.note("warning: the only leaf is named as a root; --column silences this");
        }
        Ok(())
    }

    fn parse(&mut self, row: &Row) -> Result<(Option<u64>, Value), Cause> {
        let Self { notation, columns, layout, .. } = self;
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
        for at in (0..row.len()).filter(|at| *at != layout.values && !layout.indexes.contains(at)) {
            let cell = row.cell(at);
            let is_rival = match notation.kind(cell) {
                Kind::Long => columns.role(at) != Role::Amount,
                Kind::Short => layout.in_use.binary_search(&at).is_err() && !columns.is_nested(at),
                Kind::Formatted | Kind::Other => false,
            };
            let is_index = || columns.role(at).is_index() && cell.index().is_some();
            if is_rival && columns.values_flag(self.options).is_none() && !is_index() {
                let (taken, rival) = (columns.describe(layout.values), columns.describe(at));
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
            let shown = |at| format!("{} has {}", columns.describe(at), quoted(row.cell(at).text));
            let all = Vec::from_iter(candidates.iter().copied().map(shown)).join(", and ");
            return Err(Cause::UnclearIndex(format!(": {all}")));
        }
    }
    Ok(agreed)
}
