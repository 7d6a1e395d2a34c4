//! Damage to the pages of an aged store, whose free pages hold older commits that look sound.

use std::collections::{BTreeMap, BTreeSet};
use std::iter::repeat;

use merkle_lmdb::{Error, Store};
use rand::prelude::*;

use crate::layout::{Layout, flipped};
use crate::salvage::recover;
use crate::sample::{AGED, AGED_UNDER_A_READER, SAMPLE, Sample};
use crate::trial::{Trial, read_everything, write_everything_to};

fn samples() -> [(&'static str, &'static Sample); 2] {
    [("aged", &AGED), ("aged under a reader", &AGED_UNDER_A_READER)]
}

/// Damage that is not reported must do no harm, and a repair must be right or refused.
fn outcome(sample: &'static Sample, label: String, file: &[u8], rng: &mut StdRng) -> &'static str {
    let trial = Trial::of(sample, &label, file);
    let store = match Store::open(trial.path()) {
        Err(Error::Damaged(_) | Error::CutOff { .. }) => {
            return match recover(sample, &label, file) {
                Ok(_) => "refused and recovered",
                Err(Error::Damaged(_) | Error::LeavesLost { .. }) => "refused",
                Err(other) => panic!("{other}"),
            };
        }
        other => other.unwrap(),
    };
    match (store.check().unwrap().is_sound(), trial.repair(&store)) {
        (false, Ok(_)) => return "reported and repaired",
        (false, Err(Error::Damaged(_) | Error::LeavesLost { .. })) => return "reported",
        (_, repair) => assert!(!repair.unwrap().history_dropped),
    }
    assert_eq!(read_everything(&store, &sample.versions), 0);
    assert_eq!(write_everything_to(sample, &store, rng), 0);
    assert_eq!(store.check().unwrap().damage, []);
    "harmless"
}

#[test]
fn the_aged_samples_have_reused_pages_and_a_reader_has_kept_some_from_it() {
    let [young, aged, held] = [&*SAMPLE, &AGED, &AGED_UNDER_A_READER].map(|it| it.bytes.len());
    let oldest = *AGED.versions.keys().next().unwrap();
    assert!(oldest > 50 && aged < 4 * young && held > 2 * aged, "{young}, {aged}, {held}");
}

#[test]
fn a_flip_in_a_page_of_an_aged_store_is_reported_or_harmless() {
    for (name, sample) in samples() {
        let mut parts = BTreeMap::<_, Vec<_>>::new();
        for (kind, bytes) in Layout::of(&sample.bytes).structure {
            parts.entry(kind).or_default().push(bytes);
        }
        let mut outcomes = BTreeMap::<_, u64>::new();
        for seed in crate::rounds(1) {
            let rng = &mut StdRng::seed_from_u64(seed << 32 | sample.bytes.len() as u64);
            for (kind, parts) in parts.iter().flat_map(|part| [part; 3]) {
                let bytes = parts.choose(rng).unwrap();
                let (at, bit) = (rng.random_range(bytes.clone()), rng.random_range(0..8));
                let label = format!("{name}, seed {seed}, {kind}, byte {at}, bit {bit}");
                let file = flipped(&sample.bytes, at, bit);
                *outcomes.entry(outcome(sample, label, &file, rng)).or_default() += 1;
            }
        }
        println!("{name}: flips in {} parts of pages: {outcomes:?}", parts.len());
    }
}

#[test]
fn a_write_that_the_disk_lost_is_reported_or_harmless() {
    for (name, sample) in samples() {
        let Layout { page_size: size, structure, records, .. } = Layout::of(&sample.bytes);
        let parts = structure.iter().map(|it| &it.1).chain(records.iter().map(|it| &it.1));
        let live = BTreeSet::from_iter(parts.map(|bytes| (bytes.end - 1) / size * size));
        // Each live page but the headers, with what stood there before: zeros, past the file's end.
        let (zeros, mut stale) = (vec![0; size], BTreeSet::new());
        for (&at, old) in live.range(2 * size..).flat_map(|at| repeat(at).zip(&sample.earlier)) {
            let old = old.get(at..at + size).unwrap_or(&zeros);
            stale.extend((*old != sample.bytes[at..at + size]).then_some((at, old)));
        }
        let mut stale = Vec::from_iter(stale);
        let rng = &mut StdRng::seed_from_u64(0);
        stale.shuffle(rng);
        stale.truncate(15 * crate::rounds(1).count());

        let mut outcomes = BTreeMap::<_, u64>::new();
        for (at, old) in stale {
            let mut file = sample.bytes.clone();
            file[at..at + size].copy_from_slice(old);
            let label = format!("{name}, page {}", at / size);
            *outcomes.entry(outcome(sample, label, &file, rng)).or_default() += 1;
        }
        assert!(outcomes.keys().any(|&outcome| outcome != "harmless"), "no live page was hit");
        println!("{name}: stale pages: {outcomes:?}");
    }
}
