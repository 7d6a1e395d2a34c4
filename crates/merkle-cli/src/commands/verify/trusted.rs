//! What the caller trusts and asks for. Nothing here comes from a proof.

use std::ops::Range;
use std::path::Path;

use merkle_core::formats::Format;
use merkle_core::{
    HashFn, Head, LeafProof, ListHead, ListProof, Proof, Shape, TreeHead, Value, VerifyError,
};
use merkle_input::{self as input, Source};

use super::Verify;
use super::proved::Proved;
use crate::failure::{Failure, Result};
use crate::flags;
use crate::output::plain;

const MAX_HEAD_BYTES: u64 = 1 << 20;

/// A proof that is offered.
pub struct Offer {
    /// The file, and the place in it.
    pub origin: String,
    pub proof: Proof,
    /// Set for a CKB node's reply, whose root is a block's `transactions_root`.
    pub witnesses_root: Option<Value>,
}

/// What was proved, or why not.
pub type Outcome = Result<Proved, String>;

pub enum Trusted {
    Leaves {
        shape: Shape,
        root: Value,
        from_flags: bool,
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
                let len = args.len.unwrap_or(old.shape.capacity());
                TreeHead::new(old.shape.clone(), len, root).into()
            }
            (None, root, _) => {
                let shape = args.shape.shape()?;
                let root = root.as_ref().or(args.transactions_root.as_ref());
                let root = flags::value(shape.hash(), "the root", root.map_or("", |root| root))?;
                if args.len.is_some() || is_ckb || args.transactions_root.is_some() {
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
            (None, Some(&[start, end])) => {
                new.shape.subtree(start..end)?;
                Self::Subtree { shape: new.shape, root: new.root, leaves: start..end }
            }
            _ => Self::Leaves { shape: new.shape, root: new.root, from_flags },
        })
    }

    pub fn hash(&self) -> &HashFn {
        match self {
            Self::Leaves { shape, .. } | Self::Subtree { shape, .. } => shape.hash(),
            Self::Extension { new, .. } => new.shape.hash(),
            Self::Items { hash, .. } => hash,
        }
    }

    pub fn claim(&self) -> &'static str {
        match self {
            Self::Leaves { .. } => "a tree's leaves",
            Self::Subtree { .. } => "a subtree",
            Self::Extension { .. } => "an extension",
            Self::Items { .. } => "a list's items",
        }
    }

    /// An outcome for each offer. Proofs of single leaves go through the vector kernels together.
    pub fn verify_all(&self, offers: &[Offer]) -> Result<Vec<Outcome>> {
        let mut singles = Vec::new().into_iter();
        if let Self::Leaves { shape, root, .. } = self {
            let proofs = offers.iter().filter_map(|offer| match &offer.proof {
                Proof::Leaf(proof) => Some((proof, *root)),
                _ => None,
            });
            singles = LeafProof::verify_batch(shape, proofs).into_iter();
        }
        offers.iter().map(|offer| self.verify(offer, &mut singles)).collect()
    }

    fn verify(
        &self,
        offer: &Offer,
        singles: &mut impl Iterator<Item = Result<(), VerifyError>>,
    ) -> Result<Outcome> {
        let (verdict, proved) = match (self, &offer.proof) {
            (Self::Leaves { shape, root, .. }, Proof::Leaf(proof)) => {
                let verdict = singles.next().unwrap_or_else(|| proof.verify(shape, *root));
                let verdict =
                    verdict.map_err(|e| explain(e, shape, (&proof.hash, proof.arity, proof.depth)));
                (verdict, Proved::Tree { root: *root, index: proof.index, leaf: proof.leaf })
            }
            (Self::Leaves { shape, root, .. }, Proof::Multi(proof)) => {
                let verdict = proof.verify(shape, *root);
                let verdict =
                    verdict.map_err(|e| explain(e, shape, (&proof.hash, proof.arity, proof.depth)));
                let (indices, leaves) = (proof.indices.clone(), proof.leaves.clone());
                (verdict, Proved::Multi { root: *root, indices, leaves })
            }
            (Self::Subtree { shape, root, leaves }, Proof::Subtree(proof)) => {
                let verdict = proof.verify(shape, *root, leaves.clone()).map_err(|e| e.to_string());
                let (start, end, subtree_root) = (leaves.start, leaves.end, proof.subtree_root);
                (verdict, Proved::Subtree { root: *root, start, end, subtree_root })
            }
            (Self::Extension { old, new }, Proof::Extension(proof)) => {
                let proved =
                    Proved::Extension { root: new.root, old_len: old.len, old_root: old.root };
                (proof.verify(old, new).map_err(|e| e.to_string()), proved)
            }
            (Self::Items { hash, root, len, is_header }, Proof::List(proof)) => {
                let witnesses_root = offer.witnesses_root.filter(|_| *is_header);
                if *is_header && witnesses_root.is_none() && len.is_some() {
                    return Err(usage("--transactions-root needs a reply with a witnesses_root"));
                }
                let hint = match (offer.witnesses_root, is_header) {
                    (Some(_), false) => {
                        ". For a header's root with --len, give --transactions-root"
                    }
                    _ => "",
                };
                let outcome = verify_items(proof, hash, *root, *len, witnesses_root)?;
                return Ok(outcome.map_err(|reason| reason + hint));
            }
            (Self::Leaves { from_flags: true, .. }, Proof::List(_)) => {
                return Err(usage(NEEDS_LEN));
            }
            (_, proof) => {
                let advice = match proof {
                    Proof::Subtree(_) => "; to accept that, give --subtree START END",
                    Proof::Extension(_) => "; to accept that, give --old-head FILE",
                    Proof::Leaf(_) | Proof::Multi(_) if matches!(self, Self::Items { .. }) => {
                        "; for a tree, give its head, or leave out --len"
                    }
                    _ => "",
                };
                let (claim, kind) = (self.claim(), proof.kind());
                return Ok(Err(format!(
                    "this asks for {claim}, and the proof's kind is {kind:?}{advice}"
                )));
            }
        };
        Ok(verdict.map(|()| proved))
    }
}

const NEEDS_LEN: &str = "a list's proof needs --len or --head: without the length, an inner node could pass for an item";

fn verify_items(
    proof: &ListProof,
    hash: &HashFn,
    root: Value,
    len: Option<u64>,
    witnesses_root: Option<Value>,
) -> Result<Outcome> {
    let verdict = match (witnesses_root, len) {
        (Some(_), _) if *hash != HashFn::blake2b_ckb() => {
            return Err(usage("a CKB node's reply is checked with blake2b-ckb; leave out --hash"));
        }
        (Some(witnesses_root), _) => proof.verify_ckb_transactions(witnesses_root, root),
        (None, Some(len)) => proof.verify(&ListHead::new(hash.clone(), len, root)),
        (None, None) => return Err(usage(NEEDS_LEN)),
    };
    let items = verdict.and_then(|()| Ok(len.map(|len| proof.item_indexes(len)).transpose()?));
    let (indices, leaves) = (proof.indices.clone(), proof.leaves.clone());
    Ok(items.map(|items| Proved::List { root, indices, items, leaves }).map_err(|e| e.to_string()))
}

/// A forgotten shape flag is the usual reason for a "no", so say what the proof claims.
fn explain(cause: VerifyError, shape: &Shape, claimed: (&HashFn, usize, usize)) -> String {
    let (hash, arity, depth) = claimed;
    if claimed == (shape.hash(), shape.arity(), shape.depth()) {
        return cause.to_string();
    }
    format!(
        "{cause}. It was checked with --hash {} --arity {} --depth {}, and says that it was made \
         with --hash {hash} --arity {arity} --depth {depth}",
        shape.hash(),
        shape.arity(),
        shape.depth(),
    )
}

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

fn usage(message: &str) -> Failure {
    Failure::Usage(message.into())
}
