//! Reads values from files as people save them. `docs/input-files.md` states the rules.
//!
//! A leaf that is dropped or shifted changes the root, so a file that can be read in two ways is
//! refused. Everything streams, and nothing seeks.
//!
//! Text goes from `source` through `decode` to `text` or `json`, which cut it into rows. `table`
//! holds back the first rows, has `layout` decide what the columns are, and then checks every row
//! against that decision.

mod batch;
mod cell;
mod decode;
mod dialect;
mod error;
mod header;
mod items;
mod json;
mod label;
mod layout;
mod lines;
mod raw;
mod row;
mod source;
mod table;
#[cfg(test)]
mod tests;
mod text;

use std::io::Read;
use std::ops::ControlFlow;

use merkle_core::HashFn;

use self::batch::Output;
pub use self::batch::{Batch, Place};
pub use self::error::InputError;
use self::error::{Cause, Stop};
pub use self::source::Source;

/// The most bytes in a line, a CSV row or a JSON item.
const MAX_ROW_BYTES: usize = 1 << 20;
/// The most columns in a table, or distinct keys in a file of JSON objects.
const MAX_COLUMNS: usize = 4096;

/// How to read a file.
#[derive(Clone, Debug)]
pub struct Options {
    /// The hash, which decides what a value is.
    pub hash: HashFn,
    pub mode: Mode,
    /// In text, the column of values: a name, or a number from 1.
    pub column: Option<String>,
}

/// What a file holds.
#[derive(Clone, Copy, Debug)]
pub enum Mode {
    /// Values, as text.
    Values,
    /// Rows of index and value, as text.
    Pairs,
    /// 32-byte records.
    Raw,
    /// Lines, each of which is hashed to make a value.
    Items,
}

/// What the user should know about a file that was read.
#[derive(Debug, Default)]
pub struct Report {
    /// The column taken and what was skipped: a few lines at most, and none for a plain file.
    pub notes: Vec<String>,
}

/// What a row of text stands for.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Goal {
    Values,
    Pairs,
}

/// Gives `sink` the file's values in order, until it breaks. The hash accepts each of them.
///
/// # Errors
/// If the file cannot be read or is not clear. Batches may have been delivered by then, and the
/// caller must discard them.
pub fn read(
    source: Source,
    options: &Options,
    sink: &mut dyn FnMut(Batch) -> ControlFlow<()>,
) -> Result<Report, InputError> {
    let name = source.name().to_owned();
    let mut out = Output::new(sink);
    let read = match options.mode {
        Mode::Values => text::read(source, options, Goal::Values, &mut out),
        Mode::Pairs => text::read(source, options, Goal::Pairs, &mut out),
        Mode::Raw => raw::read(source, &options.hash, &mut out),
        Mode::Items => items::read(source, &options.hash, &mut out),
    };
    match read.and_then(|()| out.flush()) {
        Ok(()) | Err(Stop::Cancelled) => Ok(out.into_report()),
        Err(Stop::Refused(place, cause)) => Err(InputError::new(&name, place, *cause)),
    }
}

/// The whole of a text file, unpacked and decoded, with LF line ends and no byte-order mark.
///
/// # Errors
/// If it cannot be read, is binary, or decodes to more than `limit` bytes.
pub fn read_text(source: Source, limit: u64) -> Result<String, InputError> {
    let name = source.name().to_owned();
    let bytes = decode::open(source).and_then(|text| read_at_most(text, limit));
    let bytes = bytes.map_err(|cause| match cause {
        Cause::Binary => InputError::new(&name, None, Cause::NotText),
        cause => InputError::new(&name, None, cause),
    })?;
    Ok(String::from_utf8_lossy(&bytes).replace("\r\n", "\n").replace('\r', "\n"))
}

/// The whole of a binary file, unpacked only if its name ends in `.gz`.
///
/// # Errors
/// If it cannot be read or holds more than `limit` bytes.
pub fn read_bytes(source: Source, limit: u64) -> Result<Vec<u8>, InputError> {
    let name = source.name().to_owned();
    read_at_most(source.into_bytes(), limit).map_err(|cause| InputError::new(&name, None, cause))
}

fn read_at_most(reader: impl Read, limit: u64) -> Result<Vec<u8>, Cause> {
    let mut bytes = Vec::new();
    reader.take(limit.saturating_add(1)).read_to_end(&mut bytes)?;
    if bytes.len() as u64 > limit {
        return Err(Cause::TooLarge { limit });
    }
    Ok(bytes)
}
