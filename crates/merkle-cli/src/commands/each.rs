//! `prove --each`.
//!
//! A snapshot is for one thread at a time, so one reads all the proofs, and the others encode them.

use std::io::{self, Write};
use std::mem;
use std::path::Path;

use merkle_core::Proof;
use merkle_core::formats::Format;
use merkle_core::read::Claim;
use merkle_input::Source;

use super::read::note_pruned;
use crate::context::{Context, scratch};
use crate::failure::{Failure, Result};
use crate::flags::{InputFlags, Named};
use crate::join::{Cells, Join, Row};
use crate::past::PastFlags;
use crate::pipeline;
use crate::progress::{Progress, Unit};
use crate::reading::ReadView;

/// About how many bytes of text a batch makes: few enough to stay in cache.
const BATCH_BYTES: usize = 256 << 10;

type Line = (Row, Proof);

pub fn run(
    context: &mut Context,
    Named { store, name }: &Named,
    past: &PastFlags,
    format: Format,
    from: Option<(&Path, &InputFlags)>,
) -> Result<()> {
    if format.is_binary() {
        let message = format!("--format {format} is binary, and --each prints lines of JSON");
        return Err(Failure::Usage(message));
    }
    let snapshot = past.go_back(context.latest(store)?, Some(name))?;
    let view = past.view(&snapshot, name)?;
    // A format that holds one of the proofs holds all, and a long file need not be read to see it.
    if view.first() < view.len() {
        format.encode(&view.prove(&Claim::Leaves(vec![view.first()]))?)?;
    }
    if from.is_none() {
        note_pruned(&view);
    }
    let join = |(file, flags): (&Path, &InputFlags)| {
        let options = flags.options(view.scheme().shape().hash())?;
        Join::new(&view, (Source::open(file)?, options), &scratch(store))
    };
    let rows = from.map(join).transpose()?;
    drop(view);

    let out = &mut context.out;
    let (is_array, is_watched, mut is_first) = (out.json, !out.is_terminal(), true);
    pipeline::in_order(
        move |send| read(&past.view(&snapshot, name)?, rows, is_watched, send),
        |lines| encode(lines, format, is_array),
        |mut text| {
            if is_array && mem::take(&mut is_first) {
                text[0] = b'[';
            }
            Ok(out.stream.write_all(&text)?)
        },
    )?;
    if is_array { out.line(if is_first { "[]" } else { "]" }) } else { Ok(()) }
}

/// Sends the lines in batches, none of them empty.
fn read(
    view: &ReadView<'_>,
    rows: Option<Join>,
    is_watched: bool,
    send: &mut dyn FnMut(Vec<Line>) -> bool,
) -> Result<()> {
    let (prover, is_all) = (view.prover(), rows.is_none());
    let total = rows.as_ref().map_or(view.len(), |rows| rows.len);
    let progress = Progress::new("proving", Unit::Items, Some(total));
    let lines: Box<dyn Iterator<Item = Result<Line>>> = match rows {
        Some(rows) => Box::new(rows.map(|row| {
            let row = row?;
            let proof = prover.prove(row.index)?;
            Ok((row, proof))
        })),
        None => Box::new(prover.proofs().map(|proved| {
            let (index, leaf, proof) = proved?;
            Ok((Row { leaf, index, cells: Cells::default() }, proof))
        })),
    };
    let proof_bytes = 300 + 70 * view.top().level * (view.scheme().shape().arity() - 1);
    let (mut batch, mut bytes) = (Vec::new(), 0);
    for (count, line) in (0..).zip(lines) {
        let (row, proof) = line?;
        if bytes >= BATCH_BYTES {
            if is_watched {
                progress.set(if is_all { row.index } else { count });
            }
            let next = Vec::with_capacity(batch.len());
            if !send(mem::replace(&mut batch, next)) {
                return Ok(());
            }
            bytes = 0;
        }
        bytes += proof_bytes + row.cells.size();
        batch.push((row, proof));
    }
    if !batch.is_empty() {
        send(batch);
    }
    Ok(())
}

/// As lines, or as items of an array with a comma before each.
fn encode(lines: Vec<Line>, format: Format, is_array: bool) -> Result<Vec<u8>> {
    let (before, after) = if is_array { (",", "}") } else { ("", "}\n") };
    let mut text = Vec::with_capacity(BATCH_BYTES * 3 / 2);
    for (Row { leaf, index, cells }, proof) in &lines {
        write!(text, r#"{before}{{"index":{index},"leaf":"{leaf}","proof":"#)?;
        text.extend_from_slice(&format.encode(proof)?);
        let cells = Vec::from_iter(cells.iter());
        if !cells.is_empty() {
            text.extend_from_slice(br#","row":"#);
            serde_json::to_writer(&mut text, &cells).map_err(io::Error::from)?;
        }
        text.extend_from_slice(after.as_bytes());
    }
    Ok(text)
}
