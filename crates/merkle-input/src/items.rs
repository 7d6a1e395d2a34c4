//! `--hash-items`: the hash of each line's bytes.

use std::io::{BufRead, BufReader, Read};

use encoding_rs::Encoding;
use merkle_core::HashFn;

use crate::batch::Output;
use crate::decode::refuse_archive;
use crate::error::{Cause, Stop};
use crate::row::Place;
use crate::source::{GZIP_MAGIC, Source};

/// The most bytes in an item.
pub const MAX_ITEM_BYTES: usize = 16 << 20;

type Test = fn(&[u8]) -> bool;

/// Items that their author may not have meant. The first of each kind gets a warning.
const WARNINGS: [(Test, &str); 4] = [
    (<[u8]>::is_empty, "is empty, and became a leaf"),
    (
        |item| matches!(item, [b' ' | b'\t', ..] | [.., b' ' | b'\t']),
        "begins or ends with a space or tab, which was hashed as part of it",
    ),
    (
        |item| memchr::memchr(b'\r', item).is_some(),
        "holds a CR with no LF, which was hashed as part of it",
    ),
    (
        holds_hex_of_bytes,
        "holds an address or a hash in hex. Its text was hashed, not the bytes that it stands \
         for, so a contract would compute another leaf",
    ),
];

pub fn read(source: Source, hash: &HashFn, out: &mut Output) -> Result<(), Stop> {
    // The wrong hash is refused even if the file is empty.
    hash.hash_item(&[])?;
    let mut reader = BufReader::with_capacity(64 << 10, source.into_bytes());
    let mut line = Vec::new();
    let mut pending = WARNINGS.to_vec();
    for number in 1.. {
        let place = Place::Line(number);
        line.clear();
        if reader.by_ref().take(MAX_ITEM_BYTES as u64 + 2).read_until(b'\n', &mut line)? == 0 {
            break;
        }
        if number == 1 {
            refuse_archive(&line)?;
        }
        let item = line.strip_suffix(b"\r\n").or_else(|| line.strip_suffix(b"\n")).unwrap_or(&line);
        if item.len() > MAX_ITEM_BYTES {
            let remedy = "hash such items first, and import their hashes";
            return Err(Cause::TooLong("line", MAX_ITEM_BYTES, remedy).at(place));
        }
        if number == 1 && Encoding::for_bom(item).is_some() {
            out.note("line 1 begins with a byte-order mark, which was hashed as part of it");
        }
        if number == 1 && item.starts_with(GZIP_MAGIC) {
            out.note(
                "it begins as gzip does, and was hashed as it is; only a .gz file is unpacked",
            );
        }
        for (_, words) in pending.extract_if(.., |(applies, _)| applies(item)) {
            out.note(format!("warning: {place} {words}"));
        }
        out.push(place, None, hash.hash_item(item)?)?;
    }
    Ok(())
}

/// Whether it holds `0x` and at least an address's 40 digits.
fn holds_hex_of_bytes(item: &[u8]) -> bool {
    let is_address = |digits: &[u8]| digits.iter().all(u8::is_ascii_hexdigit);
    memchr::memchr_iter(b'x', item)
        .any(|at| item[..at].ends_with(b"0") && item.get(at + 1..at + 41).is_some_and(is_address))
}
