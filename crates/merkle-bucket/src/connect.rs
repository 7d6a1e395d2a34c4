//! From a URL and the environment to an object store.

use std::fmt::Display;
use std::path::PathBuf;
use std::sync::Arc;

use merkle_core::read::ReadErrorKind::BadRequest;
use object_store::aws::{AmazonS3Builder, AmazonS3ConfigKey as Key};
use object_store::http::HttpBuilder;
use object_store::local::LocalFileSystem;
use object_store::path::Path;
use object_store::{ClientConfigKey, ClientOptions, ObjectStore, RetryConfig};
use url::Url;

use crate::{Options, ReadError, Result};

const SCHEMES: [&str; 4] = ["s3://", "file://", "http://", "https://"];

/// What sets one sort of object store apart.
pub enum Medium {
    /// It swaps an object on a condition.
    Service,
    /// It cannot, so a lock on a file in this directory stands in.
    Directory(PathBuf),
    /// It can only be read.
    Web,
}

pub struct Connection {
    pub objects: Arc<dyn ObjectStore>,
    pub prefix: Path,
    pub medium: Medium,
}

/// Nothing is sent yet.
pub fn connect(text: &str, options: &Options) -> Result<Connection> {
    let forms = "write s3://BUCKET/PREFIX or file:///DIRECTORY";
    let url =
        plain_url(text).map_err(|it| refusal(format_args!("the bucket's URL {it}; {forms}")))?;
    let bad = |cause: &dyn Display| refusal(format_args!("cannot use {text:?}: {cause}"));
    // Our own loop tries again, within the caller's time.
    let once = RetryConfig { max_retries: 0, ..RetryConfig::default() };
    let (objects, prefix, medium): (Arc<dyn ObjectStore>, _, _) = match url.scheme() {
        "s3" => {
            let name = url.host_str().filter(|name| is_bucket_name(name) && url.port().is_none());
            let name = name.ok_or_else(|| bad(&"write s3://BUCKET/PREFIX"))?;
            let builder = s3(options)?.with_bucket_name(name).with_retry(once);
            let objects = builder.build().map_err(|cause| bad(&cause))?;
            (Arc::new(objects), Path::from_url_path(url.path()), Medium::Service)
        }
        "file" => {
            let directory = url.to_file_path().map_err(|()| bad(&"write file:///DIRECTORY"))?;
            let objects = Arc::new(LocalFileSystem::new().with_fsync(true));
            (objects, Path::from_url_path(url.path()), Medium::Directory(directory))
        }
        "http" | "https" => {
            let client = ClientOptions::new().with_allow_http(true).with_timeout_disabled();
            let builder = HttpBuilder::new().with_url(url.origin().ascii_serialization());
            let objects = builder.with_client_options(client).with_retry(once).build();
            let objects = objects.map_err(|cause| bad(&cause))?;
            (Arc::new(objects), Path::from_url_path(url.path()), Medium::Web)
        }
        _ => return Err(bad(&format_args!("it must start with one of {}", SCHEMES.join(", ")))),
    };
    Ok(Connection { objects, prefix: prefix.map_err(|cause| bad(&cause))?, medium })
}

/// The error does not repeat the text, which may hold a secret.
fn plain_url(text: &str) -> Result<Url, String> {
    let url = Url::parse(text).map_err(|cause| format!("is not a URL ({cause})"))?;
    match text.contains(['?', '#']) || (text.contains('@') && url.scheme() != "file") {
        true => Err("must have no user, password, @, ? or #".into()),
        false => Ok(url),
    }
}

/// Whether the library's own parser takes it too, which is stricter than that of `Url`.
fn is_endpoint(text: &str) -> bool {
    let rest = text.strip_prefix("http://").or(text.strip_prefix("https://"));
    let is_plain = |byte: u8| byte.is_ascii_alphanumeric() || b"-._~:/[]".contains(&byte);
    rest.is_some_and(|rest| !rest.starts_with('/') && rest.bytes().all(is_plain))
}

fn is_bucket_name(text: &str) -> bool {
    !text.is_empty()
        && text.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-._".contains(&byte))
}

/// The usual `AWS_` variables, checked here since the library panics on some that are malformed.
fn s3(options: &Options) -> Result<AmazonS3Builder> {
    let mut builder = AmazonS3Builder::new();
    for (name, value) in std::env::vars_os() {
        let name = name.to_str().filter(|name| name.starts_with("AWS_"));
        let key = name.and_then(|name| name.to_ascii_lowercase().parse().ok());
        // An empty one is not set. But nobody who meant another endpoint should reach Amazon's.
        if let (Some(key), Some(value)) = (key, value.to_str())
            && (!value.is_empty() || key == Key::Endpoint)
        {
            builder = builder.with_config(key, value);
        }
    }
    let get = |key| builder.get_config_value(&key);
    let is_on = |key| {
        get(key).is_some_and(|it| ["true", "1", "on", "yes", "y"].contains(&&*it.to_lowercase()))
    };

    if let Some(endpoint) = get(Key::S3Endpoint).or(get(Key::Endpoint)) {
        let bad = |cause: &str| refusal(format_args!("AWS_ENDPOINT_URL {cause}"));
        let is_plain = plain_url(&endpoint).map_err(|cause| bad(&cause))?.scheme() == "http";
        if !is_endpoint(&endpoint) {
            return Err(bad("must be written as https://HOST or http://HOST:PORT"));
        } else if is_plain && !is_on(Key::Client(ClientConfigKey::AllowHttp)) {
            return Err(bad("is not encrypted; to allow that, set AWS_ALLOW_HTTP=true"));
        }
    }
    if get(Key::Region).is_some_and(|region| !is_bucket_name(&region)) {
        return Err(refusal("AWS_REGION is not the name of a region"));
    }
    for (key, name) in [(Key::AccessKeyId, "AWS_ACCESS_KEY_ID"), (Key::Token, "AWS_SESSION_TOKEN")]
    {
        if get(key).is_some_and(|value| !value.bytes().all(|byte| byte.is_ascii_graphic())) {
            return Err(refusal(format_args!(
                "{name} has a space, or a character that is not ASCII"
            )));
        }
    }

    let has_role = get(Key::WebIdentityTokenFile).and(get(Key::RoleArn)).is_some();
    match (get(Key::AccessKeyId), get(Key::SecretAccessKey)) {
        (Some(_), Some(_)) => {}
        // These are never sent. With none, the library would have the metadata service at hand.
        _ if is_on(Key::SkipSignature) => {
            builder = builder.with_access_key_id("none").with_secret_access_key("none");
        }
        (None, None) if has_role || options.instance_credentials => {}
        _ => {
            return Err(refusal(
                "there are no credentials for S3: set both AWS_ACCESS_KEY_ID and \
                 AWS_SECRET_ACCESS_KEY, or give --instance-credentials to use this machine's role",
            ));
        }
    }
    // Each try has a time limit of ours, which follows its size.
    Ok(builder.with_config(Key::Client(ClientConfigKey::Timeout), "1day"))
}

fn refusal(message: impl Display) -> ReadError {
    ReadError::new(BadRequest, message)
}
