// Requests and replies as they cross to Rust: JSON in which no integer is rounded.

import {
  bytes,
  fields,
  index,
  isPlain,
  isUint8Array,
  onlyEntry,
  refuse,
  text,
  value,
  withChecks,
} from "./check";
import { MerkleError } from "./error";
import type { WriteOptions } from "./types";

/** The fields that hold integers, in our JSON and in other packages'. A `bigint` elsewhere is a value. */
const COUNTS =
  /index$|indices$|len$|count$|version$|^(first|start|end|depth|arity|subtree|extends|keep|limit)$/i;

/** No request or proof is deeper, so this ends a cycle. */
const MAX_DEPTH = 16;

const MAX_META_BYTES = 64 << 20;

/** `atom` writes what is neither an array nor an object. It is told the field that holds it. */
function json(
  given: unknown,
  atom: (given: unknown, field: string) => string,
  field = "",
  depth = 0,
): string {
  if (depth > MAX_DEPTH) refuse(`${field} must be plain data`, given);
  if (Array.isArray(given))
    return `[${Array.from(given, (item) => json(item, atom, field, depth + 1)).join()}]`;
  if (!isPlain(given)) return atom(given, field);
  let entries = "";
  for (const [key, item] of Object.entries(given)) {
    if (item !== undefined)
      entries += `,${JSON.stringify(key)}:${json(item, atom, key, depth + 1)}`;
  }
  return `{${entries.slice(1)}}`;
}

/** It refuses `null`, which would turn a guard off. */
function strictly(given: unknown, field: string): string {
  if (typeof given === "string" || typeof given === "boolean") return JSON.stringify(given);
  if (typeof given === "number" || (typeof given === "bigint" && COUNTS.test(field)))
    return String(index(given, field));
  if (typeof given === "bigint" || isUint8Array(given)) return `"${value(given)}"`;
  return refuse(`${field || "the argument"} must be plain data`, given);
}

/** Another program's JSON may hold anything. Its reader refuses a number that may be rounded. */
function loosely(given: unknown, field: string): string {
  if (given === null || typeof given === "number") return JSON.stringify(given);
  // The cells of a row in OpenZeppelin's dump.
  if (field === "value" && typeof given === "bigint") return `"${given}"`;
  if (field === "value" && isUint8Array(given)) return `"0x${bytes(given, field).toString("hex")}"`;
  return strictly(given, field);
}

export function encode(request: unknown): string {
  return json(request, strictly);
}

/** Rust writes an integer from 2^53 on as `{"":"digits"}`. */
export function decode(reply: string): unknown {
  if (!reply.includes('{"":')) return JSON.parse(reply);
  return JSON.parse(reply, (_, it: unknown) =>
    isPlain(it) && "" in it ? BigInt(it[""] as string) : it,
  );
}

/** A proof, a frontier or a whole tree: parsed already, or the text or bytes of its file. */
export function document(given: unknown): Uint8Array {
  return bytes(
    typeof given === "string" || isUint8Array(given) ? given : json(given, loosely),
    "a document",
  );
}

/** Turns each decimal string into a `bigint`. */
export function withBigints(given: unknown): unknown {
  if (typeof given === "string") return BigInt(given);
  if (Array.isArray(given)) return given.map(withBigints);
  if (!isPlain(given)) return given;
  return Object.fromEntries(Object.entries(given).map(([key, item]) => [key, withBigints(item)]));
}

/** A key, and its value in hex if it has one. */
function metaEntry([key, given]: [string, unknown]): string[] {
  if (given === null) return [text(key, "a metadata key")];
  const held = bytes(given, "a metadata value");
  if (held.length <= MAX_META_BYTES) return [text(key, "a metadata key"), held.toString("hex")];
  throw new MerkleError(
    "too_large",
    `a metadata value has at most ${MAX_META_BYTES} bytes, not ${held.length}`,
  );
}

/** Rust refuses the options that it does not know. */
export function writeOptions(options: WriteOptions): object {
  const {
    meta = {},
    expectMeta = {},
    ...rest
  } = withChecks(options, ["expectLen", "expectRoot", "expectMeta"]);
  const entries = (all: object, what: string) => Object.entries(fields(all, what)).map(metaEntry);
  return { ...rest, meta: entries(meta, "meta"), expectMeta: entries(expectMeta, "expectMeta") };
}

/** A kept version, by one of `ways`. */
export function when(given: object, ways: readonly string[]): object {
  const what = `give exactly one of ${ways.join(", ")}`;
  const [way, which] = onlyEntry(given, what);
  if (!ways.includes(way)) refuse(what, given);
  if (way !== "meta") return { [way]: which };
  const [key, held] = onlyEntry(which, "meta must have one entry");
  return { meta: metaEntry([key, bytes(held, "a metadata value")]) };
}
