//! Every refusal, each with its cause and its remedy.

use std::{fmt, io};

use super::{MAX_COLUMNS, Place};

/// A file that was refused. It displays as file, place, cause and remedy.
#[derive(Debug)]
pub struct InputError {
    file: String,
    place: Option<Place>,
    cause: Box<Cause>,
}

impl InputError {
    pub(super) fn new(file: &str, place: Option<Place>, cause: Cause) -> Self {
        Self { file: file.to_owned(), place, cause: Box::new(cause) }
    }
}

impl fmt::Display for InputError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.place {
            Some(place) => write!(f, "{}, {place}: {}", self.file, self.cause),
            None => write!(f, "{}: {}", self.file, self.cause),
        }
    }
}

impl std::error::Error for InputError {}

/// Why reading ends early.
pub(super) enum Stop {
    /// The caller wants no more batches.
    Cancelled,
    Refused(Option<Place>, Box<Cause>),
}

impl From<Cause> for Stop {
    fn from(cause: Cause) -> Self {
        Self::Refused(None, Box::new(cause))
    }
}

impl From<io::Error> for Stop {
    fn from(error: io::Error) -> Self {
        Cause::from(error).into()
    }
}

/// Text from the file is held as [`quoted`] gives it.
#[derive(Debug, thiserror::Error)]
pub(super) enum Cause {
    #[error("there is no such file; check the path")]
    Missing,
    #[error("it is a directory; name a file in it")]
    Directory,
    #[error("permission to read it is denied; check its owner and mode")]
    Denied,
    #[error("cannot read it: {0}")]
    Io(#[from] io::Error),
    #[error("it is larger than the limit of {limit} bytes; check that it is the right file")]
    TooLarge { limit: u64 },
    #[error(transparent)]
    Hash(merkle_core::Error),

    #[error("it holds binary data, not text; pass --raw if it holds 32-byte records")]
    Binary,
    #[error("it holds binary data, not text; check the file and --format")]
    NotText,
    #[error("the line holds a NUL byte, as a damaged file may; remove it, or get a whole copy")]
    Nul,
    #[error("JSON or a Markdown fence begins here; leave only the data in the file")]
    Embedded,
    #[error("it is {0}; unpack it, or save it as CSV or plain text")]
    Packed(&'static str),
    #[error(
        "it holds {size} bytes, which is not a multiple of 32; get a whole copy if it was cut, \
         or leave out --raw if it is text"
    )]
    RawSize { size: u64 },
    #[error("it holds text, not 32-byte records; leave out --raw")]
    RawText,
    #[error("its size changed while it was read; try again once it is complete")]
    Changed,
    #[error("the {what} is longer than the limit of {limit} bytes; {remedy}")]
    TooLong { what: &'static str, limit: usize, remedy: &'static str },
    #[error("there are more than {MAX_COLUMNS} columns; put each value in a row of its own")]
    TooWide,

    #[error("{0}; correct it, or get a whole copy of the file")]
    BadValue(merkle_core::Error),
    #[error("{0}; correct it, or start the line with \"# \" if it is a title or header")]
    BadFirstValue(merkle_core::Error),
    #[error(
        "{0} is a number that a spreadsheet or a floating-point type rounded, and its digits are \
         lost; export the values again as text, or in hex"
    )]
    Rounded(String),
    #[error("{0} is not a plain whole number; write it with no sign, point or separators")]
    Figure(String),
    #[error(
        "{0} may be one number with thousands separators; remove them, or pass --column if these \
         are columns"
    )]
    Thousands(String),
    #[error("{0} is a JSON number, so decimal, and this hash takes 64 hex digits in quotes")]
    NumberForBytes(String),
    #[error("the cell in {0} is empty; fill it in, or remove the row")]
    EmptyCell(String),
    #[error(
        "no values were found; check the file, or pass --hash-items to hash each line, or --raw \
         for 32-byte records"
    )]
    NoValues,
    #[error("more than {0} lines of text stand above the first value; start them with \"# \"")]
    LongTitle(usize),
    #[error("the last row looks like a total, not a leaf; remove it, or change its label")]
    Total,

    #[error("{0} and {1} could both be the leaves; pick one with --column{2}")]
    TwoColumns(String, String, &'static str),
    #[error("{0} looks like a row counter, and no other holds values; pick one with --column")]
    OnlyCounter(String),
    #[error("there is no column {wanted}; give --column {choices}")]
    NoSuchColumn { wanted: String, choices: String },
    #[error("two columns are named {0}; give --column a number")]
    TwinColumns(String),
    #[error(
        "the row has {found} cells where the first has {expected}; mend it, and put quotes \
         around any cell that holds a separator"
    )]
    Ragged { found: usize, expected: usize },
    #[error(
        "the index in {column} is {found} where {expected} should be, so the leaves would shift; \
         use `merkle set --from` to put each at its index, or, if this is no index, {remedy}"
    )]
    IndexGap { column: String, found: String, expected: String, remedy: &'static str },
    #[error("{0} is not an index; write a whole decimal number from 0, below 2^64")]
    BadIndex(String),
    #[error(
        "it is not clear which column is the index; give rows of index,value, or name one column \
         \"index\""
    )]
    NoIndex,
    #[error("a quote opens here and is never closed; close it, or get a whole copy of the file")]
    OpenQuote,
    #[error("a quote opens here and takes in rows that hold values; close it on its own line")]
    SwallowedRows,
    #[error(
        "this could be a comment or a row; put a space after # to skip it, or quotes around the \
         first cell to keep it"
    )]
    CommentOrRow,

    #[error("the JSON ends too soon; get a whole copy of the file")]
    JsonCut,
    #[error("the JSON is not valid at column {column}: {fault}; correct it, and save it as UTF-8")]
    JsonSyntax { fault: String, column: u64 },
    #[error("the JSON is nested more than {0} deep; give a flat array of values")]
    JsonDepth(u32),
    #[error("more follows the end of the JSON; join the parts into one, or import each by itself")]
    JsonTrailing,
    #[error("this item is not of the first one's kind; give only values, arrays or objects")]
    JsonMixed,
    #[error("the key {0} appears twice; keep one")]
    DuplicateKey(String),
    #[error("the values are nested in other JSON; take them out first, as with `jq .leaves`")]
    Nested,
    #[error("the object's keys are indexes; use `merkle set --from`, or give an array")]
    IndexMap,
}

impl Cause {
    pub fn at(self, place: Place) -> Stop {
        Stop::Refused(Some(place), Box::new(self))
    }
}

/// Text from a file, fit for a message: in quotes, escaped, and cut short if it is long.
pub(super) fn quoted(text: &str) -> String {
    const SHOWN: usize = 100;
    match text.char_indices().nth(SHOWN) {
        Some((end, _)) => format!("{:?}…", &text[..end]),
        None => format!("{text:?}"),
    }
}
