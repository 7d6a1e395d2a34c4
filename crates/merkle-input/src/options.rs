//! How to read a file, and the limits that bound memory.

use merkle_core::HashFn;

use crate::abi::Abi;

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
    /// The sheet to read, if the file is a workbook. Without it, only one may hold rows.
    pub sheet: Option<String>,
    /// In [`Mode::Values`], makes a leaf of each row's cells. No column is then a value or an index.
    pub abi: Option<Abi>,
    /// With [`abi`](Self::abi), the column of each type, given as [`column`](Self::column) is. If
    /// it is empty, the reader finds them.
    pub columns: Vec<String>,
    /// With [`abi`](Self::abi), whether the first row names the columns.
    pub header: Header,
    /// With [`abi`](Self::abi), whether batches hold the cells for [`Batch::row`](crate::Batch::row).
    pub keep_rows: bool,
}

impl Options {
    /// For an empty tree, with the columns left for the reader to find.
    pub fn new(hash: HashFn, mode: Mode) -> Self {
        Self {
            hash,
            mode,
            column: None,
            index_column: IndexColumn::Detect,
            len: 0,
            little_endian: false,
            sheet: None,
            abi: None,
            columns: Vec::new(),
            header: Header::Detect,
            keep_rows: false,
        }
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

/// Whether a table's first row names its columns.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Header {
    /// The first rows' contents decide.
    Detect,
    /// It does.
    Present,
    /// Every row is data.
    Absent,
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
