use merkle_lmdb::{LeafProof, Store};

async fn prove(store: Store, index: u64) -> Result<LeafProof, Box<dyn std::error::Error>> {
    let work = move || store.read()?.tree("notes")?.prove(index);
    Ok(tokio::task::spawn_blocking(work).await??)
}
