//! Random histories, run on a store and on the model and compared after each step.

use std::collections::BTreeMap;

use merkle_lmdb::{Error, Store, Value};
use merkle_tests::changes::{NAMES, change, load, meta_key};
use merkle_tests::store_model::ModelStore;
use merkle_tests::watchdog::watch;
use rand::prelude::*;

fn compare(rng: &mut StdRng, store: &Store, kept: &BTreeMap<u64, ModelStore>) {
    let (oldest, newest) = (*kept.keys().next().unwrap(), *kept.keys().last().unwrap());
    let snapshot = store.read().unwrap();
    assert_eq!(snapshot.versions(), oldest..=newest);
    kept[&newest].assert_matches(&snapshot, rng.random());
    for missing in [oldest.wrapping_sub(1), newest + 1] {
        let refused = store.read().unwrap().at(missing).unwrap_err();
        assert!(matches!(refused, Error::VersionNotKept { kept, .. } if kept == (oldest..=newest)));
    }

    let (&version, model) = kept.iter().choose(rng).unwrap();
    let snapshot = snapshot.at(version).unwrap();
    model.assert_matches(&snapshot, rng.random());

    let mut prefix = meta_key(rng);
    prefix.truncate(rng.random_range(0..=prefix.len().min(18)));
    let found = snapshot.meta_with_prefix(&prefix).map(|entry| entry.unwrap().0);
    assert!(found.eq(model.meta.keys().filter(|key| key.starts_with(&prefix)).cloned()));

    let name = *NAMES.choose(rng).unwrap();
    let log = kept.iter().filter_map(|(&v, model)| Some((v, model.named.get(name)?.head())));
    let log: Vec<_> = log.collect();
    assert_eq!(snapshot.log(name).map(Result::unwrap).collect::<Vec<_>>(), log);
    let root = log.choose(rng).map_or(Value([1; 32]), |(_, head)| head.root());
    let newest_with_root = log.iter().rfind(|(_, head)| head.root() == root).map(|&(v, _)| v);
    assert_eq!(snapshot.version_of_root(name, root).unwrap(), newest_with_root);

    if let Some((key, value)) = model.meta.iter().choose(rng) {
        let newest = kept.iter().rfind(|(_, model)| model.meta.get(key) == Some(value));
        assert_eq!(snapshot.at_meta(key, value).unwrap().version(), *newest.unwrap().0);
    }
}

fn run(seed: u64) {
    let rng = &mut StdRng::seed_from_u64(seed);
    watch();
    let dir = tempfile::tempdir().unwrap();
    let mut store = Store::create(dir.path()).unwrap();
    let mut keep = *[0, 3, 9].choose(rng).unwrap();
    store.retain(keep).unwrap();
    let mut kept = BTreeMap::from([(0, ModelStore::default())]);
    for step in 0..70 {
        let (&version, model) = kept.last_key_value().unwrap();
        let mut model = model.clone();
        match rng.random_range(0..25) {
            0 => {
                keep = *[0, 1, 2, 5, 9, 17].choose(rng).unwrap();
                store.retain(keep).unwrap();
            }
            1 | 2 => {
                let (open, target) = (store.read().unwrap(), *kept.keys().choose(rng).unwrap());
                store.rollback(target).unwrap();
                kept.split_off(&(target + 1));
                model.assert_matches(&open, rng.random());
            }
            3 | 4 => {
                drop(store);
                store = Store::open(dir.path()).unwrap();
            }
            kind => {
                let mut version = version;
                let mut txn = if kind % 6 == 0 {
                    version = *kept.keys().choose(rng).unwrap();
                    model = kept[&version].clone();
                    store.rollback_and_write(version).unwrap()
                } else if kind % 5 == 0
                    && let Some(txn) = load(rng, &store, &mut model)
                {
                    txn
                } else {
                    store.write().unwrap()
                };
                (0..rng.random_range(0..8)).for_each(|_| change(rng, &mut txn, &mut model));
                if kind > 6 {
                    assert_eq!(txn.commit().unwrap(), version + 1);
                    kept.split_off(&(version + 1));
                    kept.insert(version + 1, model);
                }
            }
        }
        let newest = *kept.keys().last().unwrap();
        kept.retain(|&version, _| version + keep >= newest);
        compare(rng, &store, &kept);
        if step % 5 == 4 {
            assert_eq!(store.check().unwrap().damage, []);
        }
    }

    let copies = tempfile::tempdir().unwrap();
    store.backup(copies.path().join("backup")).unwrap();
    assert!(!store.repair(copies.path().join("repaired")).unwrap().history_dropped);
    for copy in ["backup", "repaired"] {
        let copy = Store::open(copies.path().join(copy)).unwrap();
        compare(rng, &copy, &kept);
        assert_eq!(copy.check().unwrap().damage, []);
        let (mut kept, target) = (kept.clone(), *kept.keys().choose(rng).unwrap());
        copy.rollback(target).unwrap();
        kept.split_off(&(target + 1));
        compare(rng, &copy, &kept);
        assert_eq!(copy.check().unwrap().damage, []);
    }
}

#[test]
fn random_histories_match_the_model() {
    let seeds = std::env::var("MERKLE_HISTORIES").map_or(24, |count| count.parse().unwrap());
    for seed in 0..seeds {
        println!("seed {seed}");
        run(seed);
    }
}
