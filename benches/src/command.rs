//! Runs the `merkle` command as a process of its own: this binary again, in another role.

use std::fs;
use std::path::Path;
use std::process::{Command, Stdio};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::thread;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use merkle_core::Value;

use crate::bench::{TREE, timed};

/// With this variable set, the binary is the command.
pub const AS_COMMAND: &str = "MERKLE_BENCH_AS_COMMAND";

pub fn merkle(subcommand: &str, store: &Path) -> Result<Command> {
    let mut command = Command::new(std::env::current_exe()?);
    command.env(AS_COMMAND, "1").arg(subcommand).arg(store);
    command.stdout(Stdio::piped()).stderr(Stdio::piped());
    Ok(command)
}

/// A whole run of the command, from its start to its exit.
pub struct Run {
    pub seconds: f64,
    pub peak_heap_mib: f64,
    stdout: Vec<u8>,
}

impl Run {
    pub fn of(mut command: Command) -> Result<Self> {
        command.arg("--json");
        Self::plain(command)
    }

    /// The same without `--json`.
    pub fn plain(mut command: Command) -> Result<Self> {
        let (done, finished) = channel::<()>();
        let (seconds, (output, watcher)) = timed(|| {
            let child = command.spawn()?;
            let pid = child.id();
            let watcher = thread::spawn(move || {
                let mut peak = 0f64;
                while finished.recv_timeout(Duration::from_millis(20))
                    == Err(RecvTimeoutError::Timeout)
                {
                    peak = peak.max(heap_mib(pid).unwrap_or(0.0));
                }
                peak
            });
            Ok((child.wait_with_output()?, watcher))
        })?;
        drop(done);
        ensure!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        let peak_heap_mib = watcher.join().ok().context("the watcher panicked")?;
        Ok(Self { seconds, peak_heap_mib, stdout: output.stdout })
    }

    /// `import` or `snapshot` of `file` into the tree or list of `store`.
    pub fn load(subcommand: &str, store: &Path, file: &Path, flags: &[&str]) -> Result<Self> {
        let mut command = merkle(subcommand, store)?;
        command.arg(TREE).arg(file).args(flags);
        Self::of(command)
    }

    /// Its seconds, and the root that it printed.
    pub fn timed_root(&self) -> Result<(f64, Value)> {
        let mut head: serde_json::Value = serde_json::from_slice(&self.stdout)?;
        Ok((self.seconds, serde_json::from_value(head["root"].take())?))
    }
}

/// A number from one of a process's status files.
pub fn proc_field(file: &str, field: &str) -> Result<f64> {
    let text = fs::read_to_string(file)?;
    let value = text.lines().find_map(|line| line.strip_prefix(field)?.split_whitespace().next());
    Ok(value.with_context(|| format!("{file} has no {field}"))?.parse()?)
}

/// Resident memory that no file backs: the heap, LMDB's dirty pages included.
pub fn heap_mib(pid: u32) -> Result<f64> {
    Ok(proc_field(&format!("/proc/{pid}/status"), "RssAnon:")? / 1024.0)
}
