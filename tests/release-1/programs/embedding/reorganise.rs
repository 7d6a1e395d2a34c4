use merkle_lmdb::{LeafProof, Result, Store, Value};

/// With one commit a block, undoing blocks is subtracting versions.
fn undo(store: &Store, blocks: u64) -> Result<()> {
    let version = store.read()?.version();
    store.rollback(version.saturating_sub(blocks))
}

fn is_recent_root(store: &Store, root: Value) -> Result<bool> {
    Ok(store.read()?.version_of_root("notes", root)?.is_some())
}

fn prove_at(store: &Store, root: Value, index: u64) -> Result<LeafProof> {
    store.read()?.at_root("notes", root)?.tree("notes")?.prove(index)
}
