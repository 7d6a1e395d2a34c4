//! Every refusal, each with its cause and its remedy.

use std::io;

use struson::reader::ReaderError;

use crate::abi::fault::Fault;
use crate::options::MAX_COLUMNS;
use crate::row::Place;

/// The way out of a refusal about an index, when leaves are appended.
const INDEX_REMEDIES: &str = "use `merkle set --from` to put each at its index. If this column is \
                              not the leaves' index, name the one that is with --index-column, or \
                              pass --no-index-column";
/// The same, when each leaf is written at its index.
const PAIR_REMEDY: &str = "name the column of indexes with --index-column, or, if there is none, \
                          append the values with `merkle import --no-index-column`";
const POSEIDON: &str = "decimal field elements need a tree or list made with --hash poseidon";

/// A file that was refused. It displays as file, place, cause and remedy.
#[derive(Debug, thiserror::Error)]
#[error("{file}{}: {cause}", place.map(|place| format!(", {place}")).unwrap_or_default())]
#[non_exhaustive]
pub struct Error {
    /// The file's name.
    pub file: String,
    /// Where the fault is, unless it is in the file as a whole.
    pub place: Option<Place>,
    cause: Box<Cause>,
}

impl Error {
    pub(crate) fn new(file: &str, place: Option<Place>, cause: Cause) -> Self {
        Self { file: file.to_owned(), place, cause: Box::new(cause) }
    }
}

/// Why reading ends early.
pub enum Stop {
    /// The caller wants no more batches.
    Cancelled,
    Refused(Option<Place>, Box<Cause>),
}

impl<T: Into<Cause>> From<T> for Stop {
    fn from(cause: T) -> Self {
        Self::Refused(None, Box::new(cause.into()))
    }
}

/// A cell that is not the slot of its row's leaf, or not the number that a row counter has reached.
#[derive(Debug, thiserror::Error)]
#[error("{place} has {found}, and its leaf takes slot {slot}")]
pub struct Mismatch {
    pub column: String,
    pub found: String,
    pub counter: Option<u64>,
    pub place: Place,
    pub slot: u64,
    pub len: u64,
}

/// Text from the file is held as [`quoted`](crate::quote::quoted) gives it.
#[derive(Debug, thiserror::Error)]
pub enum Cause {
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
    Hash(#[from] merkle_core::Error),

    #[error("it holds binary data, not text; {0}")]
    Binary(&'static str),
    #[error("the line holds a NUL byte, as a damaged file may; remove it, or get a whole copy")]
    Nul,
    #[error("JSON or a Markdown fence begins here; leave only the data in the file")]
    JsonInText,
    #[error("it is {0}; unpack it, or save it as CSV or plain text")]
    Packed(&'static str),
    #[error(
        "it holds {0} bytes, which is not a multiple of 32; get a whole copy if it was cut, \
         or leave out --raw if it is text"
    )]
    RawSize(u64),
    #[error("it holds text, not 32-byte records; leave out --raw")]
    RawText,
    #[error("its size changed while it was read; try again once it is complete")]
    Changed,
    #[error("the {0} is longer than the limit of {1} bytes; {2}")]
    TooLong(&'static str, usize, &'static str),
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
    Formatted(String),
    #[error(
        "{0} may be one number with thousands separators; remove them, or pass --column if these \
         are columns"
    )]
    Thousands(String),
    #[error("{0} is a number, so decimal, and this hash takes 64 hex digits as text; {POSEIDON}")]
    NumberForBytes(String),
    #[error("{0}; it looks like a decimal number, and {POSEIDON}")]
    Decimal(merkle_core::Error),
    #[error("{0}; it would fit with its bytes reversed, so {1} --little-endian if that is meant")]
    ByteOrder(merkle_core::Error, &'static str),
    #[error("{0} is not 1 to 32 bytes of two hex digits each, which --little-endian needs")]
    NotBytes(String),
    #[error("the cell in {0} is empty; fill it in, or remove the row")]
    EmptyCell(String),
    #[error(
        "no values were found; check the file, or pass --hash-items to hash each line, or --raw \
         for 32-byte records"
    )]
    NoValues,
    #[error("no values were found; check the file, which should have rows of index,value")]
    NoPairs,
    #[error("more than {0} lines of text stand above the first value; start them with \"# \"")]
    LongTitle(usize),
    #[error("the last row looks like a total, not a leaf; remove it, or change its label")]
    Total,

    #[error("{0} and {1} could both be the leaves; pick one with --column{2}")]
    TwoColumns(String, String, &'static str),
    #[error("{0} looks like a row counter, and no other holds values; pick one with --column")]
    OnlyCounter(String),
    #[error("there is no column {wanted}; give {flag} {choices}")]
    NoSuchColumn { flag: &'static str, wanted: String, choices: String },
    #[error("two columns are named {name}; give {flag} a number")]
    TwinColumns { flag: &'static str, name: String },
    #[error(
        "the row has {found} cells where the first has {expected}; mend it, and put quotes \
         around any cell that holds a separator"
    )]
    Ragged { found: usize, expected: usize },
    #[error(
        "the index in {} is {} where {} should be: len is {}, so this leaf would take slot {}. \
         Give the rows in order with none missing or repeated, or {INDEX_REMEDIES}",
        .0.column, .0.found,
        if .0.counter == Some(0) { "0 or 1".into() } else { .0.counter.unwrap_or(.0.slot).to_string() },
        .0.len, .0.slot
    )]
    WrongIndex(Box<Mismatch>),
    #[error(
        "{} holds the slots in another order: here it is {}, but len is {}, so this leaf would \
         take slot {}. Sort the rows, or {INDEX_REMEDIES}",
        .0.column, .0.found, .0.len, .0.slot
    )]
    Reordered(Box<Mismatch>),
    #[error(
        "{key} is {found}, but len is {len}, so the first leaf would take slot {len}. If that is \
         not its index, name the rows' own with --index-column, or pass --no-index-column"
    )]
    WrongStart { key: String, found: String, len: u64 },
    #[error("{0} cannot hold both the indexes and the values; check --index-column")]
    IndexIsValues(String),
    #[error(
        "{0} is not an index, which is a whole number below 2^64; correct it, or {PAIR_REMEDY}"
    )]
    BadIndex(String),
    #[error("the index in {0} is empty; fill it in, or {PAIR_REMEDY}")]
    EmptyIndex(String),
    #[error("it is not clear which column is the index{0}; {PAIR_REMEDY}")]
    UnclearIndex(String),
    #[error("a quote opens here and is never closed; close it, or get a whole copy of the file")]
    OpenQuote,
    #[error("a quote opens here and takes in rows that hold values; close it on its own line")]
    SwallowedRows,
    #[error(
        "this could be a comment or a row; put a space after # to skip it, or quotes around the \
         first cell to keep it"
    )]
    CommentOrRow,

    #[error("in {column}, {fault}{hint}")]
    Cell { column: String, fault: Fault, hint: &'static str },
    #[error("there is a header and no row; check the file, or pass --no-header")]
    NoRows,
    #[error("this is a valid row, and no header; leave out --header")]
    RowForHeader,
    #[error("the row looks like a total; remove it")]
    TotalRow,
    #[error("--columns names {given} and the types are {types}; give one column for each type")]
    ColumnCount { given: usize, types: usize },
    #[error(
        "a cell is missing: the types are {types}, and the row has {found}; fill it in, and put \
         commas, semicolons or tabs between cells"
    )]
    FewColumns { found: usize, types: String },
    #[error(
        "there are more columns than the types {types}: {columns}. Pick them with --columns, or \
         remove any thousands separators"
    )]
    SpareColumns { columns: String, types: String },
    #[error("{0} may number the rows, and be no amount; give each type's column with --columns")]
    CounterAsAmount(String),
    #[error("{0} holds {1}, and has no type; remove it, or pick the columns with --columns")]
    SpareCell(String, String),
    #[error("{0} and {1} may be one number with thousands separators; write it without them")]
    Grouped(String, String),
    #[error(
        "it is not clear which array or map holds the rows{0}; give --columns their paths, such as \
         claims.address or claims.1"
    )]
    UnclearRows(String),
    #[error(
        "the key {0} is an address, and the first of its object is not; correct or remove that"
    )]
    MixedKeys(String),

    #[error(
        "it is a zip archive, but no .xlsx spreadsheet that can be read ({0}); unpack it, or save \
         it as CSV"
    )]
    Workbook(String),
    #[error("a formula has no saved result; open the file in a spreadsheet, and save it again")]
    NotCalculated,
    #[error("--sheet is for an .xlsx workbook, and this is not one")]
    NoWorkbook,
    #[error("it unpacks to more than {all} MiB, or its styles to {styles} MiB; save it as CSV")]
    Unpacks { all: u64, styles: u64 },
    #[error("the sheets {0} and {1} both hold cells; pick one with --sheet")]
    TwoSheets(String, String),
    #[error("there is no sheet {0}; give --sheet a name from {1}")]
    NoSuchSheet(String, String),

    /// The parser's own error, until its place and its remedy have been worked out.
    #[error("cannot read it: {0}")]
    Json(#[from] ReaderError),
    #[error("the JSON ends too soon; get a whole copy of the file")]
    JsonCut,
    #[error("the JSON is not valid at column {0}: {1}; correct it, and save it as UTF-8")]
    JsonSyntax(u64, String),
    #[error(
        "the JSON is not valid ({0}) because its encoding is not UTF-8: in Shift-JIS, GBK or Big5 \
         half of a character may read as a backslash; convert it to UTF-8, as with `iconv`"
    )]
    JsonEncoding(String),
    #[error("the JSON is nested more than {0} deep; give a flat array of values")]
    JsonDepth(u32),
    #[error("more follows the end of the JSON; join the parts into one, or import each by itself")]
    JsonTrailing,
    #[error("this item is not of the first one's kind; give only values, arrays or objects")]
    JsonMixed,
    #[error("the key {0} appears twice; keep one")]
    KeyTwice(String),
    #[error("the values are nested in other JSON; give each a row of its own, as with `jq`")]
    Nested,
    #[error("an object stands where a value should; give --column the path of a key in it, as a.b")]
    Object,
    #[error("the reply reports an error, so its data may not be whole: {0}; fetch it again")]
    ErrorReply(String),
    #[error("the object holds no array with the values; check the file, the hash and --column")]
    NoArray,
    #[error("the arrays {0} and {1} could both be meant; pick one with --column")]
    TwoArrays(String, String),
    #[error(
        "the array {0} may hold the leaves' indexes, or name their column; give each leaf an object \
         with its index, or pass --no-index-column"
    )]
    IndexArray(String),
    #[error("by its name, the array {0} may not hold leaves; pick the one that does with --column")]
    ForeignArray(String),
    #[error("the value in {0} and an array could both be meant; pick one with --column")]
    BesideArray(String),
    #[error("the array {0} holds values, but its first item has none; correct or remove that item")]
    FirstItemBlank(String),
    #[error("the object holds no array, and {0} may not be a leaf; if it is, pass --column")]
    UnclearObject(String),
    #[error("the object's keys are indexes; use `merkle set --from`, or give an array")]
    IndexMap,
}

impl Cause {
    pub fn at(self, place: Place) -> Stop {
        Stop::Refused(Some(place), Box::new(self))
    }

    /// The same cause, with a remedy that applies to rows of typed cells.
    pub fn for_rows(self) -> Self {
        match self {
            Self::Binary(_) => Self::Binary("give rows as CSV, JSON or .xlsx"),
            Self::NoArray => Self::UnclearRows(String::new()),
            Self::ForeignArray(path) => Self::UnclearRows(format!(": it may be {path}")),
            Self::TwoArrays(one, other) => Self::UnclearRows(format!(": {one} or {other}")),
            cause => cause,
        }
    }
}
