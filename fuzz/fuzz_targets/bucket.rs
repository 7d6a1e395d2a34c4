//! A bucket's decoders, and all that reads or builds on a bucket whose digests were made to fit.

#![no_main]

use std::sync::{Arc, LazyLock};

use futures_executor::{block_on, block_on_stream};
use libfuzzer_sys::fuzz_target;
use merkle_bucket::object_store::memory::InMemory;
use merkle_bucket::object_store::path::Path;
use merkle_bucket::object_store::{ObjectStore, ObjectStoreExt};
use merkle_bucket::{Bucket, Options, PublishOptions, Publisher, ReadError, Reader, fuzzing};
use merkle_core::read::{Claim, Commit, Source};
use merkle_lmdb::{HashFn, Shape, Store, Value};

struct Sample {
    store: Store,
    objects: Arc<InMemory>,
    bucket: Bucket,
    /// The head and the pack of the store's first commit.
    published: Vec<(Path, Vec<u8>)>,
    _dir: tempfile::TempDir,
}

fn publish(store: &Store, bucket: &Bucket) -> bool {
    let mut options = PublishOptions::default();
    options.with_meta = true;
    Publisher::new(store, bucket, options).publish().is_ok()
}

static SAMPLE: LazyLock<Sample> = LazyLock::new(|| {
    let (dir, objects) = (tempfile::tempdir().unwrap(), Arc::new(InMemory::new()));
    let (store, leaves) = (Store::create(dir.path()).unwrap(), (1..=70).map(Value::from));
    let mut txn = store.write().unwrap();
    let fixed = Shape::new(HashFn::default(), 2, 8).unwrap();
    for (name, shape) in [("fixed", fixed), ("lean", Shape::lean(HashFn::default()).unwrap())] {
        let mut tree = txn.create_tree(name, &shape).unwrap();
        tree.extend(leaves.clone()).and_then(|()| tree.prune(5)).unwrap();
    }
    txn.create_list("list", &HashFn::default(), leaves).unwrap();
    txn.index_values("fixed").and_then(|()| txn.put_meta("large", [1; 1100])).unwrap();
    txn.commit().unwrap();
    let bucket = Bucket::new(objects.clone(), &Options::default()).unwrap();
    assert!(publish(&store, &bucket));
    let read = |path| {
        block_on(async { objects.get(&path).await?.bytes().await }).map(|it| (path, it.into()))
    };
    let published =
        block_on_stream(objects.list(None)).map(|it| read(it.unwrap().location).unwrap());
    let published = published.collect();

    let mut txn = store.write().unwrap();
    for name in ["fixed", "lean"] {
        txn.tree_mut(name).unwrap().append(7.into()).unwrap();
    }
    txn.commit().unwrap();
    Sample { store, objects, bucket, published, _dir: dir }
});

fn read_all(bucket: &Bucket) -> Result<(), ReadError> {
    let snapshot = Reader::open(bucket)?.latest()?;
    for head in snapshot.heads_after("") {
        let view = snapshot.view(&head?.0)?;
        let _ = (view.prove(&Claim::Extends(66)), view.frontier(), view.find(7.into()).count());
        view.nodes().try_for_each(|node| node.map(drop))?;
        for leaf in view.stored_leaves(0..view.len()).step_by(30) {
            view.prove(&Claim::Leaves(vec![leaf?.0]))?;
        }
    }
    snapshot.all_meta().try_for_each(|entry| entry.map(drop))
}

fn seeds() -> [Vec<u8>; 3] {
    let head = &SAMPLE.published[0].1;
    let head = &head[..head.len() - 16];
    let json_end = head.windows(3).position(|bytes| bytes == b"}}\n").unwrap() + 3;
    [[&[255], head].concat(), [&[255], &head[json_end..]].concat(), vec![3, 5, 0, 9, 1]]
}

fuzz_target!(init: merkle_fuzz::seed("bucket", seeds()), |input: &[u8]| {
    let Sample { store, objects, bucket, published, .. } = &*SAMPLE;
    let (number, edits) = match input {
        [number @ ..16, edits @ ..] => (*number, &edits[..edits.len().min(64)]),
        _ => return fuzzing::decode(input.get(1..).unwrap_or_default()),
    };
    for old in Vec::from_iter(block_on_stream(objects.list(None))) {
        block_on(objects.delete(&old.unwrap().location)).unwrap();
    }
    let forged = fuzzing::forge(&published[0].1, &published[1].1, number, edits);
    for ((path, _), bytes) in published.iter().zip(forged) {
        block_on(objects.put(path, bytes.into())).unwrap();
    }
    let is_sound = bucket.check(None).is_ok_and(|it| it.is_sound() && it.unknown_hash.is_empty());
    let (read, is_published) = (read_all(bucket), publish(store, bucket));
    assert!(!is_sound || (read.is_ok() && is_published), "{read:?}");
});
