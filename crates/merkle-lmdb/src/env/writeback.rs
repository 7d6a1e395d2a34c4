//! Keeps the disk busy while LMDB writes a large commit, so that its sync has little left to do.

use std::fs::File;
use std::time::Duration;

use crate::ticker::while_ticking;

const INTERVAL: Duration = Duration::from_millis(1);

/// Runs `commit` while another thread has the kernel write out `file`. That is only a hint: the
/// commit's own sync still makes it durable, and still sees every error.
pub(super) fn alongside<T>(file: &File, commit: impl FnOnce() -> T) -> T {
    while_ticking(INTERVAL, || start_writing(file), commit)
}

#[cfg(target_os = "linux")]
#[allow(unsafe_code)]
fn start_writing(file: &File) {
    use std::os::fd::AsRawFd;
    // SAFETY: the call takes no pointer, and `file` keeps the descriptor open. With no wait flag
    // it takes none of the file's write errors from the sync that follows.
    unsafe { libc::sync_file_range(file.as_raw_fd(), 0, 0, libc::SYNC_FILE_RANGE_WRITE) };
}

#[cfg(not(target_os = "linux"))]
fn start_writing(_: &File) {}
