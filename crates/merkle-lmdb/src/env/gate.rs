//! Counts live transactions, since the map may only be replaced while there are none.

use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use crate::{Error, Result};

/// How long to wait for other transactions. One may be the waiting thread's own.
const PATIENCE: Duration = Duration::from_secs(5);

const UNMAPPED: Error =
    Error::MapOutgrown { cause: "there is no address space for a larger one; open it again" };

#[derive(Default)]
pub(super) struct Gate {
    state: Mutex<State>,
    idle: Condvar,
}

#[derive(Default)]
struct State {
    live: usize,
    waiting: usize,
    /// How often the map was replaced.
    remaps: u64,
    /// A replacement failed, so there is no map.
    unmapped: bool,
}

impl Gate {
    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// While it exists, LMDB's map stays where it is.
pub(super) struct Ticket {
    gate: Arc<Gate>,
    remaps: u64,
}

impl Ticket {
    pub fn take(gate: &Arc<Gate>) -> Result<Self> {
        let mut state = gate.state();
        if state.unmapped {
            return Err(UNMAPPED);
        }
        state.live += 1;
        Ok(Self { gate: gate.clone(), remaps: state.remaps })
    }

    /// Runs `replace` once no ticket is out, unless another thread has done so since this one.
    pub fn remap(self, replace: impl FnOnce() -> heed::Result<()>) -> Result<()> {
        let (gate, seen) = (self.gate.clone(), self.remaps);
        drop(self);
        let mut state = gate.state();
        state.waiting += 1;
        let busy = |state: &mut State| state.live > 0 && state.remaps == seen;
        let waited = gate.idle.wait_timeout_while(state, PATIENCE, busy);
        let mut state = waited.unwrap_or_else(PoisonError::into_inner).0;
        state.waiting -= 1;
        if state.remaps != seen {
            return Ok(());
        }
        if state.live > 0 {
            let cause = "it cannot be mapped again while a snapshot is open; drop them, and retry";
            return Err(Error::MapOutgrown { cause });
        }
        state.unmapped = replace().is_err();
        state.remaps += 1;
        gate.idle.notify_all();
        Ok(())
    }
}

impl Drop for Ticket {
    fn drop(&mut self) {
        let mut state = self.gate.state();
        state.live -= 1;
        if state.live == 0 && state.waiting > 0 {
            self.gate.idle.notify_all();
        }
    }
}
