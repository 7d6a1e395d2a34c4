//! SHA-256 (FIPS 180-4).

use sha2::{Digest, Sha256};

use crate::Value;

pub(super) fn hash_item(item: &[u8]) -> Value {
    Value(Sha256::digest(item).into())
}

pub(super) fn portable(arity: usize, children: &[Value], parents: &mut [Value]) {
    for (group, parent) in children.chunks_exact(arity).zip(parents) {
        *parent = hash_item(bytemuck::cast_slice(group));
    }
}

/// RFC 6962 tells an item from a pair by the byte in front of it.
pub(super) fn prefixed(prefix: u8, bytes: &[u8]) -> Value {
    Value(Sha256::new().chain_update([prefix]).chain_update(bytes).finalize().into())
}

pub(super) fn rfc6962(arity: usize, children: &[Value], parents: &mut [Value]) {
    for (pair, parent) in children.chunks_exact(arity).zip(parents) {
        *parent = prefixed(1, bytemuck::cast_slice(pair));
    }
}
