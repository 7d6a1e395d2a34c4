import { type Bulk, values, writes } from "./bulk";
import { fields, text } from "./check";
import type { Call, Link } from "./link";
import type { Hash, Head, Index, Kind, ListedMeta, Value, Values, WriteOptions } from "./types";
import { asker, type Past, View } from "./view";
import { writeOptions } from "./wire";

export interface LogOptions {
  /** The metadata keys to give with each head. */
  meta?: readonly string[];
  /** The most heads to give. */
  limit?: number;
}

/** @internal */
export function write(
  name: string,
  change: object | string,
  options: WriteOptions,
  input?: Bulk,
): Call {
  return [{ write: { name: text(name, "a name"), change, options: writeOptions(options) } }, input];
}

/** A tree or list of a store. It stands for whatever has its name. */
export class Stored<K extends Kind = Kind> extends View<K> {
  readonly #link: Link;

  /** @internal */
  constructor(
    link: Link,
    readonly name: string,
  ) {
    super(asker(link, name));
    this.#link = link;
  }

  /**
   * As it was at a kept version, or the tree of its first `len` leaves, which needs no history.
   * The view throws once that version has expired or is rolled back.
   */
  at(past: Past): View<K> {
    const view = new View<K>(asker(this.#link, this.name, fields(past, "the past")));
    view.head();
    return view;
  }

  /** Its head at each kept version, newest first. */
  log(options: LogOptions = {}): (Head<K> & { meta?: Record<string, ListedMeta> })[] {
    return this.#link.now([{ log: { name: this.name, options } }]);
  }

  /** Keeps an index from now on, so that a search by value need not scan. */
  indexValues(): void {
    this.#link.now(write(this.name, "indexValues", {}));
  }

  indexValuesAsync(): Promise<void> {
    return this.#link.later(() => write(this.name, "indexValues", {}));
  }
}

/** A list, which is written once. */
export type List = Stored<"list">;

export type Writes = Iterable<readonly [index: Index, value: Value]>;

/** Each write is all or nothing. Outside a transaction, it is durable when it returns. */
export class Tree<K extends "tree" | "lean" = "tree" | "lean"> extends Stored<K> {
  readonly #link: Link;
  /** It says how strings are read. */
  readonly #hash: Hash;

  /** @internal */
  constructor(link: Link, name: string, hash: Hash) {
    super(link, name);
    this.#link = link;
    this.#hash = hash;
  }

  /** Gives the index that the first of them takes. */
  append(leaves: Values, options: WriteOptions = {}): Index {
    return this.#link.now(write(this.name, "append", options, values(leaves, this.#hash)));
  }

  appendAsync(leaves: Values, options: WriteOptions = {}): Promise<Index> {
    return this.#link.later(() => write(this.name, "append", options, values(leaves, this.#hash)));
  }

  /** Writes any leaf, and raises len past it. The zero value clears it. */
  set(index: Index, leaf: Value, options: WriteOptions = {}): void {
    this.setMany([[index, leaf]], options);
  }

  setMany(leaves: Writes, options: WriteOptions = {}): void {
    this.#link.now(write(this.name, "set", options, writes(leaves, this.#hash)));
  }

  setManyAsync(leaves: Writes, options: WriteOptions = {}): Promise<void> {
    return this.#link.later(() => write(this.name, "set", options, writes(leaves, this.#hash)));
  }

  /** As `set`, but refuses an index at or past len. */
  update(index: Index, leaf: Value, options: WriteOptions = {}): void {
    this.updateMany([[index, leaf]], options);
  }

  updateMany(leaves: Writes, options: WriteOptions = {}): void {
    this.#link.now(write(this.name, "update", options, writes(leaves, this.#hash)));
  }

  updateManyAsync(leaves: Writes, options: WriteOptions = {}): Promise<void> {
    return this.#link.later(() => write(this.name, "update", options, writes(leaves, this.#hash)));
  }

  /** Clears every leaf from `len` on, and makes that the len. */
  truncate(len: Index, options: WriteOptions = {}): void {
    this.#link.now(write(this.name, { truncate: { len } }, options));
  }

  truncateAsync(len: Index, options: WriteOptions = {}): Promise<void> {
    return this.#link.later(() => write(this.name, { truncate: { len } }, options));
  }

  /** Frees the leaves below `first`. The root stays, and so does the proof of each later leaf. */
  prune(first: Index, options: WriteOptions = {}): void {
    this.#link.now(write(this.name, { prune: { first } }, options));
  }

  pruneAsync(first: Index, options: WriteOptions = {}): Promise<void> {
    return this.#link.later(() => write(this.name, { prune: { first } }, options));
  }
}
