//! Publishing to an object store, and reading from it.

mod command;
mod credentials;
mod fixture;
#[allow(dead_code, reason = "the server's tests use the rest")]
#[path = "../server/harness.rs"]
mod harness;
mod histories;
mod publishing;
mod reading;
mod seaweed;
mod web;

use std::time::Duration;

use merkle_bucket::{Options, PublishOptions, Publisher, Reader, Snapshot};
use merkle_core::read::{Commit, Source};
use merkle_lmdb::{Store, Value};
use merkle_tests::model::ModelTree;
use merkle_tests::objects::{Objects, Verb};

use crate::harness::{Fixture, model, shape, values};

/// The depth of the tree `t`.
const DEPTH: usize = 20;

/// A store whose tree `t` holds 1 to `len`, and its model.
fn store_of(len: u64) -> (Fixture, ModelTree) {
    let fixture = Fixture::new();
    fixture.append("t", &shape(DEPTH), values(1..=len));
    (fixture, model(DEPTH, 1..=len))
}

fn update(store: &Store, model: &mut ModelTree, writes: &[(u64, Value)]) {
    let mut txn = store.write().unwrap();
    txn.tree_mut("t").unwrap().update_many(writes).unwrap();
    txn.commit().unwrap();
    writes.iter().for_each(|&(index, leaf)| model.set(index, leaf));
}

fn publisher(store: &Store, objects: &Objects, options: PublishOptions) -> Publisher {
    Publisher::new(store, &objects.bucket(&Options::default()), options)
}

/// Garbage goes as soon as it can.
fn eager(keep: usize) -> PublishOptions {
    let mut options = PublishOptions::default();
    (options.keep, options.grace) = (Some(keep), Duration::ZERO);
    options
}

fn reader(objects: &Objects) -> Reader {
    Reader::open(&objects.bucket(&Options::default())).unwrap()
}

/// What a new reader sees.
fn latest(objects: &Objects) -> Snapshot {
    reader(&objects.client()).latest().unwrap()
}

#[track_caller]
fn assert_holds(snapshot: &Snapshot, model: &ModelTree) {
    let view = snapshot.view("t").unwrap();
    assert_eq!(view.head(), model.head().into());
    assert!(view.nodes().map(Result::unwrap).map(|(at, node)| (at.0, node)).eq(model.nodes()));
}

#[track_caller]
fn assert_sound(objects: &Objects) {
    let report = objects.client().bucket(&Options::default()).check(None).unwrap();
    assert!(report.is_sound(), "{report:?}");
}

/// The requests for packs since the last call. A reader asks for the head at times of its own.
fn pack_gets(objects: &Objects) -> usize {
    objects.take_calls().iter().filter(|it| it.verb == Verb::Get && it.path != "head").count()
}
