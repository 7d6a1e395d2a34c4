//! What lies on the disk: tiles, the other records, keys, and LMDB's pages.

#![no_main]

use merkle_core::tiles::TileRecord;
use merkle_fuzz::{seed, tiles};
use merkle_lmdb::{HashFn, Shape, Store, Value, fuzzing};

libfuzzer_sys::fuzz_target!(init: seed("records", seeds()), |bytes: &[u8]| run(bytes));

/// The pages of a small store, and the keys and payloads in them. The first byte picks the decoder.
fn seeds() -> Vec<Vec<u8>> {
    let dir = tempfile::tempdir().unwrap();
    let store = Store::create(dir.path()).unwrap();
    store.retain(2).unwrap();
    for round in 0..2 {
        let mut txn = store.write().unwrap();
        txn.open_or_create_tree("tree", &Shape::default()).unwrap().append(7.into()).unwrap();
        txn.index_values("tree").unwrap();
        let items = [1, 2, 3].map(Value::from);
        txn.create_list(&format!("list {round}"), &HashFn::blake2b_ckb(), items).unwrap();
        txn.put_meta("a key of three groups", [round; 3000]).unwrap();
        txn.commit().unwrap();
    }
    let mut seeds = vec![vec![3, 0, 0, 0, 77, 0], vec![3, 1, 9, 5, 200, 1, 0, 1, 0, 3, 4]];
    for page in std::fs::read(dir.path().join("data.mdb")).unwrap().chunks(4096) {
        seeds.push([&[0], page].concat());
        for (key, record) in fuzzing::page(page) {
            let payload = &record[..record.len().saturating_sub(4)];
            seeds.extend([[&[1], key], [&[1], payload], [&[2, 126], payload]].map(|s| s.concat()));
        }
    }
    seeds
}

fn run(bytes: &[u8]) {
    match bytes {
        [0, page @ ..] => drop(fuzzing::page(page)),
        [1, record @ ..] => fuzzing::records(record),
        [2, slots @ 2..=126, record @ ..] => tile(record, usize::from(*slots)),
        [3, plan @ ..] => tiles::run(plan),
        _ => {}
    }
}

/// What parses must encode to the same bytes.
fn tile(record: &[u8], slots: usize) {
    let Ok(tile) = TileRecord::parse(record, slots) else { return };
    let stored = || (0..slots).filter_map(|slot| Some((slot, tile.get(slot)?)));
    let bitmap: u128 = stored().map(|(slot, _)| 1 << slot).sum();
    let mut encoded = [&[1][..], &bitmap.to_le_bytes()].concat();
    encoded.extend(stored().flat_map(|(_, value)| value.0));
    assert_eq!(encoded, record);
}
