//! `export`.

use std::io::Write;
use std::path::PathBuf;

use clap::{ArgGroup, Args, ValueEnum};
use merkle_core::formats::{write_lean_imt_tree, write_optimisedmt_tree};
use merkle_input::Source;

use crate::context::{Context, scratch};
use crate::dump;
use crate::failure::{Failure, Result};
use crate::flags::{INPUT_FLAGS, InputFlags, Named};
use crate::past::PastFlags;
use crate::progress::{Progress, Unit};

/// Another tool's form of a whole tree.
#[derive(Clone, Copy, ValueEnum)]
enum TreeFormat {
    /// For the npm package's unserialize()
    Optimisedmt,
    /// For LeanIMT's import()
    LeanImt,
    /// For the load() of OpenZeppelin's trees; a standard one needs --from and --abi
    Openzeppelin,
}

#[derive(Args)]
#[command(group = ArgGroup::new("input").args(INPUT_FLAGS.into_iter().filter(|&flag| flag != "raw"))
    .multiple(true).requires("from").conflicts_with("raw"))]
#[command(mut_arg("raw", |raw| raw.help("Write 32-byte records, not text").help_heading(None)))]
pub struct Export {
    #[command(flatten)]
    target: Named,
    /// Write the whole tree in another tool's form
    #[arg(long, conflicts_with = "raw")]
    format: Option<TreeFormat>,
    /// With --format openzeppelin: the file that the list was made from, for the dump's values
    #[arg(long, value_name = "FILE", conflicts_with = "index_column")]
    from: Option<PathBuf>,
    /// Start at this leaf, as a pruned tree needs
    #[arg(long, value_name = "INDEX", conflicts_with = "format")]
    start: Option<u64>,
    #[command(flatten)]
    input: InputFlags,
    #[command(flatten)]
    past: PastFlags,
}

impl Export {
    pub fn run(self, context: &mut Context) -> Result<()> {
        /// Leaves between two reports of progress.
        const STEP: u64 = 1 << 16;

        if self.from.is_some() && !matches!(self.format, Some(TreeFormat::Openzeppelin)) {
            return Err(Failure::Usage("--from goes with --format openzeppelin".into()));
        }
        let Named { store, name } = &self.target;
        let snapshot = self.past.go_back(context.latest(store)?, Some(name))?;
        let (out, view) = (&mut context.out, &self.past.view(&snapshot, name)?);
        if let Some(format) = self.format {
            let (stream, nodes) = (&mut out.stream, view.nodes());
            match format {
                TreeFormat::Optimisedmt => {
                    write_optimisedmt_tree(stream, &view.tree_head()?, nodes)?
                }
                TreeFormat::LeanImt => write_lean_imt_tree(stream, &view.tree_head()?, nodes)?,
                TreeFormat::Openzeppelin => {
                    let options = self.input.options(view.head().hash())?;
                    let source = self.from.as_deref().map(Source::open).transpose()?;
                    dump::write(stream, view, source.map(|it| (it, options)), &scratch(store))?;
                }
            }
            return out.line("");
        }
        let start = match (self.start, view.first()) {
            (None, first @ 1..) => {
                return Err(Failure::Usage(format!(
                    "the leaves below {first} are pruned, so line 1 would not be leaf 0; for \
                         the rest, give --start {first}"
                )));
            }
            (Some(start), _) if start > view.len() => {
                return Err(Failure::Usage(format!("--start is above len, {}", view.len())));
            }
            (start, _) => start.unwrap_or(0),
        };
        let progress = Progress::new("exporting", Unit::Items, Some(view.len()));
        let watched = !out.is_terminal();
        let mut leaves = (start..).zip(view.leaves(start..)?).map(|(done, leaf)| {
            if watched && done.is_multiple_of(STEP) {
                progress.set(done);
            }
            leaf
        });
        if !self.input.raw {
            return out.list(leaves, |&leaf| leaf);
        }
        out.allow_binary("--raw")?;
        leaves.try_for_each(|leaf| Ok(out.stream.write_all(&leaf?.0)?))
    }
}
