// Checks of arguments, for callers whom no compiler checks.

import { inspect, types } from "node:util";
import { type ErrorCode, MerkleError } from "./error";

export const { isUint8Array } = types;

export function refuse(what: string, given: unknown, code: ErrorCode = "bad_request"): never {
  const shown = inspect(given, {
    depth: 0,
    breakLength: Infinity,
    maxArrayLength: 4,
    maxStringLength: 80,
  });
  throw new MerkleError(code, `${what}, not ${shown.slice(0, 200)}`);
}

/** Not by its prototype, which a test runner's sandbox replaces. */
export function isPlain(given: unknown): given is Record<string, unknown> {
  return Object.prototype.toString.call(given) === "[object Object]";
}

/** A `Map` or a `Promise` has no entries of its own, and would pass for an empty object. */
export function fields<T extends object>(given: T, what = "the options"): T {
  return isPlain(given) ? given : refuse(`${what} must be an object`, given);
}

/** A check whose value is `undefined`, as from a missing field, must not pass for one that was left out. */
export function withChecks<T extends object>(options: T, checks: readonly (keyof T & string)[]): T {
  const blank = checks.find((key) => key in fields(options) && options[key] === undefined);
  return blank === undefined
    ? options
    : refuse(`${blank} must be left out or have a value`, undefined);
}

/** Half a surrogate pair would be stored as another character. */
export function text(given: unknown, what: string): string {
  const isText = typeof given === "string" && given.isWellFormed();
  return isText ? given : refuse(`${what} must be a well-formed string`, given);
}

export function bytes(given: unknown, what: string): Buffer {
  if (!isUint8Array(given)) return Buffer.from(text(given, `${what}, unless it is bytes,`));
  // Another thread could change shared memory while Rust reads it.
  if (types.isSharedArrayBuffer(given.buffer)) return Buffer.from(given);
  try {
    return Buffer.from(given.buffer, given.byteOffset, given.length);
  } catch {
    throw new MerkleError("bad_value", `the buffer of ${what} was transferred to another thread`);
  }
}

export function index(given: unknown, what = "an index"): bigint {
  const exact = Number.isSafeInteger(given) ? BigInt(given as number) : given;
  if (typeof exact !== "bigint")
    refuse(`${what} must be a whole number, and from 2^53 on a bigint`, given);
  if (BigInt.asUintN(64, exact) === exact) return exact;
  return refuse(`${what} must be from 0 to 2^64 - 1`, given, "index_out_of_range");
}

/** The 64 hex digits of a `bigint` or of 32 bytes. */
export function digits(given: unknown): string {
  if (typeof given === "bigint" && BigInt.asUintN(256, given) === given) {
    return given.toString(16).padStart(64, "0");
  }
  if (isUint8Array(given) && given.length === 32) return bytes(given, "a value").toString("hex");
  return refuse(
    "a value must be a bigint from 0 to 2^256 - 1, a hex string or 32 bytes",
    given,
    "bad_value",
  );
}

/** A value as text. What a string may hold depends on the hash, so Rust reads that. */
export function value(given: unknown): string {
  return typeof given === "string" ? given : `0x${digits(given)}`;
}

/** The one entry of an object that must have exactly one. */
export function onlyEntry(given: unknown, what: string): [string, unknown] {
  const entries = isPlain(given) ? Object.entries(given).filter(([, it]) => it !== undefined) : [];
  return entries.length === 1 && entries[0] ? entries[0] : refuse(what, given);
}

/** One thing or an array of them, as an array. */
export function some<T>(given: T | readonly T[] | undefined): readonly T[] | undefined {
  return given === undefined || Array.isArray(given) ? (given as T[] | undefined) : [given as T];
}
