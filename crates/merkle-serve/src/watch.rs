//! Keeps an eye on the store: walks its pages in the background, and follows it if it is replaced.

use std::io;
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, PoisonError, RwLock};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use merkle_core::read::ReadErrorKind::Unavailable;
use merkle_core::read::{ReadError, Source};
use merkle_lmdb::{Error, Snapshot, Store, StoreOptions};

const INTERVAL: Duration = Duration::from_millis(250);
/// A small store has been walked by then, so its first health check is already true.
const FIRST_WALK: Duration = Duration::from_millis(200);
/// Walks take at most one part in so many of a core, however often damage is met.
const REST: u32 = 10;

/// A store that is served for a long time.
///
/// Its health fails if a walk of its pages, which runs in the background, finds damage. If it is
/// removed or replaced, every read fails until the store that is there now has been opened, for
/// which this must be the process's only handle.
#[derive(Clone)]
pub struct Watched(Arc<Current>);

/// `None` from when the store is gone until one can be opened in its place.
type Current = RwLock<Option<Arc<Opened>>>;

struct Opened {
    store: Store,
    wants_walk: AtomicBool,
    is_damaged: AtomicBool,
}

impl Opened {
    fn new(store: Store) -> Arc<Self> {
        Arc::new(Self { store, wants_walk: true.into(), is_damaged: false.into() })
    }

    /// A read has met damage, which may be in the pages.
    fn suspect(&self) {
        self.wants_walk.store(!self.is_damaged.load(Relaxed), Relaxed);
    }

    fn walk(&self) {
        match self.store.check_pages() {
            Ok(()) => tracing::debug!("the store's pages are sound"),
            Err(cause @ Error::Damaged(_)) => {
                tracing::error!(%cause, "the health check fails from now on");
                self.is_damaged.store(true, Relaxed);
            }
            Err(cause) => {
                tracing::debug!(%cause, "cannot walk the store's pages yet");
                self.suspect();
            }
        }
    }
}

impl Watched {
    /// Starts to watch `store`. One that takes its place is opened with `options`.
    ///
    /// # Errors
    /// If no thread can be started.
    pub fn start(store: Store, options: StoreOptions) -> io::Result<Self> {
        let (path, opened) = (store.path().to_owned(), Opened::new(store));
        let (mut walker, started) = (Walker::default(), Instant::now());
        walker.tend(&opened);
        while walker.is_walking() && started.elapsed() < FIRST_WALK {
            thread::sleep(Duration::from_millis(1));
        }
        let current = Arc::new(RwLock::new(Some(opened)));
        let (weak, mut last_failure) = (Arc::downgrade(&current), None);
        thread::Builder::new().name("merkle-watch".into()).spawn(move || {
            while let Some(followed) = weak.upgrade().map(|it| Self(it).follow(&path, &options)) {
                let failure =
                    followed.map(|opened| walker.tend(&opened)).err().map(|e| e.to_string());
                if let Some(cause) = failure.as_ref().filter(|_| failure != last_failure) {
                    tracing::error!(%cause, "cannot open the store again");
                }
                last_failure = failure;
                thread::sleep(INTERVAL);
            }
        })?;
        Ok(Self(current))
    }

    fn current(&self) -> Result<Arc<Opened>, ReadError> {
        let current = self.0.read().unwrap_or_else(PoisonError::into_inner).clone();
        let message = "the store was removed or replaced, and is not open again yet";
        current.ok_or_else(|| ReadError::new(Unavailable, message))
    }

    fn set(&self, opened: Option<Arc<Opened>>) {
        let mut current = self.0.write().unwrap_or_else(PoisonError::into_inner);
        let old = std::mem::replace(&mut *current, opened);
        // Closing a store can wait for a lock, and requests must not wait with it.
        drop((current, old));
    }

    /// The store at `path`. A new one cannot be opened until the last read of the old has ended.
    fn follow(&self, path: &Path, options: &StoreOptions) -> Result<Arc<Opened>, Error> {
        if self.current().is_ok_and(|opened| opened.store.is_replaced()) {
            tracing::warn!(?path, "the store was removed or replaced");
            self.set(None);
        }
        self.current().or_else(|_| {
            let opened = Opened::new(options.open(path)?);
            tracing::info!(?path, "serving the store that is there now");
            self.set(Some(opened.clone()));
            Ok(opened)
        })
    }
}

impl Source for Watched {
    type Commit = Snapshot;

    fn latest(&self) -> Result<Snapshot, ReadError> {
        self.current()?.store.latest()
    }

    fn health(&self) -> Result<String, ReadError> {
        let damaged =
            || ReadError::new(Unavailable, "the store is damaged; the server's log says where");
        if self.current()?.is_damaged.load(Relaxed) { Err(damaged()) } else { Ok(String::new()) }
    }

    fn met_damage(&self) {
        self.current().iter().for_each(|opened| opened.suspect());
    }
}

/// Runs one walk at a time, on a thread of its own, since that of a large store takes minutes.
#[derive(Default)]
struct Walker {
    /// It gives the time that it took.
    thread: Option<JoinHandle<Duration>>,
    rest_until: Option<Instant>,
}

impl Walker {
    fn is_walking(&self) -> bool {
        self.thread.as_ref().is_some_and(|thread| !thread.is_finished())
    }

    /// Starts a walk, if one is wanted and due.
    fn tend(&mut self, opened: &Arc<Opened>) {
        if let Some(thread) = self.thread.take_if(|thread| thread.is_finished()) {
            self.rest_until = thread.join().ok().map(|took| Instant::now() + REST * took);
        }
        let is_due = self.thread.is_none() && self.rest_until < Some(Instant::now());
        if is_due && opened.wants_walk.swap(false, Relaxed) {
            let (walked, started) = (opened.clone(), Instant::now());
            let thread = thread::Builder::new().name("merkle-walk".into()).spawn(move || {
                walked.walk();
                started.elapsed()
            });
            self.thread = thread.inspect_err(|_| opened.suspect()).ok();
        }
    }
}
