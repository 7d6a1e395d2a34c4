//! What keeps a damaged tile out of a proof: its checksum and its parent, and with
//! `--verify-proofs` the whole path.

use std::fs::{self, File};
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use merkle_core::{HashFn, Hasher, Shape, Value};
use merkle_serve::Options;
use merkle_tests::model::{ModelTree, list_nodes};

use crate::harness::{Client, Fixture, model, model_proof, values};
use crate::layout::Layout;

/// Leaf 70 of the tree, and item 126 of the list.
const SOUGHT: u64 = 71;

/// Version 1 has the tree `t` and the list `l`. Version 2 changes two leaves and every item but
/// one, so the past is read from saved records and from current ones.
fn two_versions(hash: &HashFn) -> Fixture {
    let fixture = Fixture::new();
    fixture.store.retain(10).unwrap();
    let mut txn = fixture.store.write().unwrap();
    let shape = Shape::new(hash.clone(), 2, 14).unwrap();
    txn.create_tree("t", &shape).unwrap().extend(values(1..=4200)).unwrap();
    txn.create_list("l", hash, items(1)).unwrap();
    txn.commit().unwrap();
    let mut txn = fixture.store.write().unwrap();
    txn.tree_mut("t").unwrap().update_many(&changes()).unwrap();
    txn.remove("l").unwrap();
    txn.create_list("l", hash, items(2)).unwrap();
    txn.commit().unwrap();
    fixture
}

fn changes() -> [(u64, Value); 2] {
    [(200, Value::from(9000)), (4100, Value::from(9001))]
}

fn items(version: u64) -> Vec<Value> {
    values((0..200).map(|i| if i == 126 { SOUGHT } else { 1000 * version + i }))
}

fn tree(version: u64) -> ModelTree {
    let mut tree = model(14, 1..=4200);
    changes().into_iter().filter(|_| version == 2).for_each(|(index, leaf)| tree.set(index, leaf));
    tree
}

struct Case {
    url: String,
    name: &'static str,
    version: u64,
    /// The `first` of each tile that the proof takes a node from, by `docs/format.md`.
    tiles: &'static [u64],
}

fn cases() -> Vec<Case> {
    let by_value = format!("value={}", Value::from(SOUGHT));
    let claims: [(_, _, &[u64]); _] = [
        ("t", "index=70", &[64, 32256, 32760]),
        ("t", "index=70&index=200", &[64, 192, 32256, 32760]),
        ("t", &by_value, &[64, 32256, 32760]),
        ("t", "subtree=68,72", &[64, 32256, 32760]),
        ("t", "subtree=64,128", &[32256, 32760]),
        ("t", "extends=201", &[192, 32256, 32760]),
        ("l", "index=126", &[64, 504]),
        ("l", "index=0&index=126", &[64, 128, 504]),
        ("l", &by_value, &[64, 504]),
    ];
    let cases = claims.into_iter().flat_map(|(name, claim, tiles)| {
        [(1, "&at=1"), (2, "")].map(|(version, at)| Case {
            url: format!("/v1/trees/{name}/proof?{claim}{at}"),
            name,
            version,
            tiles,
        })
    });
    cases.collect()
}

/// The data file, to be changed in place under the servers.
struct Disk {
    file: File,
    sound: Vec<u8>,
    layout: Layout,
}

impl Disk {
    fn of(fixture: &Fixture) -> Self {
        let path = fixture.path().join("data.mdb");
        let sound = fs::read(&path).unwrap();
        let file = File::options().write(true).open(path).unwrap();
        Self { file, layout: Layout::of(&sound), sound }
    }

    /// Where the key and the record lie that a read of `key` at `version` comes to.
    fn find(&self, key: &[u8], version: u64) -> (Range<usize>, Range<usize>) {
        let saved = [&[1], key, &(version + 1).to_be_bytes()].concat();
        let find =
            |key: &[u8]| self.layout.records.iter().find(|(at, _)| self.sound[at.clone()] == *key);
        find(&saved).or(find(key)).unwrap().clone()
    }

    fn tile(&self, case: &Case, first: u64) -> (Range<usize>, Range<usize>) {
        let (_, head) = self.find(&[&[6], case.name.as_bytes(), &[0]].concat(), case.version);
        let id = &self.sound[head][3..11];
        self.find(&[&[5], id, &first.to_be_bytes()].concat(), case.version)
    }

    /// What `ask` gives while the file has `bytes` at `at`.
    fn with<T>(&self, at: usize, bytes: &[u8], ask: impl FnOnce() -> T) -> T {
        self.file.write_all_at(bytes, at as u64).unwrap();
        let answer = ask();
        self.file.write_all_at(&self.sound[at..][..bytes.len()], at as u64).unwrap();
        answer
    }
}

#[test]
fn a_flipped_bit_in_any_tile_of_a_proof_gives_an_error() {
    let fixture = two_versions(&HashFn::sha256());
    let disk = Disk::of(&fixture);
    let roots = |version| (tree(version).root(), list_nodes(&HashFn::sha256(), &items(version))[0]);
    let roots = [1, 2].map(roots);
    for flags in [&[][..], &["--verify-proofs"]] {
        let server = fixture.serve(flags);
        let mut client = server.connect();
        for case in cases() {
            let (tree, list) = roots[case.version as usize - 1];
            let root = if case.name == "t" { tree } else { list };
            let sound = client.get(&case.url).json();
            assert_eq!(sound["root"], root.to_string());
            for &first in case.tiles {
                // Most flips miss the proof's nodes.
                let (key, record) = disk.tile(&case, first);
                let ends = [record.start + 1, record.end - 5, record.end - 1];
                for at in key.clone().chain(record.step_by(131)).chain(ends) {
                    let flipped = [disk.sound[at] ^ 1 << (at % 8)];
                    let reply = disk.with(at, &flipped, || client.get(&case.url));
                    // A flip in the key hides the tile, unless the server knows where that lies.
                    if key.contains(&at) && reply.status == 200 {
                        assert_eq!(reply.json(), sound);
                        continue;
                    }
                    assert_eq!(
                        reply.status, 500,
                        "{flags:?} {}: tile {first}, byte {at}",
                        case.url
                    );
                    reply.error(500, "damaged");
                }
            }
        }
        for version in [1, 2] {
            let proof = client.get(&format!("/v1/trees/t/proof?index=200&at={version}")).json();
            assert_eq!(proof, model_proof(&tree(version), 200));
        }
    }
}

/// A tile's record, or the saved copy of one, with other nodes and good checksums.
fn forged(key: &[u8], record: &[u8]) -> Vec<u8> {
    let mut payload = record[..record.len() - 4].to_vec();
    if let [1, saved @ .., _, _, _, _, _, _, _, _] = key {
        payload = forged(saved, &payload);
    } else {
        let nodes = payload[17..].chunks_mut(32).filter(|node| **node != Value::from(SOUGHT).0);
        nodes.for_each(|node| node[0] ^= 1);
    }
    let checksum = crc32fast::hash(&[key, &payload].concat());
    [&payload[..], &checksum.to_be_bytes()].concat()
}

#[test]
fn a_wrong_tile_with_a_good_checksum_is_refused_with_the_flag() {
    let fixture = two_versions(&HashFn::sha256());
    let disk = Disk::of(&fixture);
    let (plain, verifying) = (fixture.serve(&[]), fixture.serve(&["--verify-proofs"]));
    for case in cases() {
        let sound = verifying.get(&case.url).json();
        assert_eq!(plain.get(&case.url).json(), sound);
        for &first in case.tiles {
            let (key, record) = disk.tile(&case, first);
            disk.with(record.start, &forged(&disk.sound[key], &disk.sound[record]), || {
                verifying.get(&case.url).error(500, "damaged");
                plain.get(&case.url).error(500, "damaged");
            });
        }
    }
    // With its top nodes as they were, only the whole path shows it.
    let case = &cases()[1];
    let (key, record) = disk.tile(case, 64);
    let mut payload = disk.sound[record.start..record.end - 4].to_vec();
    payload[17 + 32 * 7] ^= 1;
    let checksum = crc32fast::hash(&[&disk.sound[key], &payload[..]].concat()).to_be_bytes();
    disk.with(record.start, &[&payload[..], &checksum].concat(), || {
        verifying.get(&case.url).error(500, "damaged");
        assert_eq!(plain.get(&case.url).status, 200);
    });
    assert!(verifying.log().contains("gives a proof that fails"), "{}", verifying.log());
}

#[test]
fn a_proof_of_tiles_seen_before_calls_the_hash_only_if_it_is_to_be_verified() {
    struct Counting(Arc<AtomicUsize>);
    impl Hasher for Counting {
        fn id(&self) -> &str {
            "test/counting"
        }
        fn hash_groups(&self, arity: usize, children: &[Value], parents: &mut [Value]) {
            self.0.fetch_add(1, Relaxed);
            HashFn::sha256().hash_groups(arity, children, parents).unwrap();
        }
    }
    let calls = Arc::new(AtomicUsize::new(0));
    let fixture = two_versions(&HashFn::custom(Counting(calls.clone())).unwrap());
    let runtime = tokio::runtime::Runtime::new().unwrap();
    for verify_proofs in [false, true] {
        let mut options = Options::default();
        options.verify_proofs |= verify_proofs;
        let listener = runtime.block_on(async { merkle_serve::listen("127.0.0.1:0") }).unwrap();
        let mut client = Client::connect(&listener.local_addr().unwrap().to_string());
        let router = merkle_serve::router(fixture.store.clone(), options);
        runtime.spawn(axum::serve(listener, router).into_future());
        for Case { url, .. } in cases() {
            calls.store(0, Relaxed);
            client.get(&url);
            assert!(verify_proofs || calls.load(Relaxed) <= 4, "{url}");
            calls.store(0, Relaxed);
            assert_eq!(client.get(&url).json()["hash"], "test/counting");
            assert_eq!(calls.load(Relaxed) > 0, verify_proofs, "{url}");
        }
    }
}
