//! Cuts text into rows: plain lines, checksum lines or CSV.

use csv_core::{ReadFieldResult, ReaderBuilder, Terminator};

use crate::abi::Abi;
use crate::batch::Output;
use crate::decode::ZIP_MAGIC;
use crate::dialect::{Dialect, is_comment, split_checksum, without_comment};
use crate::error::{Cause, Stop};
use crate::lines::Lines;
use crate::notation::{Kind, Notation};
use crate::options::{MAX_COLUMNS, MAX_ROW_BYTES, Options};
use crate::row::{Cell, Form, Place, Row, trim};
use crate::source::{Source, peek};
use crate::table::Table;
use crate::{decode, json, sheet};

pub fn read(source: Source, options: &Options, out: &mut Output) -> Result<(), Stop> {
    let (magic, stream) = peek(source.into_text()?, ZIP_MAGIC.len())?;
    if magic == ZIP_MAGIC {
        return sheet::read(stream, Table::of_sheet(options, out));
    }
    if options.sheet.is_some() {
        return Err(Cause::NoWorkbook.into());
    }
    let mut lines = Lines::new(decode::text_of(stream, "pass --raw if it holds 32-byte records")?);
    let (notation, mut skipped) = (Notation::of(options), Skipped::default());
    // Looks before it takes a line, since JSON may have one line of any length.
    let head = loop {
        let head = lines.peek()?;
        let line =
            memchr::memchr2(b'\n', b'\r', head).map(|end| String::from_utf8_lossy(&head[..end]));
        let tally = match line.as_deref().map(trim) {
            Some("") => &mut skipped.blanks,
            Some(line) if is_remark(line, notation) && !may_be_row(line, notation) => {
                &mut skipped.comments
            }
            _ => break String::from_utf8_lossy(head).into_owned(),
        };
        lines.next()?;
        tally.add(lines.taken);
    };
    if json::begins(&head) {
        skipped.comments.report("comment line", out);
        let lines_above = lines.taken;
        return json::read(lines.into_rest(), &head, lines_above, Table::new(None, options, out));
    }
    let declared = head.split(['\n', '\r']).next().and_then(Dialect::declared);
    if declared.is_some() {
        lines.next()?;
    }
    // Nothing shows that a mark in a lone string is a separator, so only CSV's own is.
    let is_one_string = notation.has_strings()
        && options.columns.is_empty()
        && notation.abi.is_some_and(|abi| abi.types().len() == 1);
    let declared = declared.or(is_one_string.then_some(Dialect::Separated(b',')));
    let dialect = declared.unwrap_or_else(|| Dialect::detect(&head, notation));
    read_rows(lines, dialect, Table::new(Some(dialect), options, out), &mut skipped)?;
    if dialect == Dialect::Checksums {
        out.note("took the checksums and skipped the file names");
    }
    skipped.comments.report("comment line", out);
    skipped.blanks_above_a_row.report("blank line", out);
    Ok(())
}

fn read_rows(
    mut lines: Lines,
    dialect: Dialect,
    mut table: Table,
    skipped: &mut Skipped,
) -> Result<(), Stop> {
    let (notation, mut row) = (table.notation, Row::new());
    let mut csv = if let Dialect::Separated(mark) = dialect { Some(Csv::new(mark)) } else { None };
    loop {
        if table.takes_hex_lines() && lines.take_hex(table.out)? > 0 {
            skipped.blanks_above_a_row = skipped.blanks;
            continue;
        }
        let Some((number, bytes)) = lines.next()? else { return table.finish() };
        row.reset(Place::Line(number));
        // A block of zeros left by a crash could hide any number of lines in a comment.
        if memchr::memchr(0, bytes).is_some() {
            return Err(Cause::Nul.at(row.place));
        }
        let line =
            str::from_utf8(bytes).map_or_else(|_| String::from_utf8_lossy(bytes), Into::into);
        if is_remark(&line, notation) {
            if csv.is_some() && may_be_row(&line, notation) {
                return Err(Cause::CommentOrRow.at(row.place));
            }
            skipped.comments.add(number);
            continue;
        }
        // CSV writers mark a missing value in a single column as `""`, so that it is no blank.
        let is_empty_cell = trim(&line) == "\"\""
            || (notation.abi.is_some_and(Abi::is_all_strings) && line.contains('"'));
        match &mut csv {
            Some(csv) if line.contains('"') => {
                csv.split_quoted(line.into_owned(), &mut lines, notation, &mut row)?;
            }
            Some(csv) => line.split(csv.separator).for_each(|text| row.push(notation.cell(text))),
            None if dialect == Dialect::Plain => row.push(Cell::new(without_comment(&line))),
            None => push_checksum(&line, notation, &mut row),
        }
        if row.len() > MAX_COLUMNS {
            return Err(Cause::TooWide.at(row.place));
        }
        if row.is_blank() && !is_empty_cell {
            skipped.blanks.add(number);
        } else {
            skipped.blanks_above_a_row = skipped.blanks;
            table.push(&row)?;
        }
    }
}

/// Whether `line` is a comment. Where cells are strings, one may begin with `#`.
fn is_remark(line: &str, notation: Notation) -> bool {
    is_comment(line) && !notation.has_strings()
}

/// Such as `#7,VALUE`, whose first cell only happens to begin with `#`.
fn may_be_row(comment: &str, notation: Notation) -> bool {
    let mut later_cells = trim(comment).split([',', ';', '\t']).skip(1);
    !trim(comment).starts_with("# ") && later_cells.any(|text| notation.kind_of(text).is_value())
}

/// The name becomes a second cell only if it could itself be the value.
fn push_checksum(line: &str, notation: Notation, row: &mut Row) {
    let (sum, name) = split_checksum(line).unwrap_or((line, ""));
    row.push(Cell::new(sum));
    let rival = name.split_whitespace().next().filter(|word| notation.kind_of(word) == Kind::Long);
    row.push(Cell::new(rival.unwrap_or_default()));
}

struct Csv {
    separator: char,
    parser: csv_core::Reader,
    field: Vec<u8>,
}

impl Csv {
    fn new(separator: u8) -> Self {
        let parser =
            ReaderBuilder::new().delimiter(separator).terminator(Terminator::Any(b'\n')).build();
        Self { separator: separator.into(), parser, field: vec![0; MAX_ROW_BYTES + 2] }
    }

    /// Splits the row that starts with `line`, and takes more lines while a quote is open.
    fn split_quoted(
        &mut self,
        line: String,
        lines: &mut Lines,
        notation: Notation,
        row: &mut Row,
    ) -> Result<(), Stop> {
        let (mut input, mut read, mut written) = ((line + "\n").into_bytes(), 0, 0);
        let mut start = 0;
        loop {
            let (result, more_read, more_written) =
                self.parser.read_field(&input[read..], &mut self.field[written..]);
            read += more_read;
            written += more_written;
            if let ReadFieldResult::Field { record_end } = result {
                let text = String::from_utf8_lossy(&self.field[..written]);
                // Two stray quotes make one well-formed cell of every row between them.
                let is_value = |part| notation.kind_of(part).is_value();
                let spans_rows = text.contains('\n') && text.contains(self.separator);
                if spans_rows && text.split(['\n', self.separator]).any(is_value) {
                    return Err(Cause::SwallowedRows.at(row.place));
                }
                // The parser drops the quotes of `"a" b`, which a string cannot spare.
                let source = &input[start..read.saturating_sub(1).max(start)];
                let is_torn = source.starts_with(b"\"") && !source.ends_with(b"\"");
                let form = if is_torn { Form::Other } else { Form::Text };
                row.push(Cell { form, ..notation.cell(&text) });
                (start, written) = (read, 0);
                if record_end {
                    return Ok(());
                }
                continue;
            }
            // A string keeps the line end that it has in the file.
            if notation.has_strings() {
                written = written.saturating_sub(1);
                input.extend_from_slice(lines.ending);
            }
            let (_, next) = lines.next()?.ok_or_else(|| Cause::OpenQuote.at(row.place))?;
            if input.len() + next.len() > MAX_ROW_BYTES {
                let remedy = "look for a quote that is not closed";
                return Err(Cause::TooLong("row", MAX_ROW_BYTES, remedy).at(row.place));
            }
            input.extend_from_slice(next);
            input.push(b'\n');
        }
    }
}

#[derive(Default)]
struct Skipped {
    comments: Tally,
    blanks: Tally,
    /// Blank lines at the end of a file are not worth a note.
    blanks_above_a_row: Tally,
}

/// Skipped lines of one kind.
#[derive(Clone, Copy, Default)]
struct Tally {
    count: u64,
    first: u64,
    last: u64,
}

impl Tally {
    fn add(&mut self, line: u64) {
        let first = if self.count == 0 { line } else { self.first };
        *self = Self { count: self.count + 1, first, last: line };
    }

    fn report(self, what: &str, out: &mut Output) {
        let Self { count, first, last } = self;
        match count {
            0 => {}
            1 => out.note(format!("skipped 1 {what}: line {first}")),
            _ => out.note(format!("skipped {count} {what}s, from line {first} to line {last}")),
        }
    }
}
