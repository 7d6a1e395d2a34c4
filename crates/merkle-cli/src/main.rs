//! The `merkle` command.

fn main() {}
