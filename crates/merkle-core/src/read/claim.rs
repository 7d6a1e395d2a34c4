//! Proofs of any kind, checked for damage before they are given out.

use alloc::string::String;
use alloc::vec::Vec;
use core::ops::Range;

use super::ReadErrorKind::{BadRequest, Damaged, EmptySlot, ValueNotFound};
use super::{Indexes, ReadError, Seams, TileSource, View};
use crate::{Head, Proof, TreeHead, VerifyError};

/// The most indexes in one [`Claim`].
pub const MAX_INDEXES: usize = 100_000;

/// What is to be proved.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Claim {
    /// These leaves or items.
    Leaves(Vec<u64>),
    /// The lowest index that holds the value written so.
    Value(String),
    /// The root of the subtree over these leaves.
    Subtree(Range<u64>),
    /// That the tree extends its first so many leaves.
    Extends(u64),
}

/// How [`View::prove_with`] keeps damage out of a proof.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Check<'a> {
    /// Skips the checksums, and verifies the proof against the root: a hash for each level.
    Hashes,
    /// Reads each tile with [`Trust::Verify`](super::Trust::Verify), and requires that its top row
    /// hashes to the node above: a hash for each tile that was not seen lately. Only a tile that
    /// was wrong when its checksum was made can pass.
    Tiles(&'a Seams),
    /// Checks each tile so, and verifies the proof too.
    Both(&'a Seams),
}

impl<S: TileSource<Error: Into<ReadError>>> View<S> {
    /// The first index that holds the value written as `text`, and the others.
    pub fn find_text(&self, text: &str) -> Result<(u64, Indexes<'_, S::Error>), ReadError> {
        let (name, value) = (self.source.name(), self.scheme.shape().hash().parse_value(text)?);
        let mut indexes = self.find(value);
        let none =
            || ReadError::new(ValueNotFound, format_args!("no leaf of {name:?} holds {value}"));
        Ok((indexes.next().ok_or_else(none)?.map_err(Into::into)?, indexes))
    }

    /// The head, for what only a tree can do.
    pub fn tree_head(&self) -> Result<TreeHead, ReadError> {
        let (head, name) = (self.head(), self.source.name());
        let message = format_args!("{name:?} is a {}, and this needs a tree", head.kind());
        head.as_tree().cloned().ok_or_else(|| ReadError::new(BadRequest, message))
    }

    /// Refuses a proof of this view's that shows an empty slot, and so no member.
    pub fn check_members(&self, proof: &Proof) -> Result<(), ReadError> {
        let Some(index) = proof.empty_slot(self.scheme.shape()) else { return Ok(()) };
        let name = self.source.name();
        let message = format_args!("slot {index} of {name:?} is empty: it holds the zero value");
        Err(ReadError::new(EmptySlot, message))
    }

    /// The proof of `claim`. Making one skips the checksums, so it is verified here.
    pub fn prove(&self, claim: &Claim) -> Result<Proof, ReadError> {
        self.prove_with(claim, Check::Hashes)
    }

    /// The proof of `claim`, checked as `check` says.
    pub fn prove_with(&self, claim: &Claim, check: Check<'_>) -> Result<Proof, ReadError> {
        match check {
            Check::Hashes => self.prove_from(self, claim, check),
            Check::Tiles(seams) | Check::Both(seams) => {
                self.prove_from(&self.checksummed(seams), claim, check)
            }
        }
    }

    /// The proof's nodes come from `tiles`, which is this view or a wrapper of it.
    fn prove_from(
        &self,
        tiles: &View<impl TileSource<Error = S::Error>>,
        claim: &Claim,
        check: Check<'_>,
    ) -> Result<Proof, ReadError> {
        match claim {
            Claim::Leaves(indexes) if indexes.len() > MAX_INDEXES => {
                let count = indexes.len();
                let message = format_args!(
                    "a proof takes at most {MAX_INDEXES} indexes, not {count}; ask for several proofs"
                );
                Err(ReadError::new(BadRequest, message))
            }
            Claim::Leaves(indexes) => tiles.prove_members(indexes, check),
            Claim::Value(text) => tiles.prove_members(&[self.find_text(text)?.0], check),
            Claim::Subtree(leaves) => {
                let TreeHead { shape, root, .. } = self.tree_head()?;
                let proof = tiles.prove_subtree(leaves.clone());
                self.checked(check, proof, |proof| proof.verify(&shape, root, leaves.clone()))
            }
            Claim::Extends(old_len) if self.scheme.shape().is_lean() => {
                let (new, proof) = (self.tree_head()?, tiles.prove_consistency(*old_len));
                let (proof, first) = (proof.map_err(Into::into)?, tiles.first_subtree(*old_len));
                // We hold no old head. Its root is needed only if it is a node of the new tree.
                let old = TreeHead::new(new.shape.clone(), *old_len, first.map_err(Into::into)?);
                self.checked(check, Ok(proof), |it| leads_to_new_root(it.verify(&old, &new)))
            }
            Claim::Extends(old_len) => {
                let new = self.tree_head()?;
                // We hold no old head. Any root will do: the path to the new one is checked first.
                let old = TreeHead { len: *old_len, ..new.clone() };
                let proof = tiles.prove_extension(*old_len);
                self.checked(check, proof, |it| leads_to_new_root(it.verify(&old, &new)))
            }
        }
    }

    fn prove_members(&self, indexes: &[u64], check: Check<'_>) -> Result<Proof, ReadError> {
        match (self.head(), indexes) {
            (Head::Tree(head), &[index]) if head.shape.is_lean() => {
                self.checked(check, self.prove_lean(index), |it| it.verify(&head))
            }
            (Head::Tree(head), _) if head.shape.is_lean() => {
                self.checked(check, self.prove_lean_many(indexes), |it| it.verify(&head))
            }
            (Head::Tree(head), &[index]) => {
                self.checked(check, self.prove_leaf(index), |it| it.verify(&head.shape, head.root))
            }
            (Head::Tree(head), _) => self
                .checked(check, self.prove_leaves(indexes), |it| it.verify(&head.shape, head.root)),
            (Head::List(head), _) => {
                self.checked(check, self.prove_items(indexes), |it| it.verify(&head))
            }
        }
    }

    fn checked<P: Into<Proof>>(
        &self,
        check: Check<'_>,
        proof: Result<P, S::Error>,
        verify: impl FnOnce(&P) -> Result<(), VerifyError>,
    ) -> Result<Proof, ReadError> {
        let (proof, name) = (proof.map_err(Into::into)?, self.source.name());
        let verdict = if matches!(check, Check::Tiles(_)) { Ok(()) } else { verify(&proof) };
        verdict.map(|()| proof.into()).map_err(|cause| {
            let message = format_args!(
                "the store is damaged: {name:?} gives a proof that fails ({cause}); run merkle check"
            );
            ReadError::new(Damaged, message)
        })
    }
}

/// Both verifiers of an older head check the new root first.
fn leads_to_new_root(verdict: Result<(), VerifyError>) -> Result<(), VerifyError> {
    if matches!(verdict, Err(VerifyError::NotAnExtension { .. })) { Ok(()) } else { verdict }
}
