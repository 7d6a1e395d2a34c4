//! Counts live transactions, since the map may only be replaced while there are none.

use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use super::Env;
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

/// While it exists, the environment stays open and its map stays where it is.
pub(super) struct Ticket {
    env: Arc<Env>,
    remaps: u64,
}

impl Ticket {
    pub fn take(env: &Arc<Env>) -> Result<Self> {
        let mut state = env.gate.state();
        if state.unmapped {
            return Err(UNMAPPED);
        }
        state.live += 1;
        Ok(Self { env: env.clone(), remaps: state.remaps })
    }

    pub fn env(&self) -> &Env {
        &self.env
    }

    /// Runs `replace` once no ticket is out, unless another thread has done so since this one.
    pub fn remap(self, replace: impl FnOnce() -> heed::Result<()>) -> Result<()> {
        let (env, seen) = (self.env.clone(), self.remaps);
        drop(self);
        let mut state = env.gate.state();
        state.waiting += 1;
        let busy = |state: &mut State| state.live > 0 && state.remaps == seen;
        let waited = env.gate.idle.wait_timeout_while(state, PATIENCE, busy);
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
        env.gate.idle.notify_all();
        Ok(())
    }
}

impl Drop for Ticket {
    fn drop(&mut self) {
        let mut state = self.env.gate.state();
        state.live -= 1;
        if state.live == 0 && state.waiting > 0 {
            self.env.gate.idle.notify_all();
        }
    }
}
