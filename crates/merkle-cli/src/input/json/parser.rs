//! Reads one JSON item as a row. The keys of a nested object become columns such as `args.leaf`.
//!
//! Numbers are kept as their digits and never pass through a double.

use std::collections::HashMap;
use std::io::{self, Read};
use std::rc::Rc;

use encoding_rs::UTF_8;
use encoding_rs_io::DecodeReaderBytesBuilder;
use struson::reader::{
    JsonReader, JsonReaderPosition, JsonStreamReader, ReaderError, ReaderSettings, SyntaxErrorKind,
    ValueType,
};

use crate::input::cell::{Cell, Kind, NESTED_VALUES, Notation, OBJECT};
use crate::input::columns::Columns;
use crate::input::error::{Cause, Stop, quoted};
use crate::input::options::{MAX_COLUMNS, MAX_ROW_BYTES};
use crate::input::place::Place;
use crate::input::row::Row;
use crate::input::source::Stream;

const MAX_DEPTH: u32 = 64;
/// Past this many columns, new nested keys get none: a map from addresses would add them for ever.
const MAX_NESTED_COLUMNS: usize = 512;
/// The cell of an array that holds no values.
pub(super) const ARRAY: &str = "[…]";

pub(super) enum Fault {
    Json(Box<ReaderError>),
    Stop(Stop),
}

impl From<ReaderError> for Fault {
    fn from(error: ReaderError) -> Self {
        Self::Json(Box::new(error))
    }
}

impl From<Stop> for Fault {
    fn from(stop: Stop) -> Self {
        Self::Stop(stop)
    }
}

pub(super) struct Parser<'a> {
    pub json: JsonStreamReader<Metered>,
    pub notation: Notation<'a>,
    pub row: Row,
    meter: Rc<Meter>,
    lines_above: u64,
    /// For each key's path, its column and the last row that had it.
    keys: HashMap<String, (usize, u64)>,
    key_bytes: usize,
    /// The path of the key that is being read.
    path: String,
    rows: u64,
}

impl<'a> Parser<'a> {
    pub fn new(stream: Stream, lines_above: u64, notation: Notation<'a>) -> Self {
        // Text in a legacy code page is replaced, as in CSV, and so cannot be part of a value.
        let stream = Box::new(DecodeReaderBytesBuilder::new().encoding(Some(UTF_8)).build(stream));
        let meter = Rc::default();
        let settings = ReaderSettings {
            allow_comments: true,
            allow_trailing_comma: true,
            allow_multiple_top_level: true,
            track_path: false,
            max_nesting_depth: Some(MAX_DEPTH),
            restrict_number_values: false,
        };
        let metered = Metered { stream, meter: Rc::clone(&meter) };
        let json = JsonStreamReader::new_custom(metered, settings);
        let (row, keys, path) = (Row::new(), HashMap::new(), String::new());
        Self { json, notation, row, meter, lines_above, keys, key_bytes: 0, path, rows: 0 }
    }

    /// Starts an empty row, which may take [`MAX_ROW_BYTES`] of the file.
    pub fn begin_row(&mut self, place: Place) {
        self.rows += 1;
        self.meter.spent.set(0);
        self.row.reset(place);
    }

    pub fn forget_keys(&mut self) {
        (self.keys, self.key_bytes) = Default::default();
    }

    /// The place of the array's item that comes next, counted from 1.
    pub fn item_place(&self, item: u64) -> Place {
        Place::Item { item, line: self.line() }
    }

    /// Reads an item into the row, and gives its type. Every scalar counts as a string.
    pub fn read_row(&mut self, place: Place, columns: &mut Columns) -> Result<ValueType, Fault> {
        self.begin_row(place);
        let kind = self.json.peek()?;
        match kind {
            ValueType::Object => {
                self.path.clear();
                self.read_object(columns)?;
            }
            ValueType::Array => {
                self.json.begin_array()?;
                while self.json.has_next()? {
                    self.read_cell(self.row.len())?;
                }
                self.json.end_array()?;
            }
            _ => return self.read_cell(0).map(|()| ValueType::String),
        }
        Ok(kind)
    }

    /// Says whether it skipped values under keys that got no column. [`MAX_DEPTH`] bounds the
    /// recursion.
    fn read_object(&mut self, columns: &mut Columns) -> Result<bool, Fault> {
        let (prefix, mut skipped) = (self.path.len(), false);
        self.json.begin_object()?;
        while self.json.has_next()? {
            self.path.truncate(prefix);
            self.path.push_str(self.json.next_name()?);
            match self.column_of_key(prefix > 0, columns)? {
                None => skipped |= self.skip_finding(|kind| kind == Kind::Wide)?,
                Some(column) if self.json.peek()? == ValueType::Object => {
                    self.path.push('.');
                    let text = if self.read_object(columns)? { NESTED_VALUES } else { OBJECT };
                    self.row.set(column, Cell::new(text));
                }
                Some(column) => self.read_cell(column)?,
            }
        }
        self.json.end_object()?;
        Ok(skipped)
    }

    fn column_of_key(
        &mut self,
        nested: bool,
        columns: &mut Columns,
    ) -> Result<Option<usize>, Stop> {
        let cause = match self.keys.get_mut(&self.path) {
            Some((_, last_row)) if *last_row == self.rows => {
                Cause::DuplicateKey(quoted(&self.path))
            }
            Some((column, last_row)) => {
                *last_row = self.rows;
                return Ok(Some(*column));
            }
            None if nested && columns.len() >= MAX_NESTED_COLUMNS => return Ok(None),
            None if columns.len() >= MAX_COLUMNS => Cause::TooWide,
            None if self.key_bytes + self.path.len() > MAX_ROW_BYTES => {
                let (what, remedy) = ("list of keys", "give every object the same keys");
                Cause::TooLong { what, limit: MAX_ROW_BYTES, remedy }
            }
            None => {
                self.key_bytes += self.path.len();
                self.keys.insert(self.path.clone(), (columns.len(), self.rows));
                columns.push(&self.path, nested);
                return Ok(Some(columns.len() - 1));
            }
        };
        Err(cause.at(self.row.place))
    }

    pub fn read_cell(&mut self, column: usize) -> Result<(), Fault> {
        if column >= MAX_COLUMNS {
            return Err(Cause::TooWide.at(self.row.place).into());
        }
        let cell = match self.json.peek()? {
            ValueType::String => Cell::new(self.json.next_str()?),
            ValueType::Number => Cell { text: self.json.next_number_as_str()?, is_number: true },
            ValueType::Boolean => Cell::new(if self.json.next_bool()? { "true" } else { "false" }),
            ValueType::Null => self.json.next_null().map(|()| Cell::new(""))?,
            _ if self.skip_finding(|kind| kind == Kind::Wide)? => Cell::new(NESTED_VALUES),
            _ => Cell::new(ARRAY),
        };
        self.row.set(column, cell);
        Ok(())
    }

    /// Skips any JSON, and says whether a string or number in it was of a `wanted` kind.
    pub fn skip_finding(&mut self, wanted: fn(Kind) -> bool) -> Result<bool, ReaderError> {
        let mut found = false;
        match self.json.peek()? {
            ValueType::Array => {
                self.json.begin_array()?;
                while self.json.has_next()? {
                    found |= self.skip_finding(wanted)?;
                }
                self.json.end_array()?;
            }
            ValueType::Object => {
                self.json.begin_object()?;
                while self.json.has_next()? {
                    self.json.skip_name()?;
                    found |= self.skip_finding(wanted)?;
                }
                self.json.end_object()?;
            }
            ValueType::String => found = wanted(self.notation.kind_of(self.json.next_str()?)),
            ValueType::Number => {
                found = wanted(self.notation.kind_of(self.json.next_number_as_str()?));
            }
            _ => self.json.skip_value()?,
        }
        Ok(found)
    }

    pub fn line(&self) -> u64 {
        self.locate(&self.json.current_position(false)).0
    }

    /// The line and the column, each from 1.
    fn locate(&self, position: &JsonReaderPosition) -> (u64, u64) {
        let (line, column) = position.line_pos.map_or((0, 0), |at| (at.line, at.column));
        (self.lines_above + line + 1, column + 1)
    }

    pub fn explain(&self, fault: Fault) -> Stop {
        let error = match fault {
            Fault::Stop(stop) => return stop,
            Fault::Json(error) => *error,
        };
        let cause = match error {
            ReaderError::SyntaxError(error) => {
                let (line, column) = self.locate(&error.location);
                let cause = match error.kind {
                    kind if self.meter.has_false_escape.get() => {
                        Cause::JsonEncoding(in_words(kind))
                    }
                    SyntaxErrorKind::IncompleteDocument => Cause::JsonCut,
                    SyntaxErrorKind::MalformedJson => {
                        let fault = "text that JSON lacks, such as NaN, None or single quotes";
                        Cause::JsonSyntax { fault: fault.into(), column }
                    }
                    kind => Cause::JsonSyntax { fault: in_words(kind), column },
                };
                return cause.at(Place::Line(line));
            }
            ReaderError::IoError { .. } if self.meter.spent.get() > MAX_ROW_BYTES => {
                let remedy = "give each value an item of its own";
                Cause::TooLong { what: "JSON item", limit: MAX_ROW_BYTES, remedy }
            }
            ReaderError::IoError { error, .. } => Cause::Io(error),
            ReaderError::MaxNestingDepthExceeded { .. } => Cause::JsonDepth(MAX_DEPTH),
            other => Cause::Io(io::Error::other(other.to_string())),
        };
        cause.at(Place::Line(self.line()))
    }
}

/// `MissingComma` becomes `missing comma`.
fn in_words(kind: SyntaxErrorKind) -> String {
    heck::AsSnakeCase(kind.to_string()).to_string().replace('_', " ")
}

#[derive(Default)]
struct Meter {
    /// The bytes read since the row began.
    spent: std::cell::Cell<usize>,
    /// A backslash followed bytes that are not UTF-8, as the second half of a character may.
    has_false_escape: std::cell::Cell<bool>,
}

/// Fails once one item has taken too many bytes, since the parser would hold a string of any size.
pub(super) struct Metered {
    stream: Stream,
    meter: Rc<Meter>,
}

impl Read for Metered {
    fn read(&mut self, buf: &mut [u8]) -> io::Result<usize> {
        let Meter { spent, has_false_escape } = &*self.meter;
        if spent.get() > MAX_ROW_BYTES {
            return Err(io::ErrorKind::QuotaExceeded.into());
        }
        let len = self.stream.read(buf)?;
        spent.set(spent.get() + len);
        if !buf[..len].is_ascii() && String::from_utf8_lossy(&buf[..len]).contains("\u{fffd}\\") {
            has_false_escape.set(true);
        }
        Ok(len)
    }
}
