//! Publishing to SeaweedFS, and reading from it and from a slow store in memory.

use std::time::Duration;

use anyhow::{Context, Result, ensure};
use futures_util::{StreamExt, TryStreamExt, stream};
use merkle_bucket::object_store::{ObjectStoreExt, PutPayload};
use merkle_bucket::{Options, PublishOptions, Publisher, Reader};
use merkle_core::read::{Commit, Source};
use merkle_lmdb::{Shape, Store};
use merkle_tests::objects::{Fate, Objects, Verb, block_on};
use merkle_tests::seaweed::{BUCKET, Seaweed};

use super::server::{load, proof};
use crate::bench::{Bench, MS, TREE, random_indexes, random_values, scattered, timed, update};
use crate::command::{Run, merkle};

const LEN: usize = 1 << 24;
const MIB: f64 = 1048576.0;

pub fn run(bench: &mut Bench) -> Result<()> {
    let Ok(s3) = Seaweed::start(&bench.work.fresh("weed")?) else {
        println!("skipped: the bucket needs SeaweedFS, as weed or in MERKLE_WEED");
        return Ok(());
    };
    let store = Store::create(bench.work.fresh("published")?)?;
    let mut load = store.load_tree(TREE, &Shape::default())?;
    load.extend_from_slice(&Vec::from_iter(random_values(5).take(LEN)))?;
    load.finish()?.commit()?;

    let objects = first_publish(bench, &s3, &store)?;
    gets(bench, &s3, &objects)?;
    later_publishes(bench, &objects, &store)?;
    drop(s3);
    slow_store(bench, &store)
}

fn publisher(store: &Store, objects: &Objects) -> Publisher {
    Publisher::new(store, &objects.bucket(&Options::default()), PublishOptions::default())
}

fn first_publish(bench: &mut Bench, s3: &Seaweed, store: &Store) -> Result<Objects> {
    let (mut heap, work) = (0f64, bench.work.clone());
    let mut publish = || {
        work.fresh("nothing")?;
        let mut command = merkle("publish", store.path())?;
        s3.set_up(&mut command).arg(format!("s3://{BUCKET}/ours")).arg("--force");
        let run = Run::of(command)?;
        heap = heap.max(run.peak_heap_mib);
        Ok(run.seconds)
    };
    publish()?;
    let objects = Objects::over(s3.objects("ours"));
    let sizes = objects.sizes();
    let longest = sizes.iter().map(|it| it.1 as usize).max().unwrap_or(0);
    let noise = random_values(6).flat_map(|it| it.0).take(longest);
    let noise = PutPayload::from_iter(noise).as_ref()[0].clone();
    let mut upload = || {
        let (raw, _) = (s3.objects("raw"), work.fresh("nothing")?);
        let puts = stream::iter(&sizes).map(async |(name, size)| {
            raw.put(&name.as_str().into(), noise.slice(..*size as usize).into()).await.map(drop)
        });
        Ok(timed(|| Ok(block_on(puts.buffer_unordered(4).try_collect::<()>())?))?.0)
    };
    let [ours, floor] = bench.race(
        "the first publish of 2^24 leaves",
        ("s", 1.0),
        [("merkle publish", &mut publish), ("floor: the same PUTs, 4 at a time", &mut upload)],
    )?;
    let bytes = sizes.iter().map(|it| it.1).sum::<u64>() as f64;
    let figures = [("PUTs", sizes.len() as f64), ("MiB", bytes / MIB)];
    bench.report.figures("the first publish", "", &figures);
    bench.report.ratio("bucket: first publish against the same PUTs", ours / floor);
    bench.report.ratio("bucket: MiB of heap for it", heap);
    Ok(objects)
}

fn prove(reader: &Reader, index: u64) -> Result<()> {
    let snapshot = reader.latest()?;
    let view = snapshot.view(TREE)?;
    Ok(view.prove_leaf(index)?.verify(&Shape::default(), view.root())?)
}

/// Fetches each upper tile, and one in 64 of the lowest.
fn warm(reader: &Reader) -> Result<()> {
    let tiles = Vec::from_iter((0..LEN as u64).step_by(1 << 12));
    let snapshot = reader.latest()?;
    Ok(snapshot.view(TREE)?.prove_leaves(&tiles).map(drop)?)
}

fn pack_gets(objects: &Objects) -> f64 {
    objects.take_calls().iter().filter(|it| it.verb == Verb::Get && it.path != "head").count()
        as f64
}

fn gets(bench: &mut Bench, s3: &Seaweed, objects: &Objects) -> Result<()> {
    let small = Objects::over(s3.objects("small"));
    publisher(&bench.work.store("small", &bench.leaves[..1 << 10])?, &small).publish()?;
    let start = |objects: &Objects| {
        let bucket = objects.bucket(&Options::default());
        Ok(timed(|| prove(&Reader::open(&bucket)?, 1000))?.0)
    };
    let [large, little] = bench.race(
        "a reader's start and first proof",
        ("ms", MS),
        [("2^24 leaves", &mut || start(objects)), ("2^10 leaves", &mut || start(&small))],
    )?;
    bench.report.ratio("bucket: first proof at 2^24 leaves against 2^10", large / little);

    let objects = objects.client();
    let reader = Reader::open(&objects.bucket(&Options::default()))?;
    prove(&reader, 1000)?;
    let cold = objects.take_calls().len() as f64;
    bench.report.ratio("bucket: GETs for a cold proof, of 6 bands and the head", cold);
    warm(&reader)?;
    objects.take_calls();
    random_indexes(7, LEN).take(1000).try_for_each(|index| prove(&reader, index))?;
    bench.report.ratio("bucket: GETs for a warm proof", pack_gets(&objects) / 1000.0);
    Ok(())
}

fn later_publishes(bench: &mut Bench, objects: &Objects, store: &Store) -> Result<()> {
    for size in [1, 1000] {
        let (mut publisher, mut last, mut seconds) = (publisher(store, objects), None, 0.0);
        // Past the 16 that are kept, so that the head has its full size.
        for writes in scattered(size, LEN).take(20) {
            update(store, &writes)?;
            (seconds, last) = timed(|| Ok(Some(publisher.publish()?)))?;
        }
        let (last, what) = (last.context("no publish")?, format!("a publish after {size} updated"));
        bench.report.figures(&what, "", &[("ms", seconds * MS)]);
        bench.report.ratio(&format!("bucket: PUTs for {what}"), last.puts as f64);
        bench.report.ratio(&format!("bucket: KiB for {what}"), last.bytes as f64 / 1024.0);
    }
    Ok(())
}

fn slow_store(bench: &mut Bench, store: &Store) -> Result<()> {
    const CLIENTS: usize = 128;
    const DELAY: Duration = Duration::from_millis(20);
    let (objects, mut options) = (Objects::default(), Options::default());
    publisher(store, &objects).publish()?;
    // Room for the upper tiles, and for few others.
    options.cache = 64 << 20;
    let reader = Reader::open(&objects.bucket(&options))?;
    warm(&reader)?;
    objects.rule(|_| Fate::Delay(DELAY));

    let runtime =
        tokio::runtime::Builder::new_multi_thread().worker_threads(1).enable_all().build()?;
    let listener = runtime.block_on(async { merkle_serve::listen("127.0.0.1:0") })?;
    let (address, options) = (listener.local_addr()?.to_string(), merkle_serve::Options::default());
    runtime.spawn(merkle_serve::serve(listener, reader, options, std::future::pending()));
    let (mut count, mut rates) = (200 * CLIENTS, Vec::new());
    objects.take_calls();
    for _ in 0..bench.report.runs {
        // The count picks the indexes, which must be new.
        count += CLIENTS;
        let (seconds, _) = load(&address, CLIENTS, count, LEN, proof)?;
        let gets = pack_gets(&objects) / count as f64;
        ensure!(gets > 0.9, "the cache served too many");
        rates.push((1.0 / seconds, gets));
    }
    rates.sort_by(|a, b| a.0.total_cmp(&b.0));
    let (rate, gets) = rates[rates.len() / 2];
    let figures = [("proofs a second", rate), ("GETs a proof", gets)];
    bench.report.figures("128 clients, and 20 ms for each GET", "", &figures);
    let allowed = CLIENTS as f64 / DELAY.as_secs_f64() / gets.min(1.0);
    bench.report.ratio("bucket: rate against what that delay allows", rate / allowed);
    runtime.shutdown_background();
    Ok(())
}
