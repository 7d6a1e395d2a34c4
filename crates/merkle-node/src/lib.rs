//! The native half of the Node.js package `merkle-lmdb`. Its API is the TypeScript in `js/`.
//!
//! A call is a request in JSON, with any bulk input beside it as bytes. So it holds nothing of
//! JavaScript's, and the same request runs on the caller's thread or on another.

#![cfg_attr(test, allow(dead_code, reason = "napi registers no exports in a test build"))]

mod failure;
mod lists;
mod memory;
mod pure;
mod query;
mod read;
mod scope;
mod shape;
mod shared;
mod store;
mod verify;
mod wire;
mod write;

use std::cell::RefCell;
use std::thread;

use napi::Env;
use napi::bindgen_prelude::{BufferSlice, Either, Either3, Function, Object};
use napi_derive::napi;

use crate::failure::{Failure, Result, caught};
use crate::memory::Memory;
use crate::shared::Handle;
use crate::wire::{Reply, parse};

/// JSON, bytes, or what JavaScript is to throw.
type Answer<'e> = Either3<String, BufferSlice<'e>, Failure>;

fn answer<'e>(env: &Env, outcome: Result<Reply>) -> napi::Result<Answer<'e>> {
    Ok(match outcome {
        Ok(Reply::Json(json)) => Either3::A(json),
        // Lent memory would be freed only when the event loop turns, which a long loop never lets it.
        Ok(Reply::Bytes(bytes)) => Either3::B(BufferSlice::copy_from(env, bytes)?),
        Err(failure) => Either3::C(failure),
    })
}

fn either<T>(outcome: Result<T>) -> Either<T, Failure> {
    outcome.map_or_else(Either::B, Either::A)
}

/// Answers a request that needs no store.
#[napi]
fn call<'e>(env: &Env, request: String, input: &[u8]) -> napi::Result<Answer<'e>> {
    answer(env, caught(|| parse::<pure::Request>(&request)?.run(input)))
}

/// One user's hold on a store.
#[napi]
struct NativeStore(RefCell<Option<Handle>>);

#[napi]
fn open(request: String) -> Either<NativeStore, Failure> {
    either(caught(|| Ok(NativeStore(Some(Handle::open(parse(&request)?)?).into()))))
}

#[napi]
impl NativeStore {
    fn handle(&self) -> Result<Handle> {
        self.0.borrow().clone().ok_or_else(|| Failure::new("closed", "the store is closed"))
    }

    #[napi]
    pub fn call<'e>(&self, env: &Env, request: String, input: &[u8]) -> napi::Result<Answer<'e>> {
        answer(env, caught(|| parse::<store::Request>(&request)?.run(&self.handle()?, input)))
    }

    /// It takes a thread of its own: the process could not exit while one of libuv's was at work.
    #[napi]
    pub fn call_async<'e>(
        &self,
        env: &'e Env,
        request: String,
        input: &[u8],
    ) -> napi::Result<Either<Object<'e>, Failure>> {
        // JavaScript goes on, and may change its bytes.
        let (handle, input) = (self.handle(), input.to_vec());
        let (deferred, promise) = env.create_deferred()?;
        let work = move || {
            let outcome = caught(|| parse::<store::Request>(&request)?.run(&handle?, &input));
            deferred.resolve(move |env| answer(&env, outcome));
        };
        Ok(either(match thread::Builder::new().name("merkle-async".into()).spawn(work) {
            Ok(_) => Ok(promise),
            Err(cause) => Err(Failure::new("io", format_args!("cannot start a thread: {cause}"))),
        }))
    }

    /// Runs `body` in a transaction or on a snapshot. It says whether its writes are to stay.
    #[napi]
    pub fn within(&self, request: String, body: Function<'_, (), bool>) -> Either<(), Failure> {
        let body = || body.call(()).map_err(|cause| Failure::new("internal", cause.reason));
        either(caught(|| parse::<store::Scope>(&request)?.run(&self.handle()?, body)))
    }

    #[napi]
    pub fn is_in_transaction(&self) -> bool {
        self.handle().is_ok_and(|handle| scope::is_writing(&handle))
    }

    #[napi]
    pub fn close(&self) {
        self.0.take();
    }
}

/// A tree in memory.
#[napi]
struct NativeMemory(Memory);

#[napi]
fn memory(request: String, input: &[u8]) -> Either<NativeMemory, Failure> {
    either(caught(|| Memory::new(parse(&request)?, input).map(NativeMemory)))
}

#[napi]
impl NativeMemory {
    #[napi]
    pub fn call<'e>(&mut self, env: &Env, request: String) -> napi::Result<Answer<'e>> {
        answer(env, caught(|| self.0.run(parse(&request)?)))
    }

    #[napi]
    pub fn copy(&self) -> NativeMemory {
        Self(self.0.clone())
    }
}
