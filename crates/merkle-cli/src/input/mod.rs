//! Reads values from files as people save them. `docs/input-files.md` states the rules.
//!
//! A leaf that is dropped or shifted changes the root, so a file that can be read in two ways is
//! refused. Everything streams, and nothing seeks.
//!
//! Text goes from `source` through `decode` to `text` or `json`, which cut it into rows. `table`
//! holds back the first rows, has `layout` choose the columns, and then checks every row against
//! that choice. `slots` has the rule that keeps a leaf out of a slot which its row contradicts.

mod batch;
mod cell;
mod columns;
mod decode;
mod dialect;
mod error;
mod header;
mod items;
mod json;
mod label;
mod layout;
mod lines;
mod names;
mod options;
mod place;
mod raw;
mod row;
mod sample;
mod slots;
mod source;
mod table;
#[cfg(test)]
mod tests;
mod text;

use std::io::Read;
use std::ops::ControlFlow;

use self::batch::Output;
pub use self::batch::{Batch, Report};
pub use self::error::InputError;
use self::error::{Cause, Stop};
pub use self::options::{IndexColumn, Mode, Options};
pub use self::source::Source;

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
        Mode::Values | Mode::Pairs => text::read(source, options, &mut out),
        Mode::Raw => raw::read(source, options, &mut out),
        Mode::Items => items::read(source, &options.hash, &mut out),
    };
    match read.and_then(|()| out.flush()) {
        Ok(()) | Err(Stop::Cancelled) => Ok(out.into_report()),
        Err(Stop::Refused(place, cause)) => {
            // Rows of index and value are always text, so the usual remedies do not apply.
            let cause = match (*cause, options.mode) {
                (Cause::NoValues, Mode::Pairs) => Cause::NoPairs,
                (Cause::Binary, Mode::Pairs) => Cause::BinaryPairs,
                (cause, _) => cause,
            };
            Err(InputError::new(&name, place, cause))
        }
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
