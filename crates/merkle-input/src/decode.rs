//! From a file's bytes to text in which ASCII stands for itself.
//!
//! Values and separators are ASCII, so only UTF-16 needs transcoding. UTF-8 and the legacy code
//! pages pass through, and no code page is ever guessed.

use std::io::Read;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};
use encoding_rs_io::DecodeReaderBytesBuilder;

use crate::error::Cause;
use crate::source::{Source, Stream, peek};

/// How much of a file shows its encoding, and whether it is text at all.
pub const HEAD_BYTES: usize = 4096;
pub const UTF8_BOM: &[u8] = b"\xef\xbb\xbf";
pub const ZIP_MAGIC: &[u8] = b"PK\x03\x04";

const ARCHIVES: [(&[u8], &str); 8] = [
    (ZIP_MAGIC, "a zip archive or a spreadsheet"),
    (b"\xd0\xcf\x11\xe0", "an Excel or Word file"),
    (b"%PDF-1.", "a PDF document"),
    (b"PAR1\x15", "a Parquet file"),
    (b"SQLite format 3\0", "an SQLite database"),
    (b"\x28\xb5\x2f\xfd", "packed with zstd"),
    (b"\xfd7zXZ\0", "packed with xz"),
    (b"BZh91AY", "packed with bzip2"),
];

/// The file's text, with no byte-order mark. `if_binary` is the remedy for a file that has none.
pub fn open(source: Source, if_binary: &'static str) -> Result<Stream, Cause> {
    text_of(source.into_text()?, if_binary)
}

/// The same, of a file that is unpacked already.
pub fn text_of(stream: Stream, if_binary: &'static str) -> Result<Stream, Cause> {
    let (head, mut stream) = peek(stream, HEAD_BYTES)?;
    refuse_archive(&head)?;
    let encoding = encoding_of(&head);
    let (text, _, malformed) = encoding.decode(&head);
    // A single record may by chance have no control byte, and begin as a comment does.
    let one_record = head.len() == 32 && malformed;
    if is_binary(&text) || one_record {
        return Err(Cause::Binary(if_binary));
    }
    if encoding != UTF_8 {
        let mut decoder = DecodeReaderBytesBuilder::new();
        return Ok(Box::new(decoder.encoding(Some(encoding)).strip_bom(true).build(stream)));
    }
    if head.starts_with(UTF8_BOM) {
        stream.read_exact(&mut [0; UTF8_BOM.len()])?;
    }
    Ok(stream)
}

pub fn refuse_archive(head: &[u8]) -> Result<(), Cause> {
    let archive = ARCHIVES.iter().find(|(magic, _)| head.starts_with(magic));
    archive.map_or(Ok(()), |(_, kind)| Err(Cause::Packed(kind)))
}

/// Whether a file that begins with `head` is values written as text, beyond reasonable doubt.
pub fn is_text_of_values(head: &[u8]) -> bool {
    let text = encoding_of(head).decode(head).0;
    let foreign = text.chars().filter(|c| !c.is_ascii()).count();
    if is_binary(&text) || foreign * 8 > text.chars().count() {
        return false;
    }
    // A record may well be a padded word or one repeated letter, so being printable is not enough.
    let is_value =
        |run: &str| (64..=78).contains(&run.len()) && run.as_bytes().chunk_by(u8::eq).count() > 2;
    let has_lines = text.contains(['\n', '\r']) && text.contains(|c: char| c.is_ascii_digit());
    has_lines
        || text.starts_with("[\"")
        || text.split(|c: char| !c.is_ascii_hexdigit()).any(is_value)
}

/// UTF-8 stands for every encoding that extends ASCII.
fn encoding_of(head: &[u8]) -> &'static Encoding {
    if let Some((encoding, _)) = Encoding::for_bom(head) {
        return encoding;
    }
    // With no mark, UTF-16 shows in the zero half of each ASCII character.
    let (units, _) = head.as_chunks::<2>();
    let mostly_ascii = |unit_of: fn([u8; 2]) -> u16| {
        let ascii = units.iter().filter(|&&unit| (1..128).contains(&unit_of(unit)));
        ascii.count() * 2 > units.len()
    };
    match (mostly_ascii(u16::from_le_bytes), mostly_ascii(u16::from_be_bytes)) {
        (true, _) => UTF_16LE,
        (_, true) => UTF_16BE,
        _ => UTF_8,
    }
}

/// One in ten random bytes is a control character, while a note may hold a stray one. Escape is
/// not counted, since logs and ISO-2022 text are full of it.
fn is_binary(text: &str) -> bool {
    let is_control = |byte: &u8| *byte < b' ' && !byte.is_ascii_whitespace() && *byte != 0x1b;
    text.bytes().filter(is_control).count() * 64 > text.chars().count()
}
