//! Keeps an eye on the store: walks its pages in the background, and follows it if it is replaced.

use std::io;
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, PoisonError, RwLock};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use merkle_lmdb::{Error, Store, StoreOptions};

use super::error::{ApiError, Kind};

const INTERVAL: Duration = Duration::from_millis(250);
/// A small store has been walked by then, so its first health check is already true.
const FIRST_WALK: Duration = Duration::from_millis(200);
/// Walks take at most one part in so many of a core, however often damage is met.
const REST: u32 = 10;

pub struct Watched {
    /// `None` from when the store is gone until one can be opened in its place.
    current: RwLock<Option<Arc<Opened>>>,
}

pub struct Opened {
    pub store: Store,
    wants_walk: AtomicBool,
    is_damaged: AtomicBool,
}

impl Opened {
    fn new(store: Store) -> Arc<Self> {
        Arc::new(Self { store, wants_walk: true.into(), is_damaged: false.into() })
    }

    /// A read has met damage, which may be in the pages.
    pub fn suspect(&self) {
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
    pub fn start(store: Store, options: StoreOptions) -> io::Result<Arc<Self>> {
        let (path, opened) = (store.path().to_owned(), Opened::new(store));
        let mut walker = Walker::default();
        walker.tend(&opened);
        let started = Instant::now();
        while walker.is_walking() && started.elapsed() < FIRST_WALK {
            thread::sleep(Duration::from_millis(1));
        }
        let watched = Arc::new(Self { current: RwLock::new(Some(opened)) });
        let this = watched.clone();
        let watch = move || this.watch(path, &options, walker);
        thread::Builder::new().name("merkle-watch".into()).spawn(watch)?;
        Ok(watched)
    }

    pub fn current(&self) -> Result<Arc<Opened>, ApiError> {
        let current = self.current.read().unwrap_or_else(PoisonError::into_inner).clone();
        let message = "the store was removed or replaced, and is not open again yet";
        current.ok_or_else(|| ApiError::new(Kind::Unavailable, message))
    }

    pub fn health(&self) -> Result<(), ApiError> {
        let message = "the store is damaged; the server's log says where";
        match self.current()?.is_damaged.load(Relaxed) {
            true => Err(ApiError::new(Kind::Unavailable, message)),
            false => Ok(()),
        }
    }

    fn set(&self, opened: Option<Arc<Opened>>) {
        let mut current = self.current.write().unwrap_or_else(PoisonError::into_inner);
        let old = std::mem::replace(&mut *current, opened);
        // Closing a store can wait for a lock, and requests must not wait with it.
        drop((current, old));
    }

    fn watch(&self, path: PathBuf, options: &StoreOptions, mut walker: Walker) {
        let mut last_failure = String::new();
        loop {
            thread::sleep(INTERVAL);
            if self.current().is_ok_and(|opened| opened.store.is_replaced()) {
                tracing::warn!(?path, "the store was removed or replaced");
                self.set(None);
            }
            // This fails until the last read of the old store has ended.
            match self.current().or_else(|_| options.open(&path).map(Opened::new)) {
                Ok(opened) => {
                    walker.tend(&opened);
                    if self.current().is_err() {
                        tracing::info!(?path, "serving the store that is there now");
                        (last_failure, walker.rest_until) = (String::new(), None);
                        self.set(Some(opened));
                    }
                }
                Err(cause) if cause.to_string() == last_failure => {}
                Err(cause) => {
                    tracing::error!(%cause, "cannot open the store again");
                    last_failure = cause.to_string();
                }
            }
        }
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
