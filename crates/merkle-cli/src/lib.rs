//! The `merkle` command. Run `merkle --help`.
//!
//! This crate has no API: its library exists so that the tests and the benchmark can run the
//! command. To use a store from Rust, depend on `merkle-lmdb`.

#![allow(dead_code, unused_imports)]

mod failure;
mod input;
mod query;

use std::process::ExitCode;

/// Runs the command on this process's arguments.
#[doc(hidden)]
pub fn main() -> ExitCode {
    ExitCode::SUCCESS
}
