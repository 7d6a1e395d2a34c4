//! Opening files, `--raw`, `--hash-items`, and whole files.

use std::fs;
use std::sync::atomic::Ordering;

use super::*;
use crate::batch::BATCH_LEN;
use crate::items::MAX_ITEM_BYTES;
use crate::{read_bytes, read_text};

fn raw(options: Options) -> Options {
    Options { mode: Mode::Raw, ..options }
}

fn items(options: Options) -> Options {
    Options { mode: Mode::Items, ..options }
}

#[test]
fn opening_says_what_is_wrong() {
    let dir = tempfile::tempdir().unwrap();
    let message = |name: &str| Source::open(&dir.path().join(name)).err().unwrap().to_string();
    assert!(message("a\nb").ends_with("a\\nb: there is no such file; check the path"));
    assert!(message("").contains("it is a directory"));
}

#[test]
fn sizes_are_those_of_the_file_on_disk() {
    let dir = tempfile::tempdir().unwrap();
    let open = |name: &str, bytes: &[u8]| {
        fs::write(dir.path().join(name), bytes).unwrap();
        Source::open(&dir.path().join(name)).unwrap()
    };
    assert_eq!(open("whole", &[0; 96]).raw_len().unwrap(), Some(3));
    assert!(open("cut", &[0; 95]).raw_len().unwrap_err().to_string().contains("95 bytes"));

    let packed = gzip([0; 96]);
    let source = open("packed.GZ", &packed);
    assert_eq!((source.size(), source.raw_len().unwrap()), (Some(packed.len() as u64), None));
    let count = source.bytes_read();
    assert_eq!(read_bytes(source, 96).unwrap(), [0; 96]);
    assert_eq!(count.load(Ordering::Relaxed), packed.len() as u64);

    let shrinking = open("shrinking", &[0; 96]);
    fs::write(dir.path().join("shrinking"), [0; 64]).unwrap();
    let result = crate::read(shrinking, &raw(sha256()), &mut |_| ControlFlow::Continue(()));
    assert!(result.unwrap_err().to_string().contains("size changed"));
}

#[test]
fn raw_takes_bytes_as_they_are() {
    let mut rows = Rows::default();
    for len in [0, 1, BATCH_LEN - 1, BATCH_LEN, BATCH_LEN + 1] {
        let values: Vec<Value> = (0..len as u64).map(Value::from).collect();
        rows.gives(&format!("{len}"), read(bytemuck::cast_slice(&values), &raw(sha256())), &values);
    }
    for (name, front) in
        [("gzip", &b"\x1f\x8b\x08"[..]), ("UTF-8", b"\xef\xbb\xbf"), ("UTF-16", b"\xff\xfe")]
    {
        let mut value = A;
        value.0[..front.len()].copy_from_slice(front);
        rows.gives(name, read(value, &raw(sha256())), &[value]);
    }
    let letters = [Value([b'a'; 32]), Value([b'b'; 32])];
    rows.gives("printable", read(bytemuck::cast_slice(&letters), &raw(sha256())), &letters);
    rows.gives(".gz", read_as("f.gz", &gzip(A), &raw(sha256())), &[A]);
}

#[test]
fn raw_refusals() {
    let lines = expand("<A>\n").repeat(32);
    let mut rows = Rows::default();
    for (name, bytes, cause) in [
        ("cut", &[0; 65][..], "65 bytes, which is not a multiple of 32"),
        ("hex lines", lines.as_bytes(), "leave out --raw"),
        ("one hex line", expand("<A>").as_bytes(), "leave out --raw"),
        ("UTF-16 lines", &utf16(&lines, u16::to_le_bytes), "leave out --raw"),
        ("decimal lines", "123\n".repeat(8).as_bytes(), "leave out --raw"),
    ] {
        rows.refuses(name, read(bytes, &raw(sha256())), "", cause);
    }
    let late = [vec![0; 32 * (BATCH_LEN + 1)], vec![0xff; 32]].concat();
    rows.refuses("outside the field", read(late, &raw(poseidon())), "record 8194", "modulus");
}

#[test]
fn items_lose_only_their_line_end() {
    // SHA-256 of "abc" and of nothing, from NIST's examples.
    let abc = "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad".parse().unwrap();
    let empty = "e3b0c44298fc1c149afbf4c8996fb92427ae41e4649b934ca495991b7852b855".parse().unwrap();
    let options = items(sha256());
    let mut rows = Rows::default();
    rows.gives(
        "line ends",
        read("abc\n\nabc\r\n\r\nabc", &options),
        &[abc, empty, abc, empty, abc],
    );
    rows.warns("blank", read("abc\n\n\n", &options), &[abc, empty, empty], "line 2 is empty");
    rows.gives("empty", read("", &options), &[]);
    rows.gives(".gz", read_as("f.gz", &gzip("abc\n"), &options), &[abc]);
    for (item, note) in [
        (&b"# \"x\"\0\xff"[..], None),
        (b" abc ", Some("space")),
        (b"\xef\xbb\xbfabc", Some("byte-order mark")),
        (b"a\rb\r", Some("CR")),
        (b"\x1f\x8b", Some("gzip")),
        (b"0x00000000219ab540356cBB839Cbe05303d7705Fa", Some("Its text was hashed")),
        (b"0x00000000219ab540356cBB839Cbe05303d7705Fa,500", Some("Its text was hashed")),
    ] {
        let contents = read(item, &options).unwrap();
        assert_eq!(contents.values, [options.hash.hash_item(item).unwrap()]);
        assert_eq!(contents.notes.len(), note.iter().len());
        assert!(contents.notes.concat().contains(note.unwrap_or_default()));
    }
    for (front, kind) in [(&b"PK\x03\x04"[..], "spreadsheet"), (b"%PDF-1.7\n", "PDF")] {
        let mut record = A;
        record.0[..front.len()].copy_from_slice(front);
        rows.refuses(kind, read(record, &options), "", kind);
        rows.warns(kind, read(record, &raw(sha256())), &[record], kind);
    }
    rows.refuses("Poseidon", read("", &items(poseidon())), "", "cannot hash items");
    rows.refuses("too long", read(vec![0; MAX_ITEM_BYTES + 1], &options), "line 1", "limit");
}

#[test]
fn whole_files_are_decoded_up_to_a_limit() {
    let packed = gzip(utf16("\u{feff}{\r\n\"é\"\r}", u16::to_be_bytes));
    assert_eq!(read_text(source("f", &packed), 9).unwrap(), "{\n\"é\"\n}");
    let refusal = |bytes: &[u8]| read_text(source("f", bytes), 8).unwrap_err().to_string();
    assert!(refusal(&packed).contains("limit of 8 bytes"));
    assert!(refusal(&[0; 4]).contains("--format"));

    assert_eq!(read_bytes(source("f", &packed), 999).unwrap(), packed);
    assert!(read_bytes(source("f", [0; 9]), 8).unwrap_err().to_string().contains("limit of 8"));
}
