//! The flags of `verify`.

use std::path::PathBuf;

use clap::{ArgGroup, Args};
use merkle_core::formats::Format;

use crate::flags::{self, ShapeFlags};

#[derive(Args)]
#[command(group = ArgGroup::new("trust").required(true))]
pub struct Verify {
    /// The proof, or - for standard input. Several files, a JSON array, or lines such as those of
    /// prove --each, are checked as a batch
    #[arg(required = true, value_name = "PROOF")]
    pub proofs: Vec<PathBuf>,
    /// The head that you trust, as info --json prints it
    #[arg(long, group = "trust", value_name = "FILE", conflicts_with = "len")]
    pub head: Option<PathBuf>,
    /// The root that you trust; give the shape or --len with it
    #[arg(long, group = "trust", value_name = "VALUE")]
    pub root: Option<String>,
    /// The CKB header's root that you trust, for a node's reply
    #[arg(long, group = "trust", value_name = "VALUE", conflicts_with_all = ["old_head", "subtree"])]
    pub transactions_root: Option<String>,
    /// The len of the list or lean tree; with --old-head, the tree's new len
    #[arg(long, value_name = "N")]
    pub len: Option<u64>,
    /// Require that this index is proved; may repeat, and pairs with --leaf
    #[arg(long = "index", value_name = "I")]
    pub indexes: Vec<u64>,
    /// Require that this value is proved; may repeat. It supplies the leaves that a format lacks
    #[arg(long = "leaf", value_name = "VALUE")]
    pub leaves: Vec<String>,
    /// For a get_transaction_and_witness_proof reply: the witness hash of the transaction that
    /// --leaf gives; may repeat, and pairs with --leaf
    #[arg(long = "witness", value_name = "VALUE", requires = "leaves")]
    pub witnesses: Vec<String>,
    /// Say no if a slot that is proved is empty
    #[arg(long, conflicts_with_all = ["subtree", "old_head"])]
    pub member: bool,
    /// Expect the proof of the root of the leaves START..END; --leaf is then that root
    #[arg(long, num_args = 2, value_names = ["START", "END"], action = clap::ArgAction::Set)]
    #[arg(conflicts_with_all = ["indexes", "len"])]
    pub subtree: Option<Vec<u64>>,
    /// Expect the proof that the tree extends this older head
    #[arg(long, value_name = "FILE", conflicts_with_all = ["subtree", "indexes", "leaves"])]
    pub old_head: Option<PathBuf>,
    /// The proof's form
    #[arg(long, default_value = "json", value_parser = flags::format())]
    pub format: Format,
    #[command(flatten)]
    pub shape: ShapeFlags,
}
