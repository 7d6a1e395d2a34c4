//! Reads an input file on a thread of its own, so that parsing overlaps hashing and storing.

use std::ops::ControlFlow;
use std::panic::resume_unwind;
use std::path::Path;
use std::sync::atomic::Ordering;
use std::sync::mpsc::sync_channel;
use std::thread;

use merkle_input::{Batch, Options, Report, Source};

use crate::failure::{Failure, Result};
use crate::output::say;
use crate::progress::{Progress, Unit};
use crate::repeats::Repeats;

/// Batches that may wait between the two threads.
const AHEAD: usize = 4;

/// A failure that one of a batch's values caused.
pub struct Rejected {
    /// That value's place in the batch, if it is one in particular.
    at: Option<usize>,
    cause: Box<Failure>,
}

impl From<merkle_lmdb::Error> for Rejected {
    fn from(cause: merkle_lmdb::Error) -> Self {
        Self { at: None, cause: Box::new(cause.into()) }
    }
}

impl From<Failure> for Rejected {
    fn from(cause: Failure) -> Self {
        Self { at: None, cause: cause.into() }
    }
}

/// Gives `take` each batch of `source`, then prints the notes on the file.
pub fn feed(
    source: Source,
    options: Options,
    mut take: impl FnMut(&Batch) -> Result<(), Rejected>,
) -> Result<Report> {
    let (file, bytes_read) = (source.name().to_owned(), source.bytes_read());
    let progress = Progress::new("reading", Unit::Bytes, source.size());
    let (sender, batches) = sync_channel(AHEAD);
    // Not scoped: after a failure we must not wait for a pipe that may never close.
    let reader = thread::Builder::new().name("input".into()).spawn(move || {
        merkle_input::read(source, &options, &mut |batch| match sender.send(batch) {
            Ok(()) => ControlFlow::Continue(()),
            Err(_) => ControlFlow::Break(()),
        })
    });
    let reader =
        reader.map_err(|cause| Failure::Unable(format!("cannot start a thread: {cause}")))?;
    for batch in batches {
        take(&batch).map_err(|Rejected { at, cause }| match at {
            Some(at) => Failure::Usage(format!("{file}, {}: {cause}", batch.place(at))),
            None => *cause,
        })?;
        progress.set(bytes_read.load(Ordering::Relaxed));
    }
    progress.clear();
    let report = reader.join().unwrap_or_else(|panic| resume_unwind(panic))?;
    report.notes.iter().for_each(|note| say(format_args!("{file}: {note}")));
    Ok(report)
}

/// As [`feed`], and warns of rows and addresses that repeat. It may keep them in `scratch`.
pub fn feed_leaves(
    (source, options): (Source, Options),
    scratch: &Path,
    mut take: impl FnMut(&Batch) -> Result<(), Rejected>,
) -> Result<Report> {
    if options.abi.is_none() {
        return feed(source, options, take);
    }
    let (file, mut repeats) = (source.name().to_owned(), Repeats::new(scratch));
    let report = feed(source, options, |batch| {
        repeats.add(batch)?;
        take(batch)
    })?;
    repeats.warnings()?.iter().for_each(|words| say(format_args!("{file}: warning: {words}")));
    Ok(report)
}

/// Runs a write of `items` that fails whole. If it is refused, finds the first item at fault by
/// writing them singly; the transaction is dropped anyway.
pub fn blame<T>(items: &[T], mut write: impl FnMut(&[T]) -> Result<()>) -> Result<(), Rejected> {
    let Err(cause) = write(items) else { return Ok(()) };
    if matches!(cause, Failure::Usage(_) | Failure::Store(merkle_lmdb::Error::Refused { .. })) {
        for (at, item) in items.chunks(1).enumerate() {
            write(item).map_err(|cause| Rejected { at: Some(at), cause: cause.into() })?;
        }
    }
    Err(Rejected { at: None, cause: cause.into() })
}
