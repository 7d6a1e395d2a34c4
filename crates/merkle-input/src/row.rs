//! One row of a table, whether it was a line of text or a JSON item: its place and its cells.

use std::fmt;
use std::ops::Range;

/// A position in a file, counted from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Place {
    /// A line of text.
    Line(u64),
    /// A 32-byte record.
    Record(u64),
    /// An item of a JSON array or object: its number, and the line on which it starts.
    Item(u64, u64),
    /// A row of a spreadsheet.
    Row(u64),
}

impl Place {
    pub(crate) fn advance(self, steps: usize) -> Self {
        match self {
            Self::Line(line) => Self::Line(line + steps as u64),
            Self::Record(record) => Self::Record(record + steps as u64),
            Self::Row(row) => Self::Row(row + steps as u64),
            Self::Item(item, line) => Self::Item(item + steps as u64, line),
        }
    }
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Line(line) => write!(f, "line {line}"),
            Self::Record(record) => write!(f, "record {record}"),
            Self::Row(row) => write!(f, "row {row}"),
            Self::Item(item, line) => write!(f, "item {item} on line {line}"),
        }
    }
}

/// The cells share one string, and a reader reuses its row, so that rows cost no allocation.
#[derive(Clone)]
pub struct Row {
    pub place: Place,
    text: String,
    /// Each cell's part of `text`.
    cells: Vec<(Range<usize>, Form)>,
}

impl Row {
    pub fn new() -> Self {
        Self { place: Place::Line(1), text: String::new(), cells: Vec::new() }
    }

    pub fn reset(&mut self, place: Place) {
        self.place = place;
        self.text.clear();
        self.cells.clear();
    }

    pub fn push(&mut self, cell: Cell) {
        self.set(self.len(), cell);
    }

    /// Any cells before `column` that have not been set are blank.
    pub fn set(&mut self, column: usize, cell: Cell) {
        if self.len() <= column {
            self.cells.resize(column + 1, (0..0, Form::Absent));
        }
        let start = self.text.len();
        self.text.push_str(cell.text);
        self.cells[column] = (start..self.text.len(), cell.form);
    }

    /// A cell past the row's end is blank.
    pub fn cell(&self, column: usize) -> Cell<'_> {
        let (range, form) = self.cells.get(column).cloned().unwrap_or_default();
        Cell { text: &self.text[range], form }
    }

    pub fn cells(&self) -> impl Iterator<Item = Cell<'_>> {
        (0..self.len()).map(|column| self.cell(column))
    }

    pub fn len(&self) -> usize {
        self.cells.len()
    }

    /// The length, less blank cells at the end.
    pub fn filled_len(&self) -> usize {
        self.cells.iter().rposition(|(range, _)| !range.is_empty()).map_or(0, |last| last + 1)
    }

    /// Whether no cell holds more than spaces.
    pub fn is_blank(&self) -> bool {
        trim(&self.text).is_empty()
    }

    /// About how many bytes of memory it holds.
    pub fn weight(&self) -> usize {
        self.text.len() + size_of_val(self.cells.as_slice())
    }
}

/// What the file says that a cell is.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Form {
    /// It is `null`, or not there at all.
    #[default]
    Absent,
    Text,
    /// A number in JSON or a whole one in a sheet, which is decimal whatever its length.
    Number,
    /// Anything else, such as a boolean, an array or a date, for which the text only stands in.
    Other,
}

#[derive(Clone, Copy)]
pub struct Cell<'a> {
    pub text: &'a str,
    pub form: Form,
}

impl<'a> Cell<'a> {
    /// Takes off spaces and a pair of quotes, including the `="…"` that keeps a spreadsheet from
    /// rounding.
    pub fn new(text: &'a str) -> Self {
        const QUOTES: [(&str, char); 5] =
            [("\"", '"'), ("=\"", '"'), ("'", '\''), ("“", '”'), ("‘", '’')];
        // Nearly every cell is bare, and this test costs far less than the search below.
        if let [first, .., last] | [first @ last] = text.as_bytes()
            && first.is_ascii_alphanumeric()
            && last.is_ascii_alphanumeric()
        {
            return Self { text, form: Form::Text };
        }
        let text = trim(text);
        let inner = |&(open, close): &(&str, char)| text.strip_prefix(open)?.strip_suffix(close);
        Self { text: QUOTES.iter().find_map(inner).map_or(text, trim), form: Form::Text }
    }

    pub fn verbatim(text: &'a str) -> Self {
        Self { text, form: Form::Text }
    }

    pub fn is_blank(self) -> bool {
        self.text.is_empty()
    }

    /// The digits after `0x`, or after PostgreSQL's `\x`, which its `COPY` writes as `\\x`.
    pub fn hex_digits(self) -> Option<&'a str> {
        match self.text.as_bytes() {
            [b'0', b'x' | b'X', ..] | [b'\\', b'x' | b'X', ..] => Some(&self.text[2..]),
            _ => self.text.strip_prefix("\\\\x"),
        }
    }

    /// The digits of a JavaScript `BigInt`, such as `123n`.
    pub fn bigint_digits(self) -> Option<&'a str> {
        self.text.strip_suffix('n').filter(|digits| is_digits(digits))
    }

    /// Reads every spelling that a value has, and the `7.0` of a data frame.
    pub fn index(self) -> Option<u64> {
        let text = self.text;
        let index = match self.hex_digits() {
            Some(digits) => u64::from_str_radix(digits, 16).ok().filter(|_| !digits.contains('+')),
            None if text.len() == 64 && self.form != Form::Number => {
                u64::from_str_radix(text, 16).ok()
            }
            None => self.bigint_digits().or(text.strip_suffix(".0")).unwrap_or(text).parse().ok(),
        };
        index.filter(|_| !text.starts_with('+'))
    }

    /// Whether it is an index in decimal digits, as a counter is written.
    pub fn is_plain_index(self) -> bool {
        let digits = self.text.strip_suffix(".0").unwrap_or(self.text);
        is_digits(digits) && digits.len() < 64 && self.index().is_some()
    }

    /// Whether it is `index`. Ethereum's deposit events write theirs as 8 little-endian bytes.
    pub fn holds(self, index: u64) -> bool {
        let is_eight_bytes = || self.hex_digits().is_some_and(|digits| digits.len() == 16);
        self.index()
            .is_some_and(|own| own == index || (own.swap_bytes() == index && is_eight_bytes()))
    }

    /// Whether it is meant as a number, even one that is no index.
    pub fn is_numeric(self) -> bool {
        self.text.trim_start_matches(['-', '+']).starts_with(|c: char| c.is_ascii_digit())
            || self.index().is_some()
    }
}

/// Joining files leaves byte-order marks inside, and copying from the web leaves zero-width spaces.
pub fn trim(text: &str) -> &str {
    text.trim_matches(|c: char| c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}'))
}

pub fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|b| b.is_ascii_digit())
}
