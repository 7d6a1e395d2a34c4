//! Works on batches on all cores, and keeps their order.

use std::io;
use std::num::NonZero;
use std::sync::mpsc::sync_channel;
use std::thread::{self, Builder};

use crate::failure::{Failure, Result};

/// One thread cannot feed more than these, and each holds a few batches.
const MOST_WORKERS: usize = 32;

/// `produce` runs on a thread of its own, and passes each batch to its argument until that says
/// false. `take` gets what `work` makes of them, on this thread. The first failure ends it all.
pub fn in_order<A: Send, B: Send>(
    produce: impl FnOnce(&mut dyn FnMut(A) -> bool) -> Result<()> + Send,
    work: impl Fn(A) -> Result<B> + Sync,
    mut take: impl FnMut(B) -> Result<()>,
) -> Result<()> {
    let failed = |cause: io::Error| Failure::Unable(format!("cannot start a thread: {cause}"));
    let workers = thread::available_parallelism().map_or(1, NonZero::get).min(MOST_WORKERS);
    thread::scope(|scope| {
        // Batches go to the workers in turn, and are collected in turn. Each thread stops when
        // a neighbour hangs up.
        let (mut inputs, mut outputs, work) = (Vec::new(), Vec::new(), &work);
        for _ in 0..workers {
            let ((input, batches), (done, output)) = (sync_channel(1), sync_channel(1));
            let run = move || batches.iter().all(|batch| done.send(work(batch)).is_ok());
            Builder::new().name("worker".into()).spawn_scoped(scope, run).map_err(failed)?;
            inputs.push(input);
            outputs.push(output);
        }
        let run = move || {
            let mut turns = inputs.iter().cycle();
            produce(&mut |batch| turns.next().is_some_and(|input| input.send(batch).is_ok()))
        };
        let producer = Builder::new().name("producer".into()).spawn_scoped(scope, run);
        let producer = producer.map_err(failed)?;
        for result in outputs.iter().cycle().map_while(|output| output.recv().ok()) {
            take(result?)?;
        }
        drop(outputs);
        producer.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    })
}
