//! The subcommands, their help, and their dispatch.

#[cfg(feature = "bucket")]
mod bucket;
mod create;
mod each;
mod edit;
mod export;
mod help;
mod history;
mod import;
mod meta;
mod prove;
mod read;
mod serve;
mod show;
mod snapshot;
mod upkeep;
mod verify;

use std::io::ErrorKind::BrokenPipe;
use std::io::Write;

use bytesize::ByteSize;
use clap::{CommandFactory, FromArgMatches, Parser, Subcommand};
use clap_complete::Shell;
use merkle_lmdb::StoreOptions;

use crate::context::Context;
use crate::failure::{Failure, Result};

/// A crash-safe store of Merkle trees and lists.
#[derive(Parser)]
#[command(
    name = "merkle",
    bin_name = "merkle",
    version,
    max_term_width = 100,
    after_help = "\
Example:
  merkle import store orders leaves.txt
  merkle info store orders --json > head.json
  merkle prove store orders 2 | merkle verify - --head head.json

For the flags of one command, run merkle COMMAND --help.
Exit status: 0 done; 1 a clean \"no\" (not valid, not found, guard missed, damage found); 2 an error."
)]
pub struct Cli {
    #[command(subcommand)]
    command: Command,
    /// Print the result as one JSON value
    #[arg(long, global = true, help_heading = "Global options")]
    json: bool,
    /// The most that this command may grow the store to, such as 64MiB
    #[arg(long, global = true, value_name = "SIZE", help_heading = "Global options")]
    #[arg(value_parser = map_size)]
    map_size: Option<u64>,
    /// The mode of a store that this command makes, such as 660 to share it [default: 600]
    #[arg(long, global = true, value_name = "OCTAL", help_heading = "Global options")]
    #[arg(value_parser = file_mode)]
    file_mode: Option<u32>,
    /// For S3 without keys: ask this machine's or container's metadata service for its role
    #[cfg(feature = "bucket")]
    #[arg(long, global = true, help_heading = "Global options")]
    instance_credentials: bool,
}

#[derive(Subcommand)]
enum Command {
    /// Make a tree: an empty one, or one that goes on from a frontier
    #[command(after_help = "Examples:
  merkle create store members --hash poseidon --depth 20
  merkle create store late --frontier frontier.json")]
    Create(create::Create),
    /// Append a file's values to a tree, making the tree if it is missing
    #[command(after_help = "Examples:
  merkle import store orders leaves.txt
  merkle import store orders export.csv --column hash --expect-len 1000")]
    Import(import::Import),
    /// Change leaves of a tree
    #[command(after_help = "Examples:
  merkle set store members 7 12345
  merkle set store members --from changes.csv --extend")]
    Set(edit::Set),
    /// Clear a tree's leaves from LEN on
    #[command(after_help = "Example:\n  merkle truncate store orders 4")]
    Truncate(edit::Truncate),
    /// Free a tree's leaves below INDEX; the root and the later proofs stay
    #[command(after_help = "Example:\n  merkle prune store orders 2")]
    Prune(edit::Prune),
    /// Make a list, which is written once: CKB's tree, or OpenZeppelin's for an airdrop
    #[command(after_help = "Examples:
  merkle snapshot store block-7 leaves.txt
  merkle snapshot store drop airdrop.csv --openzeppelin --abi address,uint256
  merkle snapshot store orders-today --from-tree orders")]
    Snapshot(snapshot::Snapshot),
    /// Remove a tree or list
    #[command(after_help = "Example:\n  merkle drop store block-7")]
    Drop(edit::Drop),
    /// Print the head of one tree or list, or of all: its shape, len and root
    #[command(after_help = "Example:\n  merkle info store orders --json > head.json")]
    Info(read::Info),
    /// Print one leaf
    #[command(after_help = "Example:\n  merkle get store orders 2")]
    Get(read::Get),
    /// Print a tree's head and the few nodes that it takes to append, as JSON
    #[command(after_help = "Example:\n  merkle frontier store orders > frontier.json")]
    Frontier(read::Frontier),
    /// Print the stored nodes, by node index
    #[command(after_help = "Example:\n  merkle nodes store orders")]
    Nodes(read::Nodes),
    /// Draw a tree or list, or the proof of one leaf
    #[command(after_help = "Examples:\n  merkle show store orders\n  merkle show store orders 2")]
    Show(show::Show),
    /// Print the leaves below len, in the form that import reads
    #[command(after_help = "Example:\n  merkle export store orders > copy.txt")]
    Export(export::Export),
    /// Print the indexes that hold a value
    #[command(after_help = "Example:\n  merkle find store members 12345")]
    Find(read::Find),
    /// Make a proof, or one for each leaf
    #[command(after_help = "Examples:
  merkle prove store orders 2 > proof.json
  merkle prove store orders --subtree 0 4
  merkle prove store members --value 12345 --format zk-kit
  merkle prove store orders --each --from leaves.txt > proofs.jsonl")]
    Prove(prove::Prove),
    /// Check proofs against a head that you trust; needs no store
    #[command(after_help = "Example:\n  merkle verify proof.json --head head.json --index 2")]
    Verify(verify::Verify),
    /// Serve heads, leaves and proofs over HTTP, and a page for a browser; read-only
    #[command(after_help = "Example:
  merkle serve store --listen 127.0.0.1:8080
Then open http://127.0.0.1:8080/ in a browser, or ask for /v1/trees/orders/proof?index=2.
/openapi.json lists the routes.")]
    Serve(serve::Serve),
    /// Print metadata
    #[command(after_help = "Example:\n  merkle meta store height")]
    Meta(meta::Meta),
    /// Keep the N versions before the current one
    #[command(after_help = "Example:\n  merkle retain store 128")]
    Retain(history::Retain),
    /// Print the head at each kept version, oldest first
    #[command(after_help = "Example:\n  merkle log store orders --meta height")]
    Log(history::Log),
    /// Return the whole store to a kept version
    #[command(after_help = "Examples:
  merkle rollback store 41
  merkle rollback store --at-meta height=7 --dry-run")]
    Rollback(history::Rollback),
    /// Recompute everything, and name what is damaged
    #[command(after_help = "Example:\n  merkle check store")]
    Check(upkeep::Check),
    /// Rebuild a damaged store from its leaves into a new one
    #[command(after_help = "Example:\n  merkle repair store store-repaired")]
    Repair(upkeep::Copying),
    /// Make a consistent, compacted copy while others read and write
    #[command(after_help = "Example:\n  merkle backup store store-backup")]
    Backup(upkeep::Copying),
    /// Send the last commit to an object store, where any number of servers can read it
    #[cfg(feature = "bucket")]
    #[command(after_help = "Examples:
  merkle publish store s3://proofs/main
  merkle publish store s3://proofs/main orders --follow
S3 is set up by AWS_ACCESS_KEY_ID, AWS_SECRET_ACCESS_KEY, AWS_REGION and AWS_ENDPOINT_URL.")]
    Publish(bucket::Publish),
    /// Make a store from what is published, and check every root
    #[cfg(feature = "bucket")]
    #[command(after_help = "Example:\n  merkle restore s3://proofs/main store-restored")]
    Restore(bucket::Restore),
    /// Print a completion script for your shell
    #[command(after_help = "Example:\n  source <(merkle completions bash)")]
    Completions {
        /// The shell
        shell: Shell,
    },
}

impl Cli {
    /// Reads this process's arguments, or exits with help or an error.
    pub fn from_args() -> Self {
        let matches = help::grouped(Self::command()).get_matches();
        Self::from_arg_matches(&matches).unwrap_or_else(|error| error.exit())
    }

    pub fn run(self) -> Result<()> {
        let options = self.map_size.into_iter().fold(StoreOptions::new(), StoreOptions::map_size);
        let options = self.file_mode.into_iter().fold(options, StoreOptions::file_mode);
        let context = &mut Context::new(self.json, options);
        #[cfg(feature = "bucket")]
        (context.bucket_options.instance_credentials = self.instance_credentials);
        let result = match self.command {
            Command::Create(command) => command.run(context),
            Command::Import(command) => command.run(context),
            Command::Set(command) => command.run(context),
            Command::Truncate(command) => command.run(context),
            Command::Prune(command) => command.run(context),
            Command::Snapshot(command) => command.run(context),
            Command::Drop(command) => command.run(context),
            Command::Info(command) => command.run(context),
            Command::Get(command) => command.run(context),
            Command::Frontier(command) => command.run(context),
            Command::Nodes(command) => command.run(context),
            Command::Show(command) => command.run(context),
            Command::Export(command) => command.run(context),
            Command::Find(command) => command.run(context),
            Command::Prove(command) => command.run(context),
            Command::Verify(command) => command.run(context),
            Command::Serve(command) => command.run(context),
            Command::Meta(command) => command.run(context),
            Command::Retain(command) => command.run(context),
            Command::Log(command) => command.run(context),
            Command::Rollback(command) => command.run(context),
            Command::Check(command) => command.run(context),
            Command::Repair(command) => command.repair(context),
            Command::Backup(command) => command.backup(context),
            #[cfg(feature = "bucket")]
            Command::Publish(command) => command.run(context),
            #[cfg(feature = "bucket")]
            Command::Restore(command) => command.run(context),
            Command::Completions { shell } => completions(context, shell),
        };
        // A "no" must reach the exit status even if its report reached nobody.
        let flushed = context.out.stream.flush();
        match result.and(flushed.map_err(Into::into)) {
            // Someone who took this for a failed write would make it twice.
            Err(Failure::Output(cause)) if context.committed && cause.kind() != BrokenPipe => {
                Err(Failure::Unable(format!("the write was committed, but not reported: {cause}")))
            }
            other => other,
        }
    }
}

fn map_size(text: &str) -> Result<u64, String> {
    let size: ByteSize = text.parse()?;
    if size < ByteSize::kib(64) { Err("the least is 64KiB".into()) } else { Ok(size.as_u64()) }
}

fn file_mode(text: &str) -> Result<u32, &'static str> {
    match u32::from_str_radix(text.trim_start_matches("0o"), 8) {
        Ok(mode @ 0o600..=0o777) => Ok(mode),
        _ => Err("give three octal digits that let the owner read and write, such as 660"),
    }
}

fn completions(context: &mut Context, shell: Shell) -> Result<()> {
    // Into memory first: the generator panics if its writer fails.
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Cli::command(), "merkle", &mut script);
    let script = String::from_utf8_lossy(&script);
    context.out.either(&script, script.trim_end())
}
