//! Fetches blobs, checks each against its link, and caches them.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use merkle_core::read::ReadErrorKind::{Busy, Other};
use quick_cache::Weighter;
use quick_cache::sync::{Cache, GuardResult};

use crate::fault::{Fault, damage};
use crate::layout::{Blob, Head, Link, MAX_SMALL_BLOB, Pack};
use crate::{Bucket, ReadError, Result};

/// Blobs with less than this between them come in one request, of at most `LONGEST` bytes.
const GAP: u64 = 32 << 10;
const LONGEST: u64 = 1 << 20;
/// The requests that one read has under way at once.
const AT_ONCE: usize = 16;

#[derive(Clone)]
struct BySize;

impl Weighter<Link, Arc<Blob>> for BySize {
    fn weight(&self, _: &Link, blob: &Arc<Blob>) -> u64 {
        (256 + blob.body.len() + blob.links.len() * size_of::<Link>()) as u64
    }
}

/// The newest head that was seen, and when the bucket last showed it.
pub struct Seen {
    pub head: Arc<Head>,
    pub at: Instant,
}

pub struct Blobs {
    pub bucket: Bucket,
    cache: Cache<Link, Arc<Blob>, BySize>,
    seen: Mutex<Option<Seen>>,
}

impl Blobs {
    pub fn new(bucket: &Bucket, capacity: u64) -> Self {
        let count = (capacity >> 12).clamp(1, 1 << 24) as usize;
        let cache = Cache::with_weighter(count, capacity, BySize);
        Self { bucket: bucket.clone(), cache, seen: Mutex::default() }
    }

    pub fn seen(&self) -> MutexGuard<'_, Option<Seen>> {
        self.seen.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Reads the head again, and gives the newest that was seen: a CDN may go back to an older one.
    pub fn refresh(&self) -> Result<Arc<Head>> {
        let nothing =
            || ReadError::new(Other, format_args!("nothing is published at {}", self.bucket));
        let head = Arc::new(Head::decode(&self.bucket.read_head()?.ok_or_else(nothing)?.bytes)?);
        let mut seen = self.seen();
        // The time shows one that was published after the prefix was emptied.
        let is_stale = |old: &Seen| head.number <= old.head.number && head.time <= old.head.time;
        let head = seen.take().filter(is_stale).map_or(head.clone(), |old| old.head);
        Ok(seen.insert(Seen { head, at: Instant::now() }).head.clone())
    }

    pub fn insert(&self, link: Link, blob: Arc<Blob>) {
        self.cache.insert(link, blob);
    }

    /// A blob of any length.
    pub fn get_large(&self, link: &Link) -> Result<Arc<Blob>> {
        // Of those who want one blob, one asks. If that fails, the next one does.
        match self.cache.get_value_or_guard(link, Some(self.bucket.options().patience)) {
            GuardResult::Value(blob) => Ok(blob),
            GuardResult::Guard(guard) => {
                self.fetch(&[*link]).remove(0).inspect(|blob| drop(guard.insert(blob.clone())))
            }
            GuardResult::Timeout => {
                Err(Fault::Passing("it does not answer in time".into()).about(""))
            }
        }
    }

    /// A tile, or a page of a table.
    pub fn get(&self, link: &Link) -> Result<Arc<Blob>> {
        if link.len > MAX_SMALL_BLOB {
            return Err(damage(format_args!("a blob in {} is too long", link.pack)));
        }
        self.get_large(link)
    }

    /// [`get`](Self::get) for each, in few requests and side by side.
    pub fn get_all(&self, links: &[Link]) -> Vec<Result<Arc<Blob>>> {
        let (mut found, mut claimed) = (Vec::from_iter(links.iter().map(|_| None)), Vec::new());
        for (at, link) in links.iter().enumerate().filter(|(_, link)| link.len <= MAX_SMALL_BLOB) {
            match self.cache.get_value_or_guard(link, Some(Duration::ZERO)) {
                GuardResult::Value(blob) => found[at] = Some(Ok(blob)),
                GuardResult::Guard(guard) => claimed.push((at, guard)),
                GuardResult::Timeout => {}
            }
        }
        claimed.sort_by_key(|&(at, _)| (links[at].pack, links[at].offset));
        let fetched = self.fetch(&Vec::from_iter(claimed.iter().map(|&(at, _)| links[at])));
        for ((at, guard), blob) in claimed.into_iter().zip(fetched) {
            found[at] = Some(blob.inspect(|blob| drop(guard.insert(blob.clone()))));
        }
        // With no claim left, waiting for others cannot deadlock.
        found
            .into_iter()
            .zip(links)
            .map(|(it, link)| it.unwrap_or_else(|| self.get(link)))
            .collect()
    }

    /// `links` are in the order of their places.
    fn fetch(&self, mut links: &[Link]) -> Vec<Result<Arc<Blob>>> {
        let (mut blobs, mut under_way) = (Vec::with_capacity(links.len()), VecDeque::new());
        loop {
            while under_way.len() < AT_ONCE
                && let Some(first) = links.first()
            {
                let (start, mut end, mut count) = (u64::from(first.offset), first.end(), 1);
                while let Some(next) = links.get(count).filter(|next| {
                    next.pack == first.pack
                        && u64::from(next.offset) <= end + GAP
                        && next.end() <= start + LONGEST
                }) {
                    (end, count) = (end.max(next.end()), count + 1);
                }
                let run;
                (run, links) = links.split_at(count);
                under_way.push_back((run, self.bucket.read_pack(first.pack, start..end)));
            }
            let Some((run, request)) = under_way.pop_front() else { return blobs };
            match request.wait() {
                Ok(bytes) => blobs.extend(run.iter().map(|link| open(link, run[0].offset, &bytes))),
                // The others would take as long to fail.
                Err(fault @ Fault::Passing(_)) => {
                    let left =
                        under_way.iter().map(|(run, _)| run.len()).sum::<usize>() + links.len();
                    blobs.resize(blobs.len() + run.len() + left, Err(fault.about("")));
                    return blobs;
                }
                Err(fault) => {
                    blobs.resize(blobs.len() + run.len(), Err(self.explain(fault, run[0].pack)))
                }
            }
        }
    }

    /// A pack that is gone is no damage if the head has moved past it.
    fn explain(&self, fault: Fault, pack: Pack) -> ReadError {
        let before = self.seen().as_ref().map(|seen| seen.head.number);
        match matches!(fault, Fault::Missing | Fault::Forbidden(_)).then(|| self.refresh()) {
            Some(Ok(head)) if pack.number < head.floor() || before > Some(head.number) => {
                ReadError::new(
                    Busy,
                    "the publish that was being read is no longer kept; try again, or publish with a \
                 longer --grace",
                )
            }
            Some(Err(error)) => error,
            _ => fault.about(pack),
        }
    }
}

/// From `bytes`, which start at `start` of its pack.
fn open(link: &Link, start: u32, bytes: &[u8]) -> Result<Arc<Blob>> {
    let Link { pack, offset, len, .. } = *link;
    let bytes = bytes.get((offset - start) as usize..).and_then(|rest| rest.get(..len as usize));
    let blob = Blob::open(link, bytes.ok_or_else(|| Fault::CutOff.about(pack))?).map(Arc::new);
    blob.ok_or_else(|| damage(format_args!("{pack} is not as it was written, at byte {offset}")))
}
