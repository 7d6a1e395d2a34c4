//! Lends a transaction or a snapshot to the calls that JavaScript makes while it is open.
//!
//! It lives in a frame further up the stack, so it ends on its own thread however the callback
//! does, even if a worker is terminated.

use std::cell::RefCell;
use std::ptr::NonNull;
use std::rc::Rc;

use merkle_lmdb::{Snapshot, WriteTxn};

use crate::failure::Result;
use crate::shared::{Handle, Identity};

#[derive(Clone)]
enum Lent {
    Txn(NonNull<WriteTxn<'static>>),
    Snapshot(Rc<Snapshot>),
    /// A call is using the transaction that is listed before this.
    InUse,
}

thread_local! {
    /// Innermost last. Only a store's last entry may be used.
    static LENT: RefCell<Vec<(Identity, Lent)>> = RefCell::default();
}

fn innermost(handle: &Handle) -> Option<Lent> {
    LENT.with_borrow(|all| all.iter().rfind(|it| it.0 == handle.identity()).map(|it| it.1.clone()))
}

fn listing<T>(handle: &Handle, lent: Lent, body: impl FnOnce() -> T) -> T {
    struct Unlist;
    impl Drop for Unlist {
        fn drop(&mut self) {
            LENT.with_borrow_mut(Vec::pop);
        }
    }
    LENT.with_borrow_mut(|all| all.push((handle.identity(), lent)));
    let _unlist = Unlist;
    body()
}

pub fn lend_txn<T>(handle: &Handle, txn: &mut WriteTxn<'_>, body: impl FnOnce() -> T) -> T {
    listing(handle, Lent::Txn(NonNull::from(txn).cast()), body)
}

pub fn lend_snapshot<T>(handle: &Handle, snapshot: Snapshot, body: impl FnOnce() -> T) -> T {
    listing(handle, Lent::Snapshot(snapshot.into()), body)
}

pub fn is_writing(handle: &Handle) -> bool {
    matches!(innermost(handle), Some(Lent::Txn(_)))
}

/// What this thread has open on a store.
pub enum Current<'a, 's> {
    Txn(&'a mut WriteTxn<'s>),
    Snapshot(&'a Snapshot),
}

#[allow(unsafe_code)]
pub fn with_current<T>(
    handle: &Handle,
    work: impl FnOnce(Option<Current<'_, '_>>) -> Result<T>,
) -> Result<T> {
    match innermost(handle) {
        Some(Lent::Txn(mut txn)) => listing(handle, Lent::InUse, || {
            // SAFETY: the pointer is listed only during `lend_txn`, which is on this thread's stack
            // and has the one borrow of the transaction. `InUse` hides it until `work` ends, so no
            // second reference is made. `work` takes any lifetimes, so it cannot keep the reference
            // or rely on the `'static`.
            work(Some(Current::Txn(unsafe { txn.as_mut() })))
        }),
        Some(Lent::Snapshot(snapshot)) => work(Some(Current::Snapshot(&snapshot))),
        Some(Lent::InUse) | None => work(None),
    }
}
