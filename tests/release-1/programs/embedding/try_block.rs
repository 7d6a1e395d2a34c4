use merkle_lmdb::{Result, Value, WriteTxn};

fn try_block(txn: &mut WriteTxn<'_>, notes: &[Value], header_root: Value) -> Result<bool> {
    let mut trial = txn.savepoint()?;
    trial.tree_mut("notes")?.extend_from_slice(notes)?;
    let is_valid = trial.tree("notes")?.root() == header_root;
    if is_valid {
        trial.accept()?;
    }
    Ok(is_valid)
}
