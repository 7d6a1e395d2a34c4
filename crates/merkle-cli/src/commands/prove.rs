//! `prove`.

use std::io::Write;
use std::path::PathBuf;

use clap::{ArgGroup, Args};
use merkle_core::formats::Format;
use merkle_core::read::Claim;

use super::each;
use super::read::with_view;
use crate::context::Context;
use crate::failure::Result;
use crate::flags::{self, INPUT_FLAGS, InputFlags, Named};
use crate::output::say;
use crate::past::PastFlags;

/// clap drops what an argument `requires` if that conflicts with another, so these are named too.
const ONE_PROOF: [&str; 4] = ["index", "value", "subtree", "extends"];

#[derive(Args)]
#[command(group = ArgGroup::new("claim").required(true))]
#[command(group = ArgGroup::new("input").args(INPUT_FLAGS).multiple(true)
    .requires("from").conflicts_with_all(ONE_PROOF))]
#[command(override_usage = "merkle prove [OPTIONS] <STORE> <NAME> \
    <INDEX...|--value <VALUE>|--subtree <START> <END>|--extends <OLD_LEN>|--each>")]
pub struct Prove {
    #[command(flatten)]
    target: Named,
    /// The leaves or items to prove, counted from 0; several give one proof of all
    #[arg(group = "claim")]
    index: Vec<u64>,
    /// Prove the lowest index that holds this value
    #[arg(long, group = "claim")]
    value: Option<String>,
    /// Prove the root of the aligned leaves START..END, END excluded
    #[arg(long, group = "claim", num_args = 2, value_names = ["START", "END"], action = clap::ArgAction::Set)]
    subtree: Option<Vec<u64>>,
    /// Prove that the first OLD_LEN leaves are those of an older head
    #[arg(long, group = "claim", value_name = "OLD_LEN")]
    extends: Option<u64>,
    /// Print a line of JSON for each leaf that is not empty: its index, leaf and proof
    #[arg(long, group = "claim")]
    each: bool,
    /// With --each: a line for each value or row of FILE, in its order; - for standard input
    #[arg(long, value_name = "FILE", conflicts_with_all = ONE_PROOF, conflicts_with = "index_column")]
    from: Option<PathBuf>,
    /// Say no if a slot is empty, and make no proof
    #[arg(long, conflicts_with_all = ["subtree", "extends"])]
    member: bool,
    /// The proof's form
    #[arg(long, default_value = "json", value_parser = flags::format())]
    format: Format,
    #[command(flatten)]
    input: InputFlags,
    #[command(flatten)]
    past: PastFlags,
}

impl Prove {
    pub fn run(self, context: &mut Context) -> Result<()> {
        if self.each {
            let from = self.from.as_deref().map(|file| (file, &self.input));
            return each::run(context, &self.target, &self.past, self.format, from);
        }
        if self.format.is_binary() {
            context.out.allow_binary(&format!("--format {}", self.format))?;
        }
        if self.value.is_none() {
            context.skip_read_ahead();
        }
        let claim = match (self.value, self.subtree.as_deref(), self.extends) {
            (Some(text), ..) => Claim::Value(text),
            (_, Some(&[start, end]), _) => Claim::Subtree(start..end),
            (.., Some(old_len)) => Claim::Extends(old_len),
            _ => Claim::Leaves(self.index),
        };
        with_view(context, &self.target, &self.past, |out, view| {
            let proof = view.prove(&claim)?;
            match view.check_members(&proof) {
                Err(empty) if self.member => return Err(empty.into()),
                Err(empty) => say(format_args!("note: {empty}; --member would refuse it")),
                Ok(()) => {}
            }
            out.stream.write_all(&self.format.encode(&proof)?)?;
            if self.format.is_binary() { Ok(()) } else { out.line("") }
        })
    }
}
