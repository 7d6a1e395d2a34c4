//! Reads one JSON item as a row. The keys of a nested object become columns such as `args.leaf`.
//!
//! Numbers are kept as their digits and never pass through a double.

use std::collections::HashMap;
use std::io::{self, Read};
use std::rc::Rc;

use encoding_rs::UTF_8;
use encoding_rs_io::DecodeReaderBytesBuilder;
use struson::reader::{JsonReader, JsonReaderPosition, JsonStreamReader, ReaderSettings};
use struson::reader::{ReaderError, SyntaxErrorKind, TransferError, ValueType};
use struson::writer::{JsonStreamWriter, JsonWriter};

use crate::columns::Columns;
use crate::error::{Cause, Stop};
use crate::notation::{Kind, NESTED_VALUES, Notation, OBJECT};
use crate::options::{MAX_COLUMNS, MAX_ROW_BYTES};
use crate::quote::quoted;
use crate::row::{Cell, Form, Place, Row};
use crate::source::{ReadFn, Stream};

const MAX_DEPTH: u32 = 64;
/// Past this many columns, new nested keys get none: a map from addresses would add them for ever.
const MAX_NESTED_COLUMNS: usize = 512;
const NOT_JSON: &str = "text that JSON lacks, such as NaN, None or single quotes";
/// The cell of an array that holds no values.
pub const ARRAY: &str = "[…]";

pub struct Parser<'a> {
    pub json: JsonStreamReader<Box<dyn Read>>,
    pub notation: Notation<'a>,
    pub row: Row,
    passed: Rc<Passed>,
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
        let mut stream = DecodeReaderBytesBuilder::new().encoding(Some(UTF_8)).build(stream);
        let passed = Rc::<Passed>::default();
        let shared = Rc::clone(&passed);
        let reader = ReadFn(move |buf: &mut [u8]| shared.read(&mut stream, buf));
        let settings = ReaderSettings {
            allow_comments: true,
            allow_trailing_comma: true,
            allow_multiple_top_level: true,
            track_path: false,
            max_nesting_depth: Some(MAX_DEPTH),
            restrict_number_values: false,
        };
        let json = JsonStreamReader::new_custom(Box::new(reader) as Box<dyn Read>, settings);
        let (row, keys, path) = (Row::new(), HashMap::new(), String::new());
        Self { json, notation, row, passed, lines_above, keys, key_bytes: 0, path, rows: 0 }
    }

    /// Starts an empty row, which may take [`MAX_ROW_BYTES`] of the file.
    pub fn begin_row(&mut self, place: Place) {
        self.rows += 1;
        self.passed.row_bytes.set(0);
        self.row.reset(place);
    }

    pub fn forget_keys(&mut self) {
        (self.keys, self.key_bytes) = Default::default();
    }

    /// Calls `read` before each key of the object that comes next, or each item of the array.
    fn each(&mut self, mut read: impl FnMut(&mut Self) -> Result<(), Stop>) -> Result<(), Stop> {
        let is_array = self.json.peek()? == ValueType::Array;
        if is_array { self.json.begin_array() } else { self.json.begin_object() }?;
        while self.json.has_next()? {
            read(self)?;
        }
        Ok(if is_array { self.json.end_array() } else { self.json.end_object() }?)
    }

    /// Reads an item into the row, and gives its type. Every scalar counts as a string.
    pub fn read_row(&mut self, place: Place, columns: &mut Columns) -> Result<ValueType, Stop> {
        self.begin_row(place);
        let kind = self.json.peek()?;
        match kind {
            ValueType::Object => _ = self.read_object(0, columns)?,
            ValueType::Array => self.each(|parser| parser.read_cell(parser.row.len()))?,
            _ => return self.read_cell(0).map(|()| ValueType::String),
        }
        Ok(kind)
    }

    /// The object's own path is `prefix` bytes long, and [`MAX_DEPTH`] bounds the recursion. Says
    /// whether it skipped values under keys that got no column.
    fn read_object(&mut self, prefix: usize, columns: &mut Columns) -> Result<bool, Stop> {
        let mut skipped = false;
        self.json.begin_object()?;
        while self.json.has_next()? {
            self.path.truncate(prefix);
            self.path.push_str(self.json.next_name()?);
            match self.key_column(prefix > 0, columns)? {
                None => skipped |= self.skip_finding(|kind| kind == Kind::Long)?,
                Some(column) if self.json.peek()? == ValueType::Object => {
                    self.path.push('.');
                    let skipped = self.read_object(self.path.len(), columns)?;
                    self.row.set(
                        column,
                        Cell {
                            text: if skipped { NESTED_VALUES } else { OBJECT },
                            form: Form::Other,
                        },
                    );
                }
                Some(column) => self.read_cell(column)?,
            }
        }
        self.json.end_object()?;
        Ok(skipped)
    }

    fn key_column(&mut self, nested: bool, columns: &mut Columns) -> Result<Option<usize>, Stop> {
        let cause = match self.keys.get_mut(&self.path) {
            Some((_, last_row)) if *last_row == self.rows => Cause::KeyTwice(quoted(&self.path)),
            Some((column, last_row)) => {
                *last_row = self.rows;
                return Ok(Some(*column));
            }
            None if nested && columns.len() >= MAX_NESTED_COLUMNS => return Ok(None),
            None if columns.len() >= MAX_COLUMNS => Cause::TooWide,
            None if self.key_bytes + self.path.len() > MAX_ROW_BYTES => {
                Cause::TooLong("list of keys", MAX_ROW_BYTES, "give every object the same keys")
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

    pub fn read_cell(&mut self, column: usize) -> Result<(), Stop> {
        if column >= MAX_COLUMNS {
            return Err(Cause::TooWide.at(self.row.place));
        }
        let text;
        let cell = match self.json.peek()? {
            ValueType::Array | ValueType::Object if self.notation.abi.is_some() => {
                text = self.next_as_text()?;
                Cell { text: &text, form: Form::Other }
            }
            ValueType::Array | ValueType::Object => {
                let has_values = self.skip_finding(|kind| kind == Kind::Long)?;
                Cell::new(if has_values { NESTED_VALUES } else { ARRAY })
            }
            ValueType::String => self.notation.cell(self.json.next_str()?),
            kind => next_scalar(&mut self.json, kind)?,
        };
        self.row.set(column, cell);
        Ok(())
    }

    fn next_as_text(&mut self) -> Result<String, Stop> {
        let mut writer = JsonStreamWriter::new(Vec::new());
        self.json.transfer_to(&mut writer).map_err(|error| match error {
            TransferError::ReaderError(error) => Cause::Json(error),
            TransferError::WriterError(error) => Cause::Io(error),
        })?;
        Ok(String::from_utf8_lossy(&writer.finish_document()?).into_owned())
    }

    /// Reads the value of a map's `key` as a row that begins with that key.
    pub fn read_entry(&mut self, key: &str, columns: &mut Columns) -> Result<(), Stop> {
        self.row.push(Cell::verbatim(key));
        if self.json.peek()? == ValueType::Object {
            return self.read_object(0, columns).map(drop);
        }
        self.path.replace_range(.., "value");
        let column = self.key_column(false, columns)?;
        column.map_or(Ok(()), |column| self.read_cell(column))
    }

    /// Skips any JSON, and says whether a string or number in it was of a `wanted` kind.
    pub fn skip_finding(&mut self, wanted: fn(Kind) -> bool) -> Result<bool, Stop> {
        let (kind, mut found) = (self.json.peek()?, false);
        if !matches!(kind, ValueType::Array | ValueType::Object) {
            return Ok(wanted(self.notation.kind(next_scalar(&mut self.json, kind)?)));
        }
        self.each(|parser| {
            (kind == ValueType::Object).then(|| parser.json.skip_name()).transpose()?;
            parser.skip_finding(wanted).map(|inner| found |= inner)
        })?;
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

    /// Gives an error of the JSON library its place and its remedy.
    pub fn explain(&self, stop: Stop) -> Stop {
        let Stop::Refused(None, cause) = stop else { return stop };
        let Cause::Json(error) = *cause else { return Stop::Refused(None, cause) };
        let cause = match error {
            ReaderError::SyntaxError(error) => {
                let (line, column) = self.locate(&error.location);
                // `MissingComma` becomes `missing comma`.
                let fault = heck::AsSnakeCase(error.kind.to_string()).to_string().replace('_', " ");
                let cause = match error.kind {
                    _ if self.passed.has_false_escape.get() => Cause::JsonEncoding(fault),
                    SyntaxErrorKind::IncompleteDocument => Cause::JsonCut,
                    SyntaxErrorKind::MalformedJson => Cause::JsonSyntax(column, NOT_JSON.into()),
                    _ => Cause::JsonSyntax(column, fault),
                };
                return cause.at(Place::Line(line));
            }
            ReaderError::IoError { .. } if self.passed.row_bytes.get() > MAX_ROW_BYTES => {
                Cause::TooLong("JSON item", MAX_ROW_BYTES, "give each value an item of its own")
            }
            ReaderError::IoError { error, .. } => Cause::Io(error),
            ReaderError::MaxNestingDepthExceeded { .. } => Cause::JsonDepth(MAX_DEPTH),
            other => other.into(),
        };
        cause.at(Place::Line(self.line()))
    }
}

fn next_scalar(json: &mut impl JsonReader, kind: ValueType) -> Result<Cell<'_>, ReaderError> {
    Ok(match kind {
        ValueType::String => Cell::new(json.next_str()?),
        ValueType::Number => Cell { text: json.next_number_as_str()?, form: Form::Number },
        ValueType::Boolean => {
            Cell { text: if json.next_bool()? { "true" } else { "false" }, form: Form::Other }
        }
        _ => json.next_null().map(|()| Cell { text: "", form: Form::Absent })?,
    })
}

/// What has passed on its way to the JSON library.
#[derive(Default)]
struct Passed {
    row_bytes: std::cell::Cell<usize>,
    /// A backslash followed bytes that are not UTF-8, as the second half of a character may.
    has_false_escape: std::cell::Cell<bool>,
}

impl Passed {
    /// Fails once a row has taken too many bytes, since the library holds a string of any size.
    fn read(&self, stream: &mut impl Read, buf: &mut [u8]) -> io::Result<usize> {
        if self.row_bytes.get() > MAX_ROW_BYTES {
            return Err(io::ErrorKind::QuotaExceeded.into());
        }
        let len = stream.read(buf)?;
        self.row_bytes.update(|bytes| bytes + len);
        if !buf[..len].is_ascii() && String::from_utf8_lossy(&buf[..len]).contains("\u{fffd}\\") {
            self.has_false_escape.set(true);
        }
        Ok(len)
    }
}
