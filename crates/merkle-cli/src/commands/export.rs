//! `export`.

use std::io::Write;

use clap::{Args, ValueEnum};
use merkle_core::formats::{write_lean_imt_tree, write_optimisedmt_tree};

use super::read::with_view;
use crate::context::Context;
use crate::failure::Result;
use crate::flags::{Named, PastFlags};
use crate::progress::{Progress, Unit};

/// Another tool's form of a whole tree.
#[derive(Clone, Copy, ValueEnum)]
enum TreeFormat {
    /// For the npm package's unserialize()
    Optimisedmt,
    /// For LeanIMT's import()
    LeanImt,
}

#[derive(Args)]
pub struct Export {
    #[command(flatten)]
    target: Named,
    /// Write 32-byte records, not text
    #[arg(long)]
    raw: bool,
    /// Write the whole tree in another tool's form
    #[arg(long, conflicts_with = "raw")]
    format: Option<TreeFormat>,
    #[command(flatten)]
    past: PastFlags,
}

impl Export {
    pub fn run(self, context: &mut Context) -> Result<()> {
        /// Leaves between two reports of progress.
        const STEP: u64 = 1 << 16;

        with_view(context, &self.target, &self.past, |out, view| {
            if let Some(format) = self.format {
                let (stream, nodes) = (&mut out.stream, view.nodes());
                match format {
                    TreeFormat::Optimisedmt => {
                        write_optimisedmt_tree(stream, &view.tree_head()?, nodes)?
                    }
                    TreeFormat::LeanImt => write_lean_imt_tree(stream, &view.tree_head()?, nodes)?,
                }
                return out.line("");
            }
            let progress = Progress::new("exporting", Unit::Items, Some(view.len()));
            let watched = !out.is_terminal();
            let mut leaves = (0u64..).zip(view.leaves(..)?).map(|(done, leaf)| {
                if watched && done.is_multiple_of(STEP) {
                    progress.set(done);
                }
                leaf
            });
            if !self.raw {
                return out.list(leaves, |&leaf| leaf);
            }
            out.allow_binary("--raw")?;
            leaves.try_for_each(|leaf| Ok(out.stream.write_all(&leaf?.0)?))
        })
    }
}
