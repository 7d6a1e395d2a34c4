//! The trait that a caller's own hash implements.

use crate::Value;

/// A hash of your own. Wrap it with [`HashFn::custom`](crate::HashFn::custom).
///
/// It must resist collisions and give the same result for ever: stores record only its id.
pub trait Hasher: Send + Sync + 'static {
    /// The stable name that stores, heads and proofs record: at most 64 bytes of plain text with
    /// a `/` in it, such as `my-chain/mimc`. Ids without one are kept for built-in hashes.
    fn id(&self) -> &str;

    /// Sets each of `parents` to the hash of the next `arity` values of `children`.
    ///
    /// It is called with `children.len() == arity * parents.len()`, from any thread, and only
    /// with an arity and values that it accepts.
    fn hash_groups(&self, arity: usize, children: &[Value], parents: &mut [Value]);

    /// Whether `value` may be a leaf or a node. Every result of the hash must be.
    fn accepts_value(&self, value: &Value) -> bool {
        let _ = value;
        true
    }

    /// Whether it can hash `arity` children. Only 2 to 16 are asked.
    fn accepts_arity(&self, arity: usize) -> bool {
        let _ = arity;
        true
    }

    /// Whether it gives the same parent for children in any order. No verifier then takes a proof
    /// to show where a leaf is.
    fn sorts_pairs(&self) -> bool {
        false
    }
}
