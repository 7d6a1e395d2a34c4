//! The `merkle` command. Run `merkle --help`.
//!
//! This crate has no API: its library exists so that the tests and the benchmark can run the
//! command. To use a store from Rust, depend on `merkle-lmdb`.

mod commands;
mod commit;
mod context;
mod draw;
mod dump;
mod failure;
mod feed;
mod flags;
mod interrupt;
mod join;
mod order;
mod output;
mod past;
mod pipeline;
mod progress;
mod reading;
mod repeats;

use std::io::ErrorKind;
use std::process::ExitCode;
use std::sync::Arc;

use crate::commands::Cli;
use crate::failure::Failure;

/// Runs the command on this process's arguments.
#[doc(hidden)]
pub fn main() -> ExitCode {
    // With a handler, a file size limit gives an error that we can explain, and does not kill us.
    let _ = signal_hook::flag::register(signal_hook::consts::SIGXFSZ, Arc::default());
    match Cli::from_args().run() {
        Ok(()) => ExitCode::SUCCESS,
        Err(Failure::Output(cause)) if cause.kind() == ErrorKind::BrokenPipe => ExitCode::SUCCESS,
        Err(failure) if failure.is_clean_no() => {
            output::say(&failure);
            ExitCode::from(1)
        }
        Err(failure) => {
            output::say(format_args!("error: {failure}"));
            ExitCode::from(2)
        }
    }
}
