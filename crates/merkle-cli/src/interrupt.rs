//! Says what became of a write when Ctrl-C or SIGTERM ends the command.

use std::io::{self, IsTerminal};
use std::sync::atomic::{AtomicU8, Ordering::SeqCst};

use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::low_level::{emulate_default_handler, exit, register};

const BEFORE: u8 = 0;
const COMMITTING: u8 = 1;
const COMMITTED: u8 = 2;
const ENDING: u8 = 3;

static PHASE: AtomicU8 = AtomicU8::new(BEFORE);

/// From now on, either signal is reported before it ends the process as it would have.
#[allow(unsafe_code)]
pub fn report_signals() {
    // A terminal has just echoed `^C`, perhaps after a progress bar.
    let from = usize::from(!io::stderr().is_terminal());
    for signal in [SIGINT, SIGTERM].into_iter().filter(|&signal| !is_ignored(signal)) {
        let report = move || {
            let text = match PHASE.swap(ENDING, SeqCst) {
                BEFORE => "\nmerkle: interrupted; nothing was committed\n",
                COMMITTING => {
                    "\nmerkle: interrupted in the commit, which is whole or absent; \
                     merkle info shows which\n"
                }
                COMMITTED => "\nmerkle: interrupted after the write was committed\n",
                _ => "\n",
            };
            let text = &text.as_bytes()[from..];
            // SAFETY: the pointer and the length are those of a static string.
            unsafe { libc::write(libc::STDERR_FILENO, text.as_ptr().cast(), text.len()) };
            // A container's first process cannot die by a signal of its own.
            if std::process::id() == 1 {
                exit(128 + signal);
            }
            let _ = emulate_default_handler(signal);
        };
        // SAFETY: a handler may use atomics, `write`, `getpid` and these two ways to end, and this
        // one does nothing else. If it cannot be set, only the message is lost.
        let _ = unsafe { register(signal, report) };
    }
}

/// As under `nohup … &`, which must stay in force.
#[allow(unsafe_code)]
fn is_ignored(signal: i32) -> bool {
    // SAFETY: all zeros are a valid `sigaction`, and with no new action the call only fills it in.
    unsafe {
        let mut old: libc::sigaction = std::mem::zeroed();
        libc::sigaction(signal, std::ptr::null(), &mut old) == 0
            && old.sa_sigaction == libc::SIG_IGN
    }
}

/// Runs the command's commit, unless a signal has been answered with "nothing was committed".
pub fn committing<T, E>(commit: impl FnOnce() -> Result<T, E>) -> Result<T, E> {
    while PHASE.compare_exchange(BEFORE, COMMITTING, SeqCst, SeqCst) == Err(ENDING) {
        // The handler is ending the process, on another thread.
        std::thread::park();
    }
    let result = commit();
    let phase = if result.is_ok() { COMMITTED } else { BEFORE };
    let _ = PHASE.compare_exchange(COMMITTING, phase, SeqCst, SeqCst);
    result
}
