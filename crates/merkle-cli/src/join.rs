//! Finds the leaf that holds each row of a file, by sorting both in bounded memory.

use std::borrow::Cow;
use std::fs::File;
use std::io::{self, BufRead, BufReader, BufWriter, Read, Seek, Write};
use std::path::Path;

use merkle_core::Value;
use merkle_core::read::TileSource;
use merkle_input::{Batch, IndexColumn, Options, Source};
use merkle_lmdb::{Error, Sorter};

use crate::failure::{Failure, Result};
use crate::feed::feed;
use crate::progress::{Progress, Unit};
use crate::reading::ReadView;

// In the spool a row is its leaf, its place, `CELL` before each cell, and `END`. No UTF-8 has either.
const CELL: u8 = 0xff;
const END: u8 = 0xfe;

/// A value or row of the file.
pub struct Row {
    pub leaf: Value,
    pub index: u64,
    pub cells: Cells,
}

/// A row's cells. A plain value has none.
#[derive(Default)]
pub struct Cells(Vec<u8>);

impl Cells {
    pub fn iter(&self) -> impl Iterator<Item = Cow<'_, str>> {
        self.0.split(|&byte| byte == CELL).skip(1).map(String::from_utf8_lossy)
    }

    /// About how many bytes they take.
    pub fn size(&self) -> usize {
        self.0.len()
    }
}

/// The rows of a file, in its order. They no longer need the view.
pub struct Join {
    pub len: u64,
    /// Whether the rows take each leaf that is not empty, and none twice.
    pub takes_each_leaf_once: bool,
    spool: BufReader<File>,
    /// Each row's number, then its leaf's index.
    indexes: Box<dyn Iterator<Item = Result<[u8; 16], Error>> + Send>,
}

impl Join {
    /// Reads the file, and says no if `view` lacks one of its values. Temporary files go to
    /// `scratch` if they can.
    ///
    /// Rows with one value take the leaves that hold it in turn, and any more take the last again.
    pub fn new(
        view: &ReadView<'_>,
        (source, mut options): (Source, Options),
        scratch: &Path,
    ) -> Result<Self> {
        // A row's place in the file says nothing of its leaf's.
        options.index_column = IndexColumn::Absent;
        options.keep_rows = true;
        let spool = tempfile::tempfile_in(scratch).or_else(|_| tempfile::tempfile());
        let mut spool = BufWriter::with_capacity(1 << 16, spool.map_err(failed)?);
        let (file, mut rows, mut wanted) =
            (source.name().to_owned(), Sorter::new(scratch), Filter::new());
        feed(source, options, |batch| {
            for leaf in &batch.values {
                wanted.insert(leaf);
                rows.push(record(leaf, rows.len()))?;
            }
            Ok(write_rows(&mut spool, batch).map_err(failed)?)
        })?;
        let mut spool = spool.into_inner().map_err(|error| failed(error.into_error()))?;
        spool.rewind().map_err(failed)?;
        let (mut spool, len) = (BufReader::with_capacity(1 << 16, spool), rows.len());

        let progress = Progress::new("matching", Unit::Items, None);
        // OpenZeppelin's tree is a list in reverse, so there the highest index has the first turn.
        let is_reversed = view.head().as_list().is_some_and(|list| list.hash.sorts_pairs());
        let turn = |index: u64| if is_reversed { !index } else { index };
        let (mut leaves, mut leaf_count) = (Sorter::new(scratch), 0u64);
        for leaf in view.prover().leaves() {
            let (index, leaf) = leaf?;
            if wanted.may_have(&leaf) {
                leaves.push(record(&leaf, turn(index)))?;
            }
            leaf_count += 1;
            if leaf_count.is_multiple_of(1 << 16) {
                progress.set(leaf_count);
            }
        }

        let mut leaves = leaves.finish()?.map(|leaf| leaf.map(fields)).peekable();
        let (mut indexes, mut last, mut taken) = (Sorter::new(scratch), None, 0);
        let (mut missing, mut first_missing) = (0u64, u64::MAX);
        for row in rows.finish()? {
            let (value, number) = fields(row?);
            while leaves.next_if(|it| it.as_ref().is_ok_and(|it| it.0 < value)).is_some() {}
            if let Some(leaf) = leaves.next_if(|it| !it.as_ref().is_ok_and(|it| it.0 != value)) {
                (last, taken) = (Some(leaf?), taken + 1);
            }
            match last.filter(|&(held, _)| held == value) {
                Some((_, at)) => {
                    indexes
                        .push((u128::from(number) << 64 | u128::from(turn(at))).to_be_bytes())?;
                }
                None => (missing, first_missing) = (missing + 1, first_missing.min(number)),
            }
        }
        if missing > 0 {
            (0..first_missing).try_for_each(|_| read_row(&mut spool).map(drop))?;
            let (value, Cells(text)) = read_row(&mut spool)?;
            let place = text.split(|&byte| byte == CELL).next().unwrap_or_default().escape_ascii();
            let (name, more) = (view.source().name(), missing - 1);
            let more =
                if more > 0 { format!(", nor {more} more of the file's") } else { "".into() };
            let none = format!("{file}, {place}: no leaf of {name:?} holds {value}{more}");
            return Err(match view.first() {
                0 => Failure::No(none),
                first => Failure::Unable(format!("{none}, but those below {first} are pruned")),
            });
        }
        let takes_each_leaf_once = taken == len && taken == leaf_count;
        Ok(Self { len, takes_each_leaf_once, spool, indexes: Box::new(indexes.finish()?) })
    }
}

impl Iterator for Join {
    type Item = Result<Row>;

    fn next(&mut self) -> Option<Result<Row>> {
        Some(self.indexes.next()?.map_err(Failure::from).and_then(|record| {
            let (leaf, cells) = read_row(&mut self.spool)?;
            Ok(Row { leaf, index: u128::from_be_bytes(record) as u64, cells })
        }))
    }
}

fn write_rows(spool: &mut impl Write, batch: &Batch) -> io::Result<()> {
    for (at, leaf) in batch.values.iter().enumerate() {
        spool.write_all(&leaf.0)?;
        write!(spool, "{}", batch.place(at))?;
        for cell in batch.row(at).into_iter().flatten() {
            spool.write_all(&[CELL])?;
            spool.write_all(cell.as_bytes())?;
        }
        spool.write_all(&[END])?;
    }
    Ok(())
}

fn read_row(spool: &mut BufReader<File>) -> Result<(Value, Cells)> {
    let (mut leaf, mut text) = (Value::ZERO, Vec::new());
    spool
        .read_exact(&mut leaf.0)
        .and_then(|()| spool.read_until(END, &mut text))
        .map_err(failed)?;
    text.pop();
    Ok((leaf, Cells(text)))
}

fn failed(cause: io::Error) -> Failure {
    Failure::Unable(format!("cannot keep the rows in a temporary file: {cause}"))
}

/// It sorts by the value, and then by the number.
fn record(value: &Value, number: u64) -> [u8; 40] {
    let mut record = [0; 40];
    record[..32].copy_from_slice(&value.0);
    record[32..].copy_from_slice(&number.to_be_bytes());
    record
}

fn fields(record: [u8; 40]) -> (Value, u64) {
    let number = u64::from_be_bytes(std::array::from_fn(|at| record[32 + at]));
    (Value(std::array::from_fn(|at| record[at])), number)
}

/// A bit for each of the file's values, so that a short file does not have a large tree sorted.
struct Filter(Vec<u64>);

impl Filter {
    const BITS: u32 = 23;

    fn new() -> Self {
        Self(vec![0; 1 << (Self::BITS - 6)])
    }

    fn locate(value: &Value) -> (usize, u64) {
        let words = value.0.as_chunks().0.iter().map(|&word| u64::from_be_bytes(word));
        let mixed =
            words.fold(0, |sum: u64, word| (sum ^ word).wrapping_mul(0x9e37_79b9_7f4a_7c15));
        let bit = mixed >> (64 - Self::BITS);
        (bit as usize / 64, 1 << (bit % 64))
    }

    fn insert(&mut self, value: &Value) {
        let (word, bit) = Self::locate(value);
        self.0[word] |= bit;
    }

    fn may_have(&self, value: &Value) -> bool {
        let (word, bit) = Self::locate(value);
        self.0[word] & bit != 0
    }
}
