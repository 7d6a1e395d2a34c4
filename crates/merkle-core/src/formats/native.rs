//! Our own two forms: the serde form of [`Proof`], in JSON and in bincode.

use alloc::string::String;
use alloc::vec::Vec;

use bincode::config::{Configuration, standard};
use bincode::enc::write::SizeWriter;
use bincode::error::DecodeError;
use serde::Deserialize;

use super::bounded::check_size;
use super::{Format, FormatError};
use crate::Proof;

const CONFIG: Configuration = standard().with_little_endian().with_variable_int_encoding();

/// Reads our JSON. Fields that it does not know are skipped.
///
/// # Errors
/// If `bytes` are too many, or are not one JSON object with a known `kind` and its fields.
pub fn decode_json(bytes: &[u8]) -> Result<Proof, FormatError> {
    #[derive(Deserialize)]
    #[serde(expecting = "an object with a \"kind\"")]
    struct Tag {
        kind: String,
    }

    // In one pass, serde would keep a copy of the input at up to 16 times its size while it
    // looked for the kind, and its errors would have no line and column.
    let json = Format::Json;
    match json.read_json::<Tag>(bytes)?.kind.as_str() {
        "tree" => json.read_json(bytes).map(Proof::Leaf),
        "list" => json.read_json(bytes).map(Proof::List),
        "multi" => json.read_json(bytes).map(Proof::Multi),
        "subtree" => json.read_json(bytes).map(Proof::Subtree),
        "extension" => json.read_json(bytes).map(Proof::Extension),
        "lean" => json.read_json(bytes).map(Proof::Lean),
        "lean-multi" => json.read_json(bytes).map(Proof::LeanMulti),
        "consistency" => json.read_json(bytes).map(Proof::Consistency),
        kind => Err(FormatError::malformed(json, format_args!("no proof is of kind {kind:?}"))),
    }
}

pub(super) fn encode_bincode(proof: &Proof) -> Result<Vec<u8>, FormatError> {
    bincode::serde::encode_to_vec(proof, CONFIG).map_err(malformed)
}

/// Reads our compact form. It takes only the bytes that [`Format::encode`] would write.
///
/// # Errors
/// If `bytes` are too many, are cut short, go on after the proof, or are not a proof.
pub fn decode_bincode(bytes: &[u8]) -> Result<Proof, FormatError> {
    check_size(bytes.len())?;
    // No count is trusted with memory: this decoder borrows the hash's id, and serde reserves
    // at most 1 MiB for a sequence before its elements arrive.
    let decoded = bincode::serde::borrow_decode_from_slice::<Proof, _>(bytes, CONFIG);
    let (proof, used) = decoded.map_err(|error| match error {
        DecodeError::UnexpectedEnd { .. } => {
            malformed("it is cut short, or a count is larger than the bytes that follow")
        }
        DecodeError::OtherString(cause) => malformed(cause),
        DecodeError::Utf8 { .. } => malformed("the hash's id is not UTF-8"),
        _ => malformed("an integer is too wide for its field"),
    })?;
    if used < bytes.len() {
        return Err(malformed(format_args!("{} bytes follow the proof", bytes.len() - used)));
    }
    let mut shortest = SizeWriter::default();
    bincode::serde::encode_into_writer(&proof, &mut shortest, CONFIG).map_err(malformed)?;
    if shortest.bytes_written < used {
        return Err(malformed("an integer is not in its shortest form"));
    }
    Ok(proof)
}

fn malformed(cause: impl core::fmt::Display) -> FormatError {
    FormatError::malformed(Format::Bincode, cause)
}
