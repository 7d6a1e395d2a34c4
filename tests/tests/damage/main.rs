//! Damaged files: flipped bits, forged records, and files that are no store of ours.
//!
//! `MERKLE_DAMAGE=N` runs N rounds of random flips in place of the few that CI runs.

mod aged_pages;
mod flipped_pages;
mod flipped_records;
mod forged;
mod format;
mod index;
mod layout;
mod neighbours;
mod refusals;
mod salvage;
mod sample;
mod trial;

/// The seeds of the rounds to run.
fn rounds(short: u64) -> std::ops::Range<u64> {
    0..std::env::var("MERKLE_DAMAGE").map_or(short, |count| count.parse().unwrap())
}
