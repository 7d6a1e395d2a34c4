//! Tables of files, each row named, with the values or the refusal that it must give.

mod abi;
mod bytes;
mod forms;
mod long;
mod pairs;
mod refusals;
mod rows;
mod sheets;
mod slots;
mod spellings;
mod wrapped;

use std::io::{self, Read, Write};
use std::ops::ControlFlow;

use flate2::Compression;
use flate2::write::GzEncoder;
use merkle_core::{HashFn, Value};

use crate::{Batch, IndexColumn, Mode, Options, Source};

const A: Value = Value([0xa1; 32]);
const B: Value = Value([0x2b; 32]);
const C: Value = Value([0x0c; 32]);

/// Writes out `<A>`, `<B>` and `<C>` as 64 hex digits, and `<A-1>` as the first 63.
fn expand(template: &str) -> String {
    template
        .replace("<A>", &"a1".repeat(32))
        .replace("<A-1>", &"a1".repeat(32)[..63])
        .replace("<B>", &"2b".repeat(32))
        .replace("<C>", &"0c".repeat(32))
}

fn sha256() -> Options {
    Options::new(HashFn::sha256(), Mode::Values)
}

fn poseidon() -> Options {
    Options { hash: HashFn::poseidon(), ..sha256() }
}

fn column(name: &str, options: Options) -> Options {
    Options { column: Some(name.into()), ..options }
}

fn index_column(name: &str, options: Options) -> Options {
    Options { index_column: IndexColumn::Given(name.into()), ..options }
}

fn no_index_column(options: Options) -> Options {
    Options { index_column: IndexColumn::Absent, ..options }
}

fn numbers(numbers: &[u64]) -> Vec<Value> {
    numbers.iter().copied().map(Value::from).collect()
}

fn gzip(bytes: impl AsRef<[u8]>) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(bytes.as_ref()).unwrap();
    encoder.finish().unwrap()
}

fn utf16(text: &str, to_bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(to_bytes).collect()
}

/// Gives a few bytes at a time, as a pipe may.
struct Pipe(io::Cursor<Vec<u8>>);

impl Read for Pipe {
    fn read(&mut self, buf: &mut [u8]) -> io::Result<usize> {
        let len = buf.len().min(1 + self.0.position() as usize % 97);
        self.0.read(&mut buf[..len])
    }
}

fn source(name: &str, bytes: impl AsRef<[u8]>) -> Source {
    let bytes = bytes.as_ref().to_vec();
    Source::new(name, Some(bytes.len() as u64), Box::new(io::Cursor::new(bytes)))
}

#[derive(Debug, Default, PartialEq)]
struct Contents {
    values: Vec<Value>,
    indexes: Vec<u64>,
    places: Vec<String>,
    notes: Vec<String>,
}

/// Reads `bytes` as a file and as a pipe, which must agree.
fn read_as(name: &str, bytes: &[u8], options: &Options) -> Result<Contents, String> {
    let pipe = Source::new(name, None, Box::new(Pipe(io::Cursor::new(bytes.to_vec()))));
    let [from_file, from_pipe] = [source(name, bytes), pipe].map(|source| {
        let mut all = Contents::default();
        let mut sink = |batch: Batch| {
            all.places.extend((0..batch.values.len()).map(|i| batch.place(i).to_string()));
            all.values.extend(batch.values);
            all.indexes.extend(batch.indexes);
            ControlFlow::Continue(())
        };
        let report = crate::read(source, options, &mut sink);
        Ok(Contents { notes: report.map_err(|error| error.to_string())?.notes, ..all })
    });
    assert!(from_file == from_pipe, "a pipe reads differently");
    from_file
}

fn read(bytes: impl AsRef<[u8]>, options: &Options) -> Result<Contents, String> {
    read_as("f", bytes.as_ref(), options)
}

/// Gathers the rows of a table that fail, so that one run names them all.
#[derive(Default)]
struct Rows(Vec<String>);

impl Rows {
    fn gives(&mut self, name: &str, result: Result<Contents, String>, expected: &[Value]) {
        if !result.as_ref().is_ok_and(|contents| contents.values == expected) {
            self.fail(name, result);
        }
    }

    /// Requires `expected`, and one warning with these words or, if there are none, no warning.
    fn warns(
        &mut self,
        name: &str,
        result: Result<Contents, String>,
        expected: &[Value],
        words: &str,
    ) {
        let right = result.as_ref().is_ok_and(|contents| {
            let warnings = contents.notes.iter().filter(|note| note.starts_with("warning"));
            let found: Vec<bool> = warnings.map(|note| note.contains(words)).collect();
            contents.values == expected && found == vec![true; usize::from(!words.is_empty())]
        });
        if !right {
            self.fail(name, result);
        }
    }

    /// `place` is empty for a fault of the whole file.
    fn refuses(&mut self, name: &str, result: Result<Contents, String>, place: &str, cause: &str) {
        let right = result.as_ref().is_err_and(|message| {
            let (file_and_place, rest) = message.split_once(": ").unwrap();
            file_and_place.split_once(", ").unwrap_or_default().1 == place && rest.contains(cause)
        });
        if !right {
            self.fail(name, result);
        }
    }

    fn fail(&mut self, name: &str, result: Result<Contents, String>) {
        self.0.push(format!(
            "{name}: {:.400}",
            format!("{:?}", result.map(|all| (all.notes, all.values)))
        ));
    }
}

impl Drop for Rows {
    fn drop(&mut self) {
        assert!(self.0.is_empty() || std::thread::panicking(), "\n{}", self.0.join("\n"));
    }
}
