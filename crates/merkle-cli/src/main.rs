//! The `merkle` command.

fn main() -> std::process::ExitCode {
    merkle_cli::main()
}
