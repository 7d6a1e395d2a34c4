//! One bit flipped in LMDB's own structure, which LMDB trusts.

use std::collections::BTreeMap;

use merkle_lmdb::{Error, Head, Store, StoreOptions};
use rand::rngs::StdRng;
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};

use crate::layout::{Layout, flipped};
use crate::salvage::recover;
use crate::sample::SAMPLE;
use crate::trial::{Trial, read_everything, write_everything};

/// A flipped pointer can lead to sound records of another commit, so this asks only for no crash.
fn read_without_trust(store: &Store) -> Result<(), Error> {
    for version in store.read()?.versions() {
        let snapshot = store.read()?.at(version)?;
        snapshot.meta_with_prefix("").try_for_each(|entry| entry.map(drop))?;
        for (name, head) in snapshot.heads().collect::<Result<Vec<_>, _>>()? {
            let found = match head {
                Head::Tree(_) => snapshot.tree(&name)?.find(1002.into()).last(),
                _ => snapshot.list(&name)?.find(2.into()).last(),
            };
            // A pruned tree that holds it nowhere says so.
            found.filter(|it| !matches!(it, Err(Error::Refused { .. }))).transpose()?;
        }
    }
    Ok(())
}

/// Opens, checks, repairs and backs up. A flip that is not reported must be one that does no harm.
fn outcome(trial: &Trial, rng: &mut StdRng) -> &'static str {
    if let Ok(store) = StoreOptions::new().read_only(true).open(trial.path()) {
        let read = read_without_trust(&store);
        assert!(
            matches!(read, Ok(()) | Err(Error::Damaged(_) | Error::NotFound { .. })),
            "{read:?}"
        );
    }
    let store = match Store::open(trial.path()) {
        Err(Error::Damaged(_) | Error::CutOff { .. }) => {
            return match recover(&SAMPLE, "refused", &trial.file()) {
                Ok(_) => "refused and recovered",
                Err(Error::Damaged(_) | Error::LeavesLost { .. }) => "refused",
                Err(other) => panic!("{other}"),
            };
        }
        other => other.unwrap(),
    };
    let (report, repair) = (store.check().unwrap(), trial.repair(&store));
    let elsewhere = tempfile::tempdir().unwrap();
    match store.backup(elsewhere.path()) {
        Err(Error::Damaged(_)) if !report.is_sound() => {}
        other => other.unwrap(),
    }
    if !report.is_sound() {
        assert!(matches!(repair, Ok(_) | Err(Error::Damaged(_) | Error::LeavesLost { .. })));
        return if repair.is_ok() { "reported and repaired" } else { "reported" };
    }
    assert!(!repair.unwrap().history_dropped);
    assert_eq!(read_everything(&store, &SAMPLE.versions), 0);
    assert_eq!(write_everything(&store, rng), 0);
    assert_eq!(store.check().unwrap().damage, []);
    "harmless"
}

#[test]
fn a_flip_in_a_page_is_reported_or_harmless() {
    let mut parts = BTreeMap::<_, Vec<_>>::new();
    for (kind, bytes) in Layout::of(&SAMPLE.bytes).structure {
        parts.entry(kind).or_default().push(bytes);
    }
    let mut outcomes = BTreeMap::<_, u64>::new();
    for seed in crate::rounds(2) {
        let mut rng = StdRng::seed_from_u64(seed);
        for (kind, parts) in parts.iter().flat_map(|part| [part; 5]) {
            let bytes = parts.choose(&mut rng).unwrap();
            let (at, bit) = (rng.random_range(bytes.clone()), rng.random_range(0..8));
            let label =
                format!("seed {seed}, {kind}, byte {} (at {at}), bit {bit}", at - bytes.start);
            let trial = Trial::new(label, &flipped(&SAMPLE.bytes, at, bit));
            *outcomes.entry(outcome(&trial, &mut rng)).or_default() += 1;
        }
    }
    println!("flips in {} parts of pages: {outcomes:?}", parts.len());
}

#[test]
fn a_flip_in_a_commit_id_never_opens_the_commit_before() {
    const BITS: [usize; 6] = [0, 1, 2, 3, 40, 63];
    let trial = Trial::new("sound", &SAMPLE.bytes);
    let (store, page_size) =
        (Store::open(trial.path()).unwrap(), Layout::of(&SAMPLE.bytes).page_size);
    // Which flips leave the two ids in turn depends on their lowest two bits.
    for round in 0..8 {
        let mut txn = store.write().unwrap();
        txn.put_meta("growth", vec![1; (round / 4 * round) << 18]).unwrap();
        let newest = txn.commit().unwrap();
        for (page, bit) in [0, page_size].into_iter().flat_map(|p| BITS.map(|b| (p, b))) {
            let file = flipped(&trial.file(), page + 144 + bit / 8, bit as u32 % 8);
            let word =
                |file: &[u8], at: usize| u64::from_le_bytes(file[at..][..8].try_into().unwrap());
            let other = page_size - page;
            // One flip gives the very bytes that LMDB leaves when it cannot write the header.
            if word(&file, page + 144) + 1 == word(&file, other + 144)
                && word(&file, page + 136) == word(&file, other + 136)
            {
                continue;
            }
            let copy = Trial::new(format!("round {round}, page at {page}, bit {bit}"), &file);
            match Store::open(copy.path()) {
                Err(Error::Damaged(_)) => {}
                other => assert_eq!(other.unwrap().read().unwrap().version(), newest),
            }
        }
    }
}

#[test]
fn repair_refuses_a_pointer_to_an_older_commit() {
    let (layout, mut file) = (Layout::of(&SAMPLE.bytes), SAMPLE.bytes.clone());
    let [newer, older] = [0, 1].map(|i| layout.structure[i].1.start);
    // The main tree's depth, counts and root.
    file.copy_within(older + 88..older + 136, newer + 88);
    let trial = Trial::new("the older root", &file);
    assert_eq!(outcome(&trial, &mut StdRng::seed_from_u64(0)), "reported");
}

#[test]
fn a_damaged_branch_key_hides_no_record() {
    let keys = Layout::of(&SAMPLE.bytes).structure.into_iter().filter(|it| it.0 == "branch key");
    for (i, (_, key)) in keys.enumerate() {
        let trial =
            Trial::new(format!("key {i}"), &flipped(&SAMPLE.bytes, key.start, i as u32 % 3));
        let store = Store::open(trial.path()).unwrap();
        let refused = read_everything(&store, &SAMPLE.versions);
        assert!(refused == 0 || !store.check().unwrap().is_sound());
    }
}
