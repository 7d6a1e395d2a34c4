//! Sorts records of a fixed size in bounded memory.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;
use std::fs::File;
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::{fmt, io, mem, vec};

use crate::{Error, Result};

/// Sorts any number of `N`-byte records by their bytes, in about 32 MiB of memory.
///
/// Use it for the trees whose leaves are sorted. This is OpenZeppelin's:
///
/// ```
/// # use merkle_lmdb::{HashFn, Sorter, Store, Value};
/// # let dir = tempfile::tempdir()?;
/// # let (store, hash) = (Store::create(dir.path())?, HashFn::default());
/// let mut sorter = Sorter::descending(store.path());
/// [2, 3, 1].into_iter().try_for_each(|leaf| sorter.push(Value::from(leaf).0))?;
///
/// let mut load = store.load_list("drop", &hash, Some(sorter.len()))?;
/// for leaf in sorter.finish()? {
///     load.extend_from_slice(&[Value(leaf?)])?;
/// }
/// load.finish()?.commit()?;
/// # assert_eq!(store.read()?.list("drop")?.leaf(0)?, Value::from(3));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Sorter<const N: usize> {
    directory: PathBuf,
    /// Each byte is kept XORed with this, since inverted bytes sort the other way.
    mask: u8,
    most_held: usize,
    held: Vec<[u8; N]>,
    file: Option<File>,
    /// Where each sorted run lies in the file, in records.
    runs: Vec<Range<u64>>,
}

impl<const N: usize> Sorter<N> {
    /// What does not fit in memory goes to a file with no name in `directory`. If none can be made
    /// there, it goes to the system's temporary directory, which is often in memory itself.
    pub fn new(directory: impl AsRef<Path>) -> Self {
        const { assert!(N > 0) };
        let (directory, (held, file, runs)) = (directory.as_ref().into(), Default::default());
        Self { directory, mask: 0, most_held: 0, held, file, runs }.memory(32 << 20)
    }

    /// As [`new`](Self::new), but it gives the greatest record first.
    pub fn descending(directory: impl AsRef<Path>) -> Self {
        Self { mask: 0xff, ..Self::new(directory) }
    }

    /// Sets about how many bytes it holds.
    #[must_use]
    pub fn memory(self, bytes: usize) -> Self {
        Self { most_held: (bytes / N).max(1), ..self }
    }

    /// How many records it has taken.
    pub fn len(&self) -> u64 {
        self.spilled() + self.held.len() as u64
    }

    /// Whether it has taken none.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Takes one record.
    ///
    /// # Errors
    /// If the temporary file cannot be written. The record is then not taken.
    #[inline]
    pub fn push(&mut self, record: [u8; N]) -> Result<()> {
        if self.held.len() >= self.most_held {
            self.spill().map_err(|cause| failed(&self.directory, cause))?;
        }
        self.held.push(record.map(|byte| byte ^ self.mask));
        Ok(())
    }

    /// Gives the records in order, equal ones too. Nothing follows an error.
    ///
    /// # Errors
    /// If the temporary file cannot be written or read.
    pub fn finish(mut self) -> Result<impl Iterator<Item = Result<[u8; N]>> + Send + use<N>> {
        let mut merge = self.merge().map_err(|cause| failed(&self.directory, cause))?;
        let Self { directory, mask, .. } = self;
        Ok(std::iter::from_fn(move || {
            let next = merge.next().inspect_err(|_| merge.firsts.clear()).transpose()?;
            Some(next.map(|it| it.map(|byte| byte ^ mask)).map_err(|it| failed(&directory, it)))
        }))
    }

    fn spilled(&self) -> u64 {
        self.runs.last().map_or(0, |run| run.end)
    }

    fn spill(&mut self) -> io::Result<()> {
        sort(&mut self.held);
        let (start, end) = (self.spilled(), self.len());
        let new = || tempfile::tempfile_in(&self.directory).or_else(|_| tempfile::tempfile());
        let file = self.file.take().map_or_else(new, Ok)?;
        self.file.insert(file).write_all_at(self.held.as_flattened(), start * N as u64)?;
        self.runs.push(start..end);
        self.held.clear();
        Ok(())
    }

    fn merge(&mut self) -> io::Result<Merge<N>> {
        if self.file.is_some() {
            self.spill()?;
            self.held = Vec::new();
        }
        sort(&mut self.held);
        let runs = self.runs.drain(..).map(|unread| Run { read: Vec::new().into_iter(), unread });
        let in_memory = Run { read: mem::take(&mut self.held).into_iter(), unread: 0..0 };
        let runs = Vec::from_iter(runs.chain([in_memory]));
        let at_once = (self.most_held / runs.len()).clamp(64, 8192) as u64;
        let mut merge = Merge { file: self.file.take(), at_once, runs, firsts: BinaryHeap::new() };
        for (number, run) in merge.runs.iter_mut().enumerate() {
            let first = run.next(merge.file.as_ref(), at_once)?;
            merge.firsts.extend(first.map(|first| Reverse((first, number))));
        }
        Ok(merge)
    }
}

/// Comparing the first word first saves nearly every call of `memcmp`.
fn sort<const N: usize>(records: &mut [[u8; N]]) {
    let word = |record: &[u8; N]| record.first_chunk().copied().map(u64::from_be_bytes);
    records.sort_unstable_by(|a, b| word(a).cmp(&word(b)).then_with(|| a.cmp(b)));
}

fn failed(directory: &Path, cause: io::Error) -> Error {
    Error::file("use a temporary file for", directory, cause)
}

struct Merge<const N: usize> {
    file: Option<File>,
    /// How many records of a run are read at a time.
    at_once: u64,
    runs: Vec<Run<N>>,
    /// The least record of each run that has any left, with the run's number.
    firsts: BinaryHeap<Reverse<([u8; N], usize)>>,
}

impl<const N: usize> Merge<N> {
    fn next(&mut self) -> io::Result<Option<[u8; N]>> {
        let Some(mut least) = self.firsts.peek_mut() else { return Ok(None) };
        Ok(Some(match self.runs[least.0.1].next(self.file.as_ref(), self.at_once)? {
            Some(next) => mem::replace(&mut least.0.0, next),
            None => PeekMut::pop(least).0.0,
        }))
    }
}

struct Run<const N: usize> {
    read: vec::IntoIter<[u8; N]>,
    unread: Range<u64>,
}

impl<const N: usize> Run<N> {
    fn next(&mut self, file: Option<&File>, at_once: u64) -> io::Result<Option<[u8; N]>> {
        if let (0, Some(file)) = (self.read.len(), file) {
            let Range { start, end } = self.unread;
            let mut records = vec![[0; N]; at_once.min(end - start) as usize];
            file.read_exact_at(records.as_flattened_mut(), start * N as u64)?;
            self.unread.start += records.len() as u64;
            self.read = records.into_iter();
        }
        Ok(self.read.next())
    }
}

impl<const N: usize> fmt::Debug for Sorter<N> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Sorter").field("len", &self.len()).finish_non_exhaustive()
    }
}
