//! The groups of measurements. Each sets up what it needs, so any can run alone.

mod airdrop;
mod blocks;
mod bucket;
mod following;
mod hashing;
mod history;
mod import;
mod lean;
mod lookup;
mod node;
mod proofs;
mod recovery;
mod scale;
mod server;
mod updates;

use anyhow::Result;
use clap::ValueEnum;

use crate::bench::Bench;

/// The tasks that the chart shows.
pub const CHARTED: [&str; 4] =
    [import::TREE_TASK, import::LIST_TASK, proofs::TASK, updates::BATCH_TASK];

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Group {
    Hashing,
    Import,
    List,
    Poseidon,
    Lean,
    Airdrop,
    /// The Node.js package, once it is built
    Node,
    Proofs,
    Updates,
    Pmtree,
    History,
    Blocks,
    Lookup,
    Following,
    Recovery,
    Server,
    /// It needs SeaweedFS, and 16 GB of disk
    Bucket,
    /// Ten times the leaves
    Scale,
    /// 2^27 leaves; it needs 17 GB of disk
    Huge,
}

impl Group {
    pub fn usual() -> Vec<Self> {
        Self::value_variants().iter().copied().filter(|&group| group != Self::Huge).collect()
    }

    pub fn run(self, bench: &mut Bench) -> Result<()> {
        match self {
            Self::Hashing => hashing::run(bench),
            Self::Import => import::tree(bench),
            Self::List => import::list(bench),
            Self::Poseidon => import::poseidon(bench),
            Self::Lean => lean::run(bench),
            Self::Airdrop => airdrop::run(bench),
            Self::Node => node::run(bench),
            Self::Proofs => proofs::run(bench),
            Self::Updates => updates::run(bench),
            Self::Pmtree => updates::pmtree(bench),
            Self::History => history::run(bench),
            Self::Blocks => blocks::run(bench),
            Self::Lookup => lookup::run(bench),
            Self::Following => following::run(bench),
            Self::Recovery => recovery::run(bench),
            Self::Server => server::run(bench),
            Self::Bucket => bucket::run(bench),
            Self::Scale => scale::tenfold(bench),
            Self::Huge => scale::huge(bench),
        }?;
        bench.work.clear()
    }
}
