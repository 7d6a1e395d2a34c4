//! The course of a publish, and what becomes of it when others publish too.

use std::sync::Arc;
use std::{fmt, mem};

use merkle_core::read::ReadErrorKind::{BadRequest, Busy, Damaged, Other, Unavailable};
use merkle_core::read::Seams;
use merkle_lmdb::parts::{self, Hashes};
use merkle_lmdb::{Snapshot, Store};

use super::catalogue::Catalogue;
use super::packer::Packer;
use super::past::Past;
use crate::blobs::Blobs;
use crate::bucket::Stored;
use crate::fault::Fault;
use crate::layout::{Garbage, HEAD, Head, Pack, now};
use crate::{Bucket, MAX_KEEP, PublishOptions, ReadError};

const USUAL_KEEP: usize = 16;
/// It caches only upper tiles, and holds packs besides.
const MOST_CACHE: u64 = 128 << 20;

type Result<T, E = PublishError> = std::result::Result<T, E>;

/// Why a publish failed. Readers see the publish before it, or else all of this one.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum PublishError {
    /// The store or the bucket failed.
    #[error(transparent)]
    Read(#[from] ReadError),
    /// What is published came from another store.
    #[error(
        "the bucket holds what another store published; pick another prefix, or replace it with --force"
    )]
    OtherStore,
    /// Another publisher has swapped the head since this one read or wrote it.
    #[error("another publisher won: it has published to this prefix meanwhile")]
    Lost,
}

impl PublishError {
    /// Whether the same call may succeed later, as after an outage.
    pub fn is_passing(&self) -> bool {
        matches!(self, Self::Read(error) if matches!(error.kind, Unavailable | Busy))
    }
}

impl From<merkle_lmdb::Error> for PublishError {
    fn from(error: merkle_lmdb::Error) -> Self {
        Self::Read(error.into())
    }
}

/// What a publish did.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Published {
    /// The store's version, which readers now see.
    pub version: u64,
    /// How many objects were written: none if the bucket had this commit already.
    pub puts: u64,
    /// Their bytes.
    pub bytes: u64,
    /// What an operator should hear, such as that garbage could not be deleted. The publish stands.
    pub warnings: Vec<String>,
}

/// What the bucket held when this publisher last read or wrote its head.
struct Base {
    stored: Option<Stored>,
    /// `None` if there is nothing to build on.
    head: Option<Head>,
    next_number: u64,
}

/// Publishes the commits of one store to one bucket.
///
/// To follow a writer, call [`publish`](Self::publish) in a loop. While nothing is committed that
/// asks nothing of the bucket.
pub struct Publisher {
    store: Store,
    blobs: Blobs,
    options: PublishOptions,
    hashes: Hashes,
    seams: Seams,
    id: u64,
    base: Option<Base>,
    /// The commit that `base` has, if this publisher has seen to that.
    commit: Option<usize>,
    /// The tags of tries whose heads may yet turn out to have been written.
    in_doubt: Vec<u64>,
    /// Whether tries that failed, its own or others', may have left packs of the next number.
    has_strays: bool,
    /// It has deleted the packs below this number, and does not try again before that time.
    collected: (u64, u64),
}

impl Publisher {
    /// Nothing is sent yet. The store is only read, but for a file `merkle.id` that is made in its
    /// directory, by which a bucket knows it again.
    pub fn new(store: &Store, bucket: &Bucket, mut options: PublishOptions) -> Self {
        options.names.sort();
        options.names.dedup();
        Self {
            blobs: Blobs::new(bucket, bucket.options().cache.min(MOST_CACHE)),
            hashes: parts::hashes(store),
            id: parts::store_id(store),
            store: store.clone(),
            options,
            seams: Seams::default(),
            base: None,
            commit: None,
            in_doubt: Vec::new(),
            has_strays: true,
            collected: (0, 0),
        }
    }

    /// Publishes the store's last commit, and deletes the garbage whose grace time is over.
    ///
    /// It holds a snapshot of the store until it has sent what changed.
    pub fn publish(&mut self) -> Result<Published> {
        // The head first, so that a slow start cannot put an older commit over a newer one.
        let is_first = self.base.is_none();
        let mut base = self.base.take().map_or_else(|| self.read_base(), Ok)?;
        let before = self.collect(&base);
        let sent = self.send(&mut base, is_first);
        let after = self.collect(&base);
        self.base = Some(base);
        let (mut published, failure) = (sent?, before.and(after).err());
        published.warnings.extend(failure.map(|cause| format!("garbage was not deleted: {cause}")));
        Ok(published)
    }

    fn read_base(&self) -> Result<Base> {
        let bucket = &self.blobs.bucket;
        bucket.check_writable()?;
        if self.options.keep > Some(MAX_KEEP) {
            let message = format_args!("a bucket keeps at most {MAX_KEEP} earlier publishes");
            return Err(ReadError::new(BadRequest, message).into());
        }
        let stored = bucket.read_head()?;
        let head = stored.as_ref().map(|stored| Head::decode(&stored.bytes));
        let (head, last) = match head {
            Some(Ok(head)) if self.options.force => (None, head.number),
            Some(Ok(head))
                if head.store == self.id || self.past().has_had(&head, 0)? == Some(true) =>
            {
                (Some(head), 0)
            }
            Some(Ok(_)) => return Err(PublishError::OtherStore),
            Some(Err(error)) if !self.options.force => return Err(with_remedy(error).into()),
            // Above whatever is left, so that all of that counts as garbage.
            _ => (None, bucket.list_packs(0)?.iter().map(|pack| pack.number).max().unwrap_or(0)),
        };
        Ok(Base { next_number: head.as_ref().map_or(last, |it| it.number) + 1, stored, head })
    }

    fn past(&self) -> Past<'_> {
        Past { store: &self.store, blobs: &self.blobs, hashes: &self.hashes }
    }

    fn send(&mut self, base: &mut Base, is_first: bool) -> Result<Published> {
        if !self.in_doubt.is_empty() && self.catch_up(base)? {
            self.commit = None;
        }
        if self.store.is_replaced() {
            let message =
                format_args!("the store at {:?} was replaced or removed", self.store.path());
            return Err(ReadError::new(Other, message).into());
        }
        let snapshot = self.store.read()?;
        let (version, commit) = (snapshot.version(), parts::commit_id(&snapshot));
        let mut published = Published { version, puts: 0, bytes: 0, warnings: Vec::new() };
        if commit.is_some() && commit == self.commit {
            return Ok(published);
        }
        // Later a name may come and go, as by a rollback.
        for name in self.options.names.iter().filter(|_| is_first) {
            snapshot.head(name)?.ok_or_else(|| ReadError::unknown_name(name))?;
        }

        let pack = Pack { number: base.next_number, tag: parts::random(), part: 0 };
        let has_strays = mem::replace(&mut self.has_strays, true);
        let packed = self.pack(base.head.as_ref(), &snapshot, pack, &mut published);
        drop(snapshot);
        // What it built on may be gone because another has published.
        if packed.as_ref().is_err_and(|error| error.kind != Unavailable) {
            self.catch_up(base)?;
        }
        match packed.map_err(with_remedy)? {
            Some(mut head) => {
                if let Some(old) = base.head.as_ref().filter(|_| is_first) {
                    published.warnings =
                        self.past().losses(old, version, self.options.with_meta)?;
                }
                self.past().mark_undone(&mut head);
                self.swap(base, head, &mut published)?;
                self.has_strays = has_strays && self.remove_losers(pack).is_err();
            }
            None => self.has_strays = has_strays,
        }
        self.commit = commit;
        Ok(published)
    }

    /// Sends the packs, and gives the head that needs them; `None` if nothing has changed.
    fn pack(
        &self,
        old: Option<&Head>,
        snapshot: &Snapshot,
        pack: Pack,
        published: &mut Published,
    ) -> Result<Option<Head>, ReadError> {
        let (Self { options, hashes, seams, blobs, .. }, Pack { number, tag, .. }) = (self, pack);
        let (names, with_meta, version) =
            (&options.names[..], options.with_meta, snapshot.version());
        let is_own = self.commit.is_some();
        let catalogue = Catalogue { snapshot, names, with_meta, old, is_own, hashes, seams };
        let keep = options.keep.or(old.map(|old| old.keep)).unwrap_or(USUAL_KEEP);
        let (mut garbage, mut credit) = (old.map_or(Garbage::default(), |old| old.garbage), 0);
        let mut replaced = 0;
        if let Some(old) = old {
            let mut dry = Packer::dry(blobs, pack);
            let (root, _) = catalogue.pack(&mut dry)?;
            if (root, version) == (old.roots[0], old.versions[0]) {
                if (keep, self.id) == (old.keep, old.store) {
                    return Ok(None);
                }
                replaced = 1;
            }
            credit = garbage.plan(number, dry.written, old.roots[0].total, root.total);
        }

        let mut packer = Packer::new(blobs, pack, garbage.sweep.map_or(0, |it| it.below), credit);
        let (root, blob) = catalogue.pack(&mut packer)?;
        (published.puts, published.bytes) = (packer.finish()?, packer.written);
        garbage.settle(number, packer.written, &root);
        let earlier = old.into_iter().flat_map(|old| {
            (replaced..old.roots.len()).map(|at| (old.roots[at], old.versions[at], old.undone[at]))
        });
        let (roots, versions, undone) =
            [(root, version, false)].into_iter().chain(earlier).take(keep + 1).collect();
        let (store, root) = (self.id, Some(Arc::new(blob)));
        let mut head =
            Head { number, tag, time: now(), store, keep, versions, undone, garbage, roots, root };
        head.doom(self.collected.0);
        Ok(Some(head))
    }

    fn swap(&mut self, base: &mut Base, head: Head, published: &mut Published) -> Result<()> {
        let (bytes, tag) = (head.encode(), head.tag);
        (published.puts, published.bytes) =
            (published.puts + 1, published.bytes + bytes.len() as u64);
        self.in_doubt.push(tag);
        match self.blobs.bucket.swap_head(base.stored.as_ref(), bytes.into()) {
            Ok(stored) => self.adopt(base, stored, head),
            // A try can lose to the one before it, whose reply never came.
            Err(Fault::Changed) => {
                self.catch_up(base)?;
                if base.head.as_ref().is_none_or(|head| head.tag != tag) {
                    return Err(ReadError::new(
                        Busy,
                        "the head changed under this publish; try again",
                    )
                    .into());
                }
            }
            Err(fault) => return Err(fault.about(HEAD).into()),
        }
        Ok(())
    }

    fn adopt(&mut self, base: &mut Base, stored: Stored, head: Head) {
        *base = Base { stored: Some(stored), next_number: head.number + 1, head: Some(head) };
        self.in_doubt.clear();
    }

    /// Reads the head again, and says whether it has become one of this publisher's tries.
    fn catch_up(&mut self, base: &mut Base) -> Result<bool> {
        let stored = self.blobs.bucket.read_head()?;
        if stored.as_ref().map(|it| &it.bytes) == base.stored.as_ref().map(|it| &it.bytes) {
            base.stored = stored;
            return Ok(false);
        }
        let gone = || ReadError::new(Other, "the bucket's head was removed meanwhile");
        let stored = stored.ok_or_else(gone)?;
        let head = Head::decode(&stored.bytes).map_err(with_remedy)?;
        if self.in_doubt.contains(&head.tag) {
            self.adopt(base, stored, head);
            return Ok(true);
        }
        // Under a later head, our packs may be in use: ours may have been written before it.
        if head.number == base.next_number {
            let _ = self.remove_losers(Pack { number: head.number, tag: head.tag, part: 0 });
        }
        Err(PublishError::Lost)
    }

    /// Deletes the packs of the other tries at a number that `winner` has. No head can name them.
    fn remove_losers(&self, winner: Pack) -> Result<(), ReadError> {
        let mut packs = self.blobs.bucket.list_packs(winner.number)?;
        packs.retain(|pack| pack.number == winner.number && pack.tag != winner.tag);
        self.blobs.bucket.delete_packs(&packs)
    }

    fn collect(&mut self, base: &Base) -> Result<(), ReadError> {
        let (bucket, grace) = (&self.blobs.bucket, self.options.grace.as_millis());
        let Some(doomed) = base.head.as_ref().and_then(|head| head.garbage.doomed) else {
            return Ok(());
        };
        let (done, rest_until) = self.collected;
        if doomed.below <= done
            || u128::from(now()) < (u128::from(doomed.since) + grace).max(rest_until.into())
        {
            return Ok(());
        }
        self.collected.1 = now() + 60_000;
        let mut packs = bucket.list_packs(0)?;
        // As of now, in case this process has slept while the prefix was emptied and used anew.
        let head = bucket.read_head()?.map(|stored| Head::decode(&stored.bytes)).transpose()?;
        packs.retain(|pack| pack.number < doomed.below.min(head.as_ref().map_or(0, Head::floor)));
        bucket.delete_packs(&packs)?;
        self.collected = (doomed.below, 0);
        Ok(())
    }
}

fn with_remedy(error: ReadError) -> ReadError {
    match error.kind == Damaged && error.to_string().starts_with("the bucket") {
        true => ReadError::new(Damaged, format_args!("{error}; --force publishes everything anew")),
        false => error,
    }
}

impl fmt::Debug for Publisher {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Publisher").field(&self.store).field(&self.blobs.bucket).finish()
    }
}
