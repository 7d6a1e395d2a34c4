use merkle_lmdb::{HashFn, Result, Shape, Store, Value};

fn connect(store: &Store, height: u64, notes: &[Value], header_root: Value) -> Result<u64> {
    let mut txn = store.write()?;
    match height.checked_sub(1) {
        Some(parent) => txn.expect_meta("height", parent.to_be_bytes())?,
        None => txn.expect_no_meta("height")?,
    }

    let mut tree = txn.open_or_create_tree("notes", &Shape::default())?;
    tree.extend_from_slice(notes)?;
    tree.expect_root(header_root)?;

    txn.create_list(&format!("block-{height}"), &HashFn::blake2b_ckb(), notes.iter().copied())?;
    txn.put_meta("height", height.to_be_bytes())?;
    txn.commit()
}
