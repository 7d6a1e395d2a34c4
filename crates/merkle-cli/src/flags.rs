//! The groups of flags that several commands share.

use std::path::PathBuf;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{ArgGroup, Args};
use merkle_core::formats::Format;
use merkle_core::{HashFn, Shape, Value};
use merkle_input::{Abi, Header, IndexColumn, Mode, Options};
use merkle_lmdb::{Error, MAX_META_KEY_LEN, TreeMut, check_name};

use crate::failure::{Failure, Result};

#[derive(Args)]
pub struct Named {
    /// The store's directory; a command that only reads also takes a bucket's URL
    pub store: PathBuf,
    /// The name of the tree, or of the list
    #[arg(value_parser = name)]
    pub name: String,
}

pub fn name(text: &str) -> Result<String, Error> {
    check_name(text).map(|()| text.into())
}

pub fn key_value(text: &str) -> Result<(String, String), String> {
    match text.split_once('=') {
        Some((key, value)) if (1..=MAX_META_KEY_LEN).contains(&key.len()) => {
            Ok((key.into(), value.into()))
        }
        _ => Err(format!("write KEY=VALUE, with a key of 1 to {MAX_META_KEY_LEN} bytes")),
    }
}

fn column(text: &str) -> Result<String, &'static str> {
    if text.parse() == Ok(0u64) { Err("columns count from 1") } else { Ok(text.into()) }
}

pub fn hash() -> impl TypedValueParser<Value = HashFn> {
    let ids = [
        "blake2b-ckb",
        "sha256",
        "keccak256",
        "poseidon",
        "rfc6962",
        "keccak256-sorted",
        "sha256-sorted",
    ];
    PossibleValuesParser::new(ids).try_map(|id| HashFn::builtin(&id))
}

pub fn format() -> impl TypedValueParser<Value = Format> {
    let names = PossibleValuesParser::new(Format::ALL.iter().map(|format| format.name()));
    names.try_map(|name| name.parse::<Format>())
}

/// Parses the value of `flag`, naming the flag if it is not one.
pub fn value(hash: &HashFn, flag: &str, text: &str) -> Result<Value> {
    hash.parse_value(text).map_err(|cause| Failure::Usage(format!("{flag}: {cause}")))
}

#[derive(Args)]
#[command(next_help_heading = "Shape")]
pub struct ShapeFlags {
    /// The hash [default: blake2b-ckb]
    #[arg(long, value_parser = hash())]
    pub hash: Option<HashFn>,
    /// Children of each node, 2 to 16 [default: 2]
    #[arg(long, value_name = "N")]
    pub arity: Option<usize>,
    /// Levels below the root [default: 32, or the most that fits]
    #[arg(long, value_name = "N")]
    pub depth: Option<usize>,
    /// What an empty leaf holds [default: 32 zero bytes]
    #[arg(long, value_name = "VALUE")]
    pub zero: Option<String>,
    /// A tree that grows in depth, where a lone node moves up unhashed: as in RFC 6962, LeanIMT and
    /// merkletreejs
    #[arg(long, conflicts_with_all = ["depth", "zero"])]
    pub lean: bool,
}

impl ShapeFlags {
    /// The shape that the flags and their defaults give.
    pub fn shape(&self) -> Result<Shape> {
        let default = Shape::default();
        let hash = self.hash.clone().unwrap_or_default();
        let zero = self.zero.as_ref().map(|text| value(&hash, "--zero", text)).transpose()?;
        let arity = self.arity.unwrap_or(default.arity());
        match (self.lean, arity) {
            (true, 2) => return Ok(Shape::lean(hash)?),
            (true, _) => {
                return Err(Failure::Usage(format!("a lean tree has arity 2, not {arity}")));
            }
            (false, _) => {}
        }
        let depth = self.depth.unwrap_or(default.depth().min(Shape::max_depth(arity)));
        Ok(Shape::new(hash, arity, depth)?.with_zero(zero.unwrap_or(default.zero()))?)
    }

    /// Checks that each flag that was given agrees with `shape`, which `owner` has.
    pub fn agree_with(&self, owner: &str, shape: &Shape) -> Result<()> {
        let hash = self.hash.as_ref().unwrap_or(shape.hash());
        let zero = self.zero.as_ref().map(|text| value(hash, "--zero", text)).transpose()?;
        let is_lean = shape.is_lean();
        let differing = [
            (hash != shape.hash()).then(|| format!("--hash {hash}")),
            self.arity.filter(|&n| n != shape.arity()).map(|n| format!("--arity {n}")),
            self.depth.filter(|&n| is_lean || n != shape.depth()).map(|n| format!("--depth {n}")),
            zero.filter(|&it| is_lean || it != shape.zero()).map(|zero| format!("--zero {zero}")),
            (self.lean && !is_lean).then(|| "--lean".into()),
        ];
        let given: Vec<_> = differing.into_iter().flatten().collect();
        if given.is_empty() {
            return Ok(());
        }
        Err(Failure::Usage(format!("{owner} has {shape}; but this gives {}", given.join(" "))))
    }
}

/// The flags of [`InputFlags`], which mean nothing where there is no file of values.
pub const INPUT_FLAGS: [&str; 12] = [
    "raw",
    "hash_items",
    "column",
    "index_column",
    "no_index_column",
    "little_endian",
    "sheet",
    "abi",
    "abi_packed",
    "columns",
    "header",
    "no_header",
];

/// The flags for a file that holds its leaves, which rows of typed cells do not.
const NOT_FOR_ROWS: [&str; 5] = ["raw", "hash_items", "column", "index_column", "little_endian"];

/// How to read rows of text.
#[derive(Args)]
#[command(next_help_heading = "Input")]
pub struct RowFlags {
    /// The column that holds the values: its name, a JSON path such as args.leaf, or its number
    /// from 1
    #[arg(long, value_name = "COLUMN", value_parser = column)]
    column: Option<String>,
    /// The column that holds each leaf's index
    #[arg(long, value_name = "COLUMN", value_parser = column)]
    index_column: Option<String>,
    /// No column holds the leaves' indexes: append the rows in the file's order
    #[arg(long, conflicts_with = "index_column")]
    pub no_index_column: bool,
    /// Poseidon values in the file's records or hex have their lowest byte first
    #[arg(long)]
    little_endian: bool,
    /// The sheet to read, if FILE is an .xlsx workbook with several
    #[arg(long, value_name = "NAME")]
    sheet: Option<String>,
}

impl RowFlags {
    pub fn options(&self, hash: &HashFn, mode: Mode) -> Result<Options> {
        if self.little_endian && hash.id() != "poseidon" {
            return Err(Failure::Usage(format!(
                "--little-endian is for Poseidon's field elements, and the hash is {hash}"
            )));
        }
        let mut options = Options::new(hash.clone(), mode);
        options.index_column = match &self.index_column {
            Some(column) => IndexColumn::Given(column.clone()),
            None if self.no_index_column => IndexColumn::Absent,
            None => IndexColumn::Detect,
        };
        options.column = self.column.clone();
        options.sheet = self.sheet.clone();
        options.little_endian = self.little_endian;
        Ok(options)
    }
}

#[derive(Args)]
#[command(next_help_heading = "Input")]
#[command(group = ArgGroup::new("types").args(["abi", "abi_packed"]).conflicts_with_all(NOT_FOR_ROWS))]
pub struct InputFlags {
    /// FILE holds 32-byte records, not text
    #[arg(long, conflicts_with_all = ["column", "index_column", "hash_items", "sheet"])]
    pub raw: bool,
    /// Hash each line's bytes to make a leaf
    #[arg(long, conflicts_with_all = ["column", "index_column", "little_endian", "sheet"])]
    hash_items: bool,
    /// Each row has these Solidity types, such as address,uint256, and becomes OpenZeppelin's
    /// standard leaf: keccak256(keccak256(abi.encode(row)))
    #[arg(long, value_name = "TYPES", value_parser = Abi::standard)]
    abi: Option<Abi>,
    /// Each row has these Solidity types, and becomes keccak256(abi.encodePacked(row))
    #[arg(long, value_name = "TYPES", value_parser = Abi::packed)]
    abi_packed: Option<Abi>,
    /// The column of each type, in the types' order: names, JSON paths or numbers from 1
    #[arg(long, value_name = "A,B", value_parser = column, value_delimiter = ',')]
    #[arg(requires = "types", conflicts_with_all = NOT_FOR_ROWS)]
    columns: Vec<String>,
    /// The first row names the columns
    #[arg(long, requires = "types", conflicts_with_all = NOT_FOR_ROWS)]
    header: bool,
    /// The first row is data
    #[arg(long, requires = "types", conflicts_with = "header", conflicts_with_all = NOT_FOR_ROWS)]
    no_header: bool,
    #[command(flatten)]
    rows: RowFlags,
}

impl InputFlags {
    pub fn options(&self, hash: &HashFn) -> Result<Options> {
        let mode = match (self.raw, self.hash_items) {
            (true, _) => Mode::Raw,
            (_, true) => hash.hash_item(&[]).map(|_| Mode::Items)?,
            _ => Mode::Values,
        };
        let mut options = self.rows.options(hash, mode)?;
        options.abi = self.abi.clone().or_else(|| self.abi_packed.clone());
        options.columns = self.columns.clone();
        options.header = match (self.header, self.no_header) {
            (true, _) => Header::Present,
            (_, true) => Header::Absent,
            _ => Header::Detect,
        };
        if options.abi.is_some() && hash.id() == "poseidon" {
            return Err(Failure::Usage(
                "--abi and --abi-packed make Keccak-256 leaves, and most of those are too large \
                 for poseidon; use a hash such as keccak256-sorted"
                    .into(),
            ));
        }
        Ok(options)
    }
}

#[derive(Args)]
#[command(next_help_heading = "Guards")]
pub struct GuardFlags {
    /// Require this len before the write
    #[arg(long, value_name = "N")]
    pub expect_len: Option<u64>,
    /// Require this root after the write
    #[arg(long, value_name = "VALUE")]
    pub expect_root: Option<String>,
}

impl GuardFlags {
    pub fn root(&self, hash: &HashFn) -> Result<Option<Value>> {
        self.expect_root.as_ref().map(|text| value(hash, "--expect-root", text)).transpose()
    }

    /// Runs `write` between the two guards.
    pub fn around(
        &self,
        mut tree: TreeMut<'_, '_>,
        write: impl FnOnce(&mut TreeMut<'_, '_>) -> Result<()>,
    ) -> Result<()> {
        let root = self.root(tree.shape().hash())?;
        self.expect_len.map(|len| tree.expect_len(len)).transpose()?;
        write(&mut tree)?;
        root.map(|root| tree.expect_root(root)).transpose()?;
        Ok(())
    }
}
