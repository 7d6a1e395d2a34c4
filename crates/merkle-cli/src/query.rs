//! The reads that the command and the server share.

use std::ops::Range;

use merkle_core::{HashFn, Head, NodeIndex, Proof, TreeHead, Value, VerifyError};
use merkle_lmdb::{Error, List, Snapshot, Tree};
use serde::Serialize;

use crate::failure::{Failure, Result};

/// The most indexes in one proof.
pub const MAX_INDEXES: usize = 100_000;

/// A head as it is printed and served.
#[derive(Serialize)]
pub struct NamedHead {
    pub name: String,
    #[serde(flatten)]
    pub head: Head,
    /// The store's.
    pub version: u64,
}

/// The head of `name`, or a failure that suggests a near name.
pub fn head(snapshot: &Snapshot, name: &str) -> Result<NamedHead> {
    match snapshot.head(name)? {
        Some(head) => Ok(NamedHead { name: name.into(), head, version: snapshot.version() }),
        None => Err(unknown_name(snapshot, name)),
    }
}

/// The heads whose names come after `after`: with `""`, all.
pub fn heads(snapshot: &Snapshot, after: &str) -> impl Iterator<Item = Result<NamedHead>> {
    snapshot.heads_after(after).map(|entry| {
        let (name, head) = entry?;
        Ok(NamedHead { name, head, version: snapshot.version() })
    })
}

pub fn unknown_name(snapshot: &Snapshot, name: &str) -> Failure {
    /// A store with a list for each block has millions of names; a typo is not worth them all.
    const SEARCHED: usize = 1000;
    let typed = name.to_lowercase();
    let distances = snapshot
        .heads()
        .take(SEARCHED)
        .flatten()
        .map(|(other, _)| (strsim::damerau_levenshtein(&typed, &other.to_lowercase()), other));
    let near =
        distances.min().filter(|&(distance, _)| distance <= name.chars().count().div_ceil(3));
    Failure::UnknownName { name: name.into(), near: near.map(|(_, other)| other) }
}

/// Moves to version `at`, or to the newest version at which `name` had the root `at_root`.
pub fn go_back(
    snapshot: Snapshot,
    name: &str,
    at: Option<u64>,
    at_root: Option<&str>,
) -> Result<Snapshot> {
    match (at, at_root) {
        (None, None) => Ok(snapshot),
        (Some(version), None) => Ok(snapshot.at(version)?),
        (None, Some(text)) => go_to_root(snapshot, name, text),
        (Some(_), Some(_)) => Err(Failure::Usage("give a version or a root, not both".into())),
    }
}

fn go_to_root(snapshot: Snapshot, name: &str, text: &str) -> Result<Snapshot> {
    // The name may have had another hash then, so each way to write a value is tried.
    let plain = text.parse::<Value>().ok();
    for root in plain.into_iter().chain(HashFn::poseidon().parse_value(text).ok()) {
        if let Some(version) = snapshot.version_of_root(name, root)? {
            return Ok(snapshot.at(version)?);
        }
    }
    // The error goes by the name's last hash, which a dropped tree has only in the past.
    let head = match snapshot.head(name)? {
        Some(head) => Some(head),
        None => snapshot.log(name).last().transpose()?.map(|(_, head)| head),
    };
    let head = head.ok_or_else(|| unknown_name(&snapshot, name))?;
    let root = head.hash().parse_value(text).or_else(|error| plain.ok_or(error))?;
    Ok(snapshot.at_root(name, root)?)
}

/// What is to be proved.
pub enum Claim {
    /// These leaves or items.
    Leaves(Vec<u64>),
    /// The lowest index that holds the value written so.
    Value(String),
    Subtree(Range<u64>),
    /// That the tree extends its first so many leaves.
    Extends(u64),
}

type Items<'a, T> = Box<dyn Iterator<Item = merkle_lmdb::Result<T>> + 'a>;

/// A tree or a list, for the reads that both have.
pub enum Target<'s> {
    Tree(Tree<'s>),
    List(List<'s>),
}

impl<'s> Target<'s> {
    pub fn open(snapshot: &'s Snapshot, name: &str) -> Result<Self> {
        match snapshot.tree(name) {
            Ok(tree) => Ok(Self::Tree(tree)),
            Err(Error::NotATree { .. }) => Ok(Self::List(snapshot.list(name)?)),
            Err(Error::NotFound { .. }) => Err(unknown_name(snapshot, name)),
            Err(error) => Err(error.into()),
        }
    }

    pub fn name(&self) -> &str {
        match self {
            Self::Tree(tree) => tree.name(),
            Self::List(list) => list.name(),
        }
    }

    pub fn head(&self) -> Head {
        match self {
            Self::Tree(tree) => tree.head().into(),
            Self::List(list) => list.head().into(),
        }
    }

    pub fn leaf(&self, index: u64) -> Result<Value> {
        Ok(match self {
            Self::Tree(tree) => tree.leaf(index)?,
            Self::List(list) => list.leaf(index)?,
        })
    }

    /// The leaves below len.
    pub fn leaves(&self) -> Result<Items<'_, Value>> {
        Ok(match self {
            Self::Tree(tree) => Box::new(tree.leaves(..)?),
            Self::List(list) => Box::new(list.leaves(..)?),
        })
    }

    pub fn nodes(&self) -> Items<'_, (NodeIndex, Value)> {
        match self {
            Self::Tree(tree) => Box::new(tree.nodes()),
            Self::List(list) => Box::new(list.nodes()),
        }
    }

    /// The indexes that hold the value written as `text`: one at least.
    pub fn find(&self, text: &str) -> Result<(u64, Items<'_, u64>)> {
        let value = self.head().hash().parse_value(text)?;
        let mut indexes: Items<'_, u64> = match self {
            Self::Tree(tree) => Box::new(tree.find(value)),
            Self::List(list) => Box::new(list.find(value)),
        };
        let missing = || Failure::ValueNotFound { name: self.name().into(), value };
        Ok((indexes.next().ok_or_else(missing)??, indexes))
    }

    /// The tree, for what a list cannot do.
    pub fn tree(&self) -> Result<&Tree<'s>> {
        match self {
            Self::Tree(tree) => Ok(tree),
            Self::List(list) => {
                Err(Failure::Usage(format!("{:?} is a list, and this needs a tree", list.name())))
            }
        }
    }

    /// A proof that has been verified: making one skips the checksums.
    pub fn prove(&self, claim: &Claim) -> Result<Proof> {
        match claim {
            Claim::Leaves(indexes) => self.prove_leaves(indexes),
            Claim::Value(text) => self.prove_leaves(&[self.find(text)?.0]),
            Claim::Subtree(leaves) => {
                let tree = self.tree()?;
                let proof = tree.prove_subtree(leaves.clone())?;
                self.checked(proof.verify(tree.shape(), tree.root(), leaves.clone()), proof)
            }
            Claim::Extends(old_len) => {
                let tree = self.tree()?;
                let proof = tree.prove_extension(*old_len)?;
                // We hold no old head. Any root will do: the path to the new one is checked first.
                let old = TreeHead::new(tree.shape().clone(), *old_len, tree.root());
                match proof.verify(&old, &tree.head()) {
                    Err(VerifyError::NotAnExtension { .. }) => Ok(proof.into()),
                    verdict => self.checked(verdict, proof),
                }
            }
        }
    }

    fn prove_leaves(&self, indexes: &[u64]) -> Result<Proof> {
        if indexes.len() > MAX_INDEXES {
            let count = indexes.len();
            return Err(Failure::Usage(format!(
                "a proof takes at most {MAX_INDEXES} indexes, not {count}; ask for several proofs"
            )));
        }
        match (self, indexes) {
            (Self::Tree(tree), &[index]) => {
                let proof = tree.prove(index)?;
                self.checked(proof.verify(tree.shape(), tree.root()), proof)
            }
            (Self::Tree(tree), _) => {
                let proof = tree.prove_many(indexes)?;
                self.checked(proof.verify(tree.shape(), tree.root()), proof)
            }
            (Self::List(list), _) => {
                let proof = list.prove_many(indexes)?;
                self.checked(proof.verify(&list.head()), proof)
            }
        }
    }

    fn checked(&self, verdict: Result<(), VerifyError>, proof: impl Into<Proof>) -> Result<Proof> {
        match verdict {
            Ok(()) => Ok(proof.into()),
            Err(cause) => {
                Err(Failure::BadProofFromStore { name: self.name().into(), cause: cause.into() })
            }
        }
    }
}
