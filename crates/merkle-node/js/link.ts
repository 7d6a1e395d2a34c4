// The way to one open store: its calls, its callbacks, and the order of its async work.

import { setImmediate as nextTurn } from "node:timers/promises";
import { types } from "node:util";
import { type Bulk, copyOf, packNow } from "./bulk";
import { isUint8Array, refuse } from "./check";
import { MerkleError } from "./error";
import { type NativeStore, NO_INPUT, orThrow, reply } from "./native";
import { encode } from "./wire";

/** A request, and its bulk input if it has any. */
export type Call = [request: object | string, input?: Bulk];

const MUST_BE_SYNC = "the function must be synchronous; await what it needs first";

/** 32 KiB of arguments. */
const HEADROOM = new Array<number>(4096).fill(0);

export class Link {
  readonly #native: NativeStore;
  #isOpen = true;
  /** The async calls that have not ended. */
  #pending = 0;
  /** The last of those that writes. It never rejects. */
  #lastWrite: Promise<void> | undefined;

  constructor(native: NativeStore) {
    this.#native = native;
  }

  get isInTransaction(): boolean {
    return this.#native.isInTransaction();
  }

  #checkOpen(): void {
    if (!this.#isOpen) throw new MerkleError("closed", "the store is closed");
  }

  now<T>([request, input]: Call): T {
    this.#checkOpen();
    return reply(this.#native.call(encode(request), input ? packNow(input) : NO_INPUT));
  }

  /** Starts once the earlier async writes have ended. */
  later<T>(prepare: () => Call, writes = true): Promise<T> {
    // A rejection could not stop the transaction from committing, so this one is thrown.
    if (this.isInTransaction)
      throw new MerkleError("bad_request", "an async call cannot be part of a transaction");
    const result = this.#run<T>(prepare, this.#lastWrite);
    if (!writes) return result;
    const ended: Promise<void> = Promise.allSettled([this.#lastWrite, result]).then(() => {
      if (this.#lastWrite === ended) this.#lastWrite = undefined;
    });
    this.#lastWrite = ended;
    // A promise of the caller's own, so that a failure which nobody handles is reported.
    return ended.then(() => result);
  }

  async #run<T>(prepare: () => Call, previous: Promise<void> | undefined): Promise<T> {
    this.#checkOpen();
    const [request, input] = prepare();
    const json = encode(request);
    // If nothing is ahead, Rust copies a buffer at once.
    const held = !previous && isUint8Array(input?.items) ? input.items : copyOf(input?.items);
    this.#pending++;
    try {
      if (previous) await previous;
      const packing = input?.pack(held);
      let step = packing?.next();
      for (; step && !step.done; step = packing?.next()) await nextTurn();
      return reply<T>(await orThrow(this.#native.callAsync(json, step?.value ?? NO_INPUT)));
    } finally {
      if (--this.#pending === 0 && !this.#isOpen) this.#native.close();
    }
  }

  /** Runs `body` in a transaction or on a snapshot. What it throws never passes through Rust. */
  within<T>(scope: object | string, body: () => T): T {
    this.#checkOpen();
    if (typeof body !== "function") refuse("this needs a function", body);
    // What follows an `await` would run outside, so such a function is not even started.
    if (types.isAsyncFunction(body) || types.isGeneratorFunction(body))
      throw new MerkleError("bad_request", MUST_BE_SYNC);
    // V8 crashes if the stack runs out just as Rust calls back. Here, that is only a RangeError.
    Reflect.apply(Number, undefined, HEADROOM);
    let outcome: { result: T } | { error: unknown } | undefined;
    const failure = this.#native.within(encode(scope), () => {
      try {
        const result = body();
        if (typeof (result as PromiseLike<T> | undefined)?.then === "function") {
          // Nobody can handle its rejection now, and that would end the process.
          if (types.isPromise(result)) result.catch(() => undefined);
          throw new MerkleError("bad_request", MUST_BE_SYNC);
        }
        outcome = { result };
      } catch (error) {
        outcome = { error };
      }
      return "result" in outcome;
    });
    if (outcome && "error" in outcome) throw outcome.error;
    orThrow(failure);
    return outcome?.result as T;
  }

  close(): void {
    if (this.#isOpen && this.isInTransaction)
      throw new MerkleError("bad_request", "a store cannot be closed inside a transaction");
    this.#isOpen = false;
    if (this.#pending === 0) this.#native.close();
  }
}
