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
