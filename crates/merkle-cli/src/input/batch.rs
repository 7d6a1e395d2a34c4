//! Values on their way to the caller, and where in the file each came from.

use std::ops::ControlFlow;
use std::{fmt, mem};

use merkle_core::Value;

use super::Report;
use super::error::Stop;

/// 256 KiB of values: it stays in cache, and handing it to another thread costs next to nothing.
pub(super) const BATCH_LEN: usize = 8192;

/// A position in a file, counted from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Place {
    /// A line of text.
    Line(u64),
    /// A 32-byte record.
    Record(u64),
    /// An item of a JSON array or object.
    Item {
        /// Its position among the items.
        item: u64,
        /// The line on which it starts.
        line: u64,
    },
}

impl Place {
    fn advance(self, steps: usize) -> Self {
        let steps = steps as u64;
        match self {
            Self::Line(line) => Self::Line(line + steps),
            Self::Record(record) => Self::Record(record + steps),
            Self::Item { item, line } => Self::Item { item: item + steps, line },
        }
    }
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Line(line) => write!(f, "line {line}"),
            Self::Record(record) => write!(f, "record {record}"),
            Self::Item { item, line } => write!(f, "item {item} on line {line}"),
        }
    }
}

/// Values that follow each other in a file. Never empty.
#[derive(Debug, Default)]
pub struct Batch {
    /// The values, in the file's order.
    pub values: Vec<Value>,
    /// In [`Mode::Pairs`](super::Mode), the index of each value. Otherwise empty.
    pub indexes: Vec<u64>,
    /// For each run of consecutive places, where in `values` it starts and its first place.
    runs: Vec<(usize, Place)>,
}

impl Batch {
    /// Where `values[i]` stands in the file.
    pub fn place(&self, i: usize) -> Place {
        // The first run starts at 0, so there is always one at or before `i`.
        let (start, first) = self.runs[self.runs.partition_point(|&(start, _)| start <= i) - 1];
        first.advance(i - start)
    }
}

/// Gathers values into batches for the caller's sink, and notes for the report.
pub(super) struct Output<'a> {
    sink: &'a mut dyn FnMut(Batch) -> ControlFlow<()>,
    batch: Batch,
    report: Report,
}

impl<'a> Output<'a> {
    pub fn new(sink: &'a mut dyn FnMut(Batch) -> ControlFlow<()>) -> Self {
        Self { sink, batch: Batch::default(), report: Report::default() }
    }

    pub fn push(&mut self, place: Place, index: Option<u64>, value: Value) -> Result<(), Stop> {
        self.batch.indexes.extend(index);
        self.extend(place, |values| values.push(value))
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
        self.batch = Batch { values, indexes: Vec::new(), runs: vec![(0, first)] };
        self.flush()
    }

    pub fn flush(&mut self) -> Result<(), Stop> {
        if !self.batch.values.is_empty() && (self.sink)(mem::take(&mut self.batch)).is_break() {
            return Err(Stop::Cancelled);
        }
        Ok(())
    }

    pub fn note(&mut self, note: impl Into<String>) {
        self.report.notes.push(note.into());
    }

    pub fn into_report(self) -> Report {
        self.report
    }
}
