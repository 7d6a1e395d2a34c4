//! The JSON of one leaf's proof, written directly, since a server sends little else.
//!
//! The bytes are serde's. It looks at each hex digit for something to escape, which takes longer
//! than making the proof.

use alloc::string::String;
use alloc::vec::Vec;
use core::fmt::Write;

use super::{Format, FormatError};
use crate::{LeafProof, Value};

/// A value's 66 characters, with quotes, brackets and a comma.
const PER_VALUE: usize = 71;
/// The fields before the siblings at their longest, less the hash's id.
const FIELDS: usize = 280;

pub(super) fn encode(proof: &LeafProof) -> Result<Vec<u8>, FormatError> {
    let LeafProof { hash, arity, depth, root, index, leaf, siblings, .. } = proof;
    let hash = serde_json::to_string(hash).map_err(malformed)?;
    let mut json =
        String::with_capacity(FIELDS + hash.len() + PER_VALUE * siblings.as_slice().len());
    write!(json, r#"{{"kind":"tree","hash":{hash},"arity":{arity},"depth":{depth},"#)
        .and_then(|()| write!(json, r#""root":"{root}","index":{index},"leaf":"{leaf}","#))
        .map_err(malformed)?;
    json.push_str(r#""siblings":"#);
    push_array(&mut json, siblings.levels(), |json, level| push_array(json, level, push_value));
    json.push('}');
    Ok(json.into_bytes())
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
