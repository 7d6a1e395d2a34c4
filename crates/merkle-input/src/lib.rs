//! Reads the leaves of a Merkle tree from a file as people save it: lines, CSV, JSON, `.xlsx` or
//! 32-byte records, gzipped or not. With an [`Abi`], each row of cells becomes a leaf as Solidity
//! computes it. The repository's `docs/input-files.md` states the rules.
//!
//! A leaf that is dropped or shifted changes the root, so a file that can be read in two ways is
//! refused. Everything streams, and nothing seeks.
//!
//! ```
//! use std::{io::Cursor, ops::ControlFlow};
//! use merkle_core::{HashFn, Value};
//! use merkle_input::{Mode, Options, Source, read};
//!
//! let file = || Source::new("leaves.csv", None, Cursor::new("leaf_index,leaf\n0,70\n1,80\n"));
//! let mut options = Options::new(HashFn::poseidon(), Mode::Values);
//! let mut leaves = Vec::new();
//! read(file(), &options, &mut |batch| ControlFlow::Continue(leaves.extend(batch.values)))?;
//! assert_eq!(leaves, [Value::from(70), Value::from(80)]);
//!
//! // In a tree that has two leaves already, the same rows would land in the wrong slots.
//! options.len = 2;
//! let error = read(file(), &options, &mut |_| ControlFlow::Continue(())).unwrap_err();
//! assert!(error.to_string().starts_with("leaves.csv, line 2: the index in column 1"));
//! # Ok::<(), merkle_input::Error>(())
//! ```

// Text goes from `source` through `decode` to `text` or `json`, which cut it into rows. `table`
// holds back the first rows, has `layout` choose the columns, and then checks every row against
// that choice. `slots` has the rule that keeps a leaf out of a slot which its row contradicts.
// A workbook's rows come from `sheet`. Rows of typed cells go from `table` to `encode` instead.
mod abi;
mod batch;
mod columns;
mod decode;
mod dialect;
mod dump;
mod encode;
mod error;
mod header;
mod items;
mod json;
mod label;
mod layout;
mod lines;
mod names;
mod notation;
mod numbers;
mod options;
mod quote;
mod raw;
mod row;
mod sample;
mod sheet;
mod slots;
mod source;
mod table;
#[cfg(test)]
mod tests;
mod text;

use std::io::Read;
use std::ops::ControlFlow;

pub use crate::abi::Abi;
pub use crate::abi::fault::AbiError;
use crate::batch::Output;
pub use crate::batch::{Batch, Report};
pub use crate::dump::{DumpError, read_dump};
pub use crate::error::Error;
use crate::error::{Cause, Stop};
pub use crate::options::{Header, IndexColumn, Mode, Options};
pub use crate::row::Place;
pub use crate::source::Source;

/// Gives `sink` the file's values in order, until it breaks. The hash accepts each of them.
///
/// # Errors
/// If the file cannot be read or is not clear. Batches may have been delivered by then, and the
/// caller must discard them.
pub fn read(
    source: Source,
    options: &Options,
    sink: &mut dyn FnMut(Batch) -> ControlFlow<()>,
) -> Result<Report, Error> {
    let (name, mut out) = (source.name().to_owned(), Output::new(sink));
    let read = match options.mode {
        Mode::Values | Mode::Pairs => text::read(source, options, &mut out),
        Mode::Raw => raw::read(source, options, &mut out),
        Mode::Items => items::read(source, &options.hash, &mut out),
    };
    let Err(Stop::Refused(place, cause)) = read.and_then(|()| out.flush()) else {
        return Ok(out.into_report());
    };
    // Rows of index and value are always text, so the usual remedies do not apply.
    let cause = match (*cause, options.mode) {
        (Cause::NoValues, Mode::Pairs) => Cause::NoPairs,
        (Cause::Binary(_), Mode::Pairs) => Cause::Binary("give rows of index,value"),
        (cause, Mode::Values) if options.abi.is_some() => cause.for_rows(),
        (cause, _) => cause,
    };
    Err(Error::new(&name, place, cause))
}

/// The whole of a text file, unpacked and decoded, with LF line ends and no byte-order mark.
///
/// # Errors
/// If it cannot be read, is binary, or decodes to more than `limit` bytes.
pub fn read_text(source: Source, limit: u64) -> Result<String, Error> {
    let name = source.name().to_owned();
    let bytes = read_at_most(open_text(source)?, limit);
    let bytes = bytes.map_err(|cause| Error::new(&name, None, cause))?;
    Ok(String::from_utf8_lossy(&bytes).replace("\r\n", "\n").replace('\r', "\n"))
}

/// A text file as a stream, unpacked and decoded, with no byte-order mark.
///
/// # Errors
/// If it cannot be read, or is binary.
pub fn open_text(source: Source) -> Result<Box<dyn Read + Send>, Error> {
    let name = source.name().to_owned();
    decode::open(source, "check the file and --format")
        .map_err(|cause| Error::new(&name, None, cause))
}

/// The whole of a binary file, unpacked only if its name ends in `.gz`.
///
/// # Errors
/// If it cannot be read or holds more than `limit` bytes.
pub fn read_bytes(source: Source, limit: u64) -> Result<Vec<u8>, Error> {
    let name = source.name().to_owned();
    read_at_most(source.into_bytes(), limit).map_err(|cause| Error::new(&name, None, cause))
}

fn read_at_most(reader: impl Read, limit: u64) -> Result<Vec<u8>, Cause> {
    let mut bytes = Vec::new();
    let len = reader.take(limit.saturating_add(1)).read_to_end(&mut bytes)?;
    if len as u64 > limit { Err(Cause::TooLarge { limit }) } else { Ok(bytes) }
}
