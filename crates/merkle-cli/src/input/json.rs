//! Cuts JSON into rows: the items of one array, JSON Lines, or an object from index to value.
//!
//! Numbers are kept as their digits and never pass through a double.

use std::collections::{HashMap, HashSet};
use std::io::{self, Read};
use std::rc::Rc;

use encoding_rs::UTF_8;
use encoding_rs_io::DecodeReaderBytesBuilder;
use struson::reader::{
    JsonReader, JsonReaderPosition, JsonStreamReader, ReaderError, ReaderSettings, SyntaxErrorKind,
    ValueType,
};

use super::batch::Place;
use super::cell::{Cell, Kind, NESTED_VALUES, Notation};
use super::error::{Cause, Stop, quoted};
use super::row::Row;
use super::source::Stream;
use super::table::{Form, Table};
use super::{Goal, MAX_COLUMNS, MAX_ROW_BYTES};

pub(super) const MAX_DEPTH: u32 = 64;

/// Whether text that begins with `head` is JSON.
pub(super) fn begins(head: &str) -> bool {
    let code = head.lines().map(str::trim_start).find(|line| !line.starts_with("//"));
    code.is_some_and(|line| line.starts_with(['[', '{']))
}

pub(super) fn read(stream: Stream, head: &str, lines_above: u64, table: Table) -> Result<(), Stop> {
    // Text in a legacy code page is replaced, as it is in CSV, and so cannot be part of a value.
    let stream = Box::new(DecodeReaderBytesBuilder::new().encoding(Some(UTF_8)).build(stream));
    let spent = Rc::default();
    let settings = ReaderSettings {
        allow_comments: true,
        allow_trailing_comma: true,
        allow_multiple_top_level: true,
        track_path: false,
        max_nesting_depth: Some(MAX_DEPTH),
        restrict_number_values: false,
    };
    let json = JsonStreamReader::new_custom(Metered { stream, spent: Rc::clone(&spent) }, settings);
    let notation = table.notation;
    let (row, columns) = (Row::new(), HashMap::new());
    let mut reader = Reader { json, spent, lines_above, notation, table, row, columns, rows: 0 };
    match reader.read_all(head) {
        Ok(()) => reader.table.finish(),
        Err(Fault::Stop(stop)) => Err(stop),
        Err(Fault::Json(error)) => Err(reader.explain(*error)),
    }
}

enum Fault {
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

struct Reader<'a, 'o> {
    json: JsonStreamReader<Metered>,
    spent: Rc<std::cell::Cell<usize>>,
    lines_above: u64,
    notation: Notation<'a>,
    table: Table<'a, 'o>,
    row: Row,
    /// For each key, its column and the last row that had it.
    columns: HashMap<String, (usize, u64)>,
    rows: u64,
}

impl Reader<'_, '_> {
    fn read_all(&mut self, head: &str) -> Result<(), Fault> {
        let pairs = self.table.goal == Goal::Pairs;
        match self.json.peek()? {
            ValueType::Array if !is_array_a_row(head, pairs) => self.read_array()?,
            ValueType::Object if is_index_map(head) && pairs => self.read_index_map()?,
            ValueType::Object if is_index_map(head) => {
                return Err(Stop::from(Cause::IndexMap).into());
            }
            _ => self.read_lines()?,
        }
        if self.json.has_next()? {
            return Err(Cause::JsonTrailing.at(Place::Line(self.line())).into());
        }
        Ok(())
    }

    fn read_array(&mut self) -> Result<(), Fault> {
        self.json.begin_array()?;
        let mut first = None;
        while self.json.has_next()? {
            self.read_row(Place::Item { item: self.rows + 1, line: self.line() }, &mut first)?;
        }
        Ok(self.json.end_array()?)
    }

    fn read_lines(&mut self) -> Result<(), Fault> {
        let mut first = None;
        while first.is_none() || self.json.has_next()? {
            self.read_row(Place::Line(self.line()), &mut first)?;
        }
        // In `{"root": …, "leaves": […]}` the root must not be taken for the only leaf.
        let wraps = self.rows == 1 && self.row.cells().any(|cell| cell.text.starts_with("[…"));
        if wraps && self.table.wanted.is_none() {
            return Err(Cause::Nested.at(self.row.place).into());
        }
        Ok(())
    }

    fn read_index_map(&mut self) -> Result<(), Fault> {
        let mut seen = HashSet::new();
        self.table.keys = vec!["index".into(), "value".into()];
        self.json.begin_object()?;
        while self.json.has_next()? {
            self.begin_row(Place::Item { item: self.rows + 1, line: self.line() });
            let key = Cell::new(self.json.next_name()?);
            if key.index().is_some_and(|index| !seen.insert(index)) {
                return Err(Cause::DuplicateKey(quoted(key.text)).at(self.row.place).into());
            }
            self.row.push(key);
            self.read_cell(1)?;
            self.table.push(&self.row)?;
        }
        Ok(self.json.end_object()?)
    }

    fn begin_row(&mut self, place: Place) {
        self.rows += 1;
        self.spent.set(0);
        self.row.reset(place);
    }

    /// `first` is the type of the first row, with every scalar counted as a string.
    fn read_row(&mut self, place: Place, first: &mut Option<ValueType>) -> Result<(), Fault> {
        self.begin_row(place);
        let kind = match self.json.peek()? {
            kind @ (ValueType::Array | ValueType::Object) => kind,
            _ => ValueType::String,
        };
        if *first.get_or_insert(kind) != kind {
            return Err(Cause::JsonMixed.at(place).into());
        }
        match kind {
            ValueType::Object => {
                self.table.form = Form::Objects;
                self.json.begin_object()?;
                while self.json.has_next()? {
                    let column = self.read_key()?;
                    self.read_cell(column)?;
                }
                self.json.end_object()?;
            }
            ValueType::Array => {
                self.json.begin_array()?;
                while self.json.has_next()? {
                    self.read_cell(self.row.len())?;
                }
                self.json.end_array()?;
            }
            _ => self.read_cell(0)?,
        }
        Ok(self.table.push(&self.row)?)
    }

    fn read_key(&mut self) -> Result<usize, Fault> {
        let key = self.json.next_name()?;
        match self.columns.get_mut(key) {
            Some((_, last_row)) if *last_row == self.rows => {
                Err(Cause::DuplicateKey(quoted(key)).at(self.row.place).into())
            }
            Some((column, last_row)) => {
                *last_row = self.rows;
                Ok(*column)
            }
            None => {
                let column = self.table.keys.len();
                self.columns.insert(key.to_owned(), (column, self.rows));
                self.table.keys.push(key.to_owned());
                if self.table.keys.iter().map(String::len).sum::<usize>() > MAX_ROW_BYTES {
                    let (what, remedy) = ("list of keys", "give every object the same keys");
                    let cause = Cause::TooLong { what, limit: MAX_ROW_BYTES, remedy };
                    return Err(cause.at(self.row.place).into());
                }
                Ok(column)
            }
        }
    }

    fn read_cell(&mut self, column: usize) -> Result<(), Fault> {
        if column >= MAX_COLUMNS {
            return Err(Cause::TooWide.at(self.row.place).into());
        }
        let cell = match self.json.peek()? {
            ValueType::String => Cell::new(self.json.next_str()?),
            ValueType::Number => Cell { text: self.json.next_number_as_str()?, is_number: true },
            ValueType::Boolean => Cell::new(if self.json.next_bool()? { "true" } else { "false" }),
            ValueType::Null => self.json.next_null().map(|()| Cell::new(""))?,
            _ => Cell::new(if self.skip_finding_values()? { NESTED_VALUES } else { "[…]" }),
        };
        self.row.set(column, cell);
        Ok(())
    }

    /// Skips any JSON and says whether it held a value. [`MAX_DEPTH`] bounds the recursion.
    fn skip_finding_values(&mut self) -> Result<bool, ReaderError> {
        let mut found = false;
        match self.json.peek()? {
            ValueType::Array => {
                self.json.begin_array()?;
                while self.json.has_next()? {
                    found |= self.skip_finding_values()?;
                }
                self.json.end_array()?;
            }
            ValueType::Object => {
                self.json.begin_object()?;
                while self.json.has_next()? {
                    self.json.skip_name()?;
                    found |= self.skip_finding_values()?;
                }
                self.json.end_object()?;
            }
            ValueType::String => found = self.notation.kind_of(self.json.next_str()?) == Kind::Wide,
            ValueType::Number => {
                found = self.notation.kind_of(self.json.next_number_as_str()?) == Kind::Wide;
            }
            _ => self.json.skip_value()?,
        }
        Ok(found)
    }

    fn line(&self) -> u64 {
        self.locate(&self.json.current_position(false)).0
    }

    /// The line and the column, each from 1.
    fn locate(&self, position: &JsonReaderPosition) -> (u64, u64) {
        let (line, column) = position.line_pos.map_or((0, 0), |at| (at.line, at.column));
        (self.lines_above + line + 1, column + 1)
    }

    fn explain(&self, error: ReaderError) -> Stop {
        let cause = match error {
            ReaderError::SyntaxError(error) => {
                let (line, column) = self.locate(&error.location);
                let cause = match error.kind {
                    SyntaxErrorKind::IncompleteDocument => Cause::JsonCut,
                    kind => Cause::JsonSyntax { fault: in_words(kind), column },
                };
                return cause.at(Place::Line(line));
            }
            ReaderError::IoError { .. } if self.spent.get() > MAX_ROW_BYTES => {
                let remedy = "if it wraps the values, take them out first, as with `jq .leaves`";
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
    let spaced = |c: char| c.is_uppercase().then_some(' ').into_iter().chain(c.to_lowercase());
    kind.to_string().chars().flat_map(spaced).skip(1).collect()
}

/// Whether the array that `head` begins with is the first of JSON Lines, not the whole list.
fn is_array_a_row(head: &str, pairs: bool) -> bool {
    let mut lines = head.split(['\n', '\r']).map(str::trim).filter(|line| !line.is_empty());
    let first = lines.next().and_then(|line| line.strip_prefix('[')?.strip_suffix(']'));
    let flat = first.is_some_and(|inner| inner.trim().starts_with(|c| c != '[' && c != '{'));
    flat && (pairs || lines.next().is_some_and(|line| line.starts_with('[')))
}

/// Whether the object that `head` begins with is empty, or has an index for its first key.
fn is_index_map(head: &str) -> bool {
    let inner = head.split_once('{').map_or("", |(_, inner)| inner.trim());
    let key = inner.strip_prefix('"').and_then(|rest| rest.split('"').next());
    inner == "}" || key.is_some_and(|key| Cell::new(key).index().is_some())
}

/// Fails once one item has taken too many bytes, since the parser would hold a string of any size.
struct Metered {
    stream: Stream,
    spent: Rc<std::cell::Cell<usize>>,
}

impl Read for Metered {
    fn read(&mut self, buf: &mut [u8]) -> io::Result<usize> {
        if self.spent.get() > MAX_ROW_BYTES {
            return Err(io::ErrorKind::QuotaExceeded.into());
        }
        let len = self.stream.read(buf)?;
        self.spent.set(self.spent.get() + len);
        Ok(len)
    }
}
