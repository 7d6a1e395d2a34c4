//! Random histories, published now and then, against the model.

use std::collections::VecDeque;

use merkle_bucket::{Bucket, Options, Publisher, Reader, Snapshot};
use merkle_core::read::{Claim, Commit, ReadError, Source};
use merkle_lmdb::{Store, StoreOptions};
use merkle_tests::changes::{change, load};
use merkle_tests::model::list_nodes;
use merkle_tests::objects::Objects;
use merkle_tests::store_model::{ModelStore, Modelled};
use rand::prelude::*;

use crate::eager;
use crate::harness::Fixture;

pub fn assert_matches(snapshot: &Snapshot, model: &ModelStore) {
    let heads = model.named.iter().map(|(name, it)| (name.clone(), it.head()));
    assert_eq!(Vec::from_iter(snapshot.heads_after("").map(Result::unwrap)), Vec::from_iter(heads));
    assert!(snapshot.all_meta().map(Result::unwrap).eq(model.meta.clone()));
    for (name, modelled) in &model.named {
        let (nodes, leaves) = match modelled {
            Modelled::Tree(tree) => (tree.nodes(), Vec::from_iter(tree.held())),
            Modelled::List(hash, items) => {
                ((0..).zip(list_nodes(hash, items)).collect(), (0..).zip(items.clone()).collect())
            }
        };
        let view = snapshot.view(name).unwrap();
        assert!(
            view.nodes().map(Result::unwrap).map(|(at, node)| (at.0, node)).eq(nodes),
            "{name}"
        );
        for &(index, value) in leaves.iter().step_by(29) {
            let holders = leaves.iter().filter(|it| it.1 == value).map(|it| it.0);
            assert!(view.find(value).map(Result::unwrap).eq(holders));
            assert_eq!(view.leaf(index).unwrap(), value);
        }
    }
}

/// The store's proofs are checked against the model elsewhere. Its refusals must be the same too.
fn assert_same_proofs(rng: &mut StdRng, snapshot: &Snapshot, store: &Store, model: &ModelStore) {
    let stored = store.read().unwrap();
    for name in model.named.keys() {
        let (mut ours, mut theirs) = (snapshot.view(name).unwrap(), stored.view(name).unwrap());
        assert_eq!(ours.has_value_index(), theirs.has_value_index());
        if ours.head().as_tree().is_some() && rng.random() {
            let len = rng.random_range(ours.first()..=ours.len());
            (ours, theirs) = (ours.at_len(len).unwrap(), theirs.at_len(len).unwrap());
            assert_eq!(ours.frontier().unwrap().entries(), theirs.frontier().unwrap().entries());
        }
        let mut index = || rng.random_range(ours.first().saturating_sub(1)..=ours.len());
        let (start, small) = (index() / 4 * 4, merkle_core::Value::from(index() % 9));
        let claims = [
            Claim::Leaves(vec![index()]),
            Claim::Leaves(vec![index(), index(), index()]),
            Claim::Extends(index()),
            Claim::Subtree(start..start + 4),
            Claim::Value(small.to_string()),
        ];
        let plain = |error: ReadError| (error.kind, error.to_string());
        for claim in &claims {
            assert_eq!(ours.prove(claim).map_err(plain), theirs.prove(claim).map_err(plain));
        }
    }
}

fn run(seed: u64) {
    let (rng, fixture) = (&mut StdRng::seed_from_u64(seed), Fixture::new());
    let (store, dir) = (&fixture.store, tempfile::tempdir().unwrap());
    let mut options = Options::default();
    options.cache = *[0, 20_000, 1 << 26].choose(rng).unwrap();
    let bucket = match seed % 4 {
        0 => Bucket::open(&format!("file://{}/b", dir.path().display()), &options).unwrap(),
        _ => Objects::default().bucket(&options),
    };
    let keep = *[0, 1, 4].choose(rng).unwrap();
    let mut publishing = eager(keep);
    publishing.with_meta = true;
    let new_publisher = || Publisher::new(store, &bucket, publishing.clone());
    let mut publisher = new_publisher();
    publisher.publish().unwrap();
    let reader = Reader::open(&bucket).unwrap();

    store.retain(100).unwrap();
    let (mut versions, mut published) = (vec![ModelStore::default()], VecDeque::new());
    for _ in 0..50 {
        if rng.random_bool(0.1) {
            versions.truncate(versions.len().saturating_sub(rng.random_range(1..4)).max(1));
            store.rollback(versions.len() as u64 - 1).unwrap();
        } else {
            let mut model = versions.last().unwrap().clone();
            let loaded = rng.random_bool(0.2).then(|| load(rng, store, &mut model)).flatten();
            let mut txn = loaded.unwrap_or_else(|| store.write().unwrap());
            (0..rng.random_range(0..8)).for_each(|_| change(rng, &mut txn, &mut model));
            txn.commit().unwrap();
            versions.push(model);
        }
        match rng.random_range(0..10) {
            0..3 => continue,
            3 => publisher = new_publisher(),
            _ => {}
        }
        let (done, model) = (publisher.publish().unwrap(), versions.last().unwrap());
        assert_eq!(
            (done.version, done.warnings.iter().find(|it| it.contains("garbage"))),
            (versions.len() as u64 - 1, None)
        );
        reader.refresh().unwrap();
        assert_matches(&reader.latest().unwrap(), model);
        assert_same_proofs(rng, &reader.latest().unwrap(), store, model);

        if done.puts > 0 {
            published.push_front(model.clone());
            published.truncate(keep + 1);
        }
        for (name, then) in published.iter().choose(rng).iter().flat_map(|then| &then.named) {
            let past = reader.latest().unwrap().at_root(name, then.head().root()).unwrap();
            assert_eq!(past.view(name).unwrap().root(), then.head().root());
            assert!(past.view(name).unwrap().nodes().all(|node| node.is_ok()));
        }
        if rng.random_bool(0.2) {
            assert_eq!(bucket.check(None).unwrap().damage, []);
        }
    }

    let (version, path) = (publisher.publish().unwrap().version, dir.path().join("restored"));
    assert_eq!(bucket.restore(&path, &StoreOptions::new()).unwrap(), version);
    let restored = Store::open(path).unwrap();
    versions.last().unwrap().assert_matches(&restored.read().unwrap(), rng.random());
    assert_eq!(restored.check().unwrap().damage, []);

    // It takes the place of the store that it came from.
    let (mut model, mut txn) = (versions.pop().unwrap(), restored.write().unwrap());
    (0..8).for_each(|_| change(rng, &mut txn, &mut model));
    txn.commit().unwrap();
    Publisher::new(&restored, &bucket, publishing).publish().unwrap();
    reader.refresh().unwrap();
    assert_matches(&reader.latest().unwrap(), &model);
    assert_eq!(bucket.check(None).unwrap().damage, []);
}

#[test]
fn random_histories_read_from_a_bucket_as_the_model_has_them() {
    let seeds = std::env::var("MERKLE_HISTORIES").map_or(8, |count| count.parse().unwrap());
    for seed in 0..seeds {
        println!("seed {seed}");
        run(seed);
    }
}
