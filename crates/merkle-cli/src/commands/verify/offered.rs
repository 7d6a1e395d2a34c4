//! Reads the proofs.

use merkle_core::formats::{self, CkbProof, Format, FormatError, MAX_PROOF_BYTES};
use merkle_core::{Proof, Value};
use merkle_input::{self as input, Source};
use serde_json::value::RawValue;

use super::Verify;
use super::trusted::{Offer, Trusted};
use crate::failure::{Failure, Result};
use crate::output::plain;

/// The proofs, one at least, and whether they were given as a batch.
pub fn read(args: &Verify, trusted: &Trusted, leaves: &[Value]) -> Result<(Vec<Offer>, bool)> {
    let (mut offers, mut is_batch) = (Vec::new(), args.proofs.len() > 1);
    for path in &args.proofs {
        let source = Source::open(path)?;
        let file = source.name().to_owned();
        let bytes = if args.format.is_binary() {
            input::read_bytes(source, MAX_PROOF_BYTES as u64)?
        } else {
            input::read_text(source, MAX_PROOF_BYTES as u64)?.into_bytes()
        };
        let failed = |cause: &str| Failure::Usage(format!("{file}: {}", plain(cause)));
        if args.format.is_binary() || !bytes.trim_ascii_start().starts_with(b"[") {
            offers.push(decode(file, &bytes, args.format, trusted, leaves)?);
            continue;
        }
        is_batch = true;
        let items: Vec<&RawValue> =
            serde_json::from_slice(&bytes).map_err(|cause| failed(&cause.to_string()))?;
        if items.is_empty() {
            return Err(failed("the array holds no proof"));
        }
        for (i, item) in (1..).zip(items) {
            let origin = format!("{file}, item {i}");
            offers.push(decode(origin, item.get().as_bytes(), args.format, trusted, leaves)?);
        }
    }
    Ok((offers, is_batch))
}

fn decode(
    origin: String,
    bytes: &[u8],
    format: Format,
    trusted: &Trusted,
    leaves: &[Value],
) -> Result<Offer> {
    let hint =
        if format == Format::Json { "; for another tool's proof, give --format" } else { "" };
    let failed = |cause: FormatError| Failure::Usage(format!("{origin}: {cause}{hint}"));
    let mut witnesses_root = None;
    let mut with_leaves = |proof: CkbProof| {
        witnesses_root = proof.witnesses_root;
        Proof::from(proof.with_leaves(leaves))
    };
    let proof = match (format, trusted) {
        (Format::Json, _) => formats::decode_json(bytes),
        (Format::Bincode, _) => formats::decode_bincode(bytes),
        (Format::Ckb | Format::Molecule, _) if leaves.is_empty() => {
            let advice = "carries no leaves; give each with --leaf";
            return Err(Failure::Usage(format!("format {format} {advice}")));
        }
        (Format::Ckb, _) => formats::decode_ckb(bytes).map(&mut with_leaves),
        (Format::Molecule, _) => formats::decode_molecule(bytes).map(&mut with_leaves),
        (Format::ZkKit, Trusted::Leaves { shape, .. }) => {
            formats::decode_zk_kit(bytes, shape).map(Proof::from)
        }
        (Format::Optimisedmt, Trusted::Leaves { shape, .. }) => {
            formats::decode_optimisedmt(bytes, shape).map(Proof::from)
        }
        (Format::Optimisedmt, Trusted::Subtree { shape, leaves, .. }) => {
            formats::decode_optimisedmt_subtree(bytes, shape, leaves.clone()).map(Proof::from)
        }
        _ => {
            let claim = trusted.claim();
            return Err(Failure::Usage(format!("format {format} cannot hold a proof of {claim}")));
        }
    };
    Ok(Offer { proof: proof.map_err(failed)?, origin, witnesses_root })
}
