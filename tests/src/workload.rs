//! A seeded, mixed load that one process runs on a store and another on the model.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;
use std::rc::Rc;

use merkle_lmdb::{Frontier, HashFn, Result, Shape, Snapshot, Store, Value, WriteTxn};
use rand::prelude::*;

use crate::model::ModelTree;
use crate::store_model::{ModelStore, Modelled};

const TREES: [&str; 3] = ["plain", "indexed", "lean"];
const LIST: &str = "list";
/// The tree and the list that are loaded in stages.
const LOADED: [&str; 2] = ["loaded tree", "loaded list"];
/// The metadata key under which each commit leaves a mark of its own.
const MARK: &str = "mark";

/// Set in a load's seed, this leaves out the long appends, and so keeps the store's file small.
pub const LIGHT: u64 = 1 << 43;

/// One atomic change. Its numbers are taken modulo what the store then holds, so that a process
/// can start at any step.
pub enum Step {
    /// A transaction.
    Commit(Vec<Change>),
    /// Loads a tree or a list in stages, with an index, and goes on with a transaction. A tree
    /// that is there is appended to, and a list is left as it is.
    Load(usize, Vec<Value>, Vec<Change>),
    /// Goes back this many versions.
    Rollback(u64),
    /// Sets how many versions are kept.
    Retain(u64),
}

/// A part of a transaction.
pub enum Change {
    /// Changes one of the trees, making it if need be.
    Tree(usize, Edit),
    /// Replaces the list.
    List(Vec<Value>),
    /// Removes the loaded tree or list, if it is there.
    Unload(usize),
    /// Sets or removes metadata.
    Meta(Vec<u8>, Option<Vec<u8>>),
}

/// A change to a tree.
pub enum Edit {
    /// Appends leaves.
    Append(Vec<Value>),
    /// Updates leaves, if there are any.
    Update(Vec<(u64, Value)>),
    /// Cuts the tree down to a few hundred leaves.
    Truncate(u64),
    /// Prunes the tree up to there. If it is pruned further, it starts anew from a frontier there.
    Prune(u64),
}

fn shape(tree: usize) -> Shape {
    match tree {
        0 => Shape::new(HashFn::blake2b_ckb(), 2, 20).unwrap(),
        1 => Shape::new(HashFn::sha256(), 4, 9).unwrap(),
        _ => Shape::lean(HashFn::rfc6962()).unwrap(),
    }
}

fn values(rng: &mut StdRng, counts: RangeInclusive<usize>) -> Vec<Value> {
    let count = rng.random_range(counts);
    // Some repeat, for the value index, and some are zero.
    let mut value = || match rng.random_range(0..40) {
        small @ 0..4 => Value::from(small),
        // Drawn as one array, each byte would cost a word of the generator, slow in a debug build.
        _ => {
            let mut value = Value::ZERO;
            rng.fill_bytes(&mut value.0);
            value
        }
    };
    (0..count).map(|_| value()).collect()
}

impl Change {
    fn random(rng: &mut StdRng, is_light: bool) -> Self {
        let tree = rng.random_range(0..TREES.len());
        match rng.random_range(0..44) {
            // Long enough to be hashed on several threads.
            0 if !is_light => Self::Tree(tree, Edit::Append(values(rng, 8193..=9000))),
            0..13 => Self::Tree(tree, Edit::Append(values(rng, 1..=150))),
            13..21 => {
                let writes = values(rng, 1..=12).into_iter().map(|leaf| (rng.random(), leaf));
                Self::Tree(tree, Edit::Update(writes.collect()))
            }
            21..24 => Self::Tree(tree, Edit::Prune(rng.random_range(0..300))),
            24..29 => Self::Tree(tree, Edit::Truncate(rng.random_range(0..400))),
            29..33 => Self::List(values(rng, 0..=200)),
            33..37 => Self::Unload(tree % LOADED.len()),
            _ => {
                let value = vec![rng.random(); rng.random_range(0..9000)];
                Self::Meta(vec![rng.random_range(0..4)], rng.random_bool(0.7).then_some(value))
            }
        }
    }

    fn run(&self, txn: &mut WriteTxn<'_>) -> Result<()> {
        match self {
            Self::Tree(which, edit) => {
                let name = TREES[*which];
                let len = txn.open_or_create_tree(name, &shape(*which))?.len();
                if name != "plain" {
                    txn.index_values(name)?;
                }
                let mut tree = txn.tree_mut(name)?;
                let first = tree.first();
                match edit {
                    Edit::Append(leaves) => tree.extend(leaves.iter().copied()),
                    Edit::Update(_) if len == first => Ok(()),
                    Edit::Update(writes) => writes.iter().try_for_each(|&(index, leaf)| {
                        tree.update(first + index % (len - first), leaf)
                    }),
                    Edit::Truncate(to) => tree.truncate(*to.clamp(&first, &len)),
                    Edit::Prune(to) if *to >= first => tree.prune(len.min(*to)),
                    Edit::Prune(to) => {
                        let mut frontier = Frontier::new(shape(*which))?;
                        (0..*to).try_for_each(|leaf| frontier.append(leaf.into()).map(drop))?;
                        txn.remove(name)?;
                        txn.create_tree_from_frontier(name, &frontier).map(drop)
                    }
                }
            }
            Self::List(items) => {
                if txn.head(LIST)?.is_some() {
                    txn.remove(LIST)?;
                }
                txn.create_list(LIST, &HashFn::blake2b_ckb(), items.iter().copied()).map(drop)
            }
            Self::Unload(which) if txn.head(LOADED[*which])?.is_some() => {
                txn.remove(LOADED[*which])
            }
            Self::Unload(_) => Ok(()),
            Self::Meta(key, Some(value)) => txn.put_meta(key, value),
            Self::Meta(key, None) => txn.remove_meta(key).map(drop),
        }
    }

    fn model(self, store: &mut ModelStore) {
        match self {
            Self::Tree(which, edit) => {
                let empty = Modelled::Tree(ModelTree::new(shape(which)));
                let Modelled::Tree(tree) = store.named.entry(TREES[which].into()).or_insert(empty)
                else {
                    unreachable!("the list has another name")
                };
                match edit {
                    Edit::Append(leaves) => leaves.into_iter().for_each(|leaf| tree.append(leaf)),
                    Edit::Update(_) if tree.len == tree.first => {}
                    Edit::Update(writes) => {
                        let (first, held) = (tree.first, tree.len - tree.first);
                        writes.into_iter().for_each(|(i, leaf)| tree.set(first + i % held, leaf));
                    }
                    Edit::Truncate(to) => tree.truncate(to.clamp(tree.first, tree.len)),
                    Edit::Prune(to) if to >= tree.first => tree.first = tree.len.min(to),
                    Edit::Prune(to) => {
                        *tree = ModelTree::with_leaves(shape(which), (0..to).map(Value::from));
                        tree.first = to;
                    }
                }
            }
            Self::List(items) => {
                store.named.insert(LIST.into(), Modelled::List(HashFn::blake2b_ckb(), items));
            }
            Self::Unload(which) => drop(store.named.remove(LOADED[which])),
            Self::Meta(key, Some(value)) => drop(store.meta.insert(key, value)),
            Self::Meta(key, None) => drop(store.meta.remove(&key)),
        }
    }
}

impl Step {
    /// Step `number` of the load `seed`.
    pub fn new(seed: u64, number: u64) -> Self {
        let rng = &mut StdRng::seed_from_u64(seed << 20 | number);
        let mark = Change::Meta(MARK.into(), Some(number.to_string().into()));
        match rng.random_range(0..14) {
            _ if number == 0 => Self::Retain(4),
            0 => Self::Retain(rng.random_range(0..7)),
            1 => Self::Rollback(rng.random_range(1..4)),
            2 | 3 => Self::Load(rng.random_range(0..2), values(rng, 130..=330), vec![mark]),
            _ => {
                let changes =
                    (0..rng.random_range(1..6)).map(|_| Change::random(rng, seed & LIGHT != 0));
                Self::Commit(changes.chain([mark]).collect())
            }
        }
    }

    /// Runs it on a store.
    ///
    /// # Errors
    /// The store's.
    pub fn run(&self, store: &Store) -> Result<()> {
        let commit = |mut txn: WriteTxn<'_>, changes: &[Change]| {
            changes.iter().try_for_each(|change| change.run(&mut txn))?;
            txn.commit().map(drop)
        };
        match self {
            Self::Commit(changes) => commit(store.write()?, changes),
            Self::Load(which, leaves, changes) => {
                let load = match which {
                    0 => store.load_tree(LOADED[0], &shape(0))?,
                    _ if store.read()?.head(LOADED[1])?.is_some() => {
                        return commit(store.write()?, changes);
                    }
                    _ => store.load_list(LOADED[1], &HashFn::sha256(), None)?,
                };
                let mut load = load.stage_size(4096).index_values()?;
                load.extend_from_slice(leaves)?;
                commit(load.finish()?, changes)
            }
            Self::Rollback(back) => {
                let kept = store.read()?.versions();
                store.rollback(kept.end().saturating_sub(*back).max(*kept.start()))
            }
            Self::Retain(keep) => store.retain(*keep),
        }
    }
}

/// What a store should hold after some steps of a load, with its history.
#[derive(Clone)]
pub struct Expected {
    /// The load.
    pub seed: u64,
    /// How many of its steps are done.
    pub steps: u64,
    keep: u64,
    kept: BTreeMap<u64, Rc<ModelStore>>,
}

impl Expected {
    /// A new store.
    pub fn new(seed: u64) -> Self {
        Self { seed, steps: 0, keep: 0, kept: BTreeMap::from([(0, Rc::default())]) }
    }

    /// The same store a step later.
    #[must_use]
    pub fn next(&self) -> Self {
        let mut next = Self { steps: self.steps + 1, ..self.clone() };
        let (oldest, newest) = self.versions().into_inner();
        let mut store = ModelStore::clone(&self.kept[&newest]);
        let step = Step::new(self.seed, self.steps);
        if let Step::Load(which, leaves, _) = &step {
            let new = match which {
                0 => Modelled::Tree(ModelTree::new(shape(0))),
                _ => Modelled::List(HashFn::sha256(), leaves.clone()),
            };
            if let Modelled::Tree(tree) = store.named.entry(LOADED[*which].into()).or_insert(new) {
                leaves.iter().for_each(|&leaf| tree.append(leaf));
            }
        }
        match step {
            Step::Commit(changes) | Step::Load(.., changes) => {
                changes.into_iter().for_each(|change| change.model(&mut store));
                next.kept.insert(newest + 1, store.into());
            }
            Step::Rollback(back) => next.kept.retain(|&v, _| v == oldest || v + back <= newest),
            Step::Retain(keep) => next.keep = keep,
        }
        let newest = *next.versions().end();
        next.kept.retain(|version, _| version + next.keep >= newest);
        next
    }

    /// The versions that are kept.
    pub fn versions(&self) -> RangeInclusive<u64> {
        *self.kept.keys().next().unwrap()..=*self.kept.keys().last().unwrap()
    }

    /// Whether the next step is a load that commits stages.
    pub fn is_about_to_load(&self) -> bool {
        let has_list = self.kept[self.versions().end()].named.contains_key(LOADED[1]);
        matches!(Step::new(self.seed, self.steps), Step::Load(which, ..) if which == 0 || !has_list)
    }

    /// The most leaves that a tree has at any kept version.
    pub fn largest_tree(&self) -> u64 {
        let len = |named: &Modelled| if let Modelled::Tree(tree) = named { tree.len } else { 0 };
        self.kept.values().flat_map(|store| store.named.values()).map(len).max().unwrap_or(0)
    }

    /// Whether `snapshot` claims to be at this step. Steps that this does not tell apart leave
    /// the same store.
    pub fn is_step_of(&self, snapshot: &Snapshot) -> bool {
        let mark = self.kept[self.versions().end()].meta.get(MARK.as_bytes());
        (snapshot.versions(), snapshot.keep()) == (self.versions(), self.keep)
            && snapshot.meta(MARK).unwrap() == mark.map(Vec::as_slice)
    }

    /// Panics unless `store` equals this, now and at the kept version that `probe` picks.
    pub fn assert_matches(&self, store: &Store, probe: u64) {
        self.assert_matches_snapshot(store.read().unwrap(), probe);
    }

    /// The same for a snapshot, which may be an old one.
    pub fn assert_matches_snapshot(&self, snapshot: Snapshot, probe: u64) {
        assert!(self.is_step_of(&snapshot), "{snapshot:?} is not at step {}", self.steps);
        self.kept[&snapshot.version()].assert_matches(&snapshot, probe);
        let (&version, past) = self.kept.iter().nth(probe as usize % self.kept.len()).unwrap();
        if version < snapshot.version() {
            past.assert_matches(&snapshot.at(version).unwrap(), probe);
        }
    }
}
