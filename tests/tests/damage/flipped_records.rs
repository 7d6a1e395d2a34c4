//! One bit flipped in each part of each kind of record.

use std::collections::BTreeMap;
use std::ops::Range;

use merkle_lmdb::{CheckReport, Error, HashFn, NodeIndex, Shape, Store};
use rand::rngs::StdRng;
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};

use crate::format::{self, Entry, HEAD, INDEX, LOG, META, ROOT, SAVED, TILE, TILE_HEADER, u64_at};
use crate::layout::{Layout, flipped};
use crate::sample::{AGED, AGED_UNDER_A_READER, Change, SAMPLE, Sample, leaves};
use crate::trial::{Trial, read_everything, write_everything, write_everything_to};

/// Some bytes of a record, and what must come of a flip in them.
#[derive(Clone)]
struct Spot {
    bytes: Range<usize>,
    /// The tree or list that the check must name, and a node.
    name: Option<&'static str>,
    node: Option<u64>,
    repair: Repair,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Repair {
    Whole,
    DropsHistory,
    LosesLeaf(u64),
    LosesMetadata,
    LosesLiveEntry,
    CannotOpen,
}

/// Every byte of every record of a sample, by kind.
fn spots(sample: &'static Sample) -> BTreeMap<String, Vec<Spot>> {
    let (file, records) = (&sample.bytes, format::records(&sample.bytes));
    let names = || sample.newest().named.keys().map(String::as_str);
    let mut spots = BTreeMap::<_, Vec<_>>::new();
    for (key_at, at) in Layout::of(file).records {
        let (key, payload) = (&file[key_at.clone()], at.start..at.end - 4);
        let owner = || names().find(|name| Entry::of(&records, name).id == u64_at(key, 1));
        let (kind, name, repair) = match key[0] {
            SAVED => (format!("saved record of table {}", key[1]), None, Repair::DropsHistory),
            LOG => ("log".into(), None, Repair::DropsHistory),
            ROOT => ("root".into(), None, Repair::DropsHistory),
            INDEX => {
                let has = |name: &&str| Entry::of(&records, name).has_run(u64_at(key, 1));
                let name = names().find(has);
                (if name.is_some() { "index" } else { "past index" }.into(), name, Repair::Whole)
            }
            TILE => (format!("tile of {}", owner().unwrap()), owner(), Repair::Whole),
            HEAD => ("head".into(), names().find(|n| format::head_key(n) == key), Repair::Whole),
            META => ("metadata".into(), None, Repair::Whole),
            _ => ("state".into(), None, Repair::CannotOpen),
        };
        let mut add = |part: &str, spot: Spot| {
            if !spot.bytes.is_empty() {
                spots.entry(format!("{kind}: {part}")).or_default().push(spot);
            }
        };
        let node = (key[0] == TILE).then(|| u64_at(key, 9));
        let spot = |bytes| Spot { bytes, name, node, repair };
        // With its key goes a head's name.
        let key_spot = |bytes| Spot { name: name.filter(|_| key[0] != HEAD), ..spot(bytes) };
        add("table", key_spot(key_at.start..key_at.start + 1));
        add("key", key_spot(key_at.start + 1..key_at.end));
        add("checksum", spot(payload.end..at.end));
        match key[0] {
            TILE => {
                add("tag", spot(at.start..at.start + 1));
                add("bitmap", spot(at.start + 1..at.start + TILE_HEADER));
                let nodes = Entry::of(&records, name.unwrap()).nodes(key, &file[payload]);
                for (node, start) in nodes.iter().zip((at.start + TILE_HEADER..).step_by(32)) {
                    let spot = spot(start..start + 32);
                    match node.leaf {
                        Some(leaf) => add("leaf", Spot { repair: Repair::LosesLeaf(leaf), ..spot }),
                        None if node.is_live_entry => {
                            add("live entry", Spot { repair: Repair::LosesLiveEntry, ..spot });
                        }
                        None => add("inner node", Spot { node: Some(node.index), ..spot }),
                    }
                }
            }
            META => add("value", Spot { repair: Repair::LosesMetadata, ..spot(payload) }),
            _ => add("payload", spot(payload)),
        }
    }
    spots
}

pub fn names(report: &CheckReport, name: &str, node: Option<u64>) -> bool {
    let mut of_name = report.damage.iter().filter(|damage| damage.name.as_deref() == Some(name));
    of_name.any(|damage| node.is_none_or(|node| damage.nodes.contains(&NodeIndex(node))))
}

fn try_flip(sample: &'static Sample, kind: &str, spot: &Spot, rng: &mut StdRng) {
    let (at, bit) = (rng.random_range(spot.bytes.clone()), rng.random_range(0..8));
    let label = format!("{kind}, byte {} (at {at}), bit {bit}", at - spot.bytes.start);
    let trial = Trial::of(sample, label, &flipped(&sample.bytes, at, bit));
    let store = match Store::open(trial.path()) {
        Err(Error::Damaged(_)) if spot.repair == Repair::CannotOpen => return,
        other => other.unwrap(),
    };
    let report = store.check().unwrap();
    assert!(!report.is_sound());
    assert!(spot.name.is_none_or(|name| names(&report, name, spot.node)), "{report:#?}");
    let lost_heads = usize::from(kind.contains("head:"));
    assert_eq!(report.checked.len(), sample.newest().named.len() - lost_heads, "{report:#?}");

    read_everything(&store, &sample.versions);
    match (trial.repair(&store), spot.repair) {
        (Ok(report), Repair::Whole) => assert!(!report.history_dropped),
        (Ok(report), Repair::DropsHistory) => assert!(report.history_dropped),
        (Err(Error::LeavesLost { name, leaves, .. }), Repair::LosesLeaf(leaf)) => {
            assert_eq!(Some(&*name), spot.name);
            assert!(leaves.iter().any(|lost| lost.contains(&leaf)), "{leaf} in {leaves:?}");
            assert!(leaves.iter().cloned().flatten().count() <= 5, "{leaves:?}");
        }
        (Err(Error::Damaged(_)), Repair::LosesMetadata) => {}
        (Err(error @ Error::LeavesLost { .. }), Repair::LosesLiveEntry) => {
            assert!(error.to_string().contains("stands for its pruned leaves"), "{error}");
        }
        (result, expected) => panic!("repair gave {result:?}, not {expected:?}"),
    }
    write_everything_to(sample, &store, rng);
}

/// The samples have the same parts, and take turns.
fn flip_each_part(samples: &[&'static Sample], seeds: Range<u64>) {
    let all = Vec::from_iter(samples.iter().map(|&sample| (sample, spots(sample))));
    let kinds = all[0].1.keys();
    for seed in seeds.clone() {
        let mut rng = StdRng::seed_from_u64(seed);
        for (turn, kind) in (seed as usize..).zip(kinds.clone()) {
            let (sample, spots) = &all[turn % all.len()];
            let spots = &spots[kind];
            // Records at the edge of a table have neighbours of another kind.
            let edges = [&spots[0], &spots[spots.len() - 1]];
            let spot = if seed % 4 == 1 {
                edges.choose(&mut rng).copied()
            } else {
                spots.choose(&mut rng)
            };
            try_flip(sample, &format!("seed {seed}, {kind}"), spot.unwrap(), &mut rng);
        }
    }
    println!("{} flips in {} parts of records", seeds.count() * kinds.len(), kinds.len());
}

#[test]
fn a_flip_in_any_record_is_found_and_never_believed() {
    flip_each_part(&[&SAMPLE], crate::rounds(2));
}

#[test]
fn a_flip_in_any_record_of_an_aged_store_is_found_and_never_believed() {
    flip_each_part(&[&AGED, &AGED_UNDER_A_READER], crate::rounds(1));
}

#[test]
fn the_samples_themselves_meet_no_damage() {
    for sample in [&*SAMPLE, &AGED, &AGED_UNDER_A_READER] {
        let trial = Trial::of(sample, "no damage", &sample.bytes);
        let store = Store::open(trial.path()).unwrap();
        assert_eq!(store.check().unwrap().damage, []);
        assert_eq!(read_everything(&store, &sample.versions), 0);
        assert!(!trial.repair(&store).unwrap().history_dropped);
        assert_eq!(write_everything_to(sample, &store, &mut StdRng::seed_from_u64(0)), 0);
    }
}

#[test]
fn check_goes_on_past_damage_in_every_tree() {
    let (spots, mut file) = (spots(&SAMPLE), SAMPLE.bytes.clone());
    let inner = spots.iter().filter(|(kind, _)| kind.ends_with("inner node"));
    let damaged: Vec<_> = inner.flat_map(|(_, all)| [&all[0], &all[all.len() - 1]]).collect();
    damaged.iter().for_each(|spot| file[spot.bytes.end - 1] ^= 1);
    let trial = Trial::new("inner nodes of each tree", &file);
    let store = Store::open(trial.path()).unwrap();
    let report = store.check().unwrap();
    for Spot { name, node, .. } in damaged {
        assert!(names(&report, name.unwrap(), *node));
        assert!(names(&store.check_one(name.unwrap()).unwrap(), name.unwrap(), *node));
    }
    assert!(store.check_one("empty").unwrap().is_sound());
    assert!(!trial.repair(&store).unwrap().history_dropped);
}

#[test]
fn a_write_that_meets_damage_poisons_its_transaction() {
    let leaf = spots(&SAMPLE)["tile of dense: leaf"][0].bytes.start;
    let file = flipped(&SAMPLE.bytes, leaf, 0);
    let trial = Trial::new("leaf 0", &file);
    let store = Store::open(trial.path()).unwrap();
    let mut txn = store.write().unwrap();
    txn.put_meta("block", "lost").unwrap();
    let mut tree = txn.tree_mut("dense").unwrap();
    tree.update(1, 9.into()).unwrap();
    assert!(matches!(tree.root(), Err(Error::Damaged(_))));
    assert!(matches!(txn.put_meta("block", "later"), Err(Error::Poisoned)));
    assert!(matches!(txn.commit(), Err(Error::Poisoned)));
    assert!(trial.file() == file);
}

/// The data file of a new store after one commit.
fn file_after(changes: &[Change]) -> Vec<u8> {
    let dir = tempfile::tempdir().unwrap();
    let (store, mut model) = (Store::create(dir.path()).unwrap(), Default::default());
    let mut txn = store.write().unwrap();
    changes.iter().for_each(|change| change.apply(&mut txn, &mut model).unwrap());
    txn.commit().unwrap();
    std::fs::read(dir.path().join("data.mdb")).unwrap()
}

#[test]
fn check_says_where_a_tree_of_four_leaves_is_wrong() {
    let shape = Shape::new(HashFn::blake2b_ckb(), 2, 2).unwrap();
    let file = file_after(&[Change::Tree("t", shape), Change::Set("t", leaves(0..4, 0))]);
    let check = |file: &[u8]| {
        let trial = Trial::new("four leaves", file);
        Store::open(trial.path()).unwrap().check().unwrap()
    };
    assert!(check(&file).is_sound());
    let (_, tile) = Layout::of(&file).records.remove(0);
    // Leaf 2 shows as a mismatch with its parent, node 5. Node 4 lies over leaves 0 and 1.
    for (flipped_node, named) in [(2, 5), (4, 4)] {
        let report = check(&flipped(&file, tile.start + TILE_HEADER + 32 * flipped_node, 0));
        assert!(names(&report, "t", Some(named)), "{report:?}");
    }
}

#[test]
fn no_write_replaces_a_record_that_strayed_onto_its_key() {
    use Change::*;
    let file = file_after(&[
        Tree("a", Shape::default()),
        Tree("b", Shape::default()),
        Set("a", vec![(0, 7.into())]),
        Meta("0", Some(vec![1])),
    ]);
    // Each flip turns a key into one that the change writes or removes.
    let cases =
        [(META, 1, Meta("1", Some(vec![2]))), (META, 1, Meta("1", None)), (TILE, 8, Remove("b"))];
    let records = Layout::of(&file).records;
    for (table, byte, change) in cases {
        let (key, _) = records.iter().rfind(|(key, _)| file[key.start] == table).unwrap();
        let trial = Trial::new(format!("{change:?}"), &flipped(&file, key.start + byte, 0));
        let store = Store::open(trial.path()).unwrap();
        let result = change.apply(&mut store.write().unwrap(), &mut Default::default());
        assert!(matches!(result, Err(Error::Damaged(_))), "{result:?}");
    }
}

#[test]
fn a_key_that_strays_into_another_table_hides_nothing_there() {
    for (spot, bit) in spots(&SAMPLE)["head: table"].iter().flat_map(|spot| [(spot, 2), (spot, 7)])
    {
        let trial = Trial::new("a head's table", &flipped(&SAMPLE.bytes, spot.bytes.start, bit));
        let store = Store::open(trial.path()).unwrap();
        assert_ne!(read_everything(&store, &SAMPLE.versions), 0);
        write_everything(&store, &mut StdRng::seed_from_u64(spot.bytes.start as u64));
    }
}

#[test]
fn repair_keeps_the_history_when_a_damaged_key_hides_its_start() {
    // An index key becomes lower than every key of the history.
    for spot in spots(&SAMPLE)["index: table"].iter() {
        let trial = Trial::new("table 0", &flipped(&SAMPLE.bytes, spot.bytes.start, 2));
        assert!(!trial.repair(&Store::open(trial.path()).unwrap()).unwrap().history_dropped);
    }
}
