//! The entrants in JavaScript: the scripts of `tests/npm/rivals/`, and that of our own package.

use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Result, ensure};
use merkle_core::Value;
use serde::Deserialize;
use serde::de::DeserializeOwned;

const NPM: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../tests/npm");
const PACKAGE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../crates/merkle-node");

pub struct Script(PathBuf);

#[derive(Deserialize)]
struct Reply {
    seconds: f64,
    root: Value,
}

impl Script {
    /// The script `name`, if Node.js can load `package`. Otherwise this says that it is skipped.
    pub fn find(name: &str, package: &str) -> Option<Self> {
        let probe = Command::new("node").args(["-r", package, "-e", "0"]).current_dir(NPM).output();
        if !probe.is_ok_and(|output| output.status.success()) {
            println!(
                "\nskipped {package}: it needs Node.js and `npm ci --ignore-scripts --prefix tests/npm`"
            );
            return None;
        }
        Some(Self(Path::new(NPM).join("rivals").join(name)))
    }

    /// That of our package, if it is built. Otherwise this says that it is skipped.
    pub fn ours() -> Option<Self> {
        if !Path::new(PACKAGE).join("dist/index.js").exists() {
            println!("\nskipped merkle-lmdb: run `npm ci && npm run build` in crates/merkle-node");
            return None;
        }
        Some(Self(Path::new(PACKAGE).join("bench.mjs")))
    }

    /// Its seconds, less those of starting Node.js, and its root.
    pub fn run(&self, args: &[impl AsRef<OsStr>]) -> Result<(f64, Value)> {
        self.reply(args).map(|Reply { seconds, root }| (seconds, root))
    }

    pub fn reply<T: DeserializeOwned>(&self, args: &[impl AsRef<OsStr>]) -> Result<T> {
        let output = Command::new("node").arg(&self.0).args(args).output()?;
        ensure!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        Ok(serde_json::from_slice(&output.stdout)?)
    }
}
