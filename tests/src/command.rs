//! Runs the `merkle` command in a scratch directory.

use std::io::Write;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use merkle_core::Value;
use tempfile::TempDir;

use crate::watchdog::watch;

/// A scratch directory, and the binary to run in it.
pub struct Shell {
    binary: PathBuf,
    dir: TempDir,
}

/// What a run of the command left.
#[derive(Debug)]
pub struct Run {
    /// The exit status; `None` after a signal.
    pub code: Option<i32>,
    /// Standard output.
    pub stdout: Vec<u8>,
    /// Standard error.
    pub stderr: String,
}

/// A script's background job ignores `SIGINT`, and its children would inherit that.
#[allow(unsafe_code)]
fn heed_interrupts(command: &mut Command) {
    // SAFETY: `signal` may be called between fork and exec, and this installs no handler.
    unsafe {
        command.pre_exec(|| {
            libc::signal(libc::SIGINT, libc::SIG_DFL);
            Ok(())
        });
    }
}

impl Shell {
    /// Pass `env!("CARGO_BIN_EXE_merkle-under-test")`.
    #[track_caller]
    pub fn new(binary: &str) -> Self {
        watch();
        Self { binary: binary.into(), dir: TempDir::new().unwrap() }
    }

    /// A path in the directory.
    pub fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.dir.path().join(name)
    }

    /// Writes a file.
    pub fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), bytes).unwrap();
    }

    /// Writes a file of one value a line.
    pub fn write_values(&self, name: &str, values: impl IntoIterator<Item = Value>) {
        self.write(name, values.into_iter().map(|value| format!("{value}\n")).collect::<String>());
    }

    /// The command with these arguments, not yet started, with all three streams piped.
    #[track_caller]
    pub fn command(&self, args: &[&str]) -> Command {
        watch();
        let mut command = Command::new(&self.binary);
        command.args(args).current_dir(self.dir.path());
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        heed_interrupts(&mut command);
        command
    }

    /// Runs it with `input` on standard input.
    #[track_caller]
    pub fn pipe(&self, args: &[&str], input: &[u8]) -> Run {
        let mut child = self.command(args).spawn().unwrap();
        let mut stdin = child.stdin.take().unwrap();
        let output = std::thread::scope(|scope| {
            // The command may fail before it has read everything.
            scope.spawn(move || stdin.write_all(input).ok());
            child.wait_with_output().unwrap()
        });
        let stderr = String::from_utf8(output.stderr).unwrap();
        assert!(!stderr.contains("panicked"), "{args:?}: {stderr}");
        Run { code: output.status.code(), stdout: output.stdout, stderr }
    }

    /// Runs it with the words of `line` as arguments.
    #[track_caller]
    pub fn run(&self, line: &str) -> Run {
        self.pipe(&Vec::from_iter(line.split_whitespace()), &[])
    }

    /// Runs it, requires success, and gives standard output.
    #[track_caller]
    pub fn ok(&self, line: &str) -> String {
        let run = self.run(line);
        assert_eq!(run.code, Some(0), "{line}: {}", run.stderr);
        String::from_utf8(run.stdout).unwrap()
    }

    /// Runs it with `--json`, requires success, and gives the one value printed.
    #[track_caller]
    pub fn json(&self, line: &str) -> serde_json::Value {
        serde_json::from_str(&self.ok(&format!("{line} --json"))).unwrap()
    }

    /// Runs it, requires success, and saves standard output as `file`.
    #[track_caller]
    pub fn save(&self, line: &str, file: &str) {
        let run = self.run(line);
        assert_eq!(run.code, Some(0), "{line}: {}", run.stderr);
        self.write(file, run.stdout);
    }

    /// Runs it, and requires the exit status `code` and each of `words` on standard error.
    #[track_caller]
    pub fn fails(&self, line: &str, code: i32, words: &[&str]) {
        let run = self.run(line);
        assert_eq!(run.code, Some(code), "{line}: {}", run.stderr);
        for word in words {
            assert!(run.stderr.contains(word), "{line}: no {word:?} in: {}", run.stderr);
        }
    }
}
