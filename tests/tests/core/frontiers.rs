//! Frontiers, their files, and trees at an earlier len.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use merkle_core::formats::{FormatError, read_frontier};
use merkle_core::{Error, Frontier, HashFn, Hasher, Shape, TreeHead, Value};
use merkle_tests::model::ModelTree;
use serde_json::{Value as Json, json};

use crate::{assert_says, h, modulus_plus, poseidon, shape, tree_of, v, values};

fn model(shape: &Shape, len: u64) -> ModelTree {
    ModelTree::with_leaves(shape.clone(), values(1..=len))
}

#[test]
fn a_frontier_has_the_models_root_and_entries_at_each_len() {
    let lean = Shape::lean(HashFn::rfc6962()).unwrap();
    for shape in [shape(2, 5), shape(3, 3).with_zero(v(2)).unwrap(), shape(16, 1), lean] {
        let mut frontier = Frontier::new(shape.clone()).unwrap();
        for len in 0..=shape.capacity().min(70) {
            let model = model(&shape, len);
            assert_eq!(
                (frontier.root(), frontier.entries()),
                (model.root(), &model.frontier()[..])
            );
            assert_eq!(tree_of(&shape, len).view().frontier().unwrap(), frontier);
            assert_eq!(
                Frontier::from_entries(shape.clone(), len, model.frontier()).unwrap(),
                frontier
            );
            match frontier.append(v(len + 1)) {
                Ok(index) => assert_eq!(index, len),
                Err(full) => assert!(matches!(full, Error::Full { .. }) && len == shape.capacity()),
            }
        }
    }
}

#[test]
fn a_frontier_that_cannot_be_one_is_refused() {
    let of = |shape, len, entries: &[Value]| Frontier::from_entries(shape, len, entries.into());
    assert_says(of(shape(2, 4), 5, &[v(1)]), "5 leaves has 2 live entries, not 1");
    assert_says(of(shape(5, 4), 13, &[v(1); 6]), "13 leaves has 5 live entries, not 6");
    assert_refused!(of(shape(2, 4), 17, &[v(1); 2]), Error::Full { .. });
    assert_refused!(of(poseidon(2, 4), 1, &[modulus_plus(0)]), Error::ValueRefused { .. });
    let mut frontier = Frontier::new(poseidon(2, 4)).unwrap();
    assert_refused!(frontier.append(modulus_plus(0)), Error::ValueRefused { .. });
    assert!(frontier.is_empty());
}

fn read(json: &Json, shape: &Shape, len: Option<u64>) -> Result<Frontier, FormatError> {
    let text = json.to_string();
    let file = read_frontier(text.as_bytes())?;
    file.frontier(file.shape.as_ref().unwrap_or(shape), file.len.or(len).unwrap())
}

#[test]
fn each_systems_form_gives_the_same_frontier() {
    let (shape, four) = (shape(2, 4), h(&[h(&[v(1), v(2)]), h(&[v(3), v(4)])]));
    let root = model(&shape, 5).root();
    // What is not live is not even read.
    let levels = json!([v(5), "stale", four, null]);
    let mut ours = json!(TreeHead::new(shape.clone(), 5, root));
    ours["frontier"] = json!([v(5), four]);
    let forms = [
        json!({"data": ours}),
        ours,
        json!({"data": {"finalized": [four, v(5)], "deposit_count": "5"}}),
        json!({"finalized": [four, v(5)], "deposit_count": 5}),
        json!({"branch": levels, "count": 5, "root": root}),
        json!({"frontier": levels, "leaf_count": 5}),
        json!({"_branch": levels, "depositCount": "0x5"}),
        json!({"filledSubtrees": levels, "nextIndex": "5"}),
        levels.clone(),
    ];
    for form in forms {
        assert_eq!(read(&form, &shape, Some(5)).unwrap().root(), root, "{form}");
    }

    let refused = |json, cause| assert_says(read(&json, &shape, Some(5)), cause);
    refused(json!([v(5), v(0), four]), "entries for 3 levels, and the tree's depth is 4");
    refused(json!({"finalized": [four], "deposit_count": 5}), "2 live entries, not 1");
    refused(json!({"finalized": [v(5), four], "deposit_count": 5, "root": root}), "not the file's");
    refused(json!({"finalized": [four, v(5)], "deposit_root": root}), "not the file's");
    refused(json!({"branch": levels, "count": 7}), "\"stale\" is not a value");
    refused(json!({"branch": levels, "count": 16}), "too few entries on level 4");
    refused(json!({"branch": levels, "count": 17}), "no more than 16");
    refused(json!({"branch": levels, "count": -1}), "-1 is not a number of leaves");
    refused(json!({"branch": levels, "count": 5, "nextIndex": 4}), "duplicate field");
    refused(json!({"branch": levels, "finalized": []}), "exactly one of");
    refused(json!({"data": {"branch": levels}, "root": v(1)}), "must be inside data");
    refused(json!({"frontier": levels, "len": 5}), "with len, and not count");
    refused(json!([v(5).0, v(0).0, four.0, v(0).0]), "32 entries on level 0");
    refused(json!("a\nb"), "expected a frontier");
}

#[test]
fn above_arity_2_a_level_has_an_array_and_poseidon_takes_decimals() {
    let shape = poseidon(3, 2);
    let three = |first| HashFn::poseidon().hash(&values(first..=first + 2)).unwrap().to_decimal();
    let levels = json!([["7", 8, "0"], [three(1), three(4)]]);
    let finalized = json!({"finalized": [three(1), three(4), "7", "8"]});
    for form in [levels, finalized] {
        assert_eq!(read(&form, &shape, Some(8)).unwrap().root(), model(&shape, 8).root());
    }
    assert_says(read(&json!(["7", three(1)]), &shape, Some(5)), "too few entries on level 0");
}

struct Counting(Arc<AtomicUsize>);

impl Hasher for Counting {
    fn id(&self) -> &str {
        "test/counting"
    }

    fn hash_groups(&self, arity: usize, children: &[Value], parents: &mut [Value]) {
        self.0.fetch_add(parents.len(), Relaxed);
        children.chunks(arity).zip(parents).for_each(|(group, parent)| *parent = h(group));
    }
}

#[test]
fn an_earlier_len_and_its_proofs_take_at_most_a_hash_a_level() {
    let count = Arc::new(AtomicUsize::new(0));
    let shape = Shape::new(HashFn::custom(Counting(count.clone())).unwrap(), 2, 14).unwrap();
    let tree = tree_of(&shape, 5000);
    for len in [0, 1, 63, 64, 65, 4095, 4096, 4097, 4999] {
        let model = model(&shape, len);
        let (root, siblings) = (model.root(), model.siblings(&model.levels(), len / 2));
        count.store(0, Relaxed);
        let view = tree.at_len(len).unwrap();
        assert_eq!(view.root(), root);
        assert!(view.prove_leaf(len / 2).unwrap().siblings.levels().eq(&siblings));
        assert!(count.load(Relaxed) <= 14, "{len}: {count:?}");
    }
}
