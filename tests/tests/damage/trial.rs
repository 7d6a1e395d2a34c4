//! A copy of a data file, and what must hold of it however it is damaged.

use std::fmt::Debug;
use std::fs;
use std::path::PathBuf;

use merkle_lmdb::{Error, Head, NodeIndex, RepairReport, Snapshot, Store, Value};
use merkle_tests::watchdog::watch;
use rand::Rng;
use rand::rngs::StdRng;
use rand::seq::{IndexedRandom, SliceRandom};
use tempfile::TempDir;

use crate::sample::{Change, Contents, SAMPLE, Sample, Version, Versions, leaves};

pub struct Trial {
    dir: TempDir,
    /// What the file held before it was damaged.
    sample: &'static Sample,
    /// What was done to the file. It is printed if the test fails.
    label: String,
}

impl Drop for Trial {
    fn drop(&mut self) {
        if std::thread::panicking() {
            eprintln!("in the trial: {}", self.label);
        }
    }
}

impl Trial {
    pub fn new(label: impl Into<String>, file: &[u8]) -> Self {
        Self::of(&SAMPLE, label, file)
    }

    pub fn of(sample: &'static Sample, label: impl Into<String>, file: &[u8]) -> Self {
        watch();
        let trial = Self { dir: tempfile::tempdir().unwrap(), sample, label: label.into() };
        fs::create_dir(trial.path()).unwrap();
        fs::write(trial.path().join("data.mdb"), file).unwrap();
        trial
    }

    pub fn path(&self) -> PathBuf {
        self.dir.path().join("store")
    }

    pub fn file(&self) -> Vec<u8> {
        fs::read(self.path().join("data.mdb")).unwrap()
    }

    /// Repairs a copy of the sample. That must give the sample back, or else leave no store.
    pub fn repair(&self, store: &Store) -> Result<RepairReport, Error> {
        let (before, target) = (self.file(), self.dir.path().join("repaired"));
        let result = store.repair(&target);
        assert!(self.file() == before, "repair changed the damaged file");
        let report = result.inspect_err(|_| assert!(!target.exists()))?;

        let repaired = Store::open(target).unwrap();
        assert_eq!(repaired.check().unwrap().damage, []);
        assert!(report.rebuilt.iter().eq(self.sample.newest().named.keys()));
        let mut versions = self.sample.versions.clone();
        versions.retain(|&version, _| !report.history_dropped || version == report.version);
        assert_eq!(read_everything(&repaired, &versions), 0);
        assert!(repaired.read().unwrap().tree("dense").unwrap().has_value_index());
        Ok(report)
    }
}

/// Counts the reads that met damage.
#[derive(Default)]
struct Reads(usize);

impl Reads {
    #[track_caller]
    fn allow<T>(&mut self, result: Result<T, Error>) -> Option<T> {
        match result {
            Ok(value) => return Some(value),
            Err(Error::Damaged(_)) => self.0 += 1,
            Err(other) => panic!("not the error for damage: {other}"),
        }
        None
    }

    #[track_caller]
    fn one<T: PartialEq + Debug>(&mut self, result: Result<T, Error>, expected: T) {
        if let Some(found) = self.allow(result) {
            assert_eq!(found, expected);
        }
    }

    /// The items must be right for as far as they go, and may stop short only with an error.
    #[track_caller]
    fn run<T: PartialEq + Debug>(
        &mut self,
        found: impl Iterator<Item = Result<T, Error>>,
        expected: impl IntoIterator<Item = T>,
    ) {
        let mut expected = expected.into_iter();
        for item in found {
            let Some(item) = self.allow(item) else { return };
            assert_eq!(Some(item), expected.next());
        }
        assert_eq!(None, expected.next());
    }

    fn version(&mut self, snapshot: &Snapshot, Version { model, named }: &Version) {
        self.run(snapshot.heads(), named.iter().map(|(name, it)| (name.clone(), it.head.clone())));
        let meta = model.meta.iter().map(|(key, value)| (key.clone(), &value[..]));
        self.run(snapshot.meta_with_prefix(""), meta);
        for key in ["block", "brief", "large", "a key of three groups", "never"] {
            self.one(snapshot.meta(key), model.meta.get(key.as_bytes()).map(Vec::as_slice));
        }
        for name in named.keys().map(String::as_str).chain(["gone"]) {
            self.one(snapshot.head(name), named.get(name).map(|it| it.head.clone()));
        }
        for (name, contents) in named {
            self.contents(snapshot, name, contents);
        }
    }

    fn contents(&mut self, snapshot: &Snapshot, name: &str, contents: &Contents) -> Option<()> {
        let Contents { head, nodes, leaves } = contents;
        let nodes = nodes.iter().map(|&(index, value)| (NodeIndex(index), value));
        let holders = |value| leaves.iter().filter(move |leaf| leaf.1 == value).map(|leaf| leaf.0);
        // Proofs cost hashes, so only a few leaves of each tile get one.
        let proved = leaves.iter().step_by(29);
        match head {
            Head::Tree(head) => {
                let tree = self.allow(snapshot.tree(name))?;
                self.run(tree.nodes(), nodes);
                for &(index, value) in leaves {
                    self.one(tree.leaf(index), value);
                    if tree.has_value_index() || index % 29 == 0 {
                        self.run(tree.find(value), holders(value));
                    }
                }
                for &(index, value) in proved {
                    let verdict = match head.shape.is_lean() {
                        true => tree
                            .prove_lean(index)
                            .map(|it| it.verify(head).map(|()| (it.index, it.leaf))),
                        false => tree.prove(index).map(|it| {
                            it.verify(&head.shape, head.root).map(|()| (it.index, it.leaf))
                        }),
                    };
                    let Some(verdict) = self.allow(verdict) else { continue };
                    match verdict {
                        Ok(proved) => assert_eq!(proved, (index, value)),
                        Err(_) => self.0 += 1,
                    }
                }
            }
            Head::List(head) => {
                let list = self.allow(snapshot.list(name))?;
                self.run(list.nodes(), nodes);
                for &(index, value) in leaves {
                    self.one(list.leaf(index), value);
                    if list.has_value_index() || index % 29 == 0 {
                        self.run(list.find(value), holders(value));
                    }
                }
                for &(index, value) in proved {
                    let Some(proof) = self.allow(list.prove(index)) else { continue };
                    match proof.verify(head) {
                        Ok(()) => assert_eq!(proof.leaves, [value]),
                        Err(_) => self.0 += 1,
                    }
                }
            }
            _ => unreachable!(),
        }
        Some(())
    }
}

/// Each read of each version must give the right answer or report damage. Counts the latter.
pub fn read_everything(store: &Store, versions: &Versions) -> usize {
    let mut reads = Reads::default();
    for (&number, version) in versions {
        let Some(snapshot) = reads.allow(store.read()) else { break };
        assert!(snapshot.versions().eq(versions.keys().copied()));
        for (name, Contents { head, .. }) in &version.named {
            let root_in = |it: &Version| it.named.get(name).map(|it| it.head.root());
            let newest = versions.iter().rfind(|(_, it)| root_in(it) == Some(head.root()));
            reads.one(snapshot.version_of_root(name, head.root()), newest.map(|(&at, _)| at));
        }
        reads.version(&snapshot.at(number).unwrap(), version);
    }
    reads.0
}

/// Writes to a copy of the sample, rolls back and expires. Each step must be refused or be right,
/// and so must the reads that follow. Counts the steps and reads that met damage.
pub fn write_everything(store: &Store, rng: &mut StdRng) -> usize {
    write_everything_to(&SAMPLE, store, rng)
}

/// [`write_everything`] for a copy of any sample.
pub fn write_everything_to(sample: &Sample, store: &Store, rng: &mut StdRng) -> usize {
    use Change::*;
    let mut changes = [
        Set("dense", leaves((0..400).step_by(rng.random_range(1..70)), 6)),
        Set("dense", vec![(rng.random_range(0..270), Value::ZERO)]),
        Set("sparse", leaves([0, 3, 3002, 12_007, 70_001].into_iter(), 6)),
        Set("field", leaves(2..4, 6)),
        Truncate("dense", rng.random_range(0..270)),
        Truncate("sparse", rng.random_range(0..70_000)),
        Index(["sparse", "even"].choose(rng).unwrap()),
        Prune("pruned", rng.random_range(70..=140)),
        Set("pruned", leaves(190..210, 6)),
        Remove("odd"),
        List("new", 65),
        Meta("block", Some(vec![6])),
        Meta("large", None),
    ];
    changes.shuffle(rng);
    let (mut versions, mut steps) = (sample.versions.clone(), Reads::default());
    let mut keep = 3;
    for group in changes.chunks(4) {
        let (&newest, current) = versions.last_key_value().unwrap();
        let mut model = current.model.clone();
        let Some(mut txn) = steps.allow(store.write()) else { break };
        // A step that fails must have changed nothing, or else have poisoned the transaction.
        let applied = group.iter().try_for_each(|change| change.apply(&mut txn, &mut model));
        let failed = steps.allow(applied).is_none();
        match txn.commit() {
            Err(Error::Poisoned) if failed => {}
            committed => versions.extend(steps.allow(committed).map(|at| (at, model.into()))),
        }
        let target = rng.random_range(*versions.keys().next().unwrap()..=newest);
        let newest = *versions.keys().next_back().unwrap();
        versions.retain(|&at, _| at + keep >= newest);
        match rng.random_range(0..4) {
            0 if versions.contains_key(&target)
                && steps.allow(store.rollback(target)).is_some() =>
            {
                versions.retain(|&at, _| at <= target);
            }
            1 if steps.allow(store.retain(1)).is_some() => {
                keep = 1;
                versions.retain(|&at, _| at + keep >= newest);
            }
            _ => {}
        }
    }
    steps.0 + read_everything(store, &versions)
}
