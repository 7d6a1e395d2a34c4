//! What keeping versions costs, and what reading and restoring them costs.

use anyhow::{Result, ensure};
use merkle_lmdb::Store;

use super::proofs::{one_view, view_each};
use crate::bench::{Bench, MS, NS, TREE, US, each, random_values, root, scattered, timed, update};

const KEEP: u64 = 128;
/// Commits in one run: whole rounds of pruning.
const COMMITS: usize = 34;

fn append(store: &Store) -> Result<u64> {
    let mut txn = store.write()?;
    let seed = txn.version();
    txn.tree_mut(TREE)?.extend(random_values(seed).take(1000))?;
    Ok(txn.commit()?)
}

pub fn run(bench: &mut Bench) -> Result<()> {
    commits(bench)?;
    bench.work.clear()?;
    past_proofs(bench)?;
    bench.work.clear()?;
    growth(bench)
}

fn commits(bench: &mut Bench) -> Result<()> {
    let (leaves, work) = (&*bench.leaves.clone(), &*bench.work.clone());
    let (plain, kept) = (work.store("plain", leaves)?, work.store("kept", leaves)?);
    let small = work.store("small", &leaves[..4096])?;
    [&kept, &small].into_iter().try_for_each(|store| store.retain(KEEP))?;
    let [mut for_plain, mut for_kept] = [(); 2].map(|()| scattered(1000, leaves.len()));

    // Each kind of commit first fills the history, so that every timed one also prunes.
    let fill = KEEP as usize + COMMITS;
    (0..fill).try_for_each(|_| append(&plain).and(append(&kept)).map(drop))?;
    let [without, with] = bench.race(
        "a commit of 1,000 appends",
        ("µs", US),
        [
            ("merkle, keep 0", &mut || each(0..6 * COMMITS, |_| append(&plain))),
            ("merkle, keep 128", &mut || each(0..6 * COMMITS, |_| append(&kept))),
        ],
    )?;
    bench.report.ratio("history: time of 1,000 appends against keep 0", with / without);

    let (rounds, round_trip) = (40, |store: &Store, commit: &mut dyn FnMut() -> Result<u64>| {
        let before = root(store)?;
        let (commit, version) = timed(commit)?;
        let (rollback, ()) = timed(|| Ok(store.rollback(version - 1)?))?;
        ensure!(root(store)? == before, "the rollback gave another root");
        Ok::<_, anyhow::Error>([commit, rollback])
    });
    let mean = |store: &Store, part: usize| {
        let trips = (0..rounds).map(|_| Ok(round_trip(store, &mut || append(store))?[part]));
        Ok(trips.sum::<Result<f64>>()? / f64::from(rounds))
    };
    let [commit, large, little] = bench.race(
        "rolling back a commit of 1,000 appends",
        ("µs", US),
        [
            ("merkle, that commit", &mut || mean(&kept, 0)),
            ("merkle, rollback", &mut || mean(&kept, 1)),
            ("merkle, rollback at 4,096 leaves", &mut || mean(&small, 1)),
        ],
    )?;
    bench.report.ratio("rollback: time against its commit of appends", large / commit);
    bench.report.ratio("rollback: time against the same at 4,096 leaves", large / little);

    for (writes, _) in for_plain.by_ref().take(fill).zip(for_kept.by_ref()) {
        update(&plain, &writes).and(update(&kept, &writes))?;
    }
    let [without, with] = bench.race(
        "a commit of 1,000 scattered updates, with history",
        ("ms", MS),
        [
            ("merkle, keep 0", &mut || {
                each(for_plain.by_ref().take(COMMITS), |w| update(&plain, &w))
            }),
            ("merkle, keep 128", &mut || {
                each(for_kept.by_ref().take(COMMITS), |w| update(&kept, &w))
            }),
        ],
    )?;
    ensure!(root(&plain)? == root(&kept)?, "the roots differ");
    bench.report.ratio("history: time of 1,000 updates against keep 0", with / without);

    let mean = |part: usize| {
        let trip = |w: Vec<_>| Ok(round_trip(&kept, &mut || update(&kept, &w))?[part]);
        Ok(scattered(1000, leaves.len()).take(4).map(trip).sum::<Result<f64>>()? / 4.0)
    };
    let [commit, rollback] = bench.race(
        "rolling back a commit of 1,000 scattered updates",
        ("ms", MS),
        [("merkle, that commit", &mut || mean(0)), ("merkle, rollback", &mut || mean(1))],
    )?;
    bench.report.ratio("rollback: time against its commit of updates", rollback / commit);
    Ok(())
}

fn past_proofs(bench: &mut Bench) -> Result<()> {
    let len = bench.leaves.len();
    let store = bench.work.store("past", &bench.leaves)?;
    store.retain(1000)?;
    scattered(100, len).take(1000).try_for_each(|writes| update(&store, &writes).map(drop))?;
    let newest = store.read()?.version();
    let back = |versions| one_view(&store.read()?.at(newest - versions)?, 1);
    let [now, hundred, thousand, now_alone, thousand_alone] = bench.race(
        "a random proof after 1,000 commits of 100 updates",
        ("ns", NS),
        [
            ("merkle, current", &mut || back(0)),
            ("merkle, 100 versions back", &mut || back(100)),
            ("merkle, 1,000 versions back", &mut || back(1000)),
            ("merkle, current, a snapshot for each", &mut || view_each(&store, newest, len)),
            ("merkle, 1,000 back, a snapshot for each", &mut || {
                view_each(&store, newest - 1000, len)
            }),
        ],
    )?;
    let report = &mut bench.report;
    report.ratio("past proof: time 100 back against a current one", hundred / now);
    report.ratio("past proof: time 1,000 back against a current one", thousand / now);
    report.ratio("past proof: the same, with a snapshot for each", thousand_alone / now_alone);
    Ok(())
}

fn growth(bench: &mut Bench) -> Result<()> {
    let store = bench.work.store("growth", &bench.leaves)?;
    store.retain(KEEP)?;
    let mut batches = scattered(4, bench.leaves.len());
    let mut mib_after = |commits| {
        batches.by_ref().take(commits).try_for_each(|writes| update(&store, &writes).map(drop))?;
        Ok::<_, anyhow::Error>(store.path().join("data.mdb").metadata()?.len() as f64 / 1048576.0)
    };
    let sizes = [
        ("at the start", mib_after(0)?),
        ("after 1,000", mib_after(1000)?),
        ("after 5,000", mib_after(4000)?),
        ("after 10,000", mib_after(5000)?),
    ];
    bench.report.figures("the file over commits of 4 updates, keep 128", "MiB", &sizes);
    bench.report.ratio("history: size after 10,000 commits against 5,000", sizes[3].1 / sizes[2].1);
    Ok(())
}
