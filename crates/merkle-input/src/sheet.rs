//! Cuts an `.xlsx` workbook into rows.

use std::fmt::Display;
use std::io::{self, Cursor, Read};

use calamine::{DataRef, Reader, SheetType, Xlsx, XlsxError};
use zip::ZipArchive;

use crate::abi::Abi;
use crate::error::{Cause, Stop};
use crate::label::{DATE, holds_part_of_value};
use crate::numbers::EXACT_DIGITS;
use crate::options::{MAX_COLUMNS, MAX_ROW_BYTES, Options};
use crate::quote::quoted;
use crate::row::{Cell, Form, Place, Row};
use crate::source::Stream;
use crate::table::Table;

/// The most bytes in a workbook, both packed and unpacked.
const MAX_BYTES: u64 = 256 << 20;
/// A style takes far more memory than the XML that describes it.
const MAX_STYLE_BYTES: u64 = 16 << 20;

type Workbook<'a> = Xlsx<Cursor<&'a [u8]>>;

/// A zip archive has its directory at the end, so the whole of it is held.
pub fn read(stream: Stream, mut table: Table) -> Result<(), Stop> {
    let mut bytes = Vec::new();
    if stream.take(MAX_BYTES + 1).read_to_end(&mut bytes)? as u64 > MAX_BYTES {
        return Err(Cause::TooLarge { limit: MAX_BYTES }.into());
    }
    check_unpacked_size(&bytes)?;
    let has_results = has_results(&bytes);
    let mut book = Xlsx::new(Cursor::new(&bytes[..])).map_err(unreadable)?;
    let Some(name) = choose_sheet(&mut book, table.options)? else {
        return Ok(());
    };
    table.out.note(format!("took the sheet {}", quoted(&name)));

    let mut cells = book.worksheet_cells_reader(&name).map_err(unreadable)?;
    let (mut row, mut last, mut width) = (Row::new(), None, 0);
    loop {
        let cell = cells.next_cell_with_formula_metadata().map_err(unreadable)?;
        let at = cell.as_ref().map(|cell| cell.pos);
        if at.map(|at| at.0) != last.map(|last: (u32, u32)| last.0) {
            if !row.is_blank() {
                // Empty cells are not stored, so a short row has lost nothing.
                width = row.len().max(width);
                (row.len()..width).for_each(|_| row.push(Cell::new("")));
                table.push(&row)?;
            }
            row.reset(Place::Row(at.map_or(0, |at| u64::from(at.0) + 1)));
        }
        let Some(cell) = cell else { return table.finish() };
        if at <= last {
            return Err(unreadable("its cells are out of order").at(row.place));
        }
        last = at;
        if cell.formula.is_some() && (!has_results || cell.value == DataRef::Empty) {
            return Err(Cause::NotCalculated.at(row.place));
        }
        let (column, (text, form)) = (cell.pos.1 as usize, text_of(&cell.value));
        if text.is_empty() {
            continue;
        } else if column >= MAX_COLUMNS {
            return Err(Cause::TooWide.at(row.place));
        } else if row.weight() + text.len() > MAX_ROW_BYTES {
            return Err(Cause::TooLong("row", MAX_ROW_BYTES, "shorten its cells").at(row.place));
        }
        row.set(column, Cell { form, ..table.notation.cell(&text) });
    }
}

fn unreadable(cause: impl Display) -> Cause {
    Cause::Workbook(quoted(&cause.to_string()))
}

/// Unpacks every part and keeps none, since the sizes that an archive states may be false.
fn check_unpacked_size(bytes: &[u8]) -> Result<(), Cause> {
    let mut archive = ZipArchive::new(Cursor::new(bytes)).map_err(unreadable)?;
    let mut left = MAX_BYTES;
    for number in 0..archive.len() {
        let part = archive.by_index(number).map_err(unreadable)?;
        let is_styles = part.name_raw().to_ascii_lowercase().ends_with(b"styles.xml");
        let most = if is_styles { left.min(MAX_STYLE_BYTES) } else { left };
        let size = io::copy(&mut part.take(most + 1), &mut io::sink()).map_err(unreadable)?;
        if size > most {
            return Err(Cause::Unpacks { all: MAX_BYTES >> 20, styles: MAX_STYLE_BYTES >> 20 });
        }
        left -= size;
    }
    Ok(())
}

/// A library that writes formulas saves 0 for each result, and asks a spreadsheet to calculate them.
fn has_results(bytes: &[u8]) -> bool {
    let mut xml = Vec::new();
    let mut archive = ZipArchive::new(Cursor::new(bytes)).ok();
    let part = archive.as_mut().and_then(|archive| archive.by_name("xl/workbook.xml").ok());
    _ = part.map(|mut part| part.read_to_end(&mut xml));
    let asks = |flag: &str| memchr::memmem::find(&xml, flag.as_bytes()).is_some();
    !asks(r#"fullCalcOnLoad="1""#) && !asks(r#"fullCalcOnLoad="true""#)
}

/// The sheet that is asked for, or else the only one that could hold rows.
fn choose_sheet(book: &mut Workbook, options: &Options) -> Result<Option<String>, Cause> {
    let sheets = book.sheets_metadata().iter().filter(|sheet| sheet.typ == SheetType::WorkSheet);
    let names = Vec::from_iter(sheets.map(|sheet| sheet.name.clone()));
    if names.is_empty() {
        return Err(unreadable("it has no worksheet"));
    }
    if let Some(wanted) = &options.sheet {
        let found = names.iter().find(|name| name.to_lowercase() == wanted.to_lowercase());
        let missing = || Cause::NoSuchSheet(quoted(wanted), quoted(&names.join(", ")));
        return found.cloned().ok_or_else(missing).map(Some);
    }
    let has_address = options.abi.as_ref().is_some_and(Abi::has_address);
    let mut found = Vec::new();
    for name in names {
        found.push((holding(book, &name, has_address).map_err(unreadable)?, name));
    }
    let best = found.iter().map(|(holds, _)| *holds).max().filter(|&it| it > Holding::Nothing);
    let mut chosen = found.into_iter().filter(|(holds, _)| Some(*holds) == best);
    match (chosen.next(), chosen.next()) {
        (Some((_, one)), Some((_, other))) => Err(Cause::TwoSheets(quoted(&one), quoted(&other))),
        (only, _) => Ok(only.map(|(_, name)| name)),
    }
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Holding {
    Nothing,
    /// Cells, and nothing like the address that every row needs.
    Notes,
    Rows,
}

fn holding(book: &mut Workbook, name: &str, has_address: bool) -> Result<Holding, XlsxError> {
    let (mut cells, mut holds) = (book.worksheet_cells_reader(name)?, Holding::Nothing);
    while let Some(cell) = cells.next_cell_with_formula_metadata()? {
        match text_of(&cell.value).0 {
            text if text.is_empty() && cell.formula.is_some() => holds = Holding::Notes,
            text if text.is_empty() => {}
            text if has_address && !holds_part_of_value(&text) => holds = Holding::Notes,
            _ => return Ok(Holding::Rows),
        }
    }
    Ok(holds)
}

/// A number that may have been rounded gets an exponent, so that no later step takes it.
fn text_of(value: &DataRef) -> (String, Form) {
    let is_short = |number: f64| number.abs() < 10u64.pow(EXACT_DIGITS as u32) as f64;
    match value {
        DataRef::Empty => (String::new(), Form::Absent),
        DataRef::String(text) => (text.clone(), Form::Text),
        DataRef::SharedString(text) => ((*text).into(), Form::Text),
        &DataRef::Int(number) => text_of(&DataRef::Float(number as f64)),
        &DataRef::Float(number) if !is_short(number) => (format!("{number:E}"), Form::Other),
        &DataRef::Float(number) if number.fract() != 0.0 => (number.to_string(), Form::Other),
        &DataRef::Float(number) => ((number as i64).to_string(), Form::Number),
        DataRef::Bool(value) => (value.to_string(), Form::Other),
        DataRef::Error(error) => (error.to_string(), Form::Other),
        DataRef::DateTime(_) | DataRef::DateTimeIso(_) | DataRef::DurationIso(_) => {
            (DATE.into(), Form::Other)
        }
    }
}
