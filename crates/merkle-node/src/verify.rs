//! Sends a proof to the verifier for what the caller trusts and asks. Nothing of that comes from
//! the proof.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use merkle_core::formats::{self, Format, FormatError};
use merkle_core::{
    ConsistencyProof, Error, HashFn, Head, ListHead, ListProof, Proof, SortedProof, TreeHead, Value,
};
use serde::Deserialize;

use crate::failure::{Failure, Result};
use crate::shape::ShapeOptions;
use crate::wire::{FormatName, Spelled};

#[derive(Deserialize)]
pub struct Verify {
    head: Trusted,
    options: Options,
}

/// A head, or as much of one as the proof needs.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Trusted {
    kind: Option<Kind>,
    shape: ShapeOptions,
    len: Option<u64>,
    root: Spelled,
}

#[derive(Clone, Copy, PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Kind {
    Tree,
    Lean,
    List,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "camelCase")]
struct Options {
    format: FormatName,
    index: Option<Vec<u64>>,
    leaf: Option<Vec<Spelled>>,
    member: bool,
    subtree: Option<(u64, u64)>,
    old_head: Option<Trusted>,
}

impl Trusted {
    /// The kind of a tree of fixed depth may be left out, and so may its len unless that is needed.
    fn head(mut self, needs_len: bool) -> Result<Head> {
        let is_lean = self.kind == Some(Kind::Lean) || self.shape.lean == Some(true);
        self.shape.lean = Some(is_lean);
        let (shape, is_list) = (self.shape.shape()?, self.kind == Some(Kind::List));
        let len = self.len.or((!is_lean && !is_list && !needs_len).then_some(0));
        let len = len.ok_or_else(|| Failure::bad_request("this needs the head's len"))?;
        let (hash, root) = (shape.hash().clone(), self.root.value(shape.hash())?);
        Ok(if is_list {
            ListHead::new(hash, len, root).into()
        } else {
            TreeHead::new(shape, len, root).into()
        })
    }

    fn tree_head(self, needs_len: bool) -> Result<TreeHead> {
        let head = self.head(needs_len)?.as_tree().cloned();
        head.ok_or_else(|| Failure::bad_request("subtree and oldHead need a tree, not a list"))
    }

    /// Whether it says nothing of the tree's size, as a contract that checks sorted pairs does not.
    fn is_bare_root(&self) -> bool {
        let ShapeOptions { depth, lean, .. } = &self.shape;
        self.kind.is_none() && self.len.is_none() && depth.is_none() && *lean != Some(true)
    }
}

/// The values that a proof showed, with their indexes where it shows those.
type Members = Vec<(Option<u64>, Value)>;

fn placed(indexes: &[u64], leaves: &[Value]) -> Members {
    indexes.iter().copied().map(Some).zip(leaves.iter().copied()).collect()
}

impl Verify {
    pub fn run(self, bytes: &[u8]) -> Result<bool> {
        let Self { head: trusted, options } = self;
        let Options { format: FormatName(format), index, leaf, member, subtree, old_head } =
            options;
        let hash = trusted.shape.hash_or(&HashFn::default());
        let is_placed = index.is_some() || subtree.is_some() || old_head.is_some();
        let (asks_leaf, asks_index) = (leaf.is_some(), index.is_some());
        let (indexes, leaves) =
            (index.unwrap_or_default(), Spelled::values(&leaf.unwrap_or_default(), &hash)?);
        let misuse = [
            (
                hash.sorts_pairs() && is_placed,
                "a hash that sorts pairs shows no index, subtree or oldHead",
            ),
            (
                format == Format::OpenZeppelin && !hash.sorts_pairs(),
                "format openzeppelin needs a hash that sorts pairs",
            ),
            (
                asks_leaf && leaves.is_empty() || asks_index && indexes.is_empty(),
                "index and leaf cannot be empty",
            ),
            (
                asks_leaf && asks_index && leaves.len() != indexes.len(),
                "give one leaf for each index",
            ),
            (
                subtree.is_some() && (asks_index || member),
                "subtree goes with neither index nor member",
            ),
            (
                old_head.is_some() && (asks_index || asks_leaf || member || subtree.is_some()),
                "oldHead goes with format alone",
            ),
        ];
        if let Some((_, why)) = misuse.into_iter().find(|(is_so, _)| *is_so) {
            return Err(Failure::bad_request(why));
        }

        let offer = Offer { format, bytes, indexes: &indexes, leaves: &leaves };
        let (members, zero) = match (old_head, subtree) {
            (Some(old), _) => {
                return offer.extends(&old.tree_head(true)?, &trusted.tree_head(true)?);
            }
            (_, Some((start, end))) => {
                (offer.subtree(&trusted.tree_head(false)?, start..end)?, None)
            }
            _ => {
                let (is_bare, head) = (trusted.is_bare_root(), trusted.head(false)?);
                let fixed = head.as_tree().map(|tree| &tree.shape).filter(|it| !it.is_lean());
                (offer.members(&head, is_bare)?, fixed.filter(|_| member).map(|it| it.zero()))
            }
        };
        let Some(members) = members else { return Ok(false) };
        let values = BTreeSet::from_iter(members.iter().map(|it| it.1));
        let by_index = BTreeMap::from_iter(members);
        let is_shown = |(place, &index)| {
            by_index
                .get(&Some(index))
                .is_some_and(|it| leaves.get(place).is_none_or(|leaf: &Value| leaf == it))
        };
        Ok(indexes.iter().enumerate().all(is_shown)
            && leaves.iter().all(|leaf| values.contains(leaf))
            && zero.is_none_or(|zero| !values.contains(&zero)))
    }
}

/// A proof, with the indexes and leaves that its format may lack.
struct Offer<'a> {
    format: Format,
    bytes: &'a [u8],
    indexes: &'a [u64],
    leaves: &'a [Value],
}

impl Offer<'_> {
    /// Reads our own two formats, which hold every kind.
    fn native(&self) -> Result<Proof> {
        match self.format {
            Format::Json => Ok(formats::decode_json(self.bytes)?),
            Format::Bincode => Ok(formats::decode_bincode(self.bytes)?),
            other => {
                let message =
                    format_args!("format {other} cannot hold the proof that this asks for");
                Err(Failure::new("bad_format", message))
            }
        }
    }

    fn extends(&self, old: &TreeHead, new: &TreeHead) -> Result<bool> {
        let proof = match self.format {
            Format::Siblings if new.shape.is_lean() => {
                ConsistencyProof::new(new, old.len, formats::decode_siblings(self.bytes)?).into()
            }
            _ => self.native()?,
        };
        Ok(match proof {
            Proof::Extension(proof) => proof.verify(old, new).is_ok(),
            Proof::Consistency(proof) => proof.verify(old, new).is_ok(),
            _ => false,
        })
    }

    fn subtree(&self, head: &TreeHead, leaves: Range<u64>) -> Result<Option<Members>> {
        head.shape.subtree(leaves.clone())?;
        let proof = match self.format {
            Format::Optimisedmt => {
                formats::decode_optimisedmt_subtree(self.bytes, &head.shape, leaves.clone())?.into()
            }
            _ => self.native()?,
        };
        let Proof::Subtree(proof) = proof else { return Ok(None) };
        let verdict = proof.verify(&head.shape, head.root, leaves);
        Ok(verdict.ok().map(|()| vec![(None, proof.subtree_root)]))
    }

    fn members(&self, head: &Head, is_bare_root: bool) -> Result<Option<Members>> {
        if matches!(self.format, Format::Siblings | Format::OpenZeppelin)
            && head.hash().sorts_pairs()
        {
            let proof = self.sorted()?;
            let verdict = match is_bare_root {
                true => proof.verify_without_len(head.hash(), head.root()),
                false => proof.verify(head),
            };
            return Ok(verdict.ok().map(|()| proof.leaves.iter().map(|&it| (None, it)).collect()));
        }
        let Some(proof) = self.decode(head)? else { return Ok(None) };
        let (verdict, members) = match (head, head.kind(), &proof) {
            (Head::Tree(head), "tree", Proof::Leaf(it)) => {
                (it.verify(&head.shape, head.root), placed(&[it.index], &[it.leaf]))
            }
            (Head::Tree(head), "tree", Proof::Multi(it)) => {
                (it.verify(&head.shape, head.root), placed(&it.indices, &it.leaves))
            }
            (Head::Tree(head), "lean", Proof::Lean(it)) => {
                (it.verify(head), placed(&[it.index], &[it.leaf]))
            }
            (Head::Tree(head), "lean", Proof::LeanMulti(it)) => {
                (it.verify(head), placed(&it.indices, &it.leaves))
            }
            (Head::List(head), _, Proof::List(it)) => match it.item_indexes(head.len) {
                Ok(items) => (it.verify(head), placed(&items, &it.leaves)),
                Err(_) => return Ok(None),
            },
            _ => return Ok(None),
        };
        Ok(verdict.ok().map(|()| members))
    }

    fn sorted(&self) -> Result<SortedProof> {
        let is_array = self.bytes.trim_ascii_start().starts_with(b"[");
        match self.leaves {
            _ if self.format == Format::OpenZeppelin && !is_array => {
                Ok(formats::decode_openzeppelin(self.bytes)?)
            }
            &[leaf] => Ok(SortedProof::of_leaf(leaf, formats::decode_siblings(self.bytes)?)),
            _ => Err(Failure::bad_request("an array of siblings needs one leaf")),
        }
    }

    /// `None` if it is well formed, and fits no leaf of `head`.
    fn decode(&self, head: &Head) -> Result<Option<Proof>> {
        let Self { format, bytes, indexes, leaves } = *self;
        let proof = match (format, head) {
            (Format::Ckb | Format::Molecule, _) if leaves.is_empty() => {
                return Err(Failure::bad_request(format_args!("format {format} needs leaf")));
            }
            (Format::Ckb, _) => formats::decode_ckb(bytes).map(|it| it.with_leaves(leaves).into()),
            (Format::Molecule, _) => {
                formats::decode_molecule(bytes).map(|it| it.with_leaves(leaves).into())
            }
            (Format::ZkKit, Head::Tree(head)) if head.shape.is_lean() => {
                formats::decode_zk_kit_lean(bytes, head).map(Proof::from)
            }
            (Format::ZkKit, Head::Tree(head)) => {
                formats::decode_zk_kit(bytes, &head.shape).map(Proof::from)
            }
            (Format::Optimisedmt, Head::Tree(head)) if !head.shape.is_lean() => {
                formats::decode_optimisedmt(bytes, &head.shape).map(Proof::from)
            }
            (Format::Circom, Head::Tree(head)) => formats::decode_circom(bytes, head),
            (Format::Siblings, _) => {
                let (&[index], &[leaf]) = (indexes, leaves) else {
                    return Err(Failure::bad_request(
                        "an array of siblings needs one index and one leaf",
                    ));
                };
                formats::proof_from_siblings(head, index, leaf, formats::decode_siblings(bytes)?)
            }
            _ => return self.native().map(Some),
        };
        match proof {
            Err(
                FormatError::NoSuchPath { .. }
                | FormatError::Refused(Error::IndexOutOfRange { .. }),
            ) => Ok(None),
            other => Ok(Some(other?)),
        }
    }
}

/// A CKB node's reply, against a header's `transactions_root`.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct VerifyCkb {
    root: Spelled,
    leaf: Vec<Spelled>,
    #[serde(default)]
    witness: Vec<Spelled>,
}

impl VerifyCkb {
    pub fn run(self, bytes: &[u8]) -> Result<bool> {
        let (hash, mut reply) = (HashFn::blake2b_ckb(), formats::decode_ckb(bytes)?);
        let (leaves, witnesses) =
            (Spelled::values(&self.leaf, &hash)?, Spelled::values(&self.witness, &hash)?);
        let root = self.root.value(&hash)?;
        match (reply.witnesses_root, reply.witnesses.take()) {
            (_, Some(other)) if witnesses.len() == leaves.len() => {
                let (proof, other) = (reply.with_leaves(&leaves), other.with_leaves(&witnesses));
                let by_node = |it: &ListProof| {
                    BTreeMap::from_iter(it.indices.iter().copied().zip(it.leaves.iter().copied()))
                };
                let proved = by_node(&proof).into_values().zip(by_node(&other).into_values());
                Ok(proof.verify_ckb_witnesses(&other, root).is_ok()
                    && BTreeSet::from_iter(proved)
                        == BTreeSet::from_iter(leaves.into_iter().zip(witnesses)))
            }
            (Some(other), None) if witnesses.is_empty() => {
                Ok(reply.with_leaves(&leaves).verify_ckb_transactions(other, root).is_ok())
            }
            _ => Err(Failure::bad_request(
                "give a get_transaction_proof reply and no witness, or a \
                 get_transaction_and_witness_proof reply and one witness for each leaf",
            )),
        }
    }
}
