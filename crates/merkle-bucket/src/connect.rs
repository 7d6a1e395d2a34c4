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
    let url = plain_url(text).map_err(|cause| refusal(format_args!("the bucket's URL {cause}")))?;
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
    let url = Url::parse(text).map_err(|cause| format!("is not a URL: {cause}"))?;
    let has_more = url.query().or(url.fragment()).or(url.password()).is_some();
    match has_more || !url.username().is_empty() {
        true => Err("must have no user, password, ? or #".into()),
        false => Ok(url),
    }
}

fn is_bucket_name(text: &str) -> bool {
    !text.is_empty()
        && text.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-._".contains(&byte))
}

/// The usual `AWS_` variables, checked here since the library panics on some that are malformed.
fn s3(options: &Options) -> Result<AmazonS3Builder> {
    let mut builder = AmazonS3Builder::from_env();
    let get = |key| builder.get_config_value(&key).filter(|value| !value.is_empty());
    let is_on = |key| {
        get(key).is_some_and(|it| ["true", "1", "on", "yes", "y"].contains(&&*it.to_lowercase()))
    };

    if let Some(endpoint) =
        get(Key::S3Endpoint).or_else(|| builder.get_config_value(&Key::Endpoint))
    {
        let bad = |cause: &str| refusal(format_args!("AWS_ENDPOINT_URL {cause}"));
        match plain_url(&endpoint).map_err(|cause| bad(&cause))?.scheme() {
            _ if !endpoint.bytes().all(|byte| byte.is_ascii_graphic()) => {
                return Err(bad("has a space, or a character that is not ASCII"));
            }
            "http" if !is_on(Key::Client(ClientConfigKey::AllowHttp)) => {
                return Err(bad("is not encrypted; to allow that, set AWS_ALLOW_HTTP=true"));
            }
            "http" | "https" => {}
            _ => return Err(bad("must start with http:// or https://")),
        }
    }
    if builder.get_config_value(&Key::Region).is_some_and(|region| !is_bucket_name(&region)) {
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
