//! A process that uses the store in its one argument as it is told to: a command on each line of
//! its input, and a line of output for each, `ok [ANSWER]` or `error VARIANT: MESSAGE`.

use std::path::PathBuf;
use std::{env, io, iter};

use merkle_lmdb::{
    Durability, Error, HashFn, Load, Result, Shape, Snapshot, Store, StoreOptions, Value, WriteTxn,
};
use merkle_tests::tally;
use merkle_tests::workload::Step;

#[derive(Default)]
struct Child {
    path: PathBuf,
    options: StoreOptions,
    store: Option<Store>,
    held: Vec<Snapshot>,
    /// Whether the last `add` or `fill` failed before its commit, which then refused.
    poisoned: bool,
}

impl Child {
    fn obey(&mut self, command: &str, argument: &str) -> Result<String> {
        let number = || argument.parse::<u64>().unwrap();
        let store = || self.store.as_ref().expect("no store is open");
        let options = self.options.clone();
        match command {
            // The reply shows that the process has started.
            "wait" => {}
            "read-only" => self.options = options.read_only(true),
            "relaxed" => self.options = options.durability(Durability::Relaxed),
            "map-size" => self.options = options.map_size(number()),
            "create" => self.store = Some(options.open_or_create(&self.path)?),
            "open" => self.store = Some(options.open(&self.path)?),
            "close" => self.store = None,
            "sync" => store().sync()?,
            "backup" => store().backup(argument)?,
            "repair" => drop(store().repair(argument)?),
            "check" => assert_eq!(store().check()?.damage, []),
            "step" => {
                let (seed, step) = argument.split_once(' ').unwrap();
                Step::new(seed.parse().unwrap(), step.parse().unwrap()).run(store())?;
            }
            "add" => self.commit(|txn| tally::add(txn, number()))?,
            "fill" => self.commit(|txn| {
                let shape = Shape::new(HashFn::blake2b_ckb(), 2, number() as usize).unwrap();
                let leaves = iter::repeat_n(Value::from(1), 1 << number());
                txn.create_tree("full", &shape)?.extend(leaves)
            })?,
            "fill-in-stages" => fill_in_stages(store(), number())?.finish()?.commit().map(drop)?,
            // As if it were still at work.
            "leave-a-load" => std::mem::forget(fill_in_stages(store(), number())?),
            "append-to" => self.commit(|txn| txn.tree_mut(argument)?.append(1.into()).map(drop))?,
            "poisoned" => return Ok(self.poisoned.to_string()),
            "count" => return Ok(tally::count(&store().read()?).to_string()),
            "root" => return Ok(store().read()?.tree(argument)?.root().to_string()),
            "hold" => self.held = (0..number()).map(|_| store().read()).collect::<Result<_>>()?,
            "count-held" => return Ok(tally::count(&self.held[0]).to_string()),
            "limit-file-size" => system::limit_file_size(argument.parse().ok()),
            "limit-address-space" => system::limit_address_space(argument.parse().ok()),
            "drop-privileges" => system::drop_privileges(),
            _ => panic!("{command:?} is not a command"),
        }
        Ok(String::new())
    }

    fn commit(&mut self, change: impl FnOnce(&mut WriteTxn<'_>) -> Result<()>) -> Result<()> {
        let mut txn = self.store.as_ref().expect("no store is open").write()?;
        // It commits even after a failure, as a careless caller would.
        let (changed, committed) = (change(&mut txn), txn.commit());
        self.poisoned = matches!(committed, Err(Error::Poisoned));
        assert_eq!(changed.is_err(), self.poisoned, "{changed:?}, then {committed:?}");
        changed.and(committed.map(drop))
    }
}

/// A load of the tree that `fill` makes, with an index, not yet finished.
fn fill_in_stages(store: &Store, depth: u64) -> Result<Load<'_>> {
    let shape = Shape::new(HashFn::blake2b_ckb(), 2, depth as usize).unwrap();
    let mut load = store.load_tree("full", &shape)?.stage_size(256 << 10).index_values()?;
    load.extend(iter::repeat_n(Value::from(1), 1 << depth)).map(|()| load)
}

#[allow(unsafe_code)]
mod system {
    /// Sets the soft limit, or with `None` raises it to the hard one.
    fn limit(resource: libc::c_int, bytes: Option<u64>) {
        let mut limit = libc::rlimit { rlim_cur: 0, rlim_max: 0 };
        // SAFETY: both calls get a pointer to a live `rlimit`.
        unsafe {
            assert_eq!(libc::getrlimit(resource as _, &mut limit), 0);
            limit.rlim_cur = bytes.unwrap_or(limit.rlim_max);
            assert_eq!(libc::setrlimit(resource as _, &limit), 0);
        }
    }

    pub fn limit_file_size(bytes: Option<u64>) {
        // SAFETY: ignoring a signal installs no handler.
        unsafe { libc::signal(libc::SIGXFSZ, libc::SIG_IGN) };
        limit(libc::RLIMIT_FSIZE as _, bytes);
    }

    pub fn limit_address_space(bytes: Option<u64>) {
        limit(libc::RLIMIT_AS as _, bytes);
    }

    /// Permissions do not bind root.
    pub fn drop_privileges() {
        const NOBODY: u32 = 65534;
        // SAFETY: these calls take no pointer.
        assert!(unsafe { libc::geteuid() != 0 || libc::setuid(NOBODY) == 0 });
    }
}

fn main() {
    let mut child = Child { path: env::args_os().nth(1).unwrap().into(), ..Child::default() };
    for line in io::stdin().lines().map(Result::unwrap) {
        let (command, argument) = line.split_once(' ').unwrap_or((&line, ""));
        // One write for each line, since a kill must not split it.
        let reply = match child.obey(command, argument) {
            Ok(answer) => format!("ok {answer}\n"),
            Err(error) => {
                let debug = format!("{error:?}");
                format!("error {}: {error}\n", debug.split([' ', '(']).next().unwrap())
            }
        };
        print!("{reply}");
    }
}
