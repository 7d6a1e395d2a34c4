//! `tests/fixtures/bucket-1`, which every release must read and publish over; and the layout, read
//! as `docs/bucket-layout.md` has it.

use std::fs;
use std::path::Path;

use merkle_bucket::{Options, PublishOptions};
use merkle_core::read::Commit;
use merkle_lmdb::{HashFn, Shape, Store, StoreOptions, Value};
use merkle_tests::model::ModelTree;
use merkle_tests::objects::Objects;
use merkle_tests::store_model::{ModelStore, Modelled};
use serde_json::Value as Json;

use crate::harness::{Fixture, shape, values};
use crate::histories::assert_matches;
use crate::{assert_sound, latest, publisher};

const FIXTURE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/fixtures/bucket-1");

fn with_meta() -> PublishOptions {
    let mut options = PublishOptions::default();
    options.with_meta = true;
    options
}

/// Versions 1 and 2. This must never change.
fn models() -> [ModelStore; 2] {
    let mut lean = ModelTree::with_leaves(Shape::lean(HashFn::rfc6962()).unwrap(), values(0..140));
    lean.first = 131;
    let mut sparse =
        ModelTree::new(Shape::new(HashFn::poseidon(), 5, 9).unwrap().with_zero(7.into()).unwrap());
    sparse.set(1_000_000, 1.into());
    let mut first = ModelStore::default();
    first.named.extend([
        ("lean".into(), Modelled::Tree(lean)),
        ("sparse ü".into(), Modelled::Tree(sparse)),
        (
            "t".into(),
            Modelled::Tree(ModelTree::with_leaves(shape(20), values((1..=60).chain(1..=10)))),
        ),
        ("list".into(), Modelled::List(HashFn::blake2b_ckb(), values(1..=70))),
    ]);
    first.meta.extend([(b"height".into(), b"7".into()), (vec![0, 255], vec![9; 1500])]);
    let mut second = first.clone();
    for number in 0..200 {
        second
            .named
            .insert(format!("block {number}"), Modelled::List(HashFn::sha256(), values([number])));
    }
    [first, second]
}

fn publish_models() -> (Fixture, Objects) {
    let (fixture, objects) = (Fixture::new(), Objects::default());
    fixture.store.retain(2).unwrap();
    for model in models() {
        let mut txn = fixture.store.write().unwrap();
        for (name, modelled) in &model.named {
            match modelled {
                _ if txn.head(name).unwrap().is_some() => {}
                Modelled::Tree(model) => {
                    let mut tree = txn.create_tree(name, &model.shape).unwrap();
                    model.leaves.iter().for_each(|(&index, &leaf)| tree.set(index, leaf).unwrap());
                    tree.prune(model.first).unwrap();
                }
                Modelled::List(hash, items) => {
                    drop(txn.create_list(name, hash, items.clone()).unwrap())
                }
            }
        }
        model.meta.iter().for_each(|(key, value)| txn.put_meta(key, value).unwrap());
        txn.index_values("t").unwrap();
        txn.commit().unwrap();
        publisher(&fixture.store, &objects, with_meta()).publish().unwrap();
    }
    (fixture, objects)
}

/// Goes on to publish a version 3 with `garbage` bytes, a version 4 that does not follow it, and
/// version 2 again.
fn publish_rollbacks(garbage: usize) -> Objects {
    let (Fixture { store, .. }, objects) = &publish_models();
    let mut publisher = publisher(store, objects, with_meta());
    let mut txn = store.write().unwrap();
    txn.put_meta("height", vec![8; garbage]).unwrap();
    txn.tree_mut("t").unwrap().set(69, 1234.into()).unwrap();
    txn.commit().unwrap();
    publisher.publish().unwrap();
    store.rollback(2).unwrap();
    for height in ["8", "9"] {
        let mut txn = store.write().unwrap();
        txn.put_meta("height", height).unwrap();
        txn.commit().unwrap();
    }
    publisher.publish().unwrap();
    store.rollback(2).unwrap();
    publisher.publish().unwrap();
    objects.clone()
}

fn fixture() -> Objects {
    if std::env::var_os("MERKLE_WRITE_FIXTURE").is_some() && !Path::new(FIXTURE).exists() {
        // With too little garbage no sweep starts, and with too much it ends at once.
        let is_sweeping = |it: &Objects| open_head(it).json["garbage"]["sweep"].is_object();
        let objects = (1..100).map(|kb| publish_rollbacks(kb << 10)).find(is_sweeping).unwrap();
        fs::create_dir_all(format!("{FIXTURE}/packs")).unwrap();
        for (name, _) in objects.sizes() {
            fs::write(format!("{FIXTURE}/{name}"), objects.read(&name)).unwrap();
        }
    }
    let (objects, packs) = (Objects::default(), fs::read_dir(format!("{FIXTURE}/packs")).unwrap());
    let packs = packs.map(|file| format!("packs/{}", file.unwrap().file_name().display()));
    for name in packs.chain(["head".into()]) {
        objects.write(&name, Some(&fs::read(format!("{FIXTURE}/{name}")).unwrap()));
    }
    objects
}

#[test]
fn the_fixture_has_a_branch_a_rollback_and_garbage() {
    let objects = fixture();
    let Head { json, catalogues, .. } = open_head(&objects);
    assert_eq!(open(&objects, &catalogues[0]).1[0], 1, "a branch");
    assert_eq!(json["versions"], serde_json::json!([2, 4, 3, 2, 1]));
    assert_eq!(json["undone"][2], true);
    assert!(json["garbage"]["sweep"].is_object() && json["garbage"]["doomed"].is_object());
}

#[test]
fn the_fixture_is_read_restored_and_published_over() {
    let (objects, [first, mut second]) = (fixture(), models());
    assert_matches(&latest(&objects), &second);
    assert_matches(&latest(&objects).at(1).unwrap(), &first);
    assert!(latest(&objects).view("t").unwrap().has_value_index());

    let dir = tempfile::tempdir().unwrap();
    objects.bucket(&Options::default()).restore(dir.path(), &StoreOptions::new()).unwrap();
    let store = Store::open(dir.path()).unwrap();
    second.assert_matches(&store.read().unwrap(), 5);
    let Some(Modelled::Tree(tree)) = second.named.get_mut("t") else { unreachable!() };
    crate::update(&store, tree, &[(3, 99.into())]);
    publisher(&store, &objects, with_meta()).publish().unwrap();
    assert_matches(&latest(&objects), &second);
    assert_matches(&latest(&objects).at(1).unwrap(), &first);
    assert_sound(&objects);
}

#[test]
fn a_later_layout_is_neither_read_nor_built_on() {
    let (_, objects) = publish_models();
    let mut head = objects.read("head");
    let end = head.len() - 16;
    head[16] = 2;
    let digest = blake3::hash(&head[..end]);
    head[end..].copy_from_slice(&digest.as_bytes()[..16]);
    objects.write("head", Some(&head));
    let refused = objects.bucket(&Options::default()).check(None).unwrap_err().to_string();
    assert!(refused.contains("has layout 2") && refused.contains("upgrade"), "{refused}");
    let refused = publisher(&Fixture::new().store, &objects, with_meta()).publish().unwrap_err();
    assert!(refused.to_string().contains("has layout 2"), "{refused}");
}

/// The first format's index is of another kind, and is built anew for the bucket.
#[test]
fn a_store_of_the_first_format_is_published_with_its_index_and_left_as_it_is() {
    let (dir, objects) = (tempfile::tempdir().unwrap(), Objects::default());
    let released = fs::read(concat!(env!("CARGO_MANIFEST_DIR"), "/fixtures/format-1.mdb")).unwrap();
    fs::write(dir.path().join("data.mdb"), &released).unwrap();
    let (store, mut options) = (Store::open(dir.path()).unwrap(), with_meta());
    let stored = store.read().unwrap();
    let names = stored.heads().map(|it| it.unwrap().0).filter(|name| name != "own");
    options.names = names.collect();
    publisher(&store, &objects, options.clone()).publish().unwrap();
    let (snapshot, mut indexed) = (latest(&objects), 0);
    for name in &options.names {
        let (ours, theirs) = (snapshot.view(name).unwrap(), stored.view(name).unwrap());
        assert!(ours.nodes().map(Result::unwrap).eq(theirs.nodes().map(Result::unwrap)));
        assert!(
            ours.find(5.into()).map(Result::unwrap).eq(theirs.find(5.into()).map(Result::unwrap))
        );
        indexed += usize::from(ours.has_value_index());
    }
    assert!(indexed > 0);
    assert_sound(&objects);
    assert!(fs::read(dir.path().join("data.mdb")).unwrap() == released);
}

fn number(bytes: &mut &[u8]) -> usize {
    let low = usize::from(*bytes.split_off_first().unwrap());
    if low < 128 { low } else { low - 128 + 128 * number(bytes) }
}

/// A blob's children, fetched and checked, and its body.
fn open(objects: &Objects, mut blob: &[u8]) -> (Vec<Vec<u8>>, Vec<u8>) {
    let children = Vec::from_iter((0..number(&mut blob)).map(|_| {
        let (tag, digest) = blob.split_off(..24).unwrap().split_at(8);
        let [publish, part, offset, len, ..] = [(); 7].map(|()| number(&mut blob));
        let tag = u64::from_be_bytes(tag.try_into().unwrap());
        let child =
            &objects.read(&format!("packs/{publish:016x}-{tag:016x}-{part:x}"))[offset..][..len];
        assert_eq!(&blake3::hash(child).as_bytes()[..16], digest);
        child.to_vec()
    }));
    (children, blob.into())
}

/// Each key of a table, with the blobs that it links to.
fn table(objects: &Objects, page: &[u8]) -> Vec<(Vec<u8>, Vec<Vec<u8>>)> {
    let (mut children, body) = open(objects, page);
    let (mut rest, mut items) = (&body[1..], Vec::new());
    while !rest.is_empty() {
        let [key, _value] = [(); 2].map(|()| {
            let len = number(&mut rest);
            rest.split_off(..len).unwrap().to_vec()
        });
        let linked = Vec::from_iter(children.drain(..number(&mut rest)));
        items.extend(if body[0] == 1 { table(objects, &linked[0]) } else { vec![(key, linked)] });
    }
    items
}

struct Head {
    json: Json,
    catalogues: Vec<Vec<u8>>,
    /// Its copy of the first catalogue.
    copy: Vec<u8>,
}

fn open_head(objects: &Objects) -> Head {
    let head = objects.read("head");
    let (head, digest) = head.split_at(head.len() - 16);
    assert_eq!(&blake3::hash(head).as_bytes()[..16], digest);
    let (catalogues, body) = open(objects, head.strip_prefix(b"merkle-bucket\0\0\0\x01").unwrap());
    let (json, copy) = body.split_at(body.iter().position(|&byte| byte == b'\n').unwrap());
    Head { json: serde_json::from_slice(json).unwrap(), catalogues, copy: copy[1..].into() }
}

#[test]
fn what_is_published_is_as_the_docs_say() {
    let ((_, objects), [_, model]) = (publish_models(), models());
    let Head { json, catalogues, copy } = open_head(&objects);
    assert_eq!(json["versions"], serde_json::json!([2, 1]));
    assert_eq!((catalogues.len(), &copy), (2, &catalogues[0]));

    let items = table(&objects, &catalogues[0]);
    let names = model.named.keys().map(|name| [&[0], name.as_bytes()].concat());
    let keys = names.chain(model.meta.keys().map(|key| [&[1], &key[..]].concat()));
    assert!(items.iter().map(|item| item.0.clone()).eq(keys));
    let mut tile = items.into_iter().find(|item| item.0 == b"\0t").unwrap().1.remove(0);
    for _ in 0..3 {
        tile = open(&objects, &tile).0.pop().unwrap();
    }
    let (below, last) = open(&objects, &tile);
    let leaves = Vec::from_iter(values(5..=10).into_iter().flat_map(|Value(bytes)| bytes));
    assert!(below.is_empty() && last.windows(leaves.len()).any(|bytes| bytes == leaves));
}
