//! The `merkle` command.

#[allow(dead_code, unused_imports)]
mod input;

fn main() {}
