//! Values on their way to the caller, and where in the file each came from.

use std::mem;
use std::ops::{ControlFlow, Range};

use merkle_core::Value;

use crate::error::Stop;
use crate::row::Place;

/// 256 KiB of values: it stays in cache, and handing it to another thread costs next to nothing.
pub const BATCH_LEN: usize = 8192;
/// A batch ends early once its kept rows take this many bytes.
const KEPT_BYTES: usize = 1 << 20;

/// Values that follow each other in a file. Never empty.
#[derive(Debug, Default)]
pub struct Batch {
    /// The values, in the file's order.
    pub values: Vec<Value>,
    /// In [`Mode::Pairs`](crate::Mode), the index of each value. Otherwise empty.
    pub indexes: Vec<u64>,
    /// With [`Options::abi`](crate::Options::abi), each row's address, if a type is `address`. Of
    /// several such columns, this is the first of those that vary most in the first rows.
    pub addresses: Vec<[u8; 20]>,
    /// The cells of the rows that are kept, and where each lies in that text.
    text: String,
    cells: Vec<Range<usize>>,
    /// For each run of consecutive places, where in `values` it starts and its first place.
    runs: Vec<(usize, Place)>,
}

impl Batch {
    /// Where `values[i]` stands in the file.
    pub fn place(&self, i: usize) -> Place {
        let run = self.runs[..self.runs.partition_point(|&(start, _)| start <= i)].last();
        let (start, first) = run.copied().unwrap_or((0, Place::Line(1)));
        first.advance(i - start)
    }

    /// The cells that made `values[i]`, in the types' order, if
    /// [`Options::keep_rows`](crate::Options::keep_rows) is set. Numbers are decimal, hex has `0x`
    /// and arrays are JSON. Strings, and the case of an address, are as in the file.
    pub fn row(&self, i: usize) -> Option<impl Iterator<Item = &str>> {
        let width = self.cells.len().checked_div(self.values.len()).filter(|&width| width > 0)?;
        Some(self.cells.chunks(width).nth(i)?.iter().map(|cell| &self.text[cell.clone()]))
    }
}

/// What the user should know about a file that was read.
#[derive(Debug)]
#[non_exhaustive]
pub struct Report {
    /// The column taken and what was skipped: a few lines at most, and none for a plain file.
    pub notes: Vec<String>,
    /// Whether a column gave the leaves' indexes, so that they must go where the options said.
    pub has_indexes: bool,
}

/// Gathers values into batches for the caller's sink, and notes for the report.
pub struct Output<'a> {
    sink: &'a mut dyn FnMut(Batch) -> ControlFlow<()>,
    batch: Batch,
    is_empty: bool,
    pub notes: Vec<String>,
    pub has_indexes: bool,
}

impl<'a> Output<'a> {
    pub fn new(sink: &'a mut dyn FnMut(Batch) -> ControlFlow<()>) -> Self {
        Self {
            sink,
            batch: Batch::default(),
            is_empty: true,
            notes: Vec::new(),
            has_indexes: false,
        }
    }

    pub fn push(&mut self, place: Place, index: Option<u64>, value: Value) -> Result<(), Stop> {
        self.batch.indexes.extend(index);
        self.extend(place, |values| values.push(value))
    }

    /// Adds a cell to the row that is pushed next.
    pub fn keep_cell(&mut self, cell: &str) {
        let Batch { text, cells, .. } = &mut self.batch;
        cells.push(text.len()..text.len() + cell.len());
        text.push_str(cell);
    }

    pub fn push_row(
        &mut self,
        place: Place,
        address: Option<[u8; 20]>,
        leaf: Value,
    ) -> Result<(), Stop> {
        self.batch.addresses.extend(address);
        self.push(place, None, leaf)?;
        let kept = self.batch.text.len() + size_of_val(self.batch.cells.as_slice());
        if kept < KEPT_BYTES { Ok(()) } else { self.flush() }
    }

    /// Lets `fill` add values from consecutive places, until there are [`BATCH_LEN`] in all.
    pub fn extend(&mut self, first: Place, fill: impl FnOnce(&mut Vec<Value>)) -> Result<(), Stop> {
        let Batch { values, runs, .. } = &mut self.batch;
        let len = values.len();
        values.reserve_exact(BATCH_LEN - len);
        fill(values);
        let continues = runs.last().is_some_and(|&(start, run)| run.advance(len - start) == first);
        if values.len() > len && !continues {
            runs.push((len, first));
        }
        if values.len() < BATCH_LEN { Ok(()) } else { self.flush() }
    }

    /// Sends values from consecutive places as a batch of their own, with no copy.
    pub fn send(&mut self, first: Place, values: Vec<Value>) -> Result<(), Stop> {
        self.flush()?;
        self.batch = Batch { values, runs: vec![(0, first)], ..Batch::default() };
        self.flush()
    }

    pub fn flush(&mut self) -> Result<(), Stop> {
        self.is_empty &= self.batch.values.is_empty();
        if !self.batch.values.is_empty() && (self.sink)(mem::take(&mut self.batch)).is_break() {
            return Err(Stop::Cancelled);
        }
        Ok(())
    }

    pub fn note(&mut self, note: impl Into<String>) {
        self.notes.push(note.into());
    }

    pub fn into_report(mut self) -> Report {
        // A failed download leaves an empty file.
        self.notes.extend(self.is_empty.then(|| "it held no values".into()));
        Report { notes: self.notes, has_indexes: self.has_indexes }
    }
}
