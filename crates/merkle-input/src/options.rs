//! How to read a file, and the limits that bound memory.

use merkle_core::HashFn;

/// The most bytes in a line, a CSV row or a JSON item.
pub const MAX_ROW_BYTES: usize = 1 << 20;
/// The most columns in a table, or distinct keys in a file of JSON objects.
pub const MAX_COLUMNS: usize = 4096;

/// How to read a file.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// The hash, which decides what a value is.
    pub hash: HashFn,
    /// What the file holds.
    pub mode: Mode,
    /// The column of values: a name, a path such as `args.leaf`, or a number from 1.
    pub column: Option<String>,
    /// The column of indexes.
    pub index_column: IndexColumn,
    /// How many leaves there are already, which is the slot that the first value takes.
    pub len: u64,
    /// Whether records and hex values have their lowest byte first.
    pub little_endian: bool,
}

impl Options {
    /// For an empty tree, with the columns left for the reader to find.
    pub fn new(hash: HashFn, mode: Mode) -> Self {
        let index_column = IndexColumn::Detect;
        Self { hash, mode, column: None, index_column, len: 0, little_endian: false }
    }
}

/// What a file holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Mode {
    /// Values to append, as text.
    Values,
    /// Rows of index and value, as text.
    Pairs,
    /// 32-byte records.
    Raw,
    /// Lines, each of which is hashed to make a value.
    Items,
}

/// Which column holds the leaves' indexes.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum IndexColumn {
    /// The columns' names and contents decide.
    Detect,
    /// This one, given as [`Options::column`] is.
    Given(String),
    /// None does.
    Absent,
}
