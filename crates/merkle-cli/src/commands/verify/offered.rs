//! Reads the proofs.

use std::fmt::Display;
use std::iter;
use std::path::Path;

use merkle_core::formats::{self, CkbProof, Format, FormatError, MAX_PROOF_BYTES};
use merkle_core::{ConsistencyProof, Error, SortedProof, Value};
use merkle_input::{self as input, Source};
use serde::Deserialize;
use serde_json::value::RawValue;

use super::judge::{Evidence, Offer, Witnesses};
use super::pieces::{Piece, Pieces};
use super::trusted::Trusted;
use crate::failure::{Failure, Result};
use crate::output::plain;

/// A line of `prove --each`, if it has a leaf and a proof: no format has both.
#[derive(Default, Deserialize)]
struct Line<'j> {
    #[serde(borrow)]
    index: Option<&'j RawValue>,
    #[serde(borrow)]
    leaf: Option<&'j RawValue>,
    #[serde(borrow)]
    proof: Option<&'j RawValue>,
}

#[derive(Clone, Copy)]
pub struct Reader<'a> {
    pub format: Format,
    pub trusted: &'a Trusted,
    /// From the flags, for a format that lacks them.
    pub indexes: &'a [u64],
    pub leaves: &'a [Value],
    pub witnesses: &'a [Value],
}

impl<'a> Reader<'a> {
    /// The proofs in the file at `path`, one at least, a few at a time.
    pub fn read(self, path: &Path) -> Box<dyn Iterator<Item = Result<Vec<Offer>>> + 'a> {
        let opened = Source::open(path).map_err(Failure::from).and_then(|source| {
            let file = source.name().to_owned();
            if !self.format.is_binary() {
                let pieces = Pieces::new(source)?.enumerate();
                let offers =
                    pieces.map(move |(place, piece)| self.piece(&file, place == 0, piece?));
                return Ok(Box::new(offers) as Box<dyn Iterator<Item = _>>);
            }
            let bytes = input::read_bytes(source, MAX_PROOF_BYTES as u64)?;
            Ok(Box::new(iter::once(self.decode(file, &bytes).map(|offer| vec![offer]))))
        });
        opened.unwrap_or_else(|failure| Box::new(iter::once(Err(failure))))
    }

    fn piece(self, file: &str, is_first: bool, piece: Piece) -> Result<Vec<Offer>> {
        let Piece { text, line, is_last, is_json } = piece;
        let is_alone = is_first && is_last;
        let origin = if is_alone { file.into() } else { format!("{file}, line {line}") };
        let offers = self.value(&origin, &text, is_alone)?;
        // What follows it was not read, so it must not pass.
        if is_json { Ok(offers) } else { Err(Failure::Usage(format!("{origin}: it is not JSON"))) }
    }

    fn value(self, origin: &str, text: &str, is_alone: bool) -> Result<Vec<Offer>> {
        let is_bare = matches!(self.format, Format::Siblings | Format::OpenZeppelin);
        let inside = text.trim_start().strip_prefix('[').map(str::trim_start);
        if !inside.is_some_and(|inside| !is_bare || inside.starts_with(['[', '{'])) {
            let offer = self.item(origin.into(), text)?;
            let has_flags = !(self.indexes.is_empty() && self.leaves.is_empty());
            let in_batch = !is_alone || (offer.named.is_some() && !has_flags);
            return Ok(vec![Offer { in_batch, ..offer }]);
        }
        let failed = |cause: &str| Failure::Usage(format!("{origin}: {}", plain(cause)));
        let items: Vec<&RawValue> =
            serde_json::from_str(text).map_err(|cause| failed(&cause.to_string()))?;
        if items.is_empty() {
            return Err(failed("the array holds no proof"));
        }
        let offers =
            (1..).zip(items).map(|(i, it)| self.item(format!("{origin}, item {i}"), it.get()));
        offers.map(|offer| Ok(Offer { in_batch: true, ..offer? })).collect()
    }

    fn item(self, origin: String, text: &str) -> Result<Offer> {
        let failed = |cause: &dyn Display| {
            Failure::Usage(format!("{origin}: {}", plain(&cause.to_string())))
        };
        let line = match text.trim_start().starts_with('{').then(|| serde_json::from_str(text)) {
            // A field that stands twice. The format's reader words the other errors.
            Some(Err(cause)) if cause.is_data() => return Err(failed(&cause)),
            line => line.and_then(Result::ok).unwrap_or_default(),
        };
        let Line { index, leaf: Some(leaf), proof: Some(proof) } = line else {
            return self.decode(origin, text.as_bytes());
        };
        let hash = self.trusted.hash();
        let leaf =
            hash.parse_value(leaf.get().trim_matches('"')).map_err(|cause| failed(&cause))?;
        let index = index.map(|index| index.get().trim_matches('"').parse::<u64>()).transpose();
        let index = index.map_err(|_| failed(&"its index is not a whole number below 2^64"))?;
        // With sorted pairs, a line's index is only a label.
        let index = index.filter(|_| !hash.sorts_pairs());
        let reader = Reader { indexes: index.as_slice(), leaves: &[leaf], ..self };
        Ok(Offer { named: Some((index, leaf)), ..reader.decode(origin, proof.get().as_bytes())? })
    }

    fn decode(self, origin: String, bytes: &[u8]) -> Result<Offer> {
        let Self { format, trusted, leaves, .. } = self;
        let mut witnesses = None;
        let mut with_leaves = |mut proof: CkbProof| {
            let pairs = leaves.iter().copied().zip(self.witnesses.iter().copied()).collect();
            witnesses = match proof.witnesses.take() {
                Some(other) => Some(Witnesses::Proof(other.with_leaves(self.witnesses), pairs)),
                None => proof.witnesses_root.map(Witnesses::Root),
            };
            Evidence::from(proof.with_leaves(leaves))
        };
        let is_array = bytes.trim_ascii_start().starts_with(b"[");
        let evidence = match (format, trusted) {
            (Format::Json, _) => formats::decode_json(bytes).map(Evidence::from),
            (Format::Bincode, _) => formats::decode_bincode(bytes).map(Evidence::from),
            (Format::Ckb | Format::Molecule, _) if leaves.is_empty() => {
                let advice = "carries no leaves; give each with --leaf";
                return Err(Failure::Usage(format!("format {format} {advice}")));
            }
            (Format::Ckb, _) => formats::decode_ckb(bytes).map(&mut with_leaves),
            (Format::Molecule, _) => formats::decode_molecule(bytes).map(&mut with_leaves),
            (Format::ZkKit, Trusted::Leaves { head, .. }) if head.shape.is_lean() => {
                formats::decode_zk_kit_lean(bytes, head).map(Evidence::from)
            }
            (Format::ZkKit, Trusted::Leaves { head, .. }) => {
                formats::decode_zk_kit(bytes, &head.shape).map(Evidence::from)
            }
            (Format::Optimisedmt, Trusted::Leaves { head, .. }) if !head.shape.is_lean() => {
                formats::decode_optimisedmt(bytes, &head.shape).map(Evidence::from)
            }
            (Format::Optimisedmt, Trusted::Subtree { shape, leaves, .. }) => {
                formats::decode_optimisedmt_subtree(bytes, shape, leaves.clone())
                    .map(Evidence::from)
            }
            (Format::Circom, Trusted::Leaves { head, .. }) => {
                formats::decode_circom(bytes, head).map(Evidence::from)
            }
            (Format::Siblings, Trusted::Extension { old, new }) if new.shape.is_lean() => {
                let proof = |nodes| ConsistencyProof::new(new, old.len, nodes).into();
                formats::decode_siblings(bytes).map(proof)
            }
            (Format::OpenZeppelin, _) if !is_array => {
                formats::decode_openzeppelin(bytes).map(Evidence::Sorted)
            }
            (Format::Siblings | Format::OpenZeppelin, _) => self.siblings(bytes)?,
            _ => return Err(self.cannot_hold()),
        };
        let evidence = evidence.or_else(|cause| match cause {
            FormatError::NoSuchPath { .. }
            | FormatError::Refused(Error::IndexOutOfRange { .. }) => {
                Ok(Evidence::Impossible(cause.to_string()))
            }
            _ if format == Format::Json => {
                Err(format!("{cause}; for another tool's proof, give --format"))
            }
            _ => Err(cause.to_string()),
        });
        let evidence = evidence.map_err(|cause| Failure::Usage(format!("{origin}: {cause}")))?;
        let advice = match (matches!(witnesses, Some(Witnesses::Proof(..))), self.witnesses) {
            (true, []) => Some("it proves witness hashes too; give each with --witness"),
            (false, [_, ..]) => Some("--witness needs a get_transaction_and_witness_proof reply"),
            _ => None,
        };
        if let Some(advice) = advice {
            return Err(Failure::Usage(format!("{origin}: {advice}")));
        }
        Ok(Offer { evidence, origin, witnesses, named: None, in_batch: false })
    }

    /// The outer error is the flags', and the inner one the file's.
    fn siblings(self, bytes: &[u8]) -> Result<Result<Evidence, FormatError>> {
        let (siblings, is_sorted) =
            (formats::decode_siblings(bytes), self.trusted.hash().sorts_pairs());
        match (self.trusted.members_head(), self.indexes, self.leaves) {
            (_, _, &[leaf]) if is_sorted => {
                Ok(siblings.map(|siblings| Evidence::Sorted(SortedProof::of_leaf(leaf, siblings))))
            }
            (None, ..) if !is_sorted => Err(self.cannot_hold()),
            _ if let Err(cause) = siblings => Ok(Err(cause)),
            (Some(head), &[index], &[leaf]) => {
                let proof =
                    siblings.and_then(|it| formats::proof_from_siblings(&head, index, leaf, it));
                Ok(proof.map(Evidence::from))
            }
            _ => Err(Failure::Usage(format!(
                "a bare array of siblings does not say what it proves; give one --leaf{}, or put each in a line such as \
                 {{\"index\":0,\"leaf\":\"0x…\",\"proof\":[…]}}",
                if is_sorted { "" } else { " and one --index" }
            ))),
        }
    }

    fn cannot_hold(self) -> Failure {
        let (format, claim) = (self.format, self.trusted.claim());
        Failure::Usage(format!("format {format} cannot hold a proof of {claim}"))
    }
}
