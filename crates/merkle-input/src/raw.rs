//! `--raw`: 32-byte records.

use std::io::{self, Read};

use merkle_core::Value;

use crate::batch::{BATCH_LEN, Output};
use crate::decode::{HEAD_BYTES, is_text_of_values, refuse_archive};
use crate::error::{Cause, Stop};
use crate::notation::Notation;
use crate::options::Options;
use crate::row::Place;
use crate::source::{GZIP_MAGIC, Source, peek};

pub fn read(source: Source, options: &Options, out: &mut Output) -> Result<(), Stop> {
    let promised = source.unpacked_size();
    let (head, mut stream) = peek(source.into_bytes(), HEAD_BYTES)?;
    if is_text_of_values(&head) {
        return Err(Cause::RawText.into());
    }
    if head.starts_with(GZIP_MAGIC) {
        out.note("it begins as gzip does, and was read as it is; --raw unpacks only a .gz file");
    }
    // A record may begin with any bytes, so this alone is no ground to refuse it.
    if let Err(Cause::Packed(kind)) = refuse_archive(&head) {
        out.note(format!("warning: it looks as if it is {kind}, and was read as it is"));
    }
    let (mut size, mut ended) = (0, false);
    while !ended {
        let mut values = vec![Value::ZERO; BATCH_LEN];
        let filled = fill(&mut stream, bytemuck::cast_slice_mut(&mut values))?;
        let first = size / 32 + 1;
        size += filled as u64;
        if size % 32 != 0 {
            return Err(Cause::RawSize(size).into());
        }
        values.truncate(filled / 32);
        ended = values.len() < BATCH_LEN;
        if options.little_endian {
            values.iter_mut().for_each(|value| value.0.reverse());
        }
        if options.hash.check_values(&values).is_err() {
            for (record, &value) in (first..).zip(&values) {
                Notation::of(options)
                    .check_bytes(value)
                    .map_err(|it| it.at(Place::Record(record)))?;
            }
        }
        out.send(Place::Record(first), values)?;
    }
    // The caller may have shaped a list by `Source::raw_len`.
    if promised.is_some_and(|promised| promised != size) {
        return Err(Cause::Changed.into());
    }
    Ok(())
}

/// Reads until `buf` is full or the stream ends.
fn fill(stream: &mut impl Read, buf: &mut [u8]) -> io::Result<usize> {
    let mut filled = 0;
    while filled < buf.len() {
        match stream.read(&mut buf[filled..])? {
            0 => break,
            len => filled += len,
        }
    }
    Ok(filled)
}
