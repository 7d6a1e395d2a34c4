//! How a bucket is used, and what is published.

use std::time::Duration;

use merkle_core::HashFn;

/// The most that [`PublishOptions::keep`] can be. Each kept publish adds to the head object.
pub const MAX_KEEP: usize = 1000;

/// How a bucket is used. Start from the default.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// For how long one request is tried again and again: 10 s by default. A put that is under way,
    /// or a get of megabytes, has longer.
    pub patience: Duration,
    /// The most bytes that each reader or publisher caches: 256 MiB by default.
    pub cache: u64,
    /// Whether S3's credentials may be asked of the machine's or the container's metadata service.
    /// Off by default.
    pub instance_credentials: bool,
    /// The hashes of your own that the trees and lists use.
    pub hashes: Vec<HashFn>,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            patience: Duration::from_secs(10),
            cache: 256 << 20,
            instance_credentials: false,
            hashes: Vec::new(),
        }
    }
}

/// What is published, and for how long it stays. Start from the default.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct PublishOptions {
    /// The trees and lists. With none, as by default, all of them.
    pub names: Vec<String>,
    /// Whether the metadata goes too. Off by default.
    pub with_meta: bool,
    /// How many publishes before the newest stay readable. By default as many as the last publish
    /// asked for, and at first 16.
    pub keep: Option<usize>,
    /// How long a pack stays once no kept publish needs it, for reads under way: 5 minutes by default.
    pub grace: Duration,
    /// Whether the first publish replaces whatever is there, even another store's or a damaged one.
    /// It then sends everything. Off by default.
    pub force: bool,
}

impl Default for PublishOptions {
    fn default() -> Self {
        let grace = Duration::from_secs(300);
        Self { names: Vec::new(), with_meta: false, keep: None, grace, force: false }
    }
}
