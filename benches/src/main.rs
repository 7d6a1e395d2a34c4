//! The benchmark: this store beside its rivals and its floors, as ratios from one run.
//!
//! It runs on Linux. `docs/performance.md` has the command, the method and the figures.

mod bench;
mod chart;
mod command;
mod groups;
mod report;
mod rivals;

use std::fs;
use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::Result;
use clap::Parser;

use crate::bench::{Bench, timed};
use crate::groups::Group;
use crate::rivals::bare::Bare;

#[derive(Parser)]
struct Args {
    /// The groups to run [default: all but huge]
    groups: Vec<Group>,
    /// The tree has 2 to the power of this many leaves
    #[arg(long, default_value_t = 22, value_parser = clap::value_parser!(u8).range(12..=26))]
    log2: u8,
    /// How often each rival runs, in turn with the others
    #[arg(long, default_value_t = 5, value_parser = clap::value_parser!(u16).range(1..))]
    runs: u16,
    /// Work in this directory, which must be on a real disk
    #[arg(long, default_value = "target")]
    dir: PathBuf,
    /// Write the results to this file as JSON
    #[arg(long)]
    json: Option<PathBuf>,
    /// Run nothing; print the SVG chart of these JSON results
    #[arg(long, value_name = "JSON", exclusive = true)]
    chart: Option<PathBuf>,
    /// Run nothing else; store the records of FROM in a new bare environment, and print the seconds
    #[arg(long, num_args = 2, value_names = ["FROM", "TO"], exclusive = true, hide = true)]
    bare_import: Vec<PathBuf>,
}

fn main() -> Result<ExitCode> {
    if std::env::var_os(command::AS_COMMAND).is_some() {
        return Ok(merkle_cli::main());
    }
    let args = Args::parse();
    if let Some(json) = args.chart {
        print!("{}", chart::draw(&serde_json::from_slice(&fs::read(json)?)?)?);
        return Ok(ExitCode::SUCCESS);
    }
    if let [from, to] = &args.bare_import[..] {
        let records = Bare::open(from)?.records()?;
        let (seconds, _) = timed(|| Bare::open(to)?.commit(&records))?;
        print!("{seconds}");
        return Ok(ExitCode::SUCCESS);
    }
    let mut bench = Bench::new(&args.dir, args.log2, args.runs.into())?;
    let groups = if args.groups.is_empty() { Group::usual() } else { args.groups };
    groups.into_iter().try_for_each(|group| group.run(&mut bench))?;
    bench.report.print_ratios();
    if let Some(path) = args.json {
        fs::write(path, serde_json::to_string_pretty(&bench.report)? + "\n")?;
    }
    Ok(ExitCode::SUCCESS)
}
