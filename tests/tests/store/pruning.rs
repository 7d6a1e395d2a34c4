//! Pruning, frontiers and earlier lens at the edges of tiles, and the space that they take.

use merkle_core::Error::Pruned;
use merkle_lmdb::{Error, Frontier, HashFn, Shape, Value};
use merkle_tests::model::ModelTree;
use merkle_tests::store_model::assert_tree;

use crate::{commit, file_len, new_store, store_with};

#[test]
fn at_each_edge_of_a_tile_a_pruned_tree_and_one_from_a_frontier_are_the_models() {
    let hash = HashFn::sha256;
    let shapes = [
        (Shape::new(hash(), 2, 13), vec![1, 63, 64, 65, 128, 4095, 4096, 4097, 8191, 8192]),
        (Shape::lean(hash()), vec![1, 2, 63, 64, 65, 4095, 4096, 4097, 4160]),
        (Shape::new(hash(), 3, 5), vec![2, 80, 81, 82, 162, 242, 243]),
        (Shape::new(hash(), 16, 2), vec![15, 16, 17, 255, 256]),
    ];
    for (shape, edges) in shapes.map(|(shape, edges)| (shape.unwrap(), edges)) {
        let (_dir, store) = new_store();
        let len = edges[edges.len() - 1];
        let whole = ModelTree::with_leaves(shape.clone(), (0..len).map(|i| Value::from(i % 300)));
        commit(&store, |txn| txn.create_tree("t", &shape)?.extend((0..len).map(|i| whole.leaf(i))));
        for first in edges {
            let (mut early, pruned) = (whole.clone(), ModelTree { first, ..whole.clone() });
            early.truncate(first);
            let frontier = Frontier::from_entries(shape.clone(), first, early.frontier()).unwrap();
            let (name, early) = (format!("from {first}"), ModelTree { first, ..early });
            commit(&store, |txn| {
                txn.tree_mut("t")?.prune(first)?;
                assert_tree(&txn.tree("t")?.at_len(first)?, &early, first);
                let mut late = txn.create_tree_from_frontier(&name, &frontier)?;
                assert_tree(&late.read()?, &early, first);
                late.extend((first..len).map(|index| whole.leaf(index)))
            });
            for name in ["t", &name] {
                assert_tree(&store.read().unwrap().tree(name).unwrap(), &pruned, 3 * first);
            }
            commit(&store, |txn| txn.tree_mut(&name)?.truncate(first));
            assert_tree(&store.read().unwrap().tree(&name).unwrap(), &early, 1);
        }
        assert_eq!(store.check().unwrap().damage, []);
    }
}

#[test]
fn a_write_below_first_is_refused_and_the_transaction_goes_on() {
    let (_dir, store) = store_with(&[1, 2, 3, 4]);
    commit(&store, |txn| {
        let mut tree = txn.tree_mut("t")?;
        tree.prune(3)?;
        let refusals = [
            tree.update_many(&[(3, 9.into()), (2, 9.into())]),
            tree.set(0, 9.into()),
            tree.truncate(2),
            txn.create_list_from_tree("list", &HashFn::sha256(), "t").map(drop),
        ];
        for refusal in refusals {
            assert!(matches!(refusal, Err(Error::Refused { cause: Pruned { first: 3, .. }, .. })));
        }
        Ok(())
    });
    assert_tree(
        &store.read().unwrap().tree("t").unwrap(),
        &ModelTree { first: 3, ..crate::fresh(&[1, 2, 3, 4]) },
        0,
    );
}

#[test]
fn a_store_that_prunes_as_it_appends_stops_growing() {
    const BLOCK: u64 = 1000;
    let (_dir, store) = new_store();
    store.retain(4).unwrap();
    commit(&store, |txn| txn.create_tree("t", &Shape::default()).map(drop));
    commit(&store, |txn| txn.index_values("t"));
    let mut sizes = Vec::new();
    for start in (0..400 * BLOCK).step_by(BLOCK as usize) {
        commit(&store, |txn| {
            let mut tree = txn.tree_mut("t")?;
            tree.extend((start..start + BLOCK).map(|index| Value::from(index + 1)))?;
            tree.prune(start.saturating_sub(10 * BLOCK))
        });
        sizes.push(file_len(&store));
    }
    // Unpruned, the last 300 blocks would add 20 MB.
    assert!(sizes[399] - sizes[99] < 512 << 10, "{} to {}", sizes[99], sizes[399]);
    assert_eq!(store.check().unwrap().damage, []);
}
