//! Fills a staged file with records as they are, in bounded memory.

use crate::Result;
use crate::env::Env;

/// How many bytes go into one commit. Nobody sees the file until it is whole.
const BATCH: usize = 16 << 20;

pub(super) fn load(
    env: &Env,
    records: impl Iterator<Item = Result<(impl AsRef<[u8]>, impl AsRef<[u8]>)>>,
) -> Result<()> {
    let (mut txn, mut held) = (env.write()?, 0);
    for pair in records {
        let (key, record) = pair?;
        let (key, record) = (key.as_ref(), record.as_ref());
        txn.copy(key, record)?;
        held += key.len() + record.len();
        if held >= BATCH {
            txn.commit(held as u64)?;
            (txn, held) = (env.write()?, 0);
        }
    }
    txn.commit(0)
}
