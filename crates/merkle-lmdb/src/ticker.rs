//! Does something at intervals during a call that cannot be interrupted.

use std::sync::mpsc::{RecvTimeoutError, channel};
use std::thread;
use std::time::Duration;

/// Runs `work`, while another thread runs `tick` at each `interval`. If no thread can be started,
/// there are no ticks. Not public API: it is exported for the command.
pub fn while_ticking<T>(interval: Duration, tick: impl Fn() + Send, work: impl FnOnce() -> T) -> T {
    let (done, finished) = channel::<()>();
    thread::scope(|scope| {
        let _ = thread::Builder::new().name("merkle-tick".into()).spawn_scoped(scope, move || {
            while finished.recv_timeout(interval) == Err(RecvTimeoutError::Timeout) {
                tick();
            }
        });
        let _done = done;
        work()
    })
}
