//! The reads of one tree or list, wherever it is.

use std::sync::LazyLock;

use merkle_core::NodeIndex;
use merkle_core::formats::{
    FormatError, write_lean_imt_tree, write_openzeppelin_dump, write_optimisedmt_tree,
};
use merkle_core::read::{Check, Claim, NamedHead, ReadError, Seams, TileSource, View};
use serde::Deserialize;

use crate::failure::{Failure, Result};
use crate::wire::{Bounded, FormatName, Reply, Spelled};

/// About 300 MiB of text.
const MAX_LEAVES: u64 = 1 << 22;

pub static SEAMS: LazyLock<Seams> = LazyLock::new(Seams::default);

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum Query {
    Head,
    Root,
    Len,
    Frontier,
    Leaf { index: u64 },
    Leaves { start: Option<u64>, end: Option<u64> },
    Node { index: u64 },
    Nodes,
    Find { value: Spelled },
    Prove { claim: Wanted, options: ProveOptions },
    Export { format: TreeFormat },
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum Wanted {
    Index(Vec<u64>),
    Value(Spelled),
    Subtree(u64, u64),
    Extends(u64),
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct ProveOptions {
    format: FormatName,
    member: bool,
}

/// Another tool's form of a whole tree.
#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum TreeFormat {
    Optimisedmt,
    LeanImt,
    Openzeppelin,
}

impl Query {
    pub fn run<S>(self, view: &View<S>, version: u64) -> Result<Reply>
    where
        S: TileSource<Error: Into<ReadError> + Into<Failure>>,
    {
        let lift = Into::<Failure>::into;
        let named = || NamedHead::new(view.source().name(), view.head(), version);
        match self {
            Self::Head => Reply::of(&named()),
            Self::Root => Reply::of(&view.root()),
            Self::Len => Reply::of(&view.len()),
            Self::Frontier => {
                let mut head = named();
                head.frontier = Some(view.frontier().map_err(lift)?.entries().into());
                Reply::of(&head)
            }
            Self::Leaf { index } => Reply::of(&view.leaf(index).map_err(lift)?),
            Self::Leaves { start, end } => {
                let (start, end) = (start.unwrap_or(0), end.unwrap_or(view.len()));
                let count = end.checked_sub(start).ok_or_else(|| {
                    Failure::new(
                        "index_out_of_range",
                        format_args!("start, {start}, is above end, {end}"),
                    )
                })?;
                if count > MAX_LEAVES {
                    let message = format_args!(
                        "one call gives at most {MAX_LEAVES} leaves, not {count}; give a start and an end"
                    );
                    return Err(Failure::new("too_large", message));
                }
                Reply::list(view.leaves(start..end).map_err(lift)?)
            }
            Self::Node { index } => Reply::of(&view.node(NodeIndex(index)).map_err(lift)?),
            Self::Nodes => Reply::list(view.nodes()),
            Self::Find { value } => Reply::list(view.find(value.value(view.head().hash())?)),
            Self::Prove { claim, options } => prove(view, claim, options),
            Self::Export { format } => export(view, format),
        }
    }
}

fn prove(
    view: &View<impl TileSource<Error: Into<ReadError>>>,
    wanted: Wanted,
    ProveOptions { format: FormatName(format), member }: ProveOptions,
) -> Result<Reply> {
    let claim = match wanted {
        Wanted::Index(indexes) => Claim::Leaves(indexes),
        Wanted::Value(text) => Claim::Value(text.0),
        Wanted::Subtree(start, end) => Claim::Subtree(start..end),
        Wanted::Extends(old_len) => Claim::Extends(old_len),
    };
    let proof = view.prove_with(&claim, Check::Tiles(&SEAMS))?;
    if member {
        view.check_members(&proof)?;
    }
    let bytes = format.encode(&proof)?;
    if format.is_binary() { Ok(Reply::Bytes(bytes)) } else { Reply::from_json(&bytes) }
}

fn export<S>(view: &View<S>, format: TreeFormat) -> Result<Reply>
where
    S: TileSource<Error: Into<ReadError> + Into<Failure>>,
{
    let (mut out, nodes) = (Bounded::default(), view.nodes());
    match format {
        TreeFormat::Optimisedmt => write_optimisedmt_tree(&mut out, &view.tree_head()?, nodes),
        TreeFormat::LeanImt => write_lean_imt_tree(&mut out, &view.tree_head()?, nodes),
        TreeFormat::Openzeppelin => {
            let head = view.head().as_list().cloned().ok_or(FormatError::NotOpenZeppelins)?;
            let value = |item| view.leaf(item).map(|leaf| (format!("\"{leaf}\""), item));
            write_openzeppelin_dump(&mut out, &head, None, nodes, (0..head.len).rev().map(value))
        }
    }?;
    Ok(Reply::Bytes(out.0))
}
