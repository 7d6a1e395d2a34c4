// Bulk input, packed into one buffer. Nothing is written until all of it is packed, so an iterable
// that throws changes nothing, and no lock is held while it runs.

import { types } from "node:util";
import { bytes, digits, index, isUint8Array, onlyEntry, refuse, text } from "./check";
import { MerkleError } from "./error";
import { call } from "./native";
import type { Hex } from "./types";

/** It pauses now and then, so that an async call can let the event loop turn. */
export type Packing = Generator<undefined, Uint8Array>;

export interface Bulk {
  items: unknown;
  pack: (items: unknown) => Packing;
}

const ITEMS_A_STEP = 4096;

/** The longest buffer of Node.js 20. */
const MAX_BYTES = 2 ** 32;

const MAX_CELL_DEPTH = 16;

const FULL_HEX = /^0x[0-9a-fA-F]{64}$/;

class Packer {
  #buffer = Buffer.allocUnsafe(256);
  #length = 0;

  /** `size` is that of `part` once it is encoded. */
  add(part: string, size: number, encoding: "hex" | "utf8"): void {
    const end = this.#length + size;
    if (end > MAX_BYTES)
      throw new MerkleError("too_large", "one call takes at most 4 GiB of input");
    if (end > this.#buffer.length) {
      const larger = Buffer.allocUnsafe(Math.min(2 * end, MAX_BYTES));
      this.#buffer.copy(larger, 0, 0, this.#length);
      this.#buffer = larger;
    }
    // Without `size`, Node.js 20 writes no UTF-8 at all where over 2 GiB of the buffer are left.
    this.#length += this.#buffer.write(part, this.#length, size, encoding);
  }

  *addEach(items: unknown, what: string, add: (item: unknown) => void): Packing {
    if (!isIterable(items)) refuse(`${what} must be an array or an iterable`, items);
    let place = 0;
    for (const item of items) {
      try {
        add(item);
      } catch (error) {
        throw error instanceof MerkleError
          ? new MerkleError(error.code, `${what}[${place}]: ${error.message}`)
          : error;
      }
      if (++place % ITEMS_A_STEP === 0) yield;
    }
    return this.#buffer.subarray(0, this.#length);
  }
}

function isIterable(given: unknown): given is Iterable<unknown> {
  return typeof given === "object" && given !== null && Symbol.iterator in given;
}

function digitsFor(hash: unknown, value: unknown): string {
  if (typeof value !== "string") return digits(value);
  return (FULL_HEX.test(value) ? value : call<Hex>({ parse: { hash, value } })).slice(2);
}

/** 32 bytes for each value. */
export function values(items: unknown, hash: unknown): Bulk {
  function* pack(items: unknown): Packing {
    if (isUint8Array(items)) return bytes(items, "the values");
    if (!isIterable(items)) return Buffer.from(digitsFor(hash, items), "hex");
    const packer = new Packer();
    return yield* packer.addEach(items, "values", (item) =>
      packer.add(digitsFor(hash, item), 32, "hex"),
    );
  }
  return { items, pack };
}

/** 8 bytes for each index, and 32 for its value. */
export function writes(items: unknown, hash: unknown): Bulk {
  const packer = new Packer();
  const add = (item: unknown): void => {
    if (!Array.isArray(item) || item.length !== 2) refuse("a write must be [index, value]", item);
    packer.add(index(item[0]).toString(16).padStart(16, "0") + digitsFor(hash, item[1]), 40, "hex");
  };
  return { items, pack: (items) => packer.addEach(items, "writes", add) };
}

function cellJson(cell: unknown, depth: number): string {
  if (typeof cell === "string") return JSON.stringify(text(cell, "a cell"));
  if (typeof cell === "bigint" || typeof cell === "boolean" || Number.isSafeInteger(cell))
    return String(cell);
  if (isUint8Array(cell)) return `"0x${bytes(cell, "a cell").toString("hex")}"`;
  if (Array.isArray(cell) && depth < MAX_CELL_DEPTH)
    return `[${Array.from(cell, (it) => cellJson(it, depth + 1)).join()}]`;
  return refuse(
    "a cell must be a string, bigint, safe integer, boolean, bytes or array",
    cell,
    "bad_value",
  );
}

/** A line of JSON for each row. */
export function rows(items: unknown): Bulk {
  const packer = new Packer();
  const add = (row: unknown): void => {
    const line = `${Array.isArray(row) ? cellJson(row, 0) : refuse("a row must be an array", row, "bad_value")}\n`;
    packer.add(line, Buffer.byteLength(line), "utf8");
  };
  return { items, pack: (items) => packer.addEach(items, "rows", add) };
}

export function rowTypes(given: unknown): object {
  const [encoding, names] = onlyEntry(given, "give exactly one of abi and abiPacked");
  return {
    [encoding]: Array.isArray(names)
      ? names.map((it) => text(it, "a type")).join()
      : text(names, encoding),
  };
}

/** What the caller can no longer change, unless it is an iterator. */
export function copyOf(given: unknown, depth = 0): unknown {
  if (typeof given !== "object") return given;
  if (depth > MAX_CELL_DEPTH + 1) refuse("the input must be plain data", given, "bad_value");
  if (isUint8Array(given)) return Buffer.from(bytes(given, "a value"));
  if (Array.isArray(given)) return given.map((item) => copyOf(item, depth + 1));
  return depth === 0 && (types.isSet(given) || types.isMap(given)) ? copyOf([...given]) : given;
}

export function packNow({ items, pack }: Bulk): Uint8Array {
  for (const packing = pack(items); ;) {
    const step = packing.next();
    if (step.done) return step.value;
  }
}
