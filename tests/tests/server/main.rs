//! `merkle serve`, as the real binary on a free loopback port.

mod errors;
mod harness;
mod lifetime;
mod limits;
mod long_reads;
mod mounted;
mod openapi;
mod routes;
mod watching;
mod writers;
