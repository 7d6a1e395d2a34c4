//! Lean trees by the recursive definitions of RFC 6962, which know nothing of levels or offsets.

use merkle_core::{HashFn, Value};

/// The left part has the largest power of two that is below the length.
fn split(leaves: &[Value]) -> (&[Value], &[Value]) {
    leaves.split_at(leaves.len().next_power_of_two() / 2)
}

/// The root of one leaf or more.
pub fn root(hash: &HashFn, leaves: &[Value]) -> Value {
    if let [leaf] = leaves {
        return *leaf;
    }
    let (left, right) = split(leaves);
    hash.hash(&[root(hash, left), root(hash, right)]).unwrap()
}

/// The siblings of leaf `index`, from the leaf up.
pub fn path(hash: &HashFn, index: usize, leaves: &[Value]) -> Vec<Value> {
    if leaves.len() == 1 {
        return Vec::new();
    }
    let (left, right) = split(leaves);
    match index.checked_sub(left.len()) {
        None => [path(hash, index, left), vec![root(hash, right)]].concat(),
        Some(index) => [path(hash, index, right), vec![root(hash, left)]].concat(),
    }
}

/// The consistency proof from the first `old` leaves.
pub fn consistency(hash: &HashFn, old: usize, leaves: &[Value]) -> Vec<Value> {
    fn part(hash: &HashFn, old: usize, leaves: &[Value], is_known: bool) -> Vec<Value> {
        if old == leaves.len() {
            return Vec::from_iter((!is_known).then(|| root(hash, leaves)));
        }
        let (left, right) = split(leaves);
        if old <= left.len() {
            [part(hash, old, left, is_known), vec![root(hash, right)]].concat()
        } else {
            [part(hash, old - left.len(), right, false), vec![root(hash, left)]].concat()
        }
    }
    if old == 0 { Vec::new() } else { part(hash, old, leaves, true) }
}
