//! What a reader asks for, and what it makes of a bucket that is slow, damaged or has moved on.

use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::thread;
use std::time::Duration;

use merkle_bucket::{Options, Reader};
use merkle_core::read::ReadErrorKind::{Busy, Damaged, Other, Unavailable};
use merkle_core::read::{Commit, ReadError, Source};
use merkle_lmdb::{HashFn, StoreOptions};
use merkle_tests::model::ModelTree;
use merkle_tests::objects::{Fate, Objects};
use rand::prelude::*;

use crate::harness::values;
use crate::{assert_holds, assert_sound, eager, pack_gets, publisher, reader, store_of, update};

fn published(len: u64) -> (Objects, ModelTree) {
    let ((fixture, model), objects) = (store_of(len), Objects::default());
    publisher(&fixture.store, &objects, eager(0)).publish().unwrap();
    (objects.client(), model)
}

fn prove(reader: &Reader, index: u64) -> Result<merkle_core::LeafProof, ReadError> {
    reader.latest()?.view("t")?.prove_leaf(index)
}

#[test]
fn a_cold_proof_takes_a_get_for_each_band_and_a_warm_one_takes_one() {
    let (objects, model) = published(20_000);
    let reader = reader(&objects);
    assert!(objects.take_calls().iter().all(|call| call.path == "head"));
    // Twenty levels, in bands of six.
    for (index, gets) in [(10_000, 4), (9000, 1), (9001, 0), (50, 2)] {
        let proof = prove(&reader, index).unwrap();
        assert!(proof.siblings.levels().eq(&model.siblings(&model.levels(), index)));
        assert_eq!(pack_gets(&objects), gets, "{index}");
    }
    assert_holds(&reader.latest().unwrap(), &model);
    assert!(pack_gets(&objects) < 30, "a scan takes many tiles in one request");
}

#[test]
fn a_tile_that_many_want_is_asked_for_once() {
    let (objects, model) = published(5000);
    let reader = reader(&objects);
    objects.rule(|_| Fate::Delay(Duration::from_millis(30)));
    thread::scope(|scope| {
        for index in 0..32 {
            let (reader, model) = (&reader, &model);
            scope.spawn(move || assert_eq!(prove(reader, index).unwrap().leaf, model.leaf(index)));
        }
    });
    assert_eq!(pack_gets(&objects), 4);
}

#[test]
fn the_cache_is_bounded() {
    let ((objects, _), mut options) = (published(64_000), Options::default());
    options.cache = 400_000;
    let reader = Reader::open(&objects.bucket(&options)).unwrap();
    for _ in 0..2 {
        (0..1000).for_each(|tile| drop(prove(&reader, tile * 64).unwrap()));
        assert!(pack_gets(&objects) >= 900, "4 MB of tiles do not fit");
    }
}

#[test]
fn failures_and_slow_replies_are_tried_again_and_then_given_up() {
    let ((objects, model), mut options) = (published(1000), Options::default());
    options.patience = Duration::from_secs(4);
    let (reader, count) = (Reader::open(&objects.bucket(&options)).unwrap(), AtomicUsize::new(0));
    let stall = Fate::Delay(Duration::from_secs(3600));
    objects.rule(move |call| match call.path != "head" {
        true => *[Fate::Fail(500), Fate::Fail(503), stall]
            .get(count.fetch_add(1, SeqCst))
            .unwrap_or(&Fate::Pass),
        false => Fate::Pass,
    });
    assert_eq!(prove(&reader, 7).unwrap().leaf, model.leaf(7));
    assert_eq!(pack_gets(&objects), 4 + 3);

    options.patience = Duration::from_millis(500);
    let reader = Reader::open(&objects.bucket(&options)).unwrap();
    for (fate, kind) in
        [(Fate::Fail(503), Unavailable), (stall, Unavailable), (Fate::Fail(403), Other)]
    {
        objects.rule(move |_| fate);
        assert_eq!(prove(&reader, 7).unwrap_err().kind, kind);
    }
    objects.rule(|_| Fate::Pass);
    assert_holds(&reader.latest().unwrap(), &model);
}

#[test]
fn a_snapshot_stays_with_its_publish_and_a_reader_moves_on_once_that_is_collected() {
    let ((fixture, mut model), objects) = (store_of(1000), Objects::default());
    let (mut publisher, mut options) =
        (publisher(&fixture.store, &objects, eager(1)), Options::default());
    publisher.publish().unwrap();
    options.cache = 0;
    let reader = Reader::open(&objects.bucket(&options)).unwrap();
    let (old, old_model) = (reader.latest().unwrap(), model.clone());
    for round in 1..4 {
        let writes = Vec::from_iter((0..1000).map(|index| (index, (index + round * 1000).into())));
        update(&fixture.store, &mut model, &writes);
        publisher.publish().unwrap();
        if round == 1 {
            reader.refresh().unwrap();
            assert_holds(&old, &old_model);
        }
    }
    assert_eq!(old.view("t").unwrap().leaf(5).unwrap_err().kind, Busy);
    // As S3 answers one who may not list.
    objects.rule(|call| if call.path == "head" { Fate::Pass } else { Fate::Fail(403) });
    assert_eq!(old.view("t").unwrap().leaf(5).unwrap_err().kind, Busy);
    objects.rule(|_| Fate::Pass);
    assert_holds(&reader.latest().unwrap(), &model);
}

#[test]
fn a_reader_does_not_go_back_to_a_head_that_a_cache_still_has() {
    let ((fixture, mut model), objects) = (store_of(10), Objects::default());
    let mut publisher = publisher(&fixture.store, &objects, eager(1));
    publisher.publish().unwrap();
    let stale = objects.read("head");
    update(&fixture.store, &mut model, &[(0, 99.into())]);
    publisher.publish().unwrap();
    let reader = reader(&objects);
    objects.write("head", Some(&stale));
    reader.refresh().unwrap();
    assert_holds(&reader.latest().unwrap(), &model);
}

/// Everything in the newest publish, and the tree in the one before.
fn read_all(objects: &Objects) -> Result<String, ReadError> {
    let snapshot = Reader::open(&objects.bucket(&Options::default()))?.latest()?;
    let mut all = format!("{:?}", snapshot.all_meta().collect::<Result<Vec<_>, _>>()?);
    for name in ["list", "t"] {
        let view = snapshot.view(name)?;
        all += &format!("{:?}", view.nodes().collect::<Result<Vec<_>, _>>()?);
        all += &format!("{:?}", view.find(9.into()).collect::<Result<Vec<_>, _>>()?);
    }
    let version = snapshot.version();
    let earlier = snapshot.at(version - 1)?;
    let nodes = earlier.view("t")?.nodes().collect::<Result<Vec<_>, _>>()?;
    Ok(all + &format!("{nodes:?}"))
}

#[test]
fn a_cut_missing_swapped_or_flipped_object_gives_an_error_and_never_a_wrong_node() {
    let ((fixture, mut model), objects) = (store_of(200), Objects::default());
    let mut txn = fixture.store.write().unwrap();
    txn.create_list("list", &HashFn::sha256(), values(1..=90)).unwrap();
    txn.index_values("t").unwrap();
    txn.put_meta("large", [7; 2000]).unwrap();
    txn.commit().unwrap();
    let mut options = eager(5);
    options.with_meta = true;
    let mut publisher = publisher(&fixture.store, &objects, options);
    for leaf in 500..503 {
        update(&fixture.store, &mut model, &[(150, leaf.into())]);
        publisher.publish().unwrap();
    }
    let (whole, rng) = (read_all(&objects).unwrap(), &mut StdRng::seed_from_u64(3));
    let (all, dir) = (objects.sizes(), tempfile::tempdir().unwrap());
    let mut refusals = 0;
    for (name, _) in &all {
        let bytes = objects.read(name);
        let flip = |at: usize| {
            let mut flipped = bytes.clone();
            flipped[at] ^= 1 << (at % 8);
            flipped
        };
        let mut harms = vec![None, Some(Vec::new()), Some(vec![0; bytes.len()])];
        harms.extend(all.iter().filter(|it| it.0 != *name).map(|it| Some(objects.read(&it.0))));
        let places = (0..25).map(|_| rng.random_range(0..bytes.len())).chain([0, bytes.len() - 1]);
        harms.extend(places.flat_map(|at| [Some(flip(at)), Some(bytes[..at].into())]));
        for (number, harm) in harms.into_iter().enumerate() {
            objects.write(name, harm.as_deref());
            let bucket = objects.bucket(&Options::default());
            if name == "head" && harm.is_none() {
                assert!(
                    bucket.check(None).unwrap_err().to_string().contains("nothing is published")
                );
                continue;
            }
            match read_all(&objects) {
                Ok(read) => assert!(read == whole),
                Err(error) => {
                    assert_eq!(error.kind, Damaged, "{error}");
                    refusals += 1;
                }
            }
            assert!(!bucket.check(None).unwrap().is_sound(), "harm {number} to {name}");
            if number < 3 && name == &all[1].0 {
                let path = dir.path().join("restored");
                assert_eq!(bucket.restore(&path, &StoreOptions::new()).unwrap_err().kind, Damaged);
                assert!(merkle_lmdb::Store::open(path).is_err());
            }
        }
        objects.write(name, Some(&bytes));
    }
    assert!(refusals > 150, "{refusals}");
    assert_sound(&objects);

    objects.write("head", Some(&vec![0; 2 << 20]));
    assert_eq!(read_all(&objects).unwrap_err().kind, Damaged);
}
