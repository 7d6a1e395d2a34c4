//! Bulk loads: a new tree or list that is written in stages, and named at the end.

mod sink;
mod stages;

use std::fmt;
use std::sync::Arc;

use merkle_core::tiles::TreeWriter;
use merkle_core::{HashFn, Shape, TreeHead, Value};

use self::sink::Sink;
use self::stages::{Place, Stages};
use crate::env::Env;
use crate::format::{Entry, Index, Posting, Run, Runs};
use crate::index::{Changes, RunWriter};
use crate::records::Records;
use crate::workers::JobQueue;
use crate::write::{CHUNK, ListDraft, Loaded, Poison};
use crate::{Error, Result, WriteTxn};

const STAGE_SIZE: usize = 32 << 20;

/// A new tree or list being loaded in bulk: faster than in a transaction, in about 120 MiB of
/// memory at any size, and while other writers commit.
///
/// Its records go to disk in *stages*, small commits that make no version and that no reader sees.
/// [`finish`](Self::finish) gives the transaction that makes it visible, whole, as one version.
/// If it is dropped or its process dies, nothing is changed, and the next writer frees its space.
///
/// ```
/// # use merkle_lmdb::{Shape, Store, Value};
/// # let dir = tempfile::tempdir()?;
/// # let store = Store::create(dir.path())?;
/// let mut load = store.load_tree("notes", &Shape::default())?.index_values()?;
/// load.extend((1..=1000).map(Value::from))?;
/// let mut txn = load.finish()?;
/// txn.put_meta("height", "7")?;
/// txn.commit()?;
/// # assert_eq!(store.read()?.tree("notes")?.find(8.into()).next().transpose()?, Some(7));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// A stage needs the write lock. So a thread that holds a [`WriteTxn`] cannot feed a load, and
/// gets [`Error::AlreadyWriting`]. Any failure but a refused leaf [poisons](Error::Poisoned) it.
#[must_use = "a load changes nothing unless it is finished and committed"]
pub struct Load<'s> {
    body: Body,
    sink: Sink<'s>,
    index: Option<Changes>,
    /// Whether the index is to be built at the end, as it was asked for too late to note each leaf.
    is_index_due: bool,
    must_be_first: bool,
    poison: Poison,
}

enum Body {
    Tree(Box<TreeWriter>),
    List(ListDraft),
}

impl<'s> Load<'s> {
    pub(crate) fn tree(env: &'s Arc<Env>, name: &str, shape: &Shape) -> Result<Self> {
        let old = existing(env, name)?;
        old.as_ref().map(|old| old.check_shape(name, shape)).transpose()?;
        let scheme = env.hashes.new_tree_scheme(name, shape)?;
        let writer = TreeWriter::new(scheme.clone(), 0..0, scheme.empty_root());
        let load = Self::new(env, name, Body::Tree(writer.into()));
        if old.is_some_and(|old| old.index.is_kept()) { load.index_values() } else { Ok(load) }
    }

    pub(crate) fn list(
        env: &'s Arc<Env>,
        name: &str,
        hash: &HashFn,
        len: Option<u64>,
    ) -> Result<Self> {
        if existing(env, name)?.is_some() {
            return Err(Error::NameTaken { name: name.into() });
        }
        Ok(Self::new(env, name, Body::List(ListDraft::new(env, name, hash, len)?)))
    }

    fn new(env: &'s Arc<Env>, name: &str, body: Body) -> Self {
        let (stages, jobs) = (Stages::new(env, STAGE_SIZE), JobQueue::default());
        let (index, is_index_due, must_be_first, poison) = Default::default();
        let sink = Sink { name: name.into(), stages, jobs };
        Self { body, sink, index, is_index_due, must_be_first, poison }
    }

    /// Gives it a [value index](WriteTxn::index_values). Call this before the first leaf, or the
    /// last transaction must read them all again.
    ///
    /// # Errors
    /// If the system gives no random bytes.
    pub fn index_values(mut self) -> Result<Self> {
        if self.index.is_none() {
            self.is_index_due = !self.is_empty();
            self.index = self.is_empty().then(Changes::with_new_seed).transpose()?;
        }
        Ok(self)
    }

    /// Sets how many bytes go into a stage: 32 MiB by default, and 4 KiB to 256 MiB. The load
    /// holds up to four times that, and another writer may have to wait for one stage's commit.
    pub fn stage_size(mut self, bytes: usize) -> Self {
        self.sink.stages.size = bytes.clamp(4 << 10, 256 << 20);
        self
    }

    /// Has it store no leaf from now on. The transaction that [`finish`](Self::finish) gives then
    /// has the new head, for guards and for printing, and refuses to commit.
    pub fn dry_run(mut self) -> Self {
        self.sink.stages.is_dry = true;
        self.expect_empty()
    }

    /// A guard: requires that the tree is still missing or empty at the end. Without it, the
    /// leaves go after any that another writer has put there, which takes as long as an append.
    pub fn expect_empty(self) -> Self {
        Self { must_be_first: true, ..self }
    }

    /// Has it call `report`, from another thread, for each half second that it waits for the write lock.
    #[doc(hidden)]
    pub fn on_wait(mut self, report: impl Fn() + Send + Sync + 'static) -> Self {
        self.sink.stages.on_wait = Arc::new(report);
        self
    }

    /// Whether it may have written to the store. If it then fails, the next writer frees that.
    #[doc(hidden)]
    pub fn has_staged(&self) -> bool {
        self.sink.stages.has_begun() || self.poison.0
    }

    /// How many leaves it has taken.
    pub fn len(&self) -> u64 {
        match &self.body {
            Body::Tree(writer) => writer.len(),
            Body::List(draft) => draft.count(),
        }
    }

    /// Whether it has taken none.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Takes all of `leaves`.
    ///
    /// # Errors
    /// As [`extend_from_slice`](Self::extend_from_slice), but any error poisons the load.
    pub fn extend(&mut self, leaves: impl IntoIterator<Item = Value>) -> Result<()> {
        let mut leaves = leaves.into_iter();
        loop {
            let chunk = Vec::from_iter(leaves.by_ref().take(CHUNK));
            self.extend_from_slice(&chunk).inspect_err(|_| self.poison.0 = true)?;
            if chunk.len() < CHUNK {
                return Ok(());
            }
        }
    }

    /// Takes the next leaves, hashing on all cores.
    ///
    /// # Errors
    /// [`Error::Refused`] if they do not fit or the hash does not accept one; none is then taken.
    /// [`Error::TooManyLoads`], or as [`Store::write`](crate::Store::write).
    pub fn extend_from_slice(&mut self, leaves: &[Value]) -> Result<()> {
        let (start, Self { body, sink, index, poison, .. }) = (self.len(), self);
        let env = sink.stages.env;
        let zero = match body {
            Body::Tree(writer) => {
                writer.check_append(leaves).map_err(|cause| Error::about(&sink.name, cause))?;
                writer.scheme().absent(0)
            }
            Body::List(draft) => draft.check(&sink.name, leaves).map(|()| None)?,
        };
        poison.attempt(|| {
            for (start, chunk) in (start..).step_by(CHUNK).zip(leaves.chunks(CHUNK)) {
                match body {
                    Body::Tree(writer) => writer.append_checked(sink, chunk)?,
                    Body::List(draft) => draft.extend(env, sink, chunk)?,
                }
                if let Some(changes) = index.as_mut().filter(|_| !sink.stages.is_dry) {
                    let stored = (start..).zip(chunk).filter(|(_, leaf)| Some(**leaf) != zero);
                    stored.for_each(|(index, leaf)| changes.toggle(index, leaf));
                    changes.limit(sink.stages.size / 32);
                    changes.bound(env)?;
                }
            }
            Ok(())
        })
    }

    /// Writes the rest, and gives a transaction in which the tree or list has its name. Add any
    /// guards and other writes to that, and commit it.
    ///
    /// # Errors
    /// If another writer has taken the name meanwhile: [`Error::NameTaken`], [`Error::NotATree`],
    /// [`Error::ShapeMismatch`], or [`Error::UnexpectedLen`] for the
    /// [guard](Self::expect_empty). [`Error::Refused`] if a list has fewer items than announced.
    pub fn finish(self) -> Result<WriteTxn<'s>> {
        let Self { body, mut sink, index, is_index_due, must_be_first, poison } = self;
        poison.check()?;
        let (env, name) = (sink.stages.env, sink.name.clone());
        let (head, fingerprint) = match body {
            Body::Tree(mut writer) => {
                let (root, scheme) = (writer.settle(&mut sink)?, writer.scheme());
                (
                    TreeHead::new(scheme.shape().clone(), writer.len(), root).into(),
                    scheme.fingerprint(),
                )
            }
            Body::List(draft) => (draft.finish(env, &name, &mut sink)?.into(), Value::ZERO),
        };
        let run = index.map(|changes| write_run(changes, &mut sink.stages)).transpose()?;

        let (mut txn, id) = sink.stages.finish()?;
        let mut entry = Entry::new(id, head, fingerprint);
        if let Some((runs, len)) = run {
            entry.index = Index::Runs(Runs { idle: vec![Run::new(id, len)], ..runs });
        }
        txn.adopt(&name, Loaded { entry, must_be_first })?;
        txn.is_dry = sink.stages.is_dry;
        if is_index_due && !txn.is_dry {
            txn.index_values(&name)?;
        }
        Ok(txn)
    }
}

/// The head that `name` has now, if the store can be written.
fn existing(env: &Arc<Env>, name: &str) -> Result<Option<Entry>> {
    env.check_may_write()?;
    Records::of(&env.read()?).find_entry(name)
}

/// Gives an index that lists no run yet, and the number of postings.
fn write_run(changes: Changes, stages: &mut Stages<'_>) -> Result<(Runs, u64)> {
    let (env, runs, mut writer) =
        (stages.env, Runs::new(changes.seed), RunWriter::new(Posting::START));
    let mut put = |end, page: &[u8]| stages.put(Place::Page(end), page);
    changes.finish(env, |postings| writer.extend(postings, &mut put))?;
    Ok((runs, writer.close(Posting::END, put)?))
}

impl fmt::Debug for Load<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Load").field(&self.sink.name).finish_non_exhaustive()
    }
}
