//! Turns a test that hangs, on whatever it waits for, into a failure.
//!
//! The helpers that start a process, a connection or a store call [`watch`], so most tests need not.

use std::collections::HashMap;
use std::io::Write;
use std::panic::Location;
use std::sync::{LazyLock, Mutex};
use std::thread::{self, ThreadId};
use std::time::{Duration, Instant};
use std::{env, fs, io, process};

/// Nothing is expected to take nearly as long, even on a loaded machine.
const DEFAULT_SECONDS: u64 = 600;

/// When and where a thread last called [`watch`].
struct Sighting {
    thread: String,
    time: Instant,
    place: &'static Location<'static>,
}

static WATCHED: LazyLock<Mutex<HashMap<ThreadId, Sighting>>> = LazyLock::new(|| {
    let seconds = env::var("MERKLE_PATIENCE").map_or(DEFAULT_SECONDS, |text| text.parse().unwrap());
    thread::spawn(move || patrol(Duration::from_secs(seconds)));
    Mutex::default()
});

/// Ends the watch when its thread ends.
struct Watch(ThreadId);

impl Drop for Watch {
    fn drop(&mut self) {
        WATCHED.lock().unwrap().remove(&self.0);
    }
}

/// From now on this thread must end, or call this again, within `MERKLE_PATIENCE` seconds.
/// Otherwise the whole test program fails, since a thread that is stuck cannot be made to panic.
#[track_caller]
pub fn watch() {
    thread_local!(static WATCH: Watch = Watch(thread::current().id()));
    let thread = thread::current().name().unwrap_or("a test's thread").into();
    let sighting = Sighting { thread, time: Instant::now(), place: Location::caller() };
    WATCHED.lock().unwrap().insert(WATCH.with(|watch| watch.0), sighting);
}

fn patrol(limit: Duration) {
    loop {
        thread::sleep(Duration::from_secs(1));
        let watched = WATCHED.lock().unwrap();
        if let Some(Sighting { thread, place, .. }) =
            watched.values().find(|sighting| sighting.time.elapsed() > limit)
        {
            // Not `eprintln!`, whose output the test harness would capture and never show.
            let _ =
                writeln!(io::stderr(), "{thread} hangs: no progress in {limit:?} since {place}");
            kill_descendants(process::id());
            process::exit(101);
        }
    }
}

/// No destructor will end them, and one that holds our output open would hang whoever reads it.
/// Without Linux's `/proc` this finds none.
#[allow(unsafe_code)]
fn kill_descendants(ancestor: u32) {
    for entry in fs::read_dir("/proc").into_iter().flatten().flatten() {
        let Ok(id) = entry.file_name().to_string_lossy().parse::<u32>() else { continue };
        let status = fs::read_to_string(entry.path().join("status")).unwrap_or_default();
        if status.contains(&format!("\nPPid:\t{ancestor}\n")) {
            // SAFETY: the call takes no pointer.
            let signal = |signal| unsafe { libc::kill(id as libc::pid_t, signal) };
            // Stopped first, so that it starts nothing more as its children die.
            signal(libc::SIGSTOP);
            kill_descendants(id);
            signal(libc::SIGKILL);
        }
    }
}
