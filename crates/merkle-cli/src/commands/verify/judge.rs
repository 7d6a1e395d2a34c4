//! Checks each proof that is offered against what the caller trusts.

use std::collections::{BTreeMap, BTreeSet};

use merkle_core::formats::Format;
use merkle_core::{
    HashFn, LeafProof, ListHead, ListProof, Proof, Shape, SortedProof, TreeHead, Value, VerifyError,
};

use super::proved::Proved;
use super::trusted::{Trusted, usage};
use crate::failure::Result;

/// A proof that is offered.
pub struct Offer {
    /// The file, and the place in it.
    pub origin: String,
    pub evidence: Evidence,
    /// What a line of `prove --each` says that its proof shows.
    pub named: Option<(Option<u64>, Value)>,
    pub in_batch: bool,
    /// Set for a CKB node's reply, whose root is a block's `transactions_root`.
    pub witnesses: Option<Witnesses>,
}

/// What a CKB node's reply has of the block's other list.
pub enum Witnesses {
    Root(Value),
    /// With the caller's pairs of a transaction's hash and its witness hash.
    Proof(ListProof, Vec<(Value, Value)>),
}

pub enum Evidence {
    Proof(Proof),
    Sorted(SortedProof),
    /// It is well formed, and fits no leaf, for this reason.
    Impossible(String),
}

impl<P: Into<Proof>> From<P> for Evidence {
    fn from(proof: P) -> Self {
        Self::Proof(proof.into())
    }
}

/// What was proved, or why not.
pub type Outcome = Result<Proved, String>;

impl Trusted {
    /// An outcome for each offer. Proofs of single leaves go through the vector kernels together.
    pub fn verify_all(&self, offers: &[Offer]) -> Result<Vec<Outcome>> {
        let mut singles = Vec::new().into_iter();
        if let Self::Leaves { head, .. } = self {
            let proofs = offers.iter().filter_map(|offer| match &offer.evidence {
                Evidence::Proof(Proof::Leaf(proof)) => Some((proof, head.root)),
                _ => None,
            });
            singles = LeafProof::verify_batch(&head.shape, proofs).into_iter();
        }
        let verify = |offer: &Offer| {
            let proved = match &offer.evidence {
                Evidence::Proof(proof) => {
                    self.verify(proof, offer.witnesses.as_ref(), &mut singles)?
                }
                Evidence::Sorted(proof) => self.verify_sorted(proof),
                Evidence::Impossible(reason) => Err(reason.clone()),
            };
            let is_sorted = self.hash().sorts_pairs();
            let proved = proved.map(|it| if is_sorted { it.into_members(self.root()) } else { it });
            Ok(match (proved, offer.named) {
                (Ok(proved), Some((index, leaf))) => {
                    proved.require(index.as_slice(), &[leaf], Format::Json)?.map(|()| proved)
                }
                (outcome, _) => outcome,
            })
        };
        offers.iter().map(verify).collect()
    }

    fn verify_sorted(&self, proof: &SortedProof) -> Outcome {
        let verdict = match self.members_head() {
            Some(head) => proof.verify(&head),
            None => proof.verify_without_len(self.hash(), self.root()),
        };
        let proved = Proved::Members { root: self.root(), leaves: proof.leaves.clone() };
        verdict.map(|()| proved).map_err(|cause| cause.to_string())
    }

    fn verify(
        &self,
        proof: &Proof,
        witnesses: Option<&Witnesses>,
        singles: &mut impl Iterator<Item = Result<(), VerifyError>>,
    ) -> Result<Outcome> {
        let (verdict, proved) = match (self, proof) {
            (Self::Leaves { head: TreeHead { shape, root, .. }, .. }, Proof::Leaf(proof))
                if !shape.is_lean() =>
            {
                let verdict = singles.next().unwrap_or_else(|| proof.verify(shape, *root));
                let verdict =
                    verdict.map_err(|e| explain(e, shape, (&proof.hash, proof.arity, proof.depth)));
                (verdict, Proved::Tree { root: *root, index: proof.index, leaf: proof.leaf })
            }
            (Self::Leaves { head: TreeHead { shape, root, .. }, .. }, Proof::Multi(proof))
                if !shape.is_lean() =>
            {
                let verdict = proof.verify(shape, *root);
                let verdict =
                    verdict.map_err(|e| explain(e, shape, (&proof.hash, proof.arity, proof.depth)));
                let (indices, leaves) = (proof.indices.clone(), proof.leaves.clone());
                (verdict, Proved::Multi { root: *root, indices, leaves })
            }
            (Self::Leaves { head, .. }, Proof::Lean(proof)) if head.shape.is_lean() => {
                let verdict =
                    proof.verify(head).map_err(|e| explain_lean(e, head, &proof.hash, proof.len));
                (verdict, Proved::Tree { root: head.root, index: proof.index, leaf: proof.leaf })
            }
            (Self::Leaves { head, .. }, Proof::LeanMulti(proof)) if head.shape.is_lean() => {
                let verdict =
                    proof.verify(head).map_err(|e| explain_lean(e, head, &proof.hash, proof.len));
                let (indices, leaves) = (proof.indices.clone(), proof.leaves.clone());
                (verdict, Proved::Multi { root: head.root, indices, leaves })
            }
            (Self::Extension { old, new }, Proof::Consistency(proof)) => {
                let proved =
                    Proved::Extension { root: new.root, old_len: old.len, old_root: old.root };
                (
                    proof
                        .verify(old, new)
                        .map_err(|e| explain_lean(e, new, &proof.hash, proof.len)),
                    proved,
                )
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
                if !is_header && matches!(witnesses, Some(Witnesses::Proof(..))) {
                    return Err(usage("--witness needs the header's root: --transactions-root"));
                }
                let (is_reply, witnesses) = (witnesses.is_some(), witnesses.filter(|_| *is_header));
                if *is_header && witnesses.is_none() && len.is_some() {
                    return Err(usage("--transactions-root needs a reply with a witnesses_root"));
                }
                let hint = match (is_reply, is_header) {
                    (true, false) => ". For a header's root with --len, give --transactions-root",
                    _ => "",
                };
                let outcome = verify_items(proof, hash, *root, *len, witnesses)?;
                return Ok(outcome.map_err(|reason| reason + hint));
            }
            (Self::Leaves { head, from_flags: true }, Proof::List(_)) if !head.shape.is_lean() => {
                return Err(usage(NEEDS_LEN));
            }
            (_, proof) => {
                let advice = match proof {
                    Proof::Subtree(_) => "; to accept that, give --subtree START END",
                    Proof::Extension(_) | Proof::Consistency(_) => {
                        "; to accept that, give --old-head FILE"
                    }
                    Proof::Lean(_) | Proof::LeanMulti(_) => {
                        "; for a lean tree, give its head, or --lean and --len"
                    }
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
    witnesses: Option<&Witnesses>,
) -> Result<Outcome> {
    let verdict = match (witnesses, len) {
        (Some(_), _) if *hash != HashFn::blake2b_ckb() => {
            return Err(usage("a CKB node's reply is checked with blake2b-ckb; leave out --hash"));
        }
        (Some(Witnesses::Root(other)), _) => proof.verify_ckb_transactions(*other, root),
        (Some(Witnesses::Proof(other, _)), _) => proof.verify_ckb_witnesses(other, root),
        (None, Some(len)) => proof.verify(&ListHead::new(hash.clone(), len, root)),
        (None, None) => return Err(usage(NEEDS_LEN)),
    };
    let items = verdict.and_then(|()| Ok(len.map(|len| proof.item_indexes(len)).transpose()?));
    let (indices, leaves) = (proof.indices.clone(), proof.leaves.clone());
    let witnesses = || match witnesses {
        Some(Witnesses::Proof(other, pairs)) => witnesses_of(proof, other, pairs).map(Some),
        _ => Ok(None),
    };
    let proved = |items| Ok(Proved::List { root, indices, items, leaves, witnesses: witnesses()? });
    Ok(items.map_err(|e| e.to_string()).and_then(proved))
}

/// The witness hash at each node of `proof`, if those are the `pairs` that the caller named.
fn witnesses_of(
    proof: &ListProof,
    other: &ListProof,
    pairs: &[(Value, Value)],
) -> Result<Vec<Value>, String> {
    let by_node = BTreeMap::from_iter(other.indices.iter().zip(&other.leaves));
    let witnesses =
        Vec::from_iter(proof.indices.iter().filter_map(|node| Some(**by_node.get(node)?)));
    let proved = BTreeSet::from_iter(proof.leaves.iter().copied().zip(witnesses.iter().copied()));
    match pairs.iter().find(|pair| !proved.contains(pair)) {
        Some((leaf, witness)) => {
            Err(format!("it does not prove that {leaf} has witness {witness}"))
        }
        None => Ok(witnesses),
    }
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

fn explain_lean(cause: VerifyError, head: &TreeHead, hash: &HashFn, len: u64) -> String {
    if (hash, len) == (head.shape.hash(), head.len) {
        return cause.to_string();
    }
    format!(
        "{cause}. It was checked with --hash {} --len {}, and says that it was made with \
         --hash {hash} --len {len}",
        head.shape.hash(),
        head.len,
    )
}
