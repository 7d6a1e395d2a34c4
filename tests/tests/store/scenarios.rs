//! Faults that users of other libraries met, each cut down to a small case.

use merkle_lmdb::{Error, HashFn, NodeIndex, Shape, Store, Value};
use merkle_tests::model::ModelTree;

use crate::{assert_holds, commit, fresh, new_store, store_with, values};

#[test]
fn only_nodes_that_are_not_zero_are_stored_and_clearing_frees_them() {
    let (_dir, store) = new_store();
    let shape = Shape::new(HashFn::sha256(), 2, 2).unwrap();
    let stored = || -> Vec<_> {
        let snapshot = store.read().unwrap();
        snapshot.tree("t").unwrap().nodes().map(|node| node.unwrap().0).collect()
    };
    commit(&store, |txn| txn.create_tree("t", &shape)?.extend(values(&[1, 2])));
    assert_eq!(stored(), [0, 1, 4, 6].map(NodeIndex));
    commit(&store, |txn| txn.tree_mut("t")?.update_many(&[(0, Value::ZERO), (1, Value::ZERO)]));
    assert_eq!(stored(), []);
    assert_eq!(store.read().unwrap().tree("t").unwrap().len(), 2);
}

#[test]
fn a_batch_that_clears_and_sets_puts_each_leaf_in_its_slot() {
    let (_dir, store) = store_with(&[1, 2, 3, 4]);
    let writes: Vec<_> = (0..).zip(values(&[0, 0, 0, 0, 5, 6])).collect();
    commit(&store, |txn| txn.tree_mut("t")?.set_many(&writes));
    assert_holds(&store, &[0, 0, 0, 0, 5, 6]);
}

#[test]
fn an_update_cannot_reach_a_slot_that_was_never_filled() {
    let (_dir, store) = store_with(&[1, 2, 3, 4]);
    for index in [4, 6] {
        commit(&store, |txn| {
            let message = txn.tree_mut("t")?.update(index, 9.into()).unwrap_err().to_string();
            assert!(message.contains("len is 4") && message.contains("\"t\""), "{message}");
            Ok(())
        });
        assert_holds(&store, &[1, 2, 3, 4]);
    }
    commit(&store, |txn| {
        let mut tree = txn.tree_mut("t")?;
        tree.set(6, 9.into())?;
        assert_eq!((tree.len(), tree.append(5.into())?), (7, 7));
        assert!(tree.append(6.into()).unwrap_err().to_string().contains("no more than 8"));
        Ok(())
    });
    assert_holds(&store, &[1, 2, 3, 4, 0, 0, 9, 5]);
}

#[test]
fn a_block_with_a_wrong_root_cannot_be_committed() {
    let (_dir, store) = store_with(&[1, 2]);
    let (wanted, wrong) = (fresh(&[1, 2, 3]).root(), fresh(&[1, 2, 4]).root());
    let mut txn = store.write().unwrap();
    let mut tree = txn.tree_mut("t").unwrap();
    tree.append(4.into()).unwrap();
    let message = tree.expect_root(wanted).unwrap_err().to_string();
    assert!(message.contains(&wanted.to_string()) && message.contains(&wrong.to_string()));
    assert!(matches!(txn.commit(), Err(Error::Poisoned)));
    assert_holds(&store, &[1, 2]);

    commit(&store, |txn| {
        let mut tree = txn.tree_mut("t")?;
        tree.append(3.into())?;
        tree.expect_root(wanted)
    });
    assert_holds(&store, &[1, 2, 3]);
}

#[test]
fn a_fork_replaces_the_old_chain_only_if_its_block_commits() {
    let (_dir, store) = store_with(&[1]);
    store.retain(5).unwrap();
    for leaf in [2, 3] {
        commit(&store, |txn| txn.tree_mut("t")?.append(leaf.into()).map(drop));
    }
    let fork = |leaf: u64| {
        let mut txn = store.rollback_and_write(1)?;
        let mut tree = txn.tree_mut("t")?;
        tree.append(leaf.into())?;
        let missed = tree.expect_root(fresh(&[1, 7]).root()).is_err();
        assert_eq!(txn.is_poisoned(), missed);
        txn.commit()
    };
    assert!(matches!(fork(6), Err(Error::Poisoned)));
    assert_holds(&store, &[1, 2, 3]);
    assert_eq!(fork(7).unwrap(), 2);
    assert_holds(&store, &[1, 7]);

    let snapshot = store.read().unwrap();
    assert_eq!(snapshot.version_of_root("t", fresh(&[1, 2]).root()).unwrap(), None);
    let head = snapshot.head("t").unwrap().unwrap();
    assert_eq!((head.as_tree().map(|head| head.len), head.as_list()), (Some(2), None));
    assert!(matches!(store.rollback_and_write(3), Err(Error::VersionNotKept { .. })));
    assert_eq!(store.check().unwrap().damage, []);
    store.rollback(1).unwrap();
    assert_holds(&store, &[1]);
}

#[test]
fn a_missed_or_repeated_insert_is_caught_by_its_start_index() {
    let (_dir, store) = store_with(&[1, 2]);
    let append = |start, leaf: u64| {
        let mut txn = store.write()?;
        let mut tree = txn.tree_mut("t")?;
        tree.expect_len(start)?;
        tree.append(leaf.into())?;
        txn.commit()
    };
    assert!(matches!(append(3, 4), Err(Error::UnexpectedLen { expected: 3, actual: 2, .. })));
    append(2, 3).unwrap();
    assert!(matches!(append(2, 3), Err(Error::UnexpectedLen { expected: 2, actual: 3, .. })));
    assert_holds(&store, &[1, 2, 3]);
}

#[test]
fn a_store_of_one_chain_is_not_reused_for_another() {
    let (dir, store) = store_with(&[1, 2]);
    commit(&store, |txn| txn.put_meta("chain", "1"));
    drop(store);
    let store = Store::open(dir.path()).unwrap();
    assert_eq!(store.read().unwrap().meta("chain").unwrap(), Some(&b"1"[..]));

    let mut txn = store.write().unwrap();
    txn.tree_mut("t").unwrap().append(3.into()).unwrap();
    let present = txn.savepoint().unwrap().expect_no_meta("chain");
    assert!(matches!(present, Err(Error::UnexpectedMeta { expected: None, .. })));
    let message = txn.expect_meta("chain", "5").unwrap_err().to_string();
    assert!(message.contains("\"1\"") && message.contains("\"5\""), "{message}");
    assert!(matches!(txn.commit(), Err(Error::Poisoned)));
    assert_holds(&store, &[1, 2]);
}

#[test]
fn recent_roots_survive_a_restart() {
    let (dir, store) = store_with(&[1]);
    store.retain(8).unwrap();
    commit(&store, |txn| txn.tree_mut("t")?.extend(values(&[2])));
    let saved = store.read().unwrap().tree("t").unwrap().prove(0).unwrap();
    commit(&store, |txn| txn.tree_mut("t")?.extend(values(&[3])));
    drop(store);

    let snapshot = Store::open(dir.path()).unwrap().read().unwrap();
    let roots: Vec<_> = snapshot.log("t").map(|entry| entry.unwrap().1.root()).collect();
    assert_eq!(roots, [fresh(&[1]).root(), fresh(&[1, 2]).root(), fresh(&[1, 2, 3]).root()]);
    saved.verify(&crate::small(), roots[1]).unwrap();
    saved.verify(&crate::small(), roots[2]).unwrap_err();
    assert_eq!(
        snapshot.at_root("t", roots[1]).unwrap().tree("t").unwrap().prove(0).unwrap(),
        saved
    );
}

#[test]
fn a_root_from_the_middle_of_a_batch_is_in_no_history() {
    let (_dir, store) = store_with(&[1]);
    store.retain(8).unwrap();
    commit(&store, |txn| {
        let mut tree = txn.tree_mut("t")?;
        (2..=4).try_for_each(|leaf| tree.append(leaf.into()).and_then(|_| tree.root()).map(drop))
    });
    let snapshot = store.read().unwrap();
    let version = |leaves| snapshot.version_of_root("t", fresh(leaves).root()).unwrap();
    let found = [&[1][..], &[1, 2], &[1, 2, 3], &[1, 2, 3, 4]].map(version);
    assert_eq!(found, [Some(1), None, None, Some(2)]);
}

#[test]
fn a_value_outside_the_field_gets_in_by_no_route() {
    let modulus = "21888242871839275222246405745257275088548364400416034343698204186575808495617";
    let p = Value::from_decimal(modulus).unwrap();
    let mut largest = p;
    largest.0[31] -= 1;
    let shape = Shape::new(HashFn::poseidon(), 2, 3).unwrap();
    let (_dir, store) = new_store();
    commit(&store, |txn| {
        assert!(txn.create_list("l", shape.hash(), [3.into(), p]).is_err());
        let mut tree = txn.create_tree("t", &shape)?;
        tree.extend(values(&[1, 2]))?;
        let refusals = [
            tree.append(p).map(drop),
            tree.update(0, p),
            tree.set(5, p),
            tree.extend([3.into(), p]),
            tree.extend_from_slice(&[3.into(), p]),
            tree.set_many(&[(2, 3.into()), (3, p)]),
        ];
        for refusal in refusals {
            assert!(refusal.unwrap_err().to_string().contains("modulus"));
        }
        tree.append(largest).map(drop)
    });
    let model = ModelTree::with_leaves(shape, [1.into(), 2.into(), largest]);
    let snapshot = store.read().unwrap();
    assert_eq!((snapshot.tree("t").unwrap().root(), snapshot.heads().count()), (model.root(), 1));
}
