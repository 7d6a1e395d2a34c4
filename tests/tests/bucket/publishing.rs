//! What a publisher sends, and what it leaves when it fails or has a rival.

use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, Barrier};
use std::thread;
use std::time::Duration;

use merkle_bucket::{Bucket, Options, PublishError, PublishOptions, Publisher};
use merkle_core::read::ReadErrorKind::{RootNotKept, UnknownName, VersionNotKept};
use merkle_core::read::{Commit, Source};
use merkle_lmdb::{HashFn, Shape, Store, Value};
use merkle_tests::model::ModelTree;
use merkle_tests::objects::{Fate, Objects, Verb};
use rand::prelude::*;

use crate::harness::{Fixture, values};
use crate::{assert_holds, assert_sound, eager, latest, publisher, reader, store_of, update};

fn size(objects: &Objects) -> u64 {
    objects.sizes().iter().map(|it| it.1).sum()
}

/// What the store's last commit takes in a bucket of its own.
fn live_size(store: &Store) -> u64 {
    publisher(store, &Objects::default(), eager(0)).publish().unwrap().bytes
}

#[test]
fn a_publish_sends_only_what_changed_and_says_how_much() {
    let ((fixture, mut model), objects) = (store_of(100_000), Objects::default());
    let store = &fixture.store;
    let mut txn = store.write().unwrap();
    txn.index_values("t").unwrap();
    txn.commit().unwrap();
    let publish = || {
        let published = publisher(store, &objects, PublishOptions::default()).publish().unwrap();
        let puts = objects.take_calls().into_iter().filter(|call| call.verb == Verb::Put);
        let sent = puts.fold((0, 0), |(count, bytes), call| (count + 1, bytes + call.bytes));
        assert_eq!((published.puts, published.bytes), sent);
        sent
    };
    assert!(publish().1 > 100_000 * 64);
    assert_eq!(publish(), (0, 0));
    update(store, &mut model, &[(77_777, 1.into())]);
    assert!(matches!(publish(), (2, ..20_000)));
    update(store, &mut model, &Vec::from_iter((0..100).map(|i| (i * 997, i.into()))));
    assert!(matches!(publish(), (2, ..800_000)));
    assert_holds(&latest(&objects), &model);

    let mut following = publisher(store, &objects, PublishOptions::default());
    following.publish().unwrap();
    objects.take_calls();
    following.publish().unwrap();
    assert!(objects.take_calls().is_empty());
}

#[test]
fn one_of_many_names_changes_a_few_pages_and_only_chosen_names_go() {
    let (fixture, objects) = (Fixture::new(), Objects::default());
    let add = |names: &mut dyn Iterator<Item = u64>| {
        let mut txn = fixture.store.write().unwrap();
        for number in names {
            txn.create_list(&format!("block {number}"), &HashFn::sha256(), values([number, 1]))
                .unwrap();
        }
        txn.put_meta("secret", "1").unwrap();
        txn.commit().unwrap();
    };
    add(&mut (0..5000));
    let mut all = publisher(&fixture.store, &objects, PublishOptions::default());
    let first = all.publish().unwrap().bytes;
    add(&mut [25_000].into_iter());
    assert!(all.publish().unwrap().bytes < first / 10);
    let snapshot = latest(&objects);
    assert_eq!(snapshot.heads_after("").count(), 5001);
    assert_eq!(snapshot.heads_after("block 998").next().unwrap().unwrap().0, "block 999");
    assert_eq!(snapshot.view("block 25000").unwrap().leaf(0).unwrap(), 25_000.into());
    assert_eq!((snapshot.all_meta().count(), snapshot.meta(b"secret").unwrap()), (0, None));

    let mut some = PublishOptions::default();
    some.names = vec!["block 7".into()];
    publisher(&fixture.store, &objects, some.clone()).publish().unwrap();
    assert!(latest(&objects).heads_after("").map(|it| it.unwrap().0).eq(["block 7"]));
    some.names.push("none".into());
    let refused = publisher(&fixture.store, &objects, some).publish();
    assert!(matches!(refused, Err(PublishError::Read(error)) if error.kind == UnknownName));
}

/// The root is the same, so comparing nodes would miss it.
#[test]
fn leaves_that_change_places_under_sorted_pairs_are_published() {
    let (fixture, objects) = (Fixture::new(), Objects::default());
    let shape = Shape::new(HashFn::keccak256_sorted(), 2, 14).unwrap();
    fixture.append("t", &shape, values(1..=300));
    let (mut model, mut publisher) = (
        ModelTree::with_leaves(shape, values(1..=300)),
        publisher(&fixture.store, &objects, eager(0)),
    );
    publisher.publish().unwrap();
    let root = model.root();
    update(&fixture.store, &mut model, &[(200, 202.into()), (201, 201.into())]);
    assert_eq!(model.root(), root);
    publisher.publish().unwrap();
    assert_holds(&latest(&objects), &model);
}

#[test]
fn the_last_publishes_are_read_by_root_even_after_a_rollback() {
    let ((fixture, mut model), objects) = (store_of(500), Objects::default());
    fixture.store.retain(9).unwrap();
    let (mut publisher, mut models) = (publisher(&fixture.store, &objects, eager(3)), Vec::new());
    for leaf in 1000..1006 {
        update(&fixture.store, &mut model, &[(0, leaf.into())]);
        models.push((publisher.publish().unwrap().version, model.clone()));
    }
    fixture.store.rollback(models[4].0).unwrap();
    publisher.publish().unwrap();
    assert_holds(&latest(&objects), &models[4].1);
    for (_, model) in &models[3..] {
        assert_holds(&latest(&objects).at_root("t", model.root()).unwrap(), model);
    }
    assert_eq!(latest(&objects).at_root("t", models[2].1.root()).unwrap_err().kind, RootNotKept);
    assert_holds(&latest(&objects).at(models[3].0).unwrap(), &models[3].1);
    assert_eq!(latest(&objects).at(models[5].0).unwrap_err().kind, VersionNotKept);
}

#[test]
fn garbage_stays_within_five_times_what_is_live() {
    let ((fixture, mut model), objects) = (store_of(30_000), Objects::default());
    let (store, rng) = (&fixture.store, &mut StdRng::seed_from_u64(1));
    let (live, mut publisher) = (live_size(store), publisher(store, &objects, eager(0)));
    let mut sent = 0;
    for round in 0..400 {
        let (count, end) = [(20, 30_000), (1, 30_000), (50, 3000), (300, 30_000)][round / 100];
        let writes = (0..count).map(|_| (rng.random_range(0..end), Value(rng.random())));
        update(store, &mut model, &Vec::from_iter(writes));
        sent += publisher.publish().unwrap().bytes;
        assert!(size(&objects) < 5 * live, "round {round}: {} for {live}", size(&objects));
    }
    assert!(sent > 50 * live);

    let mut txn = store.write().unwrap();
    txn.tree_mut("t").unwrap().prune(29_000).unwrap();
    txn.commit().unwrap();
    model.first = 29_000;
    publisher.publish().unwrap();
    assert!(size(&objects) < 5 * live_size(store));
    assert_holds(&latest(&objects), &model);
    assert_sound(&objects);
}

#[test]
fn garbage_waits_for_its_grace_time_and_other_objects_stay() {
    let ((fixture, mut model), objects) = (store_of(10), Objects::default());
    for name in ["notes", "packs/notes", "packs/inner/0000000000000001-0000000000000001-0"] {
        objects.write(name, Some(b"mine"));
    }
    let mut patient = eager(0);
    patient.grace = Duration::from_secs(3600);
    let mut first = publisher(&fixture.store, &objects, patient);
    for leaf in 100..120 {
        update(&fixture.store, &mut model, &[(0, leaf.into())]);
        first.publish().unwrap();
    }
    assert_eq!(objects.sizes().len(), 3 + 1 + 20);
    for leaf in 120..122 {
        update(&fixture.store, &mut model, &[(0, leaf.into())]);
        publisher(&fixture.store, &objects, eager(0)).publish().unwrap();
    }
    assert_eq!(objects.sizes().len(), 3 + 1 + 1);
}

/// From request number `at` on, nothing arrives, or with `is_late` only that one does.
#[test]
fn a_publisher_that_dies_at_any_request_leaves_the_old_head_or_the_new() {
    let ((fixture, mut model), objects) = (store_of(2000), Objects::default());
    let (store, rng) = (&fixture.store, &mut StdRng::seed_from_u64(2));
    publisher(store, &objects, eager(1)).publish().unwrap();
    let (mut shown, mut deaths) = (model.clone(), Vec::new());
    for (at, is_late) in (0..6 * 24).map(|round| (round / 2 % 24, round % 2 == 1)) {
        let writes = (0..12).map(|_| (rng.random_range(0..2000), Value(rng.random())));
        update(store, &mut model, &Vec::from_iter(writes));
        let (dying, count) = (objects.client(), AtomicUsize::new(0));
        dying.rule(move |_| match count.fetch_add(1, SeqCst) {
            number if number < at => Fate::Pass,
            number if number == at && is_late => Fate::FailAfter(403),
            _ => Fate::Fail(403),
        });
        let is_reported = publisher(store, &dying, eager(1)).publish().is_ok();
        deaths.extend(dying.take_calls().get(at).map(|call| (call.verb, call.path == "head")));

        let snapshot = latest(&objects);
        if is_reported || snapshot.view("t").unwrap().root() != shown.root() {
            shown = model.clone();
        }
        assert_holds(&snapshot, &shown);
        assert_sound(&objects);
    }
    for verb in [Verb::Get, Verb::Put, Verb::List, Verb::Delete] {
        assert!(deaths.contains(&(verb, false)), "{verb:?}");
    }
    assert!(deaths.contains(&(Verb::Put, true)));
    assert!(size(&objects) < 6 * live_size(store));
}

#[test]
fn a_publisher_rides_out_an_outage_and_a_lost_reply() {
    let ((fixture, mut model), objects) = (store_of(100), Objects::default());
    let mut options = Options::default();
    options.patience = Duration::from_millis(400);
    let mut publisher = Publisher::new(&fixture.store, &objects.bucket(&options), eager(1));
    let mut publish = || loop {
        match publisher.publish() {
            Err(error) if error.is_passing() => objects.rule(|_| Fate::Pass),
            outcome => break outcome.unwrap(),
        }
    };
    let lost_once = AtomicUsize::new(0);
    objects.rule(move |call| match (call.verb, &*call.path) {
        (Verb::Put, "head") if lost_once.fetch_add(1, SeqCst) == 0 => Fate::FailAfter(500),
        _ => Fate::Pass,
    });
    publish();
    assert_holds(&latest(&objects), &model);
    for (leaf, fate) in [(1, Fate::Fail(503)), (2, Fate::FailAfter(500))] {
        for path in ["head", "packs"] {
            update(&fixture.store, &mut model, &[(7, (leaf + path.len() as u64 * 10).into())]);
            objects.rule(move |call| if call.path.starts_with(path) { fate } else { Fate::Pass });
            publish();
            assert_holds(&latest(&objects), &model);
        }
    }
    assert_sound(&objects);
}

#[test]
fn of_two_publishers_one_wins_and_the_other_says_so() {
    let (dir, options) = (tempfile::tempdir().unwrap(), Options::default());
    let on_disk = Bucket::open(&format!("file://{}", dir.path().display()), &options).unwrap();
    for bucket in [on_disk, Objects::default().bucket(&options)] {
        let (fixture, mut model) = store_of(300);
        for leaf in 1000..1010 {
            let mut pair = [(); 2].map(|()| Publisher::new(&fixture.store, &bucket, eager(0)));
            pair.iter_mut().for_each(|publisher| drop(publisher.publish().unwrap()));
            update(&fixture.store, &mut model, &[(5, leaf.into())]);
            let start = Arc::new(Barrier::new(2));
            let running = pair.map(|mut publisher| {
                let start = start.clone();
                thread::spawn(move || (start.wait(), publisher.publish()).1)
            });
            let outcomes = running.map(|thread| thread.join().unwrap());
            let lost = outcomes.iter().filter(|it| matches!(it, Err(PublishError::Lost))).count();
            assert!(lost == 1 && outcomes.iter().any(Result::is_ok), "{outcomes:?}");
            assert_holds(&merkle_bucket::Reader::open(&bucket).unwrap().latest().unwrap(), &model);
            assert_eq!(bucket.check(None).unwrap().damage, []);
        }
    }
}

#[test]
fn a_publisher_that_slept_while_its_packs_were_collected_loses() {
    let ((fixture, mut model), objects) = (store_of(300), Objects::default());
    let mut options = Options::default();
    options.cache = 0;
    let mut sleeper = Publisher::new(&fixture.store, &objects.bucket(&options), eager(0));
    sleeper.publish().unwrap();
    for leaf in 1000..1010 {
        update(&fixture.store, &mut model, &[(5, leaf.into())]);
        publisher(&fixture.store, &objects, eager(0)).publish().unwrap();
    }
    let outcome = sleeper.publish();
    assert!(matches!(outcome, Err(PublishError::Lost)), "{outcome:?}");
    assert_holds(&latest(&objects), &model);
    assert_sound(&objects);
}

#[test]
fn another_store_or_a_damaged_head_is_replaced_only_by_force() {
    let ((ours, our_model), (other, other_model)) = (store_of(300), store_of(200));
    let (objects, mut force) = (Objects::default(), eager(2));
    force.force = true;
    publisher(&ours.store, &objects, eager(2)).publish().unwrap();
    let (before, watching) = (objects.sizes(), reader(&objects));
    let refused = publisher(&other.store, &objects, eager(2)).publish();
    assert!(matches!(refused, Err(PublishError::OtherStore)) && objects.sizes() == before);

    publisher(&other.store, &objects, force.clone()).publish().unwrap();
    watching.refresh().unwrap();
    assert_holds(&watching.latest().unwrap(), &other_model);
    assert_eq!(objects.sizes().len(), 2);

    objects.write("head", Some(b"rubbish"));
    let refused = publisher(&ours.store, &objects, eager(2)).publish().unwrap_err();
    assert!(refused.to_string().contains("--force"), "{refused}");
    publisher(&ours.store, &objects, force).publish().unwrap();
    watching.refresh().unwrap();
    assert_holds(&watching.latest().unwrap(), &our_model);

    // A backup is known by what it holds.
    let dir = tempfile::tempdir().unwrap();
    ours.store.backup(dir.path()).unwrap();
    publisher(&Store::open(dir.path()).unwrap(), &objects, eager(2)).publish().unwrap();
}

#[test]
fn a_publish_that_was_undone_between_two_others_is_found_only_by_its_root() {
    let ((fixture, mut model), objects) = (store_of(10), Objects::default());
    let (store, first) = (&fixture.store, model.clone());
    store.retain(9).unwrap();
    let (mut publisher, mut undone) = (publisher(store, &objects, eager(9)), model.clone());
    publisher.publish().unwrap();
    update(store, &mut undone, &[(0, 70.into())]);
    publisher.publish().unwrap();
    store.rollback(1).unwrap();
    for leaf in 80..84 {
        update(store, &mut model, &[(0, leaf.into())]);
        (leaf > 80).then(|| publisher.publish().unwrap());
    }
    assert!(latest(&objects).versions_below(u64::MAX).eq([1, 3, 4, 5]));
    assert_holds(&latest(&objects).at(1).unwrap(), &first);
    assert_holds(&latest(&objects).at_root("t", undone.root()).unwrap(), &undone);
}

#[test]
fn a_list_with_the_same_id_and_root_in_another_file_is_compared_all_the_same() {
    let objects = Objects::default();
    for items in [[1, 2], [2, 1]] {
        let fixture = Fixture::new();
        let mut txn = fixture.store.write().unwrap();
        txn.create_list("l", &HashFn::keccak256_sorted(), values(items)).unwrap();
        txn.commit().unwrap();
        publisher(&fixture.store, &objects, eager(0)).publish().unwrap();
        assert_eq!(latest(&objects).view("l").unwrap().leaf(0).unwrap(), items[0].into());
    }
}

#[test]
fn no_heads_are_no_sign_of_the_same_store() {
    let objects = Objects::default();
    publisher(&Fixture::new().store, &objects, eager(0)).publish().unwrap();
    let refused = publisher(&Fixture::new().store, &objects, eager(0)).publish();
    assert!(matches!(refused, Err(PublishError::OtherStore)));
}
