//! Copies one commit into a new store.

use std::borrow::Cow;
use std::path::Path;
use std::sync::Arc;

use super::Progress;
use super::loader::load;
use crate::env::{Env, PageReport, Reading, Staging};
use crate::format::{State, key, sealed};
use crate::records::Records;
use crate::{Result, StoreOptions};

/// The last commit, if a [walk](Env::examine) of its pages finds no damage.
pub(crate) fn sound_pages(env: &Arc<Env>, thorough: bool) -> Result<(Reading, PageReport)> {
    let (reading, pages) = env.examine(thorough)?;
    match pages.damage.first() {
        Some(damage) => Err(damage.clone().into()),
        None => Ok((reading, pages)),
    }
}

pub(crate) fn backup(env: &Arc<Env>, path: &Path, progress: &Progress) -> Result<()> {
    let staging = Staging::in_empty_directory(path, env.file_mode)?;
    let (reading, pages) = sound_pages(env, true)?;
    // No more than the copy can need, in case address space is short.
    let room = StoreOptions::new().map_size(2 * pages.bytes + (16 << 20));
    let copy = Env::private(staging.file.path(), &room)?;

    let (table, meter) = (reading.table(), progress.meter(pages.bytes));
    let records = table.confirm_each(table.ascending(&[])?).inspect(|pair| {
        let len = pair.as_ref().map_or(0, |(key, record)| key.len() + record.len());
        meter.advance(len as u64, 1 << 20);
    });
    // Loads under way and spent runs are left out. Where the state is damaged, nothing is.
    let state = Records::of(&reading).state().unwrap_or_default();
    let records = records.filter(|pair| !matches!(pair, Ok((key, _)) if state.is_unnamed(key)));
    let without_unnamed = |(key, record)| match key {
        key::STATE if !state.unnamed.is_empty() => {
            (key, sealed(key, &State { unnamed: Vec::new(), ..state }.encode()).into())
        }
        _ => (key, Cow::Borrowed(record)),
    };
    load(&copy, records.map(|pair| pair.map(without_unnamed)))?;
    drop(copy);
    staging.publish()
}
