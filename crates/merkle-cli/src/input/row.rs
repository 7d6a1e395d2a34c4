//! One row of a table, whether it was a line of text or a JSON item.

use std::ops::Range;

use super::cell::Cell;
use super::place::Place;

/// The cells share one string, and a reader reuses its row, so that rows cost no allocation.
#[derive(Clone)]
pub(super) struct Row {
    pub place: Place,
    text: String,
    /// Each cell's part of `text`, and whether it is a JSON number.
    cells: Vec<(Range<usize>, bool)>,
}

impl Row {
    pub fn new() -> Self {
        Self { place: Place::Line(1), text: String::new(), cells: Vec::new() }
    }

    pub fn reset(&mut self, place: Place) {
        self.place = place;
        self.text.clear();
        self.cells.clear();
    }

    pub fn push(&mut self, cell: Cell) {
        self.set(self.len(), cell);
    }

    /// Any cells before `column` that have not been set are blank.
    pub fn set(&mut self, column: usize, cell: Cell) {
        if self.len() <= column {
            self.cells.resize(column + 1, (0..0, false));
        }
        let start = self.text.len();
        self.text.push_str(cell.text);
        self.cells[column] = (start..self.text.len(), cell.is_number);
    }

    /// A cell past the row's end is blank.
    pub fn cell(&self, column: usize) -> Cell<'_> {
        let (range, is_number) = self.cells.get(column).cloned().unwrap_or_default();
        Cell { text: &self.text[range], is_number }
    }

    pub fn cells(&self) -> impl Iterator<Item = Cell<'_>> {
        (0..self.len()).map(|column| self.cell(column))
    }

    pub fn len(&self) -> usize {
        self.cells.len()
    }

    /// The length, less blank cells at the end.
    pub fn filled_len(&self) -> usize {
        self.cells.iter().rposition(|(range, _)| !range.is_empty()).map_or(0, |last| last + 1)
    }

    /// About how many bytes of memory it holds.
    pub fn weight(&self) -> usize {
        self.text.len() + size_of_val(self.cells.as_slice())
    }
}
