//! The `merkle` command, built here because Cargo gives tests only their own package's binaries.

fn main() -> std::process::ExitCode {
    merkle_cli::main()
}
