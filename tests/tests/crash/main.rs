//! Nothing acknowledged is lost: kills, power cuts, no room, and many users at once.
//!
//! `MERKLE_KILLS`, `MERKLE_POWER_CUTS` and `MERKLE_ROUNDS` make the runs longer, and
//! `MERKLE_SEED` moves them to other loads.
#![cfg(target_os = "linux")]

mod child;
mod kills;

use std::env;

/// The number in the environment variable `name`.
fn setting(name: &str, default: u64) -> u64 {
    env::var(name).map_or(default, |text| text.parse().expect(name))
}

fn first_seed() -> u64 {
    setting("MERKLE_SEED", 0)
}
