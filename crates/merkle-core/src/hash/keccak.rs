//! Keccak-256 as Ethereum uses it, with the padding from before SHA-3.

use tiny_keccak::{Hasher, Keccak};

use crate::Value;

pub(super) fn hash_item(item: &[u8]) -> Value {
    let mut hasher = Keccak::v256();
    hasher.update(item);
    let mut digest = Value::ZERO;
    hasher.finalize(&mut digest.0);
    digest
}

pub(super) fn portable(arity: usize, children: &[Value], parents: &mut [Value]) {
    for (group, parent) in children.chunks_exact(arity).zip(parents) {
        *parent = hash_item(bytemuck::cast_slice(group));
    }
}
