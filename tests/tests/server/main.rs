//! `merkle serve`, as the real binary on a free loopback port.

mod damaged_tiles;
mod errors;
mod following;
mod harness;
#[allow(dead_code, reason = "the tests of damage use the rest")]
#[path = "../damage/layout.rs"]
mod layout;
mod lifetime;
mod limits;
mod long_reads;
mod mounted;
mod openapi;
mod page;
mod routes;
mod watching;
mod writers;
