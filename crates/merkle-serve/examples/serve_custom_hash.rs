//! A node that serves proofs of a tree with a hash of its own, beside routes of its own.
//!
//! ```text
//! cargo run -p merkle-serve --example serve_custom_hash -- STORE 127.0.0.1:8080
//! curl 'localhost:8080/merkle/v1/trees/notes/proof?index=3'
//! ```

use std::error::Error;

use axum::Router;
use axum::routing::get;
use merkle_lmdb::{HashFn, Hasher, Shape, StoreOptions, Value};
use merkle_serve::Options;

/// SHA-256, applied twice.
struct DoubleSha256;

impl Hasher for DoubleSha256 {
    fn id(&self) -> &str {
        "example/double-sha256"
    }

    fn hash_groups(&self, arity: usize, children: &[Value], parents: &mut [Value]) {
        let sha256 = HashFn::sha256();
        sha256.hash_groups(arity, children, parents).expect("the lengths fit the arity");
        for parent in parents {
            *parent = sha256.hash_item(&parent.0).expect("SHA-256 hashes any bytes");
        }
    }
}

#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<(), Box<dyn Error>> {
    let [_, path, address] = &Vec::from_iter(std::env::args())[..] else {
        return Err("usage: serve_custom_hash STORE HOST:PORT".into());
    };
    let hash = HashFn::custom(DoubleSha256)?;
    let store = StoreOptions::new().hash(hash.clone()).open_or_create(path)?;
    let mut txn = store.write()?;
    txn.open_or_create_tree("notes", &Shape::new(hash, 2, 4)?)?.extend((1..=5).map(Value::from))?;
    txn.commit()?;

    // The node keeps its own handle, and what it commits is served at once.
    let mut options = Options::default();
    options.max_indexes = 16;
    let app = Router::new()
        .route("/", get(async || "a node\n"))
        .nest("/merkle", merkle_serve::router(store.clone(), options));

    let listener = tokio::net::TcpListener::bind(address).await?;
    println!("listening on http://{}", listener.local_addr()?);
    Ok(axum::serve(listener, app).await?)
}
