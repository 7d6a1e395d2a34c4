//! Publishes a store to an object store, where any number of stateless readers can read it.
//!
//! One [`Publisher`] sends what each commit has changed. A [`Reader`] is a
//! [`Source`](merkle_core::read::Source), so it has every read and proof, and can be served.
//!
//! ```
//! use merkle_bucket::{Bucket, Options, PublishOptions, Publisher, Reader};
//! use merkle_core::read::{Claim, Commit, Source};
//! use merkle_lmdb::{Shape, Store, Value};
//!
//! # let dir = tempfile::tempdir()?;
//! # let (path, url) = (dir.path().join("store"), format!("file://{}/bucket", dir.path().display()));
//! let store = Store::create(path)?;
//! let mut txn = store.write()?;
//! txn.create_tree("orders", &Shape::default())?.extend((1..=1000).map(Value::from))?;
//! txn.commit()?;
//!
//! let bucket = Bucket::open(&url, &Options::default())?;
//! Publisher::new(&store, &bucket, PublishOptions::default()).publish()?;
//!
//! let snapshot = Reader::open(&bucket)?.latest()?;
//! let proof = snapshot.view("orders")?.prove(&Claim::Leaves(vec![41]))?;
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! Every call blocks, so from async code run it on a blocking thread. `docs/buckets.md` says how to
//! run all this, and `docs/bucket-layout.md` what is stored.
//!
//! # Errors
//!
//! Any call that asks the bucket can fail with a [`ReadError`] of one of these kinds:
//!
//! | kind | cause |
//! |---|---|
//! | `Unavailable` | the bucket gave no good answer within [`Options::patience`] |
//! | `Damaged` | an object is missing or cut off, or is not as it was written |
//! | `Busy` | the publish that was being read has been collected; the latest one can be read |
//! | `Other` | the bucket refuses us, or holds nothing that this release can read |

#![allow(clippy::missing_errors_doc, reason = "they are the same for all, and are listed above")]

mod blobs;
mod bucket;
mod connect;
mod directory;
mod fault;
#[cfg(fuzzing)]
#[doc(hidden)]
pub mod fuzzing;
mod layout;
mod options;
mod publish;
mod read;
mod table;

pub use bucket::Bucket;
pub use layout::LAYOUT_VERSION;
#[doc(no_inline)]
pub use merkle_core::read::ReadError;
pub use object_store;
pub use options::{MAX_KEEP, Options, PublishOptions};
pub use publish::{PublishError, Published, Publisher};
pub use read::{Reader, Snapshot, Tiles};

type Result<T, E = ReadError> = std::result::Result<T, E>;
