//! SeaweedFS, a real S3 server, on loopback only.

use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::path::Path;
use std::process::{Child, Command};
use std::sync::Arc;
use std::time::{Duration, Instant};

use merkle_bucket::object_store::aws::AmazonS3Builder;
use merkle_bucket::object_store::prefix::PrefixStore;
use merkle_bucket::object_store::{ObjectStore, ObjectStoreExt, RetryConfig};
use serde_json::json;

use crate::objects::block_on;

/// The one bucket that it has.
pub const BUCKET: &str = "proofs";
const KEY: &str = "test";
/// The secret of its one user, who cannot make buckets.
pub const SECRET: &str = "testsecret";

/// The server, which ends when this is dropped.
pub struct Seaweed {
    process: Child,
    endpoint: String,
}

impl Seaweed {
    /// Starts `MERKLE_WEED`, or else `weed`, with its data in the new directory `dir`.
    ///
    /// # Errors
    /// If there is no such program.
    pub fn start(dir: &Path) -> io::Result<Self> {
        // It takes each port, and the one 10,000 above.
        let is_free = |port: u16| TcpListener::bind(("127.0.0.1", port)).is_ok();
        let start = 12_000 + (std::process::id() % 2000 * 4) as u16;
        let mut ports = (start..22_000).filter(|&port| is_free(port) && is_free(port + 10_000));
        let [master, volume, filer, s3] = [(); 4].map(|()| ports.next().unwrap());

        fs::create_dir_all(dir.join("data"))?;
        let credentials = json!([{"accessKey": KEY, "secretKey": SECRET}]);
        let user =
            json!({"name": KEY, "credentials": credentials, "actions": ["Read", "Write", "List"]});
        fs::write(dir.join("s3.json"), json!({"identities": [user]}).to_string())?;
        // By default it would send telemetry, and listen on the machine's own address.
        let flags = format!(
            "server -master.telemetry=false -ip=127.0.0.1 -ip.bind=127.0.0.1 -dir=data \
             -master.port={master} -volume.port={volume} -filer.port={filer} -s3 -s3.port={s3} \
             -s3.port.iceberg=0 -s3.config=s3.json -master.volumeSizeLimitMB=1024 -volume.max=64"
        );
        let mut weed = Command::new(std::env::var_os("MERKLE_WEED").unwrap_or("weed".into()));
        let log = File::create(dir.join("log"))?;
        weed.args(flags.split(' ')).current_dir(dir).stdout(log.try_clone()?).stderr(log);
        let server = Self { process: weed.spawn()?, endpoint: format!("http://127.0.0.1:{s3}") };

        let (started, probe) = (Instant::now(), "probe".into());
        while make_bucket(filer).is_err()
            || block_on(server.objects("").put(&probe, vec![0; 4096].into())).is_err()
        {
            assert!(started.elapsed().as_secs() < 120, "{}", fs::read_to_string(dir.join("log"))?);
            std::thread::sleep(Duration::from_millis(250));
        }
        Ok(server)
    }

    /// Points `command` at it, and at nothing else.
    pub fn set_up<'c>(&self, command: &'c mut Command) -> &'c mut Command {
        set_up(command, &self.endpoint)
            .env("AWS_ACCESS_KEY_ID", KEY)
            .env("AWS_SECRET_ACCESS_KEY", SECRET)
    }

    /// A client of what lies under `prefix`.
    pub fn objects(&self, prefix: &str) -> Arc<dyn ObjectStore> {
        let once = RetryConfig { max_retries: 0, ..RetryConfig::default() };
        let s3 = AmazonS3Builder::new().with_endpoint(&self.endpoint).with_allow_http(true);
        let s3 = s3.with_access_key_id(KEY).with_secret_access_key(SECRET).with_retry(once);
        Arc::new(PrefixStore::new(s3.with_bucket_name(BUCKET).build().unwrap(), prefix))
    }
}

impl Drop for Seaweed {
    fn drop(&mut self) {
        let _ = self.process.kill().and_then(|()| self.process.wait());
    }
}

/// Gives `command` no credentials, and `endpoint` both for S3 and for the metadata service.
pub fn set_up<'c>(command: &'c mut Command, endpoint: &str) -> &'c mut Command {
    for (name, _) in
        std::env::vars_os().filter(|(name, _)| name.as_encoded_bytes().starts_with(b"AWS_"))
    {
        command.env_remove(name);
    }
    command.env("AWS_ENDPOINT_URL", endpoint).env("AWS_METADATA_ENDPOINT", endpoint);
    command.env("AWS_ALLOW_HTTP", "true").env("NO_PROXY", "127.0.0.1")
}

/// A bucket is a folder of its filer.
fn make_bucket(filer: u16) -> io::Result<()> {
    let mut stream = TcpStream::connect(("127.0.0.1", filer))?;
    write!(stream, "POST /buckets/{BUCKET}/ HTTP/1.0\r\ncontent-length: 0\r\n\r\n")?;
    stream.read_to_end(&mut Vec::new()).map(drop)
}
