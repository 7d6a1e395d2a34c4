//! The requests that we make of an object store. Each is tried again until its time is up.

use std::ops::Range;
use std::sync::Arc;
use std::sync::mpsc::{Receiver, sync_channel};
use std::time::{Duration, Instant};
use std::{fmt, fs};

use bytes::Bytes;
use futures_util::{StreamExt, TryStreamExt, stream};
use merkle_core::read::ReadErrorKind::{BadRequest, Other};
use object_store::path::Path;
use object_store::{
    Attribute, GetOptions, GetResult, GetResultPayload, ObjectStore, ObjectStoreExt, PutMode,
    PutOptions, UpdateVersion,
};
use tokio::runtime::Runtime;
use tokio::task::AbortHandle;

use crate::connect::{Connection, Medium, connect};
use crate::directory::{lock, unfinished, write_head};
use crate::fault::Fault;
use crate::layout::{HEAD, MAX_HEAD, PACKS, Pack};
use crate::{Options, ReadError, Result};

/// The slowest transfer that is not taken for a stalled one, in bytes a second.
const SLOWEST: u64 = 256 << 10;
/// A put may stall for 20 s more, as one does while a new server makes room. No reader waits for it.
const PUT_ALLOWANCE: u64 = 20 * SLOWEST;

/// A prefix in an object store. Clone it for other threads.
#[derive(Clone)]
pub struct Bucket(Arc<Inner>);

struct Inner {
    connection: Connection,
    /// For messages.
    name: String,
    options: Options,
    runtime: Option<Runtime>,
}

impl Drop for Inner {
    fn drop(&mut self) {
        // Unlike a plain drop, this is allowed in async code.
        self.runtime.take().into_iter().for_each(Runtime::shutdown_background);
    }
}

/// The head object as it was read or written, to swap it only if it is still the same.
#[derive(Clone)]
pub(crate) struct Stored {
    pub bytes: Bytes,
    version: UpdateVersion,
}

/// A request under way. Dropping it gives up.
pub(crate) struct Request<T>(Receiver<Result<T, Fault>>, Option<AbortHandle>);

impl<T> Request<T> {
    pub fn wait(self) -> Result<T, Fault> {
        self.0
            .recv()
            .unwrap_or_else(|_| Err(Fault::Lasting("a request to the bucket failed".into())))
    }
}

impl<T> Drop for Request<T> {
    fn drop(&mut self) {
        self.1.iter().for_each(AbortHandle::abort);
    }
}

impl Bucket {
    /// The bucket at `s3://BUCKET/PREFIX` or `file:///DIRECTORY`, or for reading at an `http://` or
    /// `https://` URL. The usual `AWS_` variables set up S3. Nothing is sent yet.
    pub fn open(url: &str, options: &Options) -> Result<Self> {
        Self::start(connect(url, options)?, url.into(), options)
    }

    /// The bucket in an object store of your own making, which must take conditional puts.
    pub fn new(objects: Arc<dyn ObjectStore>, options: &Options) -> Result<Self> {
        let name = objects.to_string();
        let connection = Connection { objects, prefix: Path::default(), medium: Medium::Service };
        Self::start(connection, name, options)
    }

    fn start(connection: Connection, name: String, options: &Options) -> Result<Self> {
        let mut builder = tokio::runtime::Builder::new_multi_thread();
        let threads = std::thread::available_parallelism().map_or(1, usize::from).min(8);
        let runtime =
            builder.worker_threads(threads).thread_name("merkle-bucket").enable_all().build();
        let failed = |cause| ReadError::new(Other, format_args!("cannot start a thread: {cause}"));
        let runtime = Some(runtime.map_err(failed)?);
        Ok(Self(Inner { connection, name, options: options.clone(), runtime }.into()))
    }

    pub(crate) fn options(&self) -> &Options {
        &self.0.options
    }

    pub(crate) fn check_writable(&self) -> Result<()> {
        let message = "a web server can only be read; publish to s3:// or file://";
        let is_web = matches!(self.0.connection.medium, Medium::Web);
        if is_web { Err(ReadError::new(BadRequest, message)) } else { Ok(()) }
    }

    fn path(&self, name: &str) -> Path {
        name.split('/').fold(self.0.connection.prefix.clone(), |path, part| path.join(part))
    }

    /// Starts a request that carries about `size` bytes.
    fn request<T: Send + 'static, F: Future<Output = Result<T, Fault>> + Send>(
        &self,
        size: u64,
        attempt: impl Fn(Arc<dyn ObjectStore>) -> F + Send + 'static,
    ) -> Request<T> {
        let (objects, transfer) =
            (self.0.connection.objects.clone(), Duration::from_secs(size / SLOWEST));
        let patience = self.0.options.patience;
        let tries = async move {
            let (started, mut pause) = (Instant::now(), Duration::from_millis(20));
            // A slow reply is given up for a new try, which then gets longer.
            let (mut limit, mut total) = ((patience / 4).saturating_add(transfer), patience);
            loop {
                let left = total.saturating_add(transfer).saturating_sub(started.elapsed());
                let fault =
                    match tokio::time::timeout(limit.min(left), attempt(objects.clone())).await {
                        Ok(Err(fault @ Fault::Passing(_))) => fault,
                        Ok(outcome) => return outcome,
                        Err(_) => {
                            (limit, total) =
                                (limit.saturating_mul(2), patience.saturating_add(transfer));
                            Fault::Passing("it does not answer in time".into())
                        }
                    };
                if started.elapsed() + pause >= total {
                    return Err(fault);
                }
                // Uneven, so that many readers do not come back together.
                let share = (merkle_lmdb::parts::random() % 512) as u32 + 512;
                tokio::time::sleep(pause * share / 1024).await;
                pause = (2 * pause).min(Duration::from_secs(2));
            }
        };
        // A channel, since waiting on the runtime would panic in a caller's async code.
        let (sender, receiver) = sync_channel(1);
        let task = self
            .0
            .runtime
            .as_ref()
            .map(|it| it.spawn(async move { drop(sender.send(tries.await)) }));
        Request(receiver, task.map(|task| task.abort_handle()))
    }

    /// One that is too long comes with no bytes.
    pub(crate) fn read_head(&self) -> Result<Option<Stored>> {
        let path = self.path(HEAD);
        match self.request(0, move |objects| read_head(objects, path.clone())).wait() {
            Err(Fault::Missing) => Ok(None),
            other => other.map(Some).map_err(|fault| fault.about(HEAD)),
        }
    }

    /// Writes the head if it is still `old`, and else fails with [`Fault::Changed`].
    pub(crate) fn swap_head(&self, old: Option<&Stored>, bytes: Bytes) -> Result<Stored, Fault> {
        let (path, mut options) = (self.path(HEAD), self.caching("no-cache"));
        if let Medium::Directory(directory) = &self.0.connection.medium {
            let lock = lock(directory)?;
            let now = self.read_head().map_err(|error| Fault::Passing(error.to_string()))?;
            if now.map(|now| now.bytes) != old.map(|old| old.bytes.clone()) {
                return Err(Fault::Changed);
            }
            write_head(directory, &lock, &bytes)?;
            return Ok(Stored { bytes, version: UpdateVersion { e_tag: None, version: None } });
        }
        options.mode = old.map_or(PutMode::Create, |old| PutMode::Update(old.version.clone()));
        let put = move |objects: Arc<dyn ObjectStore>| {
            let (path, bytes, options) = (path.clone(), bytes.clone(), options.clone());
            async move {
                let version = objects.put_opts(&path, bytes.clone().into(), options).await?.into();
                Ok(Stored { bytes, version })
            }
        };
        self.request(PUT_ALLOWANCE, put).wait()
    }

    pub(crate) fn read_pack(&self, pack: Pack, range: Range<u64>) -> Request<Bytes> {
        let path = self.path(&pack.to_string());
        self.request(range.end - range.start, move |it| read_range(it, path.clone(), range.clone()))
    }

    pub(crate) fn write_pack(&self, pack: Pack, bytes: Bytes) -> Request<()> {
        let (path, options) =
            (self.path(&pack.to_string()), self.caching("max-age=31536000, immutable"));
        self.request(PUT_ALLOWANCE + bytes.len() as u64, move |objects| {
            let (path, bytes, options) = (path.clone(), bytes.clone(), options.clone());
            async move { Ok(objects.put_opts(&path, bytes.into(), options).await.map(drop)?) }
        })
    }

    /// Tells a CDN for how long it may keep an object. A file has no place for that.
    fn caching(&self, control: &'static str) -> PutOptions {
        let mut options = PutOptions::default();
        if matches!(self.0.connection.medium, Medium::Service) {
            options.attributes.insert(Attribute::CacheControl, control.into());
        }
        options
    }

    /// The packs of publish `from` and later ones. No other object is ever listed, or deleted.
    pub(crate) fn list_packs(&self, from: u64) -> Result<Vec<Pack>> {
        let (folder, offset) = (self.path(PACKS), self.path(&Pack::start(from)));
        let list = move |objects: Arc<dyn ObjectStore>| {
            let (folder, offset) = (folder.clone(), offset.clone());
            async move {
                let (mut found, mut packs) =
                    (objects.list_with_offset(Some(&folder), &offset), Vec::new());
                while let Some(object) = found.try_next().await? {
                    let is_inside = object.location.parts_count() == folder.parts_count() + 1;
                    packs.extend(
                        object.location.filename().filter(|_| is_inside).and_then(Pack::parse),
                    );
                }
                Ok(packs)
            }
        };
        let mut packs = self.request(256 << 20, list).wait().map_err(|fault| fault.about(PACKS))?;
        if let Medium::Directory(directory) = &self.0.connection.medium {
            packs
                .extend(unfinished(directory).map(|(pack, _)| pack).filter(|it| it.number >= from));
        }
        Ok(packs)
    }

    pub(crate) fn delete_packs(&self, packs: &[Pack]) -> Result<()> {
        if let Medium::Directory(directory) = &self.0.connection.medium {
            let left = unfinished(directory).filter(|(pack, _)| packs.contains(pack));
            left.for_each(|(_, file)| drop(fs::remove_file(file)));
        }
        packs.chunks(1000).try_for_each(|packs| {
            let paths = Vec::from_iter(packs.iter().map(|pack| self.path(&pack.to_string())));
            let delete = move |objects: Arc<dyn ObjectStore>| {
                let mut done = objects.delete_stream(stream::iter(paths.clone()).map(Ok).boxed());
                async move {
                    while let Some(deleted) = done.next().await {
                        match deleted.map_err(Fault::from) {
                            Ok(_) | Err(Fault::Missing) => {}
                            Err(fault) => return Err(fault),
                        }
                    }
                    Ok(())
                }
            };
            self.request(4 << 20, delete).wait().map_err(|fault| fault.about(PACKS))
        })
    }
}

impl fmt::Display for Bucket {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?}", self.0.name)
    }
}

impl fmt::Debug for Bucket {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Bucket").field(&self.0.name).finish()
    }
}

async fn read_head(objects: Arc<dyn ObjectStore>, path: Path) -> Result<Stored, Fault> {
    let reply = objects.get(&path).await?;
    let version =
        UpdateVersion { e_tag: reply.meta.e_tag.clone(), version: reply.meta.version.clone() };
    let bytes =
        if reply.meta.size > MAX_HEAD { Bytes::new() } else { body(reply, MAX_HEAD).await? };
    Ok(Stored { bytes, version })
}

async fn read_range(
    objects: Arc<dyn ObjectStore>,
    path: Path,
    range: Range<u64>,
) -> Result<Bytes, Fault> {
    let options = GetOptions::new().with_range(Some(range.clone()));
    match objects.get_opts(&path, options).await.map_err(Fault::from) {
        // It may be short, and the blobs before its end are still good.
        Ok(reply) => body(reply, range.end - range.start).await,
        // Not every store has an error of its own for a range past the end.
        Err(Fault::Passing(cause)) if cause.contains("range") || cause.contains("Range") => {
            let is_short = objects.head(&path).await?.size <= range.start;
            Err(if is_short { Fault::CutOff } else { Fault::Passing(cause) })
        }
        Err(fault) => Err(fault),
    }
}

/// Stops at `limit`, whatever the server goes on sending.
async fn body(reply: GetResult, limit: u64) -> Result<Bytes, Fault> {
    let GetResultPayload::Stream(mut parts) = reply.payload else {
        return Ok(reply.bytes().await?);
    };
    let mut bytes = Vec::with_capacity(limit.min(reply.meta.size) as usize);
    while let Some(part) = parts.try_next().await? {
        if (bytes.len() + part.len()) as u64 > limit {
            return Err(Fault::Passing("it sends more than was asked for".into()));
        }
        bytes.extend_from_slice(&part);
    }
    Ok(bytes.into())
}
