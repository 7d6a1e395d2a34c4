//! The routes as a library: in a node's own server, and over a source that is no store.

use std::sync::Arc;

use axum::Router;
use merkle_core::read::{
    Commit, Indexes, ReadError, ReadErrorKind, Scheme, Source, TileSource, Trust, View,
};
use merkle_core::{Error, HashFn, Hasher, Head, MemoryTree, NodeIndex, Shape, Value};
use merkle_serve::Options;
use merkle_tests::model::ModelTree;
use sha2::{Digest, Sha256};

use crate::harness::{Client, Server, model, model_proof, shape, values};

#[test]
fn the_example_serves_proofs_of_its_own_hash() {
    struct Peer;
    impl Hasher for Peer {
        fn id(&self) -> &str {
            "example/double-sha256"
        }
        fn hash_groups(&self, arity: usize, children: &[Value], parents: &mut [Value]) {
            for (group, parent) in children.chunks(arity).zip(parents) {
                *parent = Value(Sha256::digest(Sha256::digest(bytemuck::cast_slice(group))).into());
            }
        }
    }
    let dir = tempfile::tempdir().unwrap();
    let mut example = std::process::Command::new(env!("CARGO_BIN_EXE_example-serve-custom-hash"));
    let node = Server::spawn(example.arg(dir.path()).arg("127.0.0.1:0"));

    let shape = Shape::new(HashFn::custom(Peer).unwrap(), 2, 4).unwrap();
    let proof = model_proof(&ModelTree::with_leaves(shape, values(1..=5)), 3);
    assert_eq!(node.get("/merkle/v1/trees/notes/proof?index=3").json(), proof);
    assert_eq!(node.get("/").text(), "a node\n");
    let many = format!("/merkle/v1/trees/notes/proof?{}", "index=1&".repeat(17));
    node.get(&many).error(400, "too_many_indexes");
    assert_eq!(node.get("/merkle/metrics").status, 404);
    let paths = &node.get("/merkle/openapi.json").json()["paths"];
    assert!(paths["/healthz"].is_object() && paths["/metrics"].is_null());
}

/// The one tree `t`, whose tiles come as copies, as they would over a network.
#[derive(Clone)]
struct Remote {
    tree: Arc<MemoryTree>,
    lost: NodeIndex,
}

impl TileSource for Remote {
    type Error = Error;
    type Tile<'a> = Vec<u8>;

    fn get(&self, key: NodeIndex, trust: Trust) -> Result<Option<Vec<u8>>, Error> {
        let tile = self.tree.view().source().get(key, trust)?;
        Ok(tile.filter(|_| key != self.lost).map(|tile| tile.to_vec()))
    }

    fn error(&self, error: Error) -> Error {
        error
    }

    /// An index that is right about one value alone.
    fn look_up(&self, _: Value) -> Option<Indexes<'_, Error>> {
        Some(Box::new([Ok(699)].into_iter()))
    }
}

impl Commit for Remote {
    type Tiles<'c> = Self;

    fn version(&self) -> u64 {
        7
    }

    fn head(&self, name: &str) -> Result<Option<Head>, ReadError> {
        Ok((name == "t").then(|| self.tree.head().into()))
    }

    fn heads_after(&self, after: &str) -> impl Iterator<Item = Result<(String, Head), ReadError>> {
        (after < "t").then(|| Ok(("t".into(), self.tree.head().into()))).into_iter()
    }

    fn view(&self, name: &str) -> Result<View<Self>, ReadError> {
        let head = self.head(name)?.ok_or_else(|| ReadError::unknown_name(name))?;
        Ok(View::new(self.tree.view().scheme().clone(), self.clone(), &head))
    }

    fn at(self, _: u64) -> Result<Self, ReadError> {
        Err(ReadError::new(ReadErrorKind::VersionNotKept, "it has no past"))
    }

    fn version_of_root(&self, _: &str, _: Value) -> Result<u64, ReadError> {
        Err(ReadError::new(ReadErrorKind::RootNotKept, "it has no past"))
    }
}

impl Source for Remote {
    type Commit = Self;

    fn latest(&self) -> Result<Self, ReadError> {
        Ok(self.clone())
    }
}

#[test]
fn a_source_that_owns_its_tiles_is_served_by_a_merged_router() {
    let mut tree = MemoryTree::new(shape(14)).unwrap();
    tree.extend(values(1..=1000)).unwrap();
    let source = Remote { tree: tree.into(), lost: NodeIndex(960) };
    let mut options = Options::default();
    options.metrics = true;
    options.cors = vec!["*".parse().unwrap()];
    let app = Router::new().merge(merkle_serve::router(source, options));

    let runtime = tokio::runtime::Runtime::new().unwrap();
    let listener = runtime.block_on(async { merkle_serve::listen("127.0.0.1:0") }).unwrap();
    let mut client = Client::connect(&listener.local_addr().unwrap().to_string());
    runtime.spawn(axum::serve(listener, app).into_future());

    let model = model(14, 1..=1000);
    for index in [0, 63, 64, 959, 5000] {
        let proof = client.get(&format!("/v1/trees/t/proof?index={index}")).json();
        assert_eq!(proof, model_proof(&model, index));
    }
    let by_value = format!("/v1/trees/t/proof?value={}", Value::from(700));
    assert_eq!(client.get(&by_value).json(), model_proof(&model, 699));
    assert_eq!(client.get("/v1/trees/t/leaves/699").json()["leaf"], Value::from(700).to_string());
    assert_eq!(client.get("/v1/trees").json()[0]["root"], model.root().to_string());
    client
        .get(&format!("/v1/trees/t/proof?value={}", Value::from(5)))
        .error(404, "value_not_found");
    client.get("/v1/trees/t/leaves/999").error(500, "damaged");
    client.get("/v1/trees/x/leaves/0").error(404, "unknown_name");
    client.get("/v1/trees/t?at=1").error(404, "version_not_kept");
    // The node's other paths are left alone.
    for (url, status, allowed) in [("/healthz", 200, Some("*")), ("/elsewhere", 404, None)] {
        client.send("GET", url, "origin: https://example.org\r\n");
        let reply = client.reply();
        assert_eq!((reply.status, reply.header("access-control-allow-origin")), (status, allowed));
    }
    assert!(client.get("/metrics").text().contains(r#"{route="/v1/trees",status="200"} 1"#));
}

#[test]
fn a_tile_height_from_outside_is_checked() {
    for height in 0..9 {
        let tree = Scheme::tree(shape(14), height);
        let list = Scheme::list(HashFn::sha256(), 100, height);
        // A tile of six binary levels has 126 nodes, which fill a page.
        assert_eq!([tree.is_ok(), list.is_ok()], [1, 2].map(|least| (least..=6).contains(&height)));
    }
}
