//! Cuts a file into the JSON values that follow each other in it, holding few at a time.

use std::io::Read;

use merkle_core::formats::MAX_PROOF_BYTES;
use merkle_input::{Source, open_text};
use serde::de::IgnoredAny;

use crate::failure::{Failure, Result};

/// One value, or all that is left from where the text stops being JSON.
pub struct Piece {
    pub text: String,
    /// The line on which it starts.
    pub line: u64,
    pub is_last: bool,
    pub is_json: bool,
}

pub struct Pieces {
    file: String,
    /// `None` once it has ended.
    reader: Option<Box<dyn Read + Send>>,
    /// What is not yet given starts at `start`.
    buffer: Vec<u8>,
    start: usize,
    line: u64,
    is_done: bool,
}

impl Pieces {
    pub fn new(source: Source) -> Result<Self> {
        let (file, reader) = (source.name().to_owned(), Some(open_text(source)?));
        Ok(Self { file, reader, buffer: Vec::new(), start: 0, line: 1, is_done: false })
    }

    fn cut(&mut self) -> Result<Piece> {
        let mut last_fault = None;
        loop {
            let rest = &self.buffer[self.start..];
            let mut values = serde_json::Deserializer::from_slice(rest).into_iter::<IgnoredAny>();
            let (end, fault) = match values.next() {
                Some(Ok(_)) => (values.byte_offset(), None),
                Some(Err(error)) if !error.is_eof() => {
                    (rest.len(), Some((error.line(), error.column())))
                }
                _ => (rest.len(), None),
            };
            // A number that is cut short looks like a fault, until more has been read.
            let is_broken = fault.is_some() && std::mem::replace(&mut last_fault, fault) == fault;
            let is_last = blank_len(&rest[end..]) == rest.len() - end;
            if is_last && !is_broken && self.reader.is_some() {
                self.read_more()?;
                continue;
            }
            let (blank, line) = (blank_len(rest), self.line + lines(&rest[..blank_len(rest)]));
            // In the first, a parser's line numbers are the file's.
            let text = &rest[if self.start == 0 && self.line == 1 { 0 } else { blank }..end];
            let piece = Piece {
                text: String::from_utf8_lossy(text).into(),
                line,
                is_last,
                is_json: fault.is_none(),
            };
            (self.line, self.start) = (self.line + lines(&rest[..end]), self.start + end);
            return Ok(piece);
        }
    }

    /// Doubles what is held, so that a long value is parsed only a few times.
    fn read_more(&mut self) -> Result<()> {
        self.buffer.drain(..std::mem::take(&mut self.start));
        let (file, held) = (&self.file, self.buffer.len());
        if held > MAX_PROOF_BYTES {
            let (line, limit) = (self.line, MAX_PROOF_BYTES >> 20);
            return Err(Failure::Usage(format!(
                "{file}: the JSON from line {line} on is over the limit of {limit} MiB"
            )));
        }
        let wanted = held.max(1 << 20).min(MAX_PROOF_BYTES + 1 - held);
        let Some(reader) = &mut self.reader else { return Ok(()) };
        let read = reader.take(wanted as u64).read_to_end(&mut self.buffer);
        let read =
            read.map_err(|cause| Failure::Usage(format!("{file}: cannot be read: {cause}")))?;
        self.reader.take_if(|_| read < wanted);
        Ok(())
    }
}

/// How many lines end in `bytes`, with LF, CRLF or CR.
fn lines(bytes: &[u8]) -> u64 {
    let count = |end: u8| bytes.iter().filter(|&&byte| byte == end).count() as u64;
    count(b'\n').max(count(b'\r'))
}

/// How much of JSON's white space `bytes` start with.
fn blank_len(bytes: &[u8]) -> usize {
    bytes.iter().take_while(|byte| b" \t\r\n".contains(byte)).count()
}

/// There is always one, even if it is empty. None follows an error.
impl Iterator for Pieces {
    type Item = Result<Piece>;

    fn next(&mut self) -> Option<Result<Piece>> {
        let piece = (!self.is_done).then(|| self.cut())?;
        self.is_done = !piece.as_ref().is_ok_and(|piece| !piece.is_last);
        Some(piece)
    }
}
