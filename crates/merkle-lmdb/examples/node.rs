//! A small node that follows a generated chain with forks.
//!
//! It joins late, from a frontier of the notes so far, and holds only the newest notes. It keeps
//! two trees, a list of transactions for each block, and its height, all in one commit a block.
//! Stop it at any point and run it again: it ends with the same roots.
//!
//! ```text
//! cargo run -p merkle-lmdb --example node -- STORE [HEIGHT]
//! ```

use std::error::Error;

use merkle_lmdb::merkle_core::Error::MayBePruned;
use merkle_lmdb::{HashFn, Shape, Snapshot, Store, Value, WriteTxn};

/// The deepest reorganisation that the node can follow.
const KEEP: u64 = 8;
/// How many notes it holds.
const RECENT: u64 = 40;
const ACCOUNTS: u64 = 64;

fn main() -> Result<(), Box<dyn Error>> {
    let mut args = std::env::args().skip(1);
    let path = args.next().ok_or("usage: node STORE [HEIGHT]")?;
    let goal: u64 = args.next().map_or(Ok(100), |text| text.parse())?;

    let store = Store::open_or_create(path)?;
    store.retain(KEEP)?;
    if store.read()?.meta("height")?.is_none() {
        join(&store)?;
    }
    // The store is the node's only memory, so a restart needs no code of its own.
    let height = Tip::read(&store.read()?)?.height;
    for best in height + 1..=goal {
        follow(&store, best)?;
    }

    let snapshot = store.read()?;
    println!("height   {}", Tip::read(&snapshot)?.height);
    println!("notes    {}", snapshot.tree("notes")?.root());
    println!("accounts {}", snapshot.tree("accounts")?.root());
    println!("first    {}", snapshot.tree("notes")?.first());
    println!("lists    {}", snapshot.heads().count() - 2);
    Ok(())
}

/// Starts at the checkpoint, which is block 0, with none of its notes.
fn join(store: &Store) -> merkle_lmdb::Result<()> {
    let (frontier, trusted_root) = chain::checkpoint()?;
    let mut txn = store.write()?;
    txn.create_tree_from_frontier("notes", &frontier)?.expect_root(trusted_root)?;
    txn.create_tree("accounts", &Shape::new(HashFn::blake2b_ckb(), 4, 3)?)?;
    txn.put_meta("height", "0")?;
    txn.put_meta("block", chain::block(0, 0)?.id)?;
    txn.commit().map(drop)
}

/// Undoes the blocks that are no longer on the best chain, then connects the ones that are.
fn follow(store: &Store, best: u64) -> Result<(), Box<dyn Error>> {
    let mut snapshot = store.read()?;
    let mut tip = Tip::read(&snapshot)?;
    while tip.height > 0 && tip.id != chain::block(tip.height, best)?.id {
        snapshot = snapshot.at_meta("height", (tip.height - 1).to_string())?;
        tip = Tip::read(&snapshot)?;
    }
    if snapshot.version() < *snapshot.versions().end() {
        store.rollback_to_meta("height", tip.height.to_string())?;
    }
    drop(snapshot);
    for height in tip.height + 1..=best {
        connect(store, &chain::block(height, best)?)?;
    }
    Ok(())
}

struct Tip {
    height: u64,
    id: Value,
}

impl Tip {
    fn read(snapshot: &Snapshot) -> Result<Self, Box<dyn Error>> {
        let (height, id) = snapshot.meta("height")?.zip(snapshot.meta("block")?).ok_or("no tip")?;
        Ok(Self { height: str::from_utf8(height)?.parse()?, id: Value(id.try_into()?) })
    }
}

fn connect(store: &Store, block: &chain::Block) -> merkle_lmdb::Result<()> {
    let mut txn = store.write()?;
    for &transaction in &block.transactions {
        // An invalid transaction stays in the block, and changes nothing.
        let mut trial = txn.savepoint()?;
        if apply(&mut trial, transaction)? {
            trial.accept()?;
        }
    }
    // In the same commit, so a rollback brings the pruned notes back.
    let mut notes = txn.tree_mut("notes")?;
    notes.prune(notes.len() - RECENT)?;

    let name = format!("block-{}", block.height);
    txn.create_list(&name, &HashFn::blake2b_ckb(), block.transactions.iter().copied())?;
    txn.put_meta("height", block.height.to_string())?;
    txn.put_meta("block", block.id)?;
    txn.commit()?;
    Ok(())
}

/// Applies a transaction, and says whether it was valid: a note may not repeat a recent one.
fn apply(txn: &mut WriteTxn<'_>, transaction: Value) -> merkle_lmdb::Result<bool> {
    let account = u64::from(transaction.0[0]) % ACCOUNTS;
    txn.tree_mut("accounts")?.set(account, transaction)?;

    let note = Value::from(u64::from(transaction.0[1]) * 2 + 1);
    let is_new = match txn.tree("notes")?.find(note).next().transpose() {
        Err(merkle_lmdb::Error::Refused { cause: MayBePruned { .. }, .. }) => true,
        found => found?.is_none(),
    };
    txn.tree_mut("notes")?.append(note)?;
    Ok(is_new)
}

/// Stands in for the network.
mod chain {
    use merkle_lmdb::{Frontier, HashFn, Shape, Value};

    /// Each stretch of this many blocks ends in a fork, which loses once it has grown to its end.
    const STRETCH: u64 = 7;
    const FORK_LEN: u64 = 3;

    pub struct Block {
        pub height: u64,
        pub id: Value,
        pub transactions: Vec<Value>,
    }

    /// What a peer says of the notes at block 0, and their root from that block's header.
    pub fn checkpoint() -> merkle_lmdb::Result<(Frontier, Value)> {
        let mut frontier = Frontier::new(Shape::default())?;
        (1..=1000).try_for_each(|note| frontier.append(Value::from(2 * note)).map(drop))?;
        let root = frontier.root();
        Ok((frontier, root))
    }

    /// The block at `height` of the best chain, as known when that chain is `best` blocks long.
    pub fn block(height: u64, best: u64) -> merkle_lmdb::Result<Block> {
        let stretch_end = height.next_multiple_of(STRETCH);
        let on_fork = height + FORK_LEN > stretch_end && best <= stretch_end;
        let hash = |text: String| HashFn::blake2b_ckb().hash_item(text.as_bytes());
        let id = hash(format!("block {height} {on_fork}"))?;
        let transactions = (0..=id.0[0] % 6).map(|i| hash(format!("transaction {i} of {id}")));
        Ok(Block { height, id, transactions: transactions.collect::<Result<_, _>>()? })
    }
}
