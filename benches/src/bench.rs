//! What the groups share: the leaves, a place to work, and the way to time rivals in turn.

use std::fs::{self, File};
use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::time::Instant;

use anyhow::{Result, ensure};
use merkle_lmdb::{Shape, Store, StoreOptions, Value};
use rand::prelude::*;
use rand::rngs::SmallRng;
use tempfile::TempDir;

use crate::report::{Report, Spread};

/// The name of the tree in every store.
pub const TREE: &str = "t";

pub const NS: f64 = 1e9;
pub const US: f64 = 1e6;
pub const MS: f64 = 1e3;

/// A name, and one run that gives its seconds.
pub type Entrant<'a> = (&'a str, &'a mut dyn FnMut() -> Result<f64>);

pub struct Bench {
    pub report: Report,
    pub leaves: Rc<[Value]>,
    pub work: Rc<Workplace>,
}

impl Bench {
    pub fn new(dir: &Path, log2: u8, runs: usize) -> Result<Self> {
        let cpuinfo = fs::read_to_string("/proc/cpuinfo")?;
        let name =
            cpuinfo.lines().find_map(|line| line.strip_prefix("model name")?.split_once(": "));
        let report = Report {
            processor: name.map_or("unknown", |(_, name)| name).into(),
            cores: std::thread::available_parallelism()?.get(),
            leaves: 1 << log2,
            runs,
            tasks: Vec::new(),
            ratios: Vec::new(),
        };
        fs::create_dir_all(dir)?;
        let work = Rc::new(Workplace(TempDir::with_prefix_in("bench", dir)?));
        Ok(Self { report, leaves: random_values(0).take(1 << log2).collect(), work })
    }

    /// Runs the entrants in turn, so that a slow spell of the machine hits them all, and gives
    /// their medians. Seconds are multiplied by `scale` to make `unit`.
    pub fn race<const N: usize>(
        &mut self,
        task: &str,
        (unit, scale): (&str, f64),
        mut entrants: [Entrant<'_>; N],
    ) -> Result<[f64; N]> {
        let mut samples = [const { Vec::new() }; N];
        for _ in 0..self.report.runs {
            for ((_, run), samples) in entrants.iter_mut().zip(&mut samples) {
                samples.push(run()? * scale);
            }
        }
        let results = entrants.iter().zip(samples).map(|((who, _), runs)| Spread::of(who, runs));
        let results: Vec<_> = results.collect();
        let medians = std::array::from_fn(|i| results[i].median);
        self.report.task(task, unit, results);
        Ok(medians)
    }
}

pub struct Workplace(TempDir);

impl Workplace {
    /// A path with nothing at it, and a disk with nothing left to write.
    pub fn fresh(&self, name: &str) -> Result<PathBuf> {
        let path = self.0.path().join(name);
        if path.is_dir() {
            fs::remove_dir_all(&path)?;
        } else if path.exists() {
            fs::remove_file(&path)?;
        }
        rustix::fs::syncfs(File::open(self.0.path())?)?;
        Ok(path)
    }

    /// Removes everything.
    pub fn clear(&self) -> Result<()> {
        for entry in fs::read_dir(self.0.path())? {
            self.fresh(&entry?.file_name().to_string_lossy())?;
        }
        Ok(())
    }

    /// Writes a file of 32-byte records.
    pub fn raw_file(&self, name: &str, values: impl Iterator<Item = Value>) -> Result<PathBuf> {
        self.file(name, values.map(|value| value.0))
    }

    pub fn file<T: AsRef<[u8]>>(
        &self,
        name: &str,
        mut parts: impl Iterator<Item = T>,
    ) -> Result<PathBuf> {
        let path = self.fresh(name)?;
        let mut file = BufWriter::with_capacity(1 << 20, File::create(&path)?);
        parts.try_for_each(|part| file.write_all(part.as_ref()))?;
        file.into_inner()?.sync_all()?;
        Ok(path)
    }

    /// A new store whose tree has these leaves.
    pub fn store(&self, name: &str, leaves: &[Value]) -> Result<Store> {
        import(&StoreOptions::new(), &self.fresh(name)?, leaves)
    }
}

pub fn import(options: &StoreOptions, path: &Path, leaves: &[Value]) -> Result<Store> {
    let store = options.create(path)?;
    let mut txn = store.write()?;
    txn.create_tree(TREE, &Shape::default())?.extend_from_slice(leaves)?;
    txn.commit()?;
    Ok(store)
}

pub fn root(store: &Store) -> Result<Value> {
    Ok(store.read()?.tree(TREE)?.root())
}

/// Runs `work`, and gives its seconds and its result.
pub fn timed<T>(work: impl FnOnce() -> Result<T>) -> Result<(f64, T)> {
    let start = Instant::now();
    let result = work()?;
    Ok((start.elapsed().as_secs_f64(), result))
}

/// The seconds that `work` takes for each of `items`, on average.
pub fn each<I, T>(
    items: impl IntoIterator<Item = I>,
    mut work: impl FnMut(I) -> Result<T>,
) -> Result<f64> {
    let run = |count: u32, item| {
        work(item).map(|result| drop(std::hint::black_box(result))).map(|()| count + 1)
    };
    let (seconds, count) = timed(|| items.into_iter().try_fold(0, run))?;
    Ok(seconds / f64::from(count))
}

/// The seconds of a run, if it came to the right root.
pub fn agreed((seconds, root): (f64, Value), expected: Value) -> Result<f64> {
    ensure!(root == expected, "the roots differ: {root} and {expected}");
    Ok(seconds)
}

pub fn random_values(seed: u64) -> impl Iterator<Item = Value> {
    let mut rng = SmallRng::seed_from_u64(seed);
    std::iter::repeat_with(move || {
        let mut value = Value::ZERO;
        rng.fill_bytes(&mut value.0);
        value
    })
}

pub fn random_indexes(seed: u64, len: usize) -> impl Iterator<Item = u64> {
    let mut rng = SmallRng::seed_from_u64(seed);
    std::iter::repeat_with(move || rng.random_range(0..len as u64))
}

/// Batches of `size` scattered writes. Each entrant that takes a stream gets the same ones.
pub fn scattered(size: usize, len: usize) -> impl Iterator<Item = Vec<(u64, Value)>> {
    let mut writes = random_indexes(size as u64, len).zip(random_values(size as u64));
    std::iter::repeat_with(move || writes.by_ref().take(size).collect())
}

/// Commits updates to the tree.
pub fn update(store: &Store, writes: &[(u64, Value)]) -> Result<u64> {
    let mut txn = store.write()?;
    txn.tree_mut(TREE)?.update_many(writes)?;
    Ok(txn.commit()?)
}
