//! An object store that notes each request, and can delay it or make it fail.

use std::fmt;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use async_trait::async_trait;
use futures_util::stream::{self, BoxStream, StreamExt, TryStreamExt};
use merkle_bucket::object_store::memory::InMemory;
use merkle_bucket::object_store::path::Path;
use merkle_bucket::object_store::{
    CopyOptions, Error, GetOptions, GetResult, ListResult, MultipartUpload, ObjectMeta,
    ObjectStore, ObjectStoreExt, PutMultipartOptions, PutOptions, PutPayload, PutResult, Result,
};
use merkle_bucket::{Bucket, Options};

/// What a request does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum Verb {
    Get,
    Put,
    List,
    Delete,
}

/// A request.
#[derive(Clone, Debug)]
pub struct Call {
    /// What it does.
    pub verb: Verb,
    /// The object.
    pub path: String,
    /// The bytes that it sends.
    pub bytes: u64,
}

/// What becomes of a request.
#[derive(Clone, Copy, Debug)]
pub enum Fate {
    /// It is carried out.
    Pass,
    /// It is carried out after this time.
    Delay(Duration),
    /// It is answered with this status.
    Fail(u16),
    /// It is carried out, and answered with this status all the same.
    FailAfter(u16),
}

type Rule = Arc<dyn Fn(&Call) -> Fate + Send + Sync>;

/// Its clones share the rule and the notes.
#[derive(Clone)]
pub struct Objects {
    inner: Arc<dyn ObjectStore>,
    rule: Arc<Mutex<Rule>>,
    calls: Arc<Mutex<Vec<Call>>>,
}

impl Default for Objects {
    fn default() -> Self {
        Self::over(Arc::new(InMemory::new()))
    }
}

/// Waits for a request from code that is not async.
pub fn block_on<T>(request: impl Future<Output = T>) -> T {
    tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap().block_on(request)
}

impl Objects {
    /// One in front of `inner`.
    pub fn over(inner: Arc<dyn ObjectStore>) -> Self {
        let rule: Rule = Arc::new(|_| Fate::Pass);
        Self { inner, rule: Arc::new(Mutex::new(rule)), calls: Arc::default() }
    }

    /// Another client of the same objects, with a rule and notes of its own.
    #[must_use]
    pub fn client(&self) -> Self {
        Self::over(self.inner.clone())
    }

    /// Decides on each request from now on.
    pub fn rule(&self, rule: impl Fn(&Call) -> Fate + Send + Sync + 'static) {
        *self.rule.lock().unwrap() = Arc::new(rule);
    }

    /// The requests since this was last called.
    pub fn take_calls(&self) -> Vec<Call> {
        std::mem::take(&mut self.calls.lock().unwrap())
    }

    /// As a bucket.
    pub fn bucket(&self, options: &Options) -> Bucket {
        Bucket::new(Arc::new(self.clone()), options).unwrap()
    }

    /// Each object's name and size.
    pub fn sizes(&self) -> Vec<(String, u64)> {
        let all = self.inner.list(None).map_ok(|it| (it.location.to_string(), it.size));
        block_on(all.try_collect()).unwrap()
    }

    /// An object's bytes.
    pub fn read(&self, name: &str) -> Vec<u8> {
        block_on(async { self.inner.get(&name.into()).await?.bytes().await }).unwrap().into()
    }

    /// Replaces an object, or removes it.
    pub fn write(&self, name: &str, bytes: Option<&[u8]>) {
        match bytes {
            Some(bytes) => block_on(self.inner.put(&name.into(), bytes.to_vec().into())).map(drop),
            None => block_on(self.inner.delete(&name.into())),
        }
        .unwrap();
    }

    async fn call<T>(
        &self,
        (verb, path, bytes): (Verb, &Path, usize),
        work: impl Future<Output = Result<T>>,
    ) -> Result<T> {
        let call = Call { verb, path: path.to_string(), bytes: bytes as u64 };
        self.calls.lock().unwrap().push(call.clone());
        let rule = self.rule.lock().unwrap().clone();
        let failure = |status| Error::Generic {
            store: "test",
            source: format!("Server returned non-2xx status code: {status} Injected: ").into(),
        };
        match rule(&call) {
            Fate::Pass => work.await,
            Fate::Delay(time) => {
                tokio::time::sleep(time).await;
                work.await
            }
            Fate::Fail(status) => Err(failure(status)),
            Fate::FailAfter(status) => work.await.and_then(|_| Err(failure(status))),
        }
    }
}

impl fmt::Debug for Objects {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Debug::fmt(&self.inner, f)
    }
}

impl fmt::Display for Objects {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("test objects")
    }
}

#[async_trait]
impl ObjectStore for Objects {
    async fn put_opts(&self, path: &Path, bytes: PutPayload, how: PutOptions) -> Result<PutResult> {
        self.call((Verb::Put, path, bytes.content_length()), self.inner.put_opts(path, bytes, how))
            .await
    }

    async fn get_opts(&self, path: &Path, how: GetOptions) -> Result<GetResult> {
        self.call((Verb::Get, path, 0), self.inner.get_opts(path, how)).await
    }

    fn delete_stream(
        &self,
        paths: BoxStream<'static, Result<Path>>,
    ) -> BoxStream<'static, Result<Path>> {
        let objects = self.clone();
        let delete = move |path: Path| {
            let objects = objects.clone();
            async move {
                objects.call((Verb::Delete, &path, 0), objects.inner.delete(&path)).await?;
                Ok(path)
            }
        };
        paths.and_then(delete).boxed()
    }

    fn list(&self, prefix: Option<&Path>) -> BoxStream<'static, Result<ObjectMeta>> {
        let (objects, path) = (self.clone(), prefix.cloned().unwrap_or_default());
        let all = self.inner.list(prefix);
        let start = async move { objects.call((Verb::List, &path, 0), async { Ok(all) }).await };
        stream::once(start).try_flatten().boxed()
    }

    async fn put_multipart_opts(
        &self,
        _: &Path,
        _: PutMultipartOptions,
    ) -> Result<Box<dyn MultipartUpload>> {
        unreachable!("a publisher makes only whole puts")
    }

    async fn list_with_delimiter(&self, _: Option<&Path>) -> Result<ListResult> {
        unreachable!("a publisher lists only packs")
    }

    async fn copy_opts(&self, _: &Path, _: &Path, _: CopyOptions) -> Result<()> {
        unreachable!("a publisher copies nothing")
    }
}
