//! `publish` and `restore`.

use std::io::Write;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::time::{Duration, Instant};
use std::{process, thread};

use clap::Args;
use clap::builder::RangedU64ValueParser as Between;
use merkle_bucket::{MAX_KEEP, PublishOptions, Published, Publisher};
use serde_json::json;
use signal_hook::consts::{SIGINT, SIGTERM};

use crate::context::Context;
use crate::failure::{Failure, Result};
use crate::flags;
use crate::output::say;
use crate::past::go_back;

/// Between two looks at the store, or for a signal.
const TICK: Duration = Duration::from_millis(20);
/// How long a signal waits for a last publish. Ending in the middle of one does no harm.
const LAST_TRY: Duration = Duration::from_secs(5);

#[derive(Args)]
pub struct Publish {
    /// The store's directory
    store: PathBuf,
    /// s3://BUCKET/PREFIX, or file:///DIRECTORY
    url: String,
    /// The trees and lists that readers get; without any, all of them
    #[arg(value_parser = flags::name)]
    name: Vec<String>,
    /// Publish the metadata too
    #[arg(long)]
    with_meta: bool,
    /// Go on publishing what is committed, until SIGTERM or Ctrl-C
    #[arg(long)]
    follow: bool,
    /// With --follow: the least time from one publish to the next
    #[arg(long, value_name = "SECONDS", default_value = "1", value_parser = seconds)]
    #[arg(requires = "follow")]
    interval: Duration,
    /// How many publishes before the newest stay readable [default: as before, at first 16]
    #[arg(long, value_name = "N", value_parser = Between::<usize>::from(0..=MAX_KEEP as u64))]
    keep: Option<usize>,
    /// How long garbage stays, for reads under way
    #[arg(long, value_name = "SECONDS", default_value = "300", value_parser = seconds)]
    grace: Duration,
    /// Replace what is there, even if another store published it or it is damaged
    #[arg(long)]
    force: bool,
}

impl Publish {
    pub fn run(self, context: &mut Context) -> Result<()> {
        let (store, bucket) = (context.open_to_read(&self.store)?, context.bucket(&self.url)?);
        for name in &self.name {
            go_back(store.read()?, None, Some(name))?;
        }
        let mut options = PublishOptions::default();
        (options.names, options.with_meta) = (self.name, self.with_meta);
        (options.keep, options.grace, options.force) = (self.keep, self.grace, self.force);
        let mut publisher = Publisher::new(&store, &bucket, options);
        match self.follow {
            true => follow(context, &mut publisher, self.interval),
            false => report(context, &publisher.publish()?),
        }
    }
}

fn follow(context: &mut Context, publisher: &mut Publisher, interval: Duration) -> Result<()> {
    let stop = watch_signals().map_err(|it| Failure::Unable(format!("cannot follow: {it}")))?;
    let (mut is_first, mut trouble) = (true, None);
    loop {
        let (is_last, started) = (stop.load(SeqCst), Instant::now());
        let pause = match publisher.publish() {
            Ok(published) => {
                if trouble.take().is_some() {
                    say("publishing works again");
                }
                if std::mem::take(&mut is_first) || published.puts > 0 {
                    report(context, &published)?;
                } else {
                    warn(&published);
                }
                if published.puts > 0 { interval } else { TICK }
            }
            Err(error) if error.is_passing() => {
                let cause = error.to_string();
                if trouble.as_ref() != Some(&cause) {
                    say(format_args!("warning: {cause}; trying again"));
                }
                trouble = Some(cause);
                interval.max(Duration::from_millis(250))
            }
            Err(error) => return Err(error.into()),
        };
        if is_last {
            return Ok(());
        }
        while started.elapsed() < pause && !stop.load(SeqCst) {
            thread::sleep(TICK.min(pause));
        }
    }
}

/// Gives a flag that SIGTERM or SIGINT sets. Soon after that, the process ends in any case.
fn watch_signals() -> std::io::Result<Arc<AtomicBool>> {
    let stop = Arc::new(AtomicBool::new(false));
    for signal in [SIGINT, SIGTERM] {
        signal_hook::flag::register(signal, stop.clone())?;
    }
    let seen = stop.clone();
    thread::Builder::new().spawn(move || {
        while !seen.load(SeqCst) {
            thread::sleep(TICK);
        }
        thread::sleep(LAST_TRY);
        say("warning: stopped before the last commit was published");
        process::exit(0)
    })?;
    Ok(stop)
}

fn report(context: &mut Context, published: &Published) -> Result<()> {
    let Published { version, puts, bytes, .. } = published;
    warn(published);
    context.out.line(format_args!(r#"{{"version":{version},"puts":{puts},"bytes":{bytes}}}"#))?;
    Ok(context.out.stream.flush()?)
}

fn warn(published: &Published) {
    published.warnings.iter().for_each(|warning| say(format_args!("warning: {warning}")));
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    let seconds = text.parse().ok().filter(|it| (0.0..=31_536_000.0).contains(it));
    seconds.map(Duration::from_secs_f64).ok_or("give a number of seconds, up to a year")
}

#[derive(Args)]
pub struct Restore {
    /// s3://BUCKET/PREFIX, file:///DIRECTORY, or a web server's URL for it
    url: String,
    /// Where to put the new store: a path that is missing, or an empty directory
    #[arg(value_name = "NEW")]
    new_store: PathBuf,
}

impl Restore {
    pub fn run(self, context: &mut Context) -> Result<()> {
        let path = crate::context::local(&self.new_store)?;
        let version = context.bucket(&self.url)?.restore(path, context.options())?;
        context.out.either(
            &json!({"store": path.to_string_lossy(), "version": version}),
            format_args!("{path:?} has version {version}, and each root came out as published"),
        )
    }
}
