//! The JSON of one leaf's proof, written directly, since a server sends little else.
//!
//! The bytes are serde's. It looks at each hex digit for something to escape, which takes longer
//! than making the proof.

use alloc::string::String;
use alloc::vec::Vec;
use core::fmt::{Arguments, Write};

use super::{Format, FormatError};
use crate::{HashFn, LeafProof, LeanProof, ListProof, Value};

/// A value's 66 characters, with quotes, brackets and a comma.
const PER_VALUE: usize = 71;
/// The fields before the siblings at their longest, less the hash's id.
const FIELDS: usize = 280;

pub(super) fn encode(proof: &LeafProof) -> Result<Vec<u8>, FormatError> {
    let LeafProof { hash, arity, depth, root, index, leaf, siblings, .. } = proof;
    let size = format_args!(r#""arity":{arity},"depth":{depth}"#);
    let mut json = start(size, ("tree", hash), siblings.as_slice().len())?;
    push_leaf(&mut json, root, *index, leaf)?;
    push_array(&mut json, siblings.levels(), |json, level| push_array(json, level, push_value));
    json.push('}');
    Ok(json.into_bytes())
}

pub(super) fn encode_lean(proof: &LeanProof) -> Result<Vec<u8>, FormatError> {
    let LeanProof { hash, len, root, index, leaf, siblings, .. } = proof;
    let mut json = start(format_args!(r#""len":{len}"#), ("lean", hash), siblings.len())?;
    push_leaf(&mut json, root, *index, leaf)?;
    push_array(&mut json, siblings, push_value);
    json.push('}');
    Ok(json.into_bytes())
}

pub(super) fn encode_list(proof: &ListProof) -> Result<Vec<u8>, FormatError> {
    let ListProof { hash, len, root, indices, leaves, lemmas, .. } = proof;
    let mut json = start(format_args!(r#""len":{len}"#), ("list", hash), lemmas.len())?;
    let indices = serde_json::to_string(indices).map_err(malformed)?;
    write!(json, r#""root":"{root}","indices":{indices},"leaves":"#).map_err(malformed)?;
    push_array(&mut json, leaves, push_value);
    json.push_str(r#","lemmas":"#);
    push_array(&mut json, lemmas, push_value);
    json.push('}');
    Ok(json.into_bytes())
}

/// The fields up to those that give the tree's `size`, with room for `count` siblings.
fn start(
    size: Arguments<'_>,
    (kind, hash): (&str, &HashFn),
    count: usize,
) -> Result<String, FormatError> {
    let hash = serde_json::to_string(hash).map_err(malformed)?;
    let mut json = String::with_capacity(FIELDS + hash.len() + PER_VALUE * count);
    write!(json, r#"{{"kind":"{kind}","hash":{hash},{size},"#).map_err(malformed)?;
    Ok(json)
}

fn push_leaf(json: &mut String, root: &Value, index: u64, leaf: &Value) -> Result<(), FormatError> {
    write!(json, r#""root":"{root}","index":{index},"leaf":"{leaf}","siblings":"#)
        .map_err(malformed)
}

/// A bare array of `values`.
pub(super) fn array(values: &[Value]) -> Vec<u8> {
    let mut json = String::with_capacity(2 + PER_VALUE * values.len());
    push_array(&mut json, values, push_value);
    json.into_bytes()
}

fn push_array<I: IntoIterator>(json: &mut String, items: I, push: impl Fn(&mut String, I::Item)) {
    json.push('[');
    for (place, item) in items.into_iter().enumerate() {
        if place > 0 {
            json.push(',');
        }
        push(json, item);
    }
    json.push(']');
}

fn push_value(json: &mut String, value: &Value) {
    json.push('"');
    value.with_hex(|hex| json.push_str(hex));
    json.push('"');
}

fn malformed(cause: impl core::fmt::Display) -> FormatError {
    FormatError::malformed(Format::Json, cause)
}
