//! Lines that end in LF, CRLF or CR, and the fast path for lines of plain hex.

use std::io::{self, Read};

use merkle_core::Value;

use crate::batch::{BATCH_LEN, Output};
use crate::error::{Cause, Stop};
use crate::options::MAX_ROW_BYTES;
use crate::row::Place;
use crate::source::Stream;

/// The size of one read, and of the view that [`Lines::peek`] gives.
const CHUNK: usize = 64 << 10;

pub struct Lines {
    stream: Stream,
    /// The bytes not yet taken are `buffer[start..end]`.
    buffer: Vec<u8>,
    start: usize,
    end: usize,
    ended: bool,
    /// How many lines have been taken, which is the number of the last.
    pub taken: u64,
    /// What ended the last line that [`next`](Self::next) gave.
    pub ending: &'static [u8],
}

impl Lines {
    pub fn new(stream: Stream) -> Self {
        Self { stream, buffer: Vec::new(), start: 0, end: 0, ended: false, taken: 0, ending: b"" }
    }

    /// The next [`CHUNK`] bytes, or all that are left. It does not depend on how a pipe delivers.
    pub fn peek(&mut self) -> io::Result<&[u8]> {
        while self.end - self.start < CHUNK && !self.ended {
            self.refill()?;
        }
        Ok(&self.buffer[self.start..self.end.min(self.start + CHUNK)])
    }

    /// The next line's number, and its bytes without the line end.
    pub fn next(&mut self) -> Result<Option<(u64, &[u8])>, Stop> {
        let mut len = 0;
        self.ending = loop {
            let rest = &self.buffer[self.start..self.end];
            len = memchr::memchr2(b'\n', b'\r', &rest[len..]).map_or(rest.len(), |at| len + at);
            if len > MAX_ROW_BYTES {
                let cause = Cause::TooLong("line", MAX_ROW_BYTES, "put one value on each line");
                return Err(cause.at(Place::Line(self.taken + 1)));
            }
            match &rest[len..] {
                [] | [b'\r'] if !self.ended => self.refill()?,
                [] if len == 0 => return Ok(None),
                [] => break b"",
                [b'\r', b'\n', ..] => break b"\r\n",
                [b'\r', ..] => break b"\r",
                _ => break b"\n",
            }
        };
        let line = &self.buffer[self.start..][..len];
        self.start += len + self.ending.len();
        self.taken += 1;
        Ok(Some((self.taken, line)))
    }

    /// Takes lines that are exactly 64 hex digits, with or without `0x`, for as long as they are
    /// in the buffer and fit the batch. Anything else is left for [`next`](Self::next).
    pub fn take_hex(&mut self, out: &mut Output) -> Result<u64, Stop> {
        let before = self.taken;
        out.extend(Place::Line(before + 1), |values| {
            let mut rest = &self.buffer[self.start..self.end];
            let len = values.len();
            while values.len() < BATCH_LEN
                && let Some((value, after)) = hex_line(rest)
            {
                values.push(value);
                rest = after;
            }
            self.taken += (values.len() - len) as u64;
            self.start = self.end - rest.len();
        })?;
        Ok(self.taken - before)
    }

    /// Everything that has not been taken.
    pub fn into_rest(mut self) -> Stream {
        self.buffer.truncate(self.end);
        self.buffer.drain(..self.start);
        Box::new(io::Cursor::new(self.buffer).chain(self.stream))
    }

    fn refill(&mut self) -> io::Result<()> {
        if self.buffer.len() - self.end < CHUNK {
            self.buffer.copy_within(self.start..self.end, 0);
            (self.start, self.end) = (0, self.end - self.start);
            self.buffer.resize(self.buffer.len().max(self.end + 2 * CHUNK), 0);
        }
        let len = self.stream.read(&mut self.buffer[self.end..])?;
        self.end += len;
        self.ended = len == 0;
        Ok(())
    }
}

#[inline]
fn hex_line(bytes: &[u8]) -> Option<(Value, &[u8])> {
    let bytes = if let [b'0', b'x' | b'X', rest @ ..] = bytes { rest } else { bytes };
    let (digits, after) = bytes.split_first_chunk::<64>()?;
    let after = match after {
        [b'\n', rest @ ..] | [b'\r', b'\n', rest @ ..] => rest,
        [b'\r', _, ..] => &after[1..],
        _ => return None,
    };
    Some((Value(const_hex::decode_to_array(digits).ok()?), after))
}
