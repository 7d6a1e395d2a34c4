//! What the caller trusts and asks for. Nothing here comes from a proof.

use std::ops::Range;
use std::path::Path;

use merkle_core::formats::Format;
use merkle_core::{HashFn, Head, ListHead, Shape, TreeHead, Value};
use merkle_input::{self as input, Source};

use super::Verify;
use crate::failure::{Failure, Result};
use crate::flags;
use crate::output::plain;

const MAX_HEAD_BYTES: u64 = 1 << 20;

pub enum Trusted {
    Leaves {
        /// Only a lean tree's len is used.
        head: TreeHead,
        from_flags: bool,
    },
    /// Sorted pairs under a root, and nothing of the tree's size: what a contract knows.
    Root {
        hash: HashFn,
        root: Value,
        zero: Value,
    },
    Subtree {
        shape: Shape,
        root: Value,
        leaves: Range<u64>,
    },
    Extension {
        old: TreeHead,
        new: TreeHead,
    },
    Items {
        hash: HashFn,
        root: Value,
        len: Option<u64>,
        /// The root is a CKB header's, over the list's root and the witnesses'. The caller's flags
        /// decide this: a prover who could would pass one half of a list off as the whole.
        is_header: bool,
    },
}

impl Trusted {
    pub fn new(args: &Verify) -> Result<Self> {
        let trusted = Self::from_args(args)?;
        let hash = trusted.hash();
        let is_placed =
            !args.indexes.is_empty() || args.subtree.is_some() || args.old_head.is_some();
        if hash.sorts_pairs() && is_placed {
            return Err(usage(&format!(
                "hash {hash} sorts each pair, so its proofs show no position: \
                 --index, --subtree and --old-head cannot be checked"
            )));
        }
        if args.format == Format::OpenZeppelin && !hash.sorts_pairs() {
            return Err(usage(&format!(
                "format openzeppelin needs a hash that sorts pairs, such as keccak256-sorted, not {hash}"
            )));
        }
        let (witnesses, leaves) = (args.witnesses.len(), args.leaves.len());
        if witnesses > 0 && (args.format != Format::Ckb || witnesses != leaves) {
            return Err(usage("--witness goes with --format ckb, once for each --leaf"));
        }
        Ok(trusted)
    }

    fn from_args(args: &Verify) -> Result<Self> {
        let old = match args.old_head.as_deref().map(read_head).transpose()? {
            None => None,
            Some(Head::Tree(old)) => Some(old),
            Some(_) => return Err(usage("--old-head must be a tree's; a list never changes")),
        };
        let is_ckb = matches!(args.format, Format::Ckb | Format::Molecule);
        let head = match (&args.head, &args.root, &old) {
            (Some(file), ..) => read_head(file)?,
            (None, Some(root), Some(old)) => {
                let root = flags::value(old.shape.hash(), "--root", root)?;
                let any_len = (!old.shape.is_lean()).then(|| old.shape.capacity());
                let len = args.len.or(any_len).ok_or_else(|| usage(LEAN_NEEDS_LEN))?;
                TreeHead::new(old.shape.clone(), len, root).into()
            }
            (None, root, _) => {
                let mut shape = args.shape.shape()?;
                if args.format == Format::OpenZeppelin && args.shape.hash.is_none() {
                    shape = shape.with_hash(HashFn::keccak256_sorted())?;
                }
                let root = root.as_ref().or(args.transactions_root.as_ref());
                let root = flags::value(shape.hash(), "the root", root.map_or("", |root| root))?;
                let is_list = is_ckb || args.transactions_root.is_some();
                let is_bare = matches!(args.format, Format::Siblings | Format::OpenZeppelin);
                let has_size = args.len.is_some() || args.shape.depth.is_some() || shape.is_lean();
                if shape.hash().sorts_pairs() && is_bare && !has_size && !is_list {
                    return Ok(Self::Root { hash: shape.hash().clone(), root, zero: shape.zero() });
                } else if shape.is_lean() && !is_list {
                    TreeHead::new(shape, args.len.ok_or_else(|| usage(LEAN_NEEDS_LEN))?, root)
                        .into()
                } else if args.len.is_some() || is_list {
                    ListHead::new(shape.hash().clone(), args.len.unwrap_or(0), root).into()
                } else {
                    TreeHead::new(shape, 0, root).into()
                }
            }
        };
        // An unknown hash is an error, not a "no".
        HashFn::builtin(head.hash().id())?;

        let from_flags = args.head.is_none();
        let Head::Tree(new) = head else {
            let flags = &args.shape;
            let tree_only = flags.arity.is_some_and(|arity| arity != 2)
                || flags.depth.is_some()
                || flags.zero.is_some()
                || flags.lean
                || args.subtree.is_some()
                || old.is_some();
            if tree_only {
                return Err(usage("this checks a list, which has no shape, subtree or old head"));
            }
            let (hash, root) = (head.hash().clone(), head.root());
            if let Some(given) = flags.hash.as_ref().filter(|given| **given != hash) {
                return Err(usage(&format!(
                    "the head has hash {hash}; but this gives --hash {given}"
                )));
            }
            let len = if from_flags { args.len } else { Some(head.len()) };
            let is_header = len.is_none() || args.transactions_root.is_some();
            return Ok(Self::Items { hash, root, len, is_header });
        };
        args.shape.agree_with("the head", &new.shape)?;
        Ok(match (old, args.subtree.as_deref()) {
            (Some(old), _) => Self::Extension { old, new },
            (None, Some(_)) if new.shape.is_lean() => {
                return Err(usage("a lean tree has no proof of a subtree"));
            }
            (None, Some(&[start, end])) => {
                new.shape.subtree(start..end)?;
                Self::Subtree { shape: new.shape, root: new.root, leaves: start..end }
            }
            _ => Self::Leaves { head: new, from_flags },
        })
    }

    pub fn hash(&self) -> &HashFn {
        match self {
            Self::Subtree { shape, .. } => shape.hash(),
            Self::Leaves { head, .. } | Self::Extension { new: head, .. } => head.shape.hash(),
            Self::Items { hash, .. } | Self::Root { hash, .. } => hash,
        }
    }

    pub fn root(&self) -> Value {
        match self {
            Self::Leaves { head, .. } | Self::Extension { new: head, .. } => head.root,
            Self::Subtree { root, .. } | Self::Items { root, .. } | Self::Root { root, .. } => {
                *root
            }
        }
    }

    /// What an empty slot holds, if the claim is about leaves and there may be such slots.
    pub fn zero(&self) -> Option<Value> {
        match self {
            Self::Leaves { head, .. } if !head.shape.is_lean() => Some(head.shape.zero()),
            Self::Root { zero, .. } => Some(*zero),
            _ => None,
        }
    }

    /// The head, if it is known and the claim is about its leaves or items.
    pub fn members_head(&self) -> Option<Head> {
        match self {
            Self::Leaves { head, .. } => Some(head.clone().into()),
            Self::Items { hash, root, len: Some(len), is_header: false } => {
                Some(ListHead::new(hash.clone(), *len, *root).into())
            }
            _ => None,
        }
    }

    pub fn claim(&self) -> &'static str {
        match self {
            Self::Leaves { head, .. } if head.shape.is_lean() => "a lean tree's leaves",
            Self::Leaves { .. } | Self::Root { .. } => "a tree's leaves",
            Self::Subtree { .. } => "a subtree",
            Self::Extension { .. } => "an extension",
            Self::Items { .. } => "a list's items",
        }
    }
}

const LEAN_NEEDS_LEN: &str = "a lean tree's proof needs --len or --head: without the len, an inner node could pass for a leaf";

fn read_head(path: &Path) -> Result<Head> {
    let source = Source::open(path)?;
    let file = source.name().to_owned();
    let text = input::read_text(source, MAX_HEAD_BYTES)?;
    if text.trim_start().starts_with('[') {
        return Err(usage(&format!(
            "{file} is an array; save one head, with info STORE NAME --json"
        )));
    }
    serde_json::from_str(&text).map_err(|cause| {
        let cause = cause.to_string();
        usage(&format!("{file} is not a head as info --json prints it: {}", plain(&cause)))
    })
}

pub fn usage(message: &str) -> Failure {
    Failure::Usage(message.into())
}
