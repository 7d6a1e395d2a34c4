//! Sizes at which writes stream through the workers, spool, or flush their buffers.

use merkle_core::MemoryList;
use merkle_lmdb::{HashFn, ListHead, Shape, Snapshot, StoreOptions, Value};
use merkle_tests::model::{ModelTree, list_nodes};
use merkle_tests::store_model::{assert_list, assert_tree};

use crate::{commit, new_store};

/// Leaves in one job.
const JOB: u64 = 8192;
/// Leaves whose roots fill a job one band up.
const UPPER_JOB: u64 = JOB * 64;

fn leaves(count: u64) -> impl Iterator<Item = Value> + Clone {
    (1..=count).map(Value::from)
}

#[test]
fn stored_lists_of_every_size_match_the_model() {
    let (_dir, store) = new_store();
    let (mut txn, hash) = (store.write().unwrap(), HashFn::blake2b_ckb());
    let edges = [4096, JOB, 2 * JOB, 3 * JOB].into_iter().flat_map(|edge| edge - 1..=edge + 1);
    for len in (0..=300).chain(edges) {
        // Zero bytes are data in a list.
        let items: Vec<_> = (0..len).map(|i| Value::from(i % 5 * i)).collect();
        let name = len.to_string();
        let mut builder = txn.list_builder(&name, &hash, Some(len)).unwrap();
        let (singles, rest) = items.split_at(items.len() / 3);
        singles.iter().try_for_each(|&item| builder.append(item)).unwrap();
        rest.chunks(37).try_for_each(|chunk| builder.extend_from_slice(chunk)).unwrap();
        builder.finish().unwrap();
        let list = txn.list(&name).unwrap();
        assert_list(&list, &hash, &items, len / 3);
        if len > 0 {
            let (memory, set) =
                (MemoryList::new(hash.clone(), &items).unwrap(), [0, len / 2, len - 1]);
            assert_eq!(list.prove_many(&set).unwrap(), memory.prove_many(&set).unwrap());
        }
    }
    txn.commit().unwrap();
    assert_eq!(store.check().unwrap().damage, []);
}

#[test]
fn a_long_list_of_unknown_length_spools_and_leaves_no_file() {
    let (dir, store) = new_store();
    let (items, hash) = (leaves(2 * UPPER_JOB + 77), HashFn::blake2b_ckb());
    commit(&store, |txn| txn.create_list("l", &hash, items.clone().filter(|_| true)).map(drop));
    let expected = list_nodes(&hash, &Vec::from_iter(items));
    let snapshot = store.read().unwrap();
    assert!(snapshot.list("l").unwrap().nodes().map(|node| node.unwrap().1).eq(expected));
    assert_eq!(std::fs::read_dir(dir.path()).unwrap().count(), 2);
}

#[test]
fn a_large_import_mixed_with_other_writes_matches_the_model() {
    let (_dir, store) = new_store();
    store.retain(2).unwrap();
    let mut model = ModelTree::with_leaves(Shape::default(), leaves(100));
    commit(&store, |txn| txn.create_tree("t", &model.shape)?.extend(leaves(100)));
    let before = model.clone();
    commit(&store, |txn| {
        let mut tree = txn.tree_mut("t")?;
        for count in [UPPER_JOB + 9 * JOB + 1, JOB - 1, 3 * JOB] {
            tree.extend(leaves(count))?;
            leaves(count).for_each(|leaf| model.append(leaf));
            // In a stored tile, in one that may still be with a worker, and past a gap.
            for index in [3, model.len - JOB - 70, model.len + 1000] {
                tree.set(index, count.into())?;
                model.set(index, count.into());
            }
        }
        Ok(())
    });
    assert_tree(&store.read().unwrap().tree("t").unwrap(), &model, 12_345);
    assert_eq!(store.check().unwrap().damage, []);
    store.rollback(1).unwrap();
    assert_tree(&store.read().unwrap().tree("t").unwrap(), &before, 1);
}

#[test]
fn more_updates_than_the_buffer_holds_keep_their_order_and_their_index() {
    let (_dir, store) = new_store();
    let mut model = ModelTree::with_leaves(Shape::default(), leaves(3 * JOB));
    commit(&store, |txn| {
        txn.create_tree("t", &model.shape)?;
        txn.index_values("t")?;
        let mut tree = txn.tree_mut("t")?;
        tree.extend(leaves(3 * JOB))?;
        for step in 0..(1 << 20) + 5000 {
            let (index, leaf) = (step * 7919 % (2 * JOB), Value::from(step % 1000));
            tree.update(index, leaf)?;
            model.set(index, leaf);
        }
        Ok(())
    });
    assert_tree(&store.read().unwrap().tree("t").unwrap(), &model, 99);
    assert_eq!(store.check().unwrap().damage, []);
}

#[test]
fn many_trees_change_in_one_transaction() {
    let (_dir, store) = new_store();
    commit(&store, |txn| {
        for leaf in leaves(3) {
            for tree in 0..100 {
                txn.open_or_create_tree(&tree.to_string(), &Shape::default())?.append(leaf)?;
            }
        }
        Ok(())
    });
    let root = ModelTree::with_leaves(Shape::default(), leaves(3)).root();
    let snapshot = store.read().unwrap();
    assert_eq!(
        snapshot.heads().filter(|head| head.as_ref().unwrap().1.root() == root).count(),
        100
    );
}

/// Such a view lists where its tiles are, and must not take those of another band, tree or version.
#[test]
fn a_long_run_of_proofs_from_one_view_stays_right() {
    let (_dir, store) = new_store();
    store.retain(1).unwrap();
    let (hash, items) = (HashFn::blake2b_ckb(), Vec::from_iter(leaves(JOB + 77)));
    let mut models = [2, 5].map(|arity| {
        let shape = Shape::new(hash.clone(), arity, 15).unwrap();
        (arity.to_string(), ModelTree::with_leaves(shape, leaves(3 * JOB + 5)))
    });
    commit(&store, |txn| {
        for (name, model) in &models {
            txn.create_tree(name, &model.shape)?.extend(leaves(model.len))?;
        }
        txn.create_list("list", &hash, items.iter().copied()).map(drop)
    });
    let before = models.clone();
    commit(&store, |txn| {
        for (name, model) in &mut models {
            // Whole tiles go, and others change.
            let writes = (1000..1400).map(|i| (i, Value::ZERO)).chain([(JOB, 1.into())]);
            for (index, leaf) in writes {
                txn.tree_mut(name)?.update(index, leaf)?;
                model.set(index, leaf);
            }
        }
        Ok(())
    });

    let scattered = |limit| (0..1000).map(move |i| i * 7919 % limit);
    for (version, models) in [(1, before), (2, models)] {
        let snapshot = store.read().unwrap().at(version).unwrap();
        for (name, model) in models {
            let (tree, levels) = (snapshot.tree(&name).unwrap(), model.levels());
            for index in scattered(4 * JOB) {
                let proof = tree.prove(index).unwrap();
                assert!(proof.siblings.levels().eq(&model.siblings(&levels, index)));
                proof.verify(&model.shape, tree.root()).unwrap();
            }
        }
        let list = snapshot.list("list").unwrap();
        let head = ListHead::new(hash.clone(), items.len() as u64, list_nodes(&hash, &items)[0]);
        for index in scattered(head.len) {
            let proof = list.prove(index).unwrap();
            assert_eq!((proof.verify(&head), proof.leaves), (Ok(()), vec![items[index as usize]]));
        }
    }
}

#[test]
fn pruned_versions_give_their_space_back() {
    let (dir, store) = new_store();
    store.retain(16).unwrap();
    commit(&store, |txn| txn.create_tree("t", &Shape::default())?.extend(leaves(JOB)));
    let size_after = |steps: std::ops::Range<u64>| {
        for step in steps {
            commit(&store, |txn| txn.tree_mut("t")?.update(step * 7919 % JOB, step.into()));
        }
        std::fs::metadata(dir.path().join("data.mdb")).unwrap().len()
    };
    // Without pruning, the second run would add over 4 MB to about 1.
    let (settled, later) = (size_after(0..100), size_after(100..600));
    assert!(later < settled + settled / 10, "{settled} bytes grew to {later}");
}

#[test]
fn snapshots_that_share_where_the_tiles_are_each_prove_their_own_commit() {
    let (dir, store) = new_store();
    store.retain(3).unwrap();
    let mut model = ModelTree::with_leaves(Shape::default(), (1..=700).map(Value::from));
    commit(&store, |txn| txn.create_tree("t", &model.shape)?.extend((1..=700).map(Value::from)));
    let assert_proves = |snapshot: &dyn Fn() -> Snapshot, model: &ModelTree| {
        let root = model.root();
        for index in (0..700).step_by(7) {
            let proof = snapshot().tree("t").unwrap().prove(index).unwrap();
            proof.verify_leaf(&model.shape, root, index, model.leaf(index)).unwrap();
        }
    };
    // Each round makes version 2 anew, in pages that the round before has freed.
    for round in 0..6 {
        let (old, old_model) = (store.read().unwrap(), model.clone());
        store.rollback(1).unwrap();
        commit(&store, |txn| txn.tree_mut("t")?.update(70, (1000 + round).into()));
        model.set(70, (1000 + round).into());
        assert_proves(&|| store.read().unwrap(), &model);
        assert_tree(&old.tree("t").unwrap(), &old_model, 70);
        let past = store.read().unwrap().at(1).unwrap();
        assert_eq!(past.tree("t").unwrap().prove(70).unwrap().leaf, 71.into());
        assert!(store.read().unwrap().list("t").is_err());
    }
    drop(store);
    let reader = StoreOptions::new().read_only(true).open(dir.path()).unwrap();
    assert_proves(&|| reader.read().unwrap(), &model);
}

#[test]
fn a_poseidon_batch_that_is_shared_among_threads_matches_the_model() {
    let (_dir, store) = new_store();
    let mut model = ModelTree::new(Shape::new(HashFn::poseidon(), 2, 12).unwrap());
    for count in [64, 65, 130, 1000] {
        let leaves = (model.len..model.len + count).map(|index| Value::from(index + 1));
        commit(&store, |txn| txn.open_or_create_tree("t", &model.shape)?.extend(leaves.clone()));
        leaves.for_each(|leaf| model.append(leaf));
        assert_eq!(store.read().unwrap().tree("t").unwrap().root(), model.root());
    }
}
