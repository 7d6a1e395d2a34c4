// The addon, whose functions are in `src/lib.rs`.

import { existsSync } from "node:fs";
import { join } from "node:path";
import { type ErrorCode, MerkleError } from "./error";
import { decode, encode } from "./wire";

interface Failure {
  code: ErrorCode;
  message: string;
}

type Answer = string | Uint8Array | Failure;

export interface NativeStore {
  call(request: string, input: Uint8Array): Answer;
  callAsync(request: string, input: Uint8Array): Promise<Answer> | Failure;
  within(request: string, body: () => boolean): undefined | Failure;
  isInTransaction(): boolean;
  close(): void;
}

export interface NativeMemory {
  call(request: string): Answer;
  copy(): NativeMemory;
}

interface Addon {
  call(request: string, input: Uint8Array): Answer;
  open(request: string): NativeStore | Failure;
  memory(request: string, input: Uint8Array): NativeMemory | Failure;
}

function load(): Addon {
  const platform = `${process.platform}-${process.arch}`;
  const path = join(__dirname, `merkle-lmdb.${platform}.node`);
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- `import` cannot load an addon
  if (existsSync(path)) return require(path) as Addon;
  throw new MerkleError(
    "unsupported",
    `this copy of merkle-lmdb was not built for ${platform}; build it there`,
  );
}

export const addon: Addon = load();

export const NO_INPUT: Uint8Array = new Uint8Array(0);

export function orThrow<T>(outcome: T | Failure): T {
  if (typeof outcome !== "object" || outcome === null || !Object.hasOwn(outcome, "code"))
    return outcome as T;
  const { code, message } = outcome as Failure;
  throw new MerkleError(code, message);
}

/** The reply that the request is known to have. `null` is `undefined`. */
export function reply<T>(answer: Answer): T {
  const given = orThrow(answer);
  return (typeof given === "string" ? (decode(given) ?? undefined) : given) as T;
}

/** A request that needs no store. */
export function call<T>(request: object, input = NO_INPUT): T {
  return reply(addon.call(encode(request), input));
}
