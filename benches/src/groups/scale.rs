//! Larger trees.

use std::fs::File;

use anyhow::Result;
use merkle_lmdb::{Store, StoreOptions};
use rustix::fs::{Advice, fadvise};

use super::proofs::one_view;
use crate::bench::{Bench, NS, TREE, US, each, random_indexes, random_values};
use crate::command::{Run, proc_field};
use crate::report::Reach::AtMost;

pub fn tenfold(bench: &mut Bench) -> Result<()> {
    let (len, work) = (bench.leaves.len(), &*bench.work.clone());
    let once = work.raw_file("once.raw", random_values(0).take(len))?;
    let tenfold = work.raw_file("tenfold.raw", random_values(0).take(10 * len))?;
    let paths = [work.fresh("once")?, work.fresh("tenfold")?];
    let mut heap = 0f64;
    let [small, large] = bench.race(
        "import at two sizes, whole command",
        ("ns a leaf", NS / len as f64),
        [
            ("merkle", &mut || {
                Ok(Run::load("import", &work.fresh("once")?, &once, &["--raw"])?.seconds)
            }),
            ("merkle, ten times the leaves", &mut || {
                let run = Run::load("import", &work.fresh("tenfold")?, &tenfold, &["--raw"])?;
                heap = heap.max(run.peak_heap_mib);
                Ok(run.seconds / 10.0)
            }),
        ],
    )?;
    bench.report.ratio("ten times the leaves: time a leaf", large / small, AtMost(1.5));
    bench.report.ratio("ten times the leaves: peak heap in MiB", heap, AtMost(1024.0));

    let (once, tenfold) = (Store::open(&paths[0])?, Store::open(&paths[1])?);
    let [small, large] = bench.race(
        "one random proof at two sizes",
        ("ns", NS),
        [
            ("merkle", &mut || one_view(&once.read()?, 1)),
            ("merkle, ten times the leaves", &mut || one_view(&tenfold.read()?, 1)),
        ],
    )?;
    bench.report.ratio("ten times the leaves: time a proof", large / small, AtMost(2.0));
    Ok(())
}

pub fn huge(bench: &mut Bench) -> Result<()> {
    const LEN: usize = 1 << 27;
    let (raw, path) =
        (bench.work.raw_file("raw", random_values(0).take(LEN))?, bench.work.fresh("huge")?);
    let run = Run::load("import", &path, &raw, &["--raw"])?;
    let data = File::open(path.join("data.mdb"))?;
    let figures = [
        ("ns a leaf", run.seconds * NS / LEN as f64),
        ("bytes a leaf", data.metadata()?.len() as f64 / LEN as f64),
        ("peak heap in MiB", run.peak_heap_mib),
    ];
    bench.report.figures("import of 2^27 leaves", "once", &figures);

    for read_ahead in [false, true] {
        fadvise(&data, 0, None, Advice::DontNeed)?;
        let snapshot = StoreOptions::new().read_ahead(read_ahead).open(&path)?.read()?;
        let (tree, mut indexes) = (snapshot.tree(TREE)?, random_indexes(1, LEN));
        let mut cold = |count: usize| {
            let pages = || proc_field("/proc/self/io", "read_bytes:").map(|bytes| bytes / 4096.0);
            let before = pages()?;
            let seconds = each(indexes.by_ref().take(count), |index| Ok(tree.prove(index)?))?;
            Ok::<_, anyhow::Error>(((pages()? - before) / count as f64, seconds * US))
        };
        let (first, next) = (cold(1)?, cold(1000)?);
        let figures = [
            ("pages read for the first", first.0),
            ("µs for the first", first.1),
            ("pages read for each of the next 1,000", next.0),
            ("µs for each of the next 1,000", next.1),
        ];
        let setting = if read_ahead { "read-ahead on" } else { "read-ahead off" };
        bench.report.figures("proofs at 2^27 leaves with a cold cache", setting, &figures);
    }
    Ok(())
}
