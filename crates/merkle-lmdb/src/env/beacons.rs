//! Shows which loads are alive. Each holds a lock on a byte of the lock file, which the system
//! lets go when its process dies.

use std::fs::File;
use std::io;
use std::os::fd::AsRawFd;
use std::sync::{Mutex, MutexGuard, PoisonError};

/// LMDB locks the bytes at process ids.
const FIRST_BYTE: i64 = 1 << 32;

pub(crate) struct Beacons {
    /// Closing it drops LMDB's locks too, so it stays open until LMDB is about to close.
    lock_file: File,
    /// The system tells a process only of the locks of others.
    own: Mutex<Vec<u64>>,
}

impl Beacons {
    pub(super) fn new(lock_file: File) -> Self {
        Self { lock_file, own: Mutex::default() }
    }

    pub fn light(&self, id: u64) -> io::Result<()> {
        let mut own = self.own();
        self.fcntl(libc::F_SETLK, libc::F_RDLCK as _, id).map(|_| own.push(id))
    }

    pub fn put_out(&self, id: u64) {
        let mut own = self.own();
        // A load whose first commit has failed may share its id with the next.
        own.iter().position(|&other| other == id).map(|at| own.swap_remove(at));
        if !own.contains(&id) {
            // If this fails, the load's records stay until the store is closed.
            let _ = self.fcntl(libc::F_SETLK, libc::F_UNLCK as _, id);
        }
    }

    /// In doubt, it is.
    pub fn is_lit(&self, id: u64) -> bool {
        let holder = || self.fcntl(libc::F_GETLK, libc::F_WRLCK as _, id);
        self.own().contains(&id)
            || !holder().is_ok_and(|kind| kind == libc::F_UNLCK as libc::c_short)
    }

    fn own(&self) -> MutexGuard<'_, Vec<u64>> {
        self.own.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Gives the kind of lock that the call leaves in its argument.
    #[allow(unsafe_code)]
    fn fcntl(
        &self,
        command: libc::c_int,
        kind: libc::c_short,
        id: u64,
    ) -> io::Result<libc::c_short> {
        // SAFETY: `flock` holds only integers, so all zeros are one.
        let mut lock: libc::flock = unsafe { std::mem::zeroed() };
        (lock.l_type, lock.l_whence) = (kind, libc::SEEK_SET as _);
        (lock.l_start, lock.l_len) = (FIRST_BYTE + (id % (1 << 62)) as i64, 1);
        // SAFETY: both commands take a pointer to a `flock`, and `self` keeps the file open.
        match unsafe { libc::fcntl(self.lock_file.as_raw_fd(), command, &raw mut lock) } {
            -1 => Err(io::Error::last_os_error()),
            _ => Ok(lock.l_type),
        }
    }
}
