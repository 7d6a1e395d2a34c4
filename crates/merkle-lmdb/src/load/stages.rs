//! Commits a load's records in stages, on another thread, while the next stage is being hashed.

use std::mem;
use std::panic::resume_unwind;
use std::sync::Arc;
use std::sync::mpsc::channel;
use std::thread::{self, JoinHandle};
use std::time::Duration;

use merkle_core::NodeIndex;

use crate::env::Env;
use crate::format::{Posting, Unnamed, key};
use crate::records::RecordsMut;
use crate::{Error, MAX_LOADS, Result, WriteTxn, while_ticking};

/// A record's key, less the load's id.
#[derive(Clone, Copy)]
pub(super) enum Place {
    Tile(NodeIndex),
    Page(Posting),
}

/// Records that wait to be written.
#[derive(Default)]
struct Stage {
    /// Each with the length of its payload.
    places: Vec<(Place, usize)>,
    payloads: Vec<u8>,
}

impl Stage {
    fn write(&mut self, records: &mut RecordsMut<'_>, id: u64) -> Result<()> {
        let (mut rest, mut last_tile) = (&self.payloads[..], None);
        let is_staged = records.pending.staged == Some(id);
        for (place, len) in self.places.drain(..) {
            let payload;
            (payload, rest) = rest.split_at(len);
            match place {
                // The id's keys are ours alone, so only the first of a row can meet another record.
                Place::Tile(first)
                    if is_staged && last_tile.replace(first).is_some_and(|last| last < first) =>
                {
                    records.put_located(&key::tile(id, first), payload)?
                }
                Place::Tile(first) => records.put(&key::tile(id, first), payload)?,
                Place::Page(end) => records.put_unsaved(&key::page(id, end), payload)?,
            }
        }
        self.payloads.clear();
        Ok(())
    }
}

/// The id of a load that has committed a stage. While this lives, no writer frees its records.
struct Claim {
    env: Arc<Env>,
    id: u64,
}

impl Claim {
    fn new(env: &Arc<Env>, records: &mut RecordsMut<'_>) -> Result<Self> {
        let state = &mut records.pending.state;
        if state.unnamed.iter().filter(|(why, _)| *why == Unnamed::Load).count() >= MAX_LOADS {
            return Err(Error::TooManyLoads);
        }
        let id = state.take_id();
        let lit = env.beacons.as_ref().ok_or(Error::ReadOnly)?.light(id);
        lit.map_err(|cause| Error::file("lock", &env.path, cause))?;
        state.unnamed.push((Unnamed::Load, id));
        Ok(Self { env: env.clone(), id })
    }

    /// Lets the transaction add to the load's records.
    fn resume(&self, records: &mut RecordsMut<'_>) -> Result<()> {
        records.pending.staged = Some(self.id);
        let is_whole = records.pending.state.unnamed.contains(&(Unnamed::Load, self.id));
        if is_whole { Ok(()) } else { Err(Error::LoadLost) }
    }
}

impl Drop for Claim {
    fn drop(&mut self) {
        self.env.beacons.as_ref().inspect(|beacons| beacons.put_out(self.id));
    }
}

pub(super) type OnWait = Arc<dyn Fn() + Send + Sync>;

fn begin<'e>(env: &'e Env, on_wait: &OnWait) -> Result<WriteTxn<'e>> {
    while_ticking(Duration::from_millis(500), || on_wait(), || WriteTxn::begin(env))
}

pub(super) struct Stages<'s> {
    pub env: &'s Arc<Env>,
    /// The bytes in a stage.
    pub size: usize,
    /// Whether the records are thrown away.
    pub is_dry: bool,
    pub on_wait: OnWait,
    filling: Stage,
    /// The last stage's commit, which hands back the claim.
    committing: Option<JoinHandle<Result<Claim>>>,
}

impl<'s> Stages<'s> {
    pub fn new(env: &'s Arc<Env>, size: usize) -> Self {
        Self {
            env,
            size,
            is_dry: false,
            on_wait: Arc::new(|| {}),
            filling: Stage::default(),
            committing: None,
        }
    }

    pub fn has_begun(&self) -> bool {
        self.committing.is_some()
    }

    pub fn put(&mut self, place: Place, payload: &[u8]) -> Result<()> {
        if self.is_dry {
            return Ok(());
        }
        if self.filling.payloads.len() >= self.size {
            self.commit()?;
        }
        self.filling.places.push((place, payload.len()));
        self.filling.payloads.extend_from_slice(payload);
        Ok(())
    }

    fn commit(&mut self) -> Result<()> {
        let (env, on_wait, claim) = (self.env.clone(), self.on_wait.clone(), self.wait()?);
        let (mut stage, (give_back, emptied)) = (mem::take(&mut self.filling), channel());
        let commit = move || {
            let mut txn = begin(&env, &on_wait)?;
            let claim = claim.map_or_else(|| Claim::new(&env, &mut txn.records), Ok)?;
            claim.resume(&mut txn.records)?;
            stage.write(&mut txn.records, claim.id)?;
            let _ = give_back.send(stage);
            txn.commit_in_place(|_| Ok(())).map(|()| claim)
        };
        let started = thread::Builder::new().name("merkle-load".into()).spawn(commit);
        let failed = |cause| Error::Io { action: "start a thread".into(), cause };
        self.committing = Some(started.map_err(failed)?);
        // The disk is idle until LMDB has the records, so hashing leaves the cores to that.
        match emptied.recv() {
            Ok(stage) => self.filling = stage,
            Err(_) => drop(self.wait()?),
        }
        Ok(())
    }

    fn wait(&mut self) -> Result<Option<Claim>> {
        // The next stage would wait for this thread's own transaction.
        self.env.check_may_write()?;
        let join = |thread: JoinHandle<_>| thread.join().unwrap_or_else(|it| resume_unwind(it));
        self.committing.take().map(join).transpose()
    }

    /// Writes the last stage in a transaction that is left open, and gives the load's id.
    pub fn finish(&mut self) -> Result<(WriteTxn<'s>, u64)> {
        let claim = self.wait()?;
        let mut txn = begin(self.env, &self.on_wait)?;
        let records = &mut txn.records;
        let id = match claim {
            // It is one ordinary transaction after all.
            None => records.pending.state.take_id(),
            // From here on the write lock keeps others off, and without a commit the load is dead.
            Some(claim) => {
                claim.resume(records)?;
                let state = &mut records.pending.state;
                state.unnamed.retain(|&other| other != (Unnamed::Load, claim.id));
                // A rollback in format 1 frees only the tiles that the log lists.
                state.is_raised |= state.keep > 0;
                claim.id
            }
        };
        self.filling.write(records, id).map(|()| (txn, id))
    }
}

impl Drop for Stages<'_> {
    fn drop(&mut self) {
        // So that the load is dead, and the store can close, when this returns.
        self.committing.take().map(JoinHandle::join);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Store, StoreOptions};

    /// Through the API, when a stage commits depends on the hashing threads.
    fn staged(env: &Arc<Env>) -> Result<Stages<'_>> {
        let mut stages = Stages::new(env, 1);
        (0..2).try_for_each(|first| stages.put(Place::Tile(NodeIndex(first)), &[1]))?;
        Ok(stages)
    }

    fn new_env() -> (tempfile::TempDir, Arc<Env>) {
        let dir = tempfile::tempdir().unwrap();
        Store::create(dir.path()).unwrap();
        let env = Env::open(dir.path(), &StoreOptions::new()).unwrap();
        (dir, env.into())
    }

    #[test]
    fn one_load_too_many_is_refused_until_another_ends() {
        let (_dir, env) = new_env();
        let mut loads = Vec::from_iter((0..MAX_LOADS).map(|_| staged(&env).unwrap()));
        assert!(matches!(staged(&env), Err(Error::TooManyLoads)));
        loads.pop();
        loads.push(staged(&env).unwrap());
        // Its state record is still one that opening accepts.
        let path = env.path.clone();
        drop(loads);
        drop(env);
        Store::open(path).unwrap();
    }

    #[test]
    fn a_load_that_was_taken_for_dead_is_never_named() {
        let (_dir, env) = new_env();
        let mut stages = staged(&env).unwrap();
        env.beacons.as_ref().unwrap().put_out(0);
        assert!(matches!(stages.finish(), Err(Error::LoadLost)));
    }
}
