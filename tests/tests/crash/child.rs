//! Drives a `store-child` process.

use std::io::{BufRead, BufReader, Write};
use std::os::unix::process::ExitStatusExt;
use std::path::{Path, PathBuf};
use std::process::{self, Command, Stdio};
use std::sync::mpsc::{self, Receiver};
use std::{env, thread};

use merkle_tests::watchdog::watch;

pub struct Child {
    process: process::Child,
    replies: Receiver<String>,
}

/// The command that starts a child on `store`.
#[track_caller]
pub fn command(store: &Path) -> Command {
    watch();
    // Cargo sets this when it runs the tests, too. So a long run can use a copy of the program.
    let program = env::var_os("CARGO_BIN_EXE_store-child");
    let mut command = Command::new(program.unwrap_or(env!("CARGO_BIN_EXE_store-child").into()));
    command.arg(store);
    command
}

impl Child {
    /// Starts a child on `store`, and has it do `commands`.
    #[track_caller]
    pub fn new(store: &Path, commands: &[&str]) -> Self {
        Self::spawn(&mut command(store), commands)
    }

    #[track_caller]
    pub fn spawn(command: &mut Command, commands: &[&str]) -> Self {
        let mut process = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        let lines = BufReader::new(process.stdout.take().unwrap()).lines();
        let (sender, replies) = mpsc::channel();
        thread::spawn(move || lines.map(Result::unwrap).try_for_each(|line| sender.send(line)));
        let mut child = Self { process, replies };
        for command in commands {
            child.ok(command);
        }
        child
    }

    /// Sends a command without waiting for its reply.
    pub fn send(&mut self, command: &str) {
        let input = self.process.stdin.as_mut().unwrap();
        input.write_all(format!("{command}\n").as_bytes()).unwrap();
    }

    /// The next reply: an answer, or an error's variant and message.
    #[track_caller]
    pub fn reply(&mut self) -> Result<String, String> {
        watch();
        match self.replies.recv() {
            Ok(line) => parse(&line),
            Err(cause) => panic!("no reply: {cause}; {:?}", self.process.try_wait()),
        }
    }

    #[track_caller]
    pub fn ask(&mut self, command: &str) -> Result<String, String> {
        self.send(command);
        self.reply()
    }

    #[track_caller]
    pub fn ok(&mut self, command: &str) -> String {
        self.ask(command).expect(command)
    }

    /// Requires that `command` fails, with all of `words` in its variant and message.
    #[track_caller]
    pub fn fails(&mut self, command: &str, words: &[&str]) {
        let error = self.ask(command).expect_err(command);
        assert!(words.iter().all(|word| error.contains(word)), "{command}: {error}");
    }

    /// The absolute `path` as the child sees it, through its own mounts.
    pub fn view_of(&self, path: &Path) -> PathBuf {
        format!("/proc/{}/root{}", self.process.id(), path.display()).into()
    }

    /// Kills it, and counts the replies that were not read yet. None may be an error.
    pub fn kill(mut self) -> u64 {
        self.process.kill().unwrap();
        assert_eq!(self.process.wait().unwrap().signal(), Some(libc::SIGKILL));
        self.replies.iter().map(|line| parse(&line).unwrap()).fold(0, |count, _| count + 1)
    }

    /// Requires that `command` gets it killed before it replies.
    pub fn dies_of(mut self, command: &str) {
        self.send(command);
        assert_eq!(self.process.wait().unwrap().signal(), Some(libc::SIGKILL));
        assert_eq!(self.replies.recv().ok(), None);
    }

    /// Ends its input, and requires that it ends well.
    pub fn finish(mut self) {
        assert!(self.process.wait().unwrap().success());
    }
}

fn parse(line: &str) -> Result<String, String> {
    line.strip_prefix("ok ").map(Into::into).ok_or_else(|| line.into())
}

impl Drop for Child {
    fn drop(&mut self) {
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}
