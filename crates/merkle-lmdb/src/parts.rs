//! What `merkle-bucket` and `merkle-node` need of a store's insides. **Not public API**: they pin
//! this crate's exact version.

use std::fs;
use std::io::Write;
use std::os::unix::fs::PermissionsExt;
use std::path::Path;

use merkle_core::read::{Commit, ReadError, View};

use crate::env::ID_FILE;
pub use crate::format::{Entry, Index, Page, Posting, Run, Runs, random};
pub use crate::hashes::Hashes;
pub use crate::index::candidates;
use crate::index::{Changes, RunWriter};
pub use crate::read::Stored;
pub use crate::upkeep::describe;
pub use crate::workers::JobQueue;
use crate::{Error, Result, Snapshot, Store, StoreOptions, WriteTxn};

/// The hashes that the store knows by now.
pub fn hashes(store: &Store) -> Hashes {
    Hashes::new(store.env.hashes.supplied())
}

/// The tree or list `name`, with every write of `txn` so far.
pub fn view<'t>(txn: &'t mut WriteTxn<'_>, name: &str) -> Result<View<Stored<'t>>> {
    let records = txn.settled(name)?;
    Stored::view(records, name, records.entry(name)?)
}

/// A number that differs for each commit, even where a rollback has a version used again.
pub fn commit_id(snapshot: &Snapshot) -> Option<usize> {
    snapshot.stamp.map(|stamp| stamp.commit)
}

/// The number in the store's file `merkle.id`, which is made if it is missing. It is not in the data file,
/// so that a reader can make it and no format is raised. If it cannot be kept, it is new each time.
pub fn store_id(store: &Store) -> u64 {
    let read = || {
        u64::from_str_radix(fs::read_to_string(store.path().join(ID_FILE)).ok()?.trim(), 16).ok()
    };
    read().unwrap_or_else(|| {
        let id = random();
        write_id(store.path(), id).map_or_else(|_| read().unwrap_or(id), |()| id)
    })
}

fn write_id(directory: &Path, id: u64) -> std::io::Result<()> {
    let mut file = tempfile::NamedTempFile::new_in(directory)?;
    writeln!(file, "{id:016x}")?;
    file.as_file().set_permissions(fs::Permissions::from_mode(0o644))?;
    file.as_file().sync_all()?;
    file.persist_noclobber(directory.join(ID_FILE))?;
    fs::File::open(directory)?.sync_all()
}

/// Makes the store `path` from `commit`, with `id`, and gives its version.
pub fn restore(
    commit: &impl Commit,
    id: u64,
    path: &Path,
    options: &StoreOptions,
) -> Result<u64, ReadError> {
    crate::upkeep::restore(commit, path, options)?;
    // Without it, the store is still known by its heads until they change.
    let _ = write_id(path, id);
    Ok(commit.version())
}

/// Those of `names` that exist, or with no names all.
pub fn entries<'s>(
    snapshot: &'s Snapshot,
    names: &'s [String],
) -> impl Iterator<Item = Result<(String, Entry)>> {
    let records = snapshot.records();
    let named = move |name: &String| {
        Some(records.find_entry(name).transpose()?.map(|it| (name.clone(), it)))
    };
    names
        .is_empty()
        .then(|| records.entries(""))
        .into_iter()
        .flatten()
        .chain(names.iter().filter_map(named))
}

impl Runs {
    /// An index for a tree or list that has no runs. [`each_page`] makes its one run.
    pub fn of_all_leaves() -> Result<Self> {
        Ok(Self { idle: vec![Run::new(0, 0)], ..Self::new(Changes::with_new_seed()?.seed) })
    }
}

/// Gives `put` the end and the payload of each page of a `run` of the index of `name`, in order.
pub fn each_page<E: From<Error>>(
    snapshot: &Snapshot,
    name: &str,
    runs: &Runs,
    run: Run,
    mut put: impl FnMut(Posting, &[u8]) -> Result<(), E>,
) -> Result<(), E> {
    let records = snapshot.records();
    let entry = records.entry(name)?;
    if let Index::Runs(_) = entry.index {
        let mut next = Posting::START;
        while next < Posting::END {
            let page = records.page(run.id, next).map(|(end, page)| (end, page.payload.to_vec()));
            let (end, page) = records.table.confirm(page).map_err(|error| error.within(name))?;
            put(end, &page)?;
            next = end;
        }
        return Ok(());
    }
    let (view, mut changes) = (Stored::view(records, name, entry)?, Changes::new(runs.seed));
    for leaf in view.stored_leaves(0..view.len()) {
        leaf.map(|(index, value)| changes.toggle(index, &value))?;
        changes.bound(records.env)?;
    }
    // The writer passes on only errors of ours.
    let (mut writer, mut failure) = (RunWriter::new(Posting::START), None);
    let mut put =
        |end, page: &[u8]| put(end, page).map_err(|it| (failure = Some(it), Error::Interrupted).1);
    let written = changes.finish(records.env, |postings| writer.extend(postings, &mut put));
    let written = written.and_then(|()| writer.close(Posting::END, put));
    failure.map_or(Ok(()), Err)?;
    Ok(written.map(drop)?)
}
