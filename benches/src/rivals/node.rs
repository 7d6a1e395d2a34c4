//! The rivals in JavaScript: the scripts of `tests/npm/rivals/`.

use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Result, ensure};
use merkle_core::Value;
use serde::Deserialize;

const NPM: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../tests/npm");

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

    /// Its seconds, less those of starting Node.js, and its root.
    pub fn run(&self, files: &[&Path]) -> Result<(f64, Value)> {
        let output = Command::new("node").arg(&self.0).args(files).output()?;
        ensure!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        let Reply { seconds, root } = serde_json::from_slice(&output.stdout)?;
        Ok((seconds, root))
    }
}
