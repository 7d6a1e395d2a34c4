import { resolve } from "node:path";
import { type Bulk, rows, rowTypes, values } from "./bulk";
import { fields, refuse, text } from "./check";
import { MerkleError } from "./error";
import { type Call, Link } from "./link";
import { addon, orThrow } from "./native";
import { Reader } from "./reader";
import { type List, Stored, Tree, write } from "./tree";
import type {
  Cell,
  CreateOptions,
  Hash,
  Index,
  MetaOptions,
  RowTypes,
  Shape,
  TreeFormat,
  Value,
  Values,
  When,
} from "./types";
import { document, encode, when } from "./wire";

export interface OpenOptions {
  readOnly?: boolean;
  /** Throws `no_store`, and makes none, if it is missing. */
  mustExist?: boolean;
  /** With `relaxed`, a power cut can lose the last commit, unless `sync` was called. */
  durability?: "full" | "relaxed";
  /** Turn it off for a store that is larger than memory. */
  readAhead?: boolean;
  /** Who may use a new store, such as `0o660`. By default only its owner. */
  fileMode?: number;
}

export interface TreeOptions extends Shape {
  /** Keeps an index, so that a search by value need not scan. */
  indexValues?: boolean;
}

export interface FrontierOptions extends Shape, CreateOptions {
  /** The number of leaves, if the frontier does not say. */
  len?: Index;
}

export interface ListOptions extends CreateOptions {
  /** By default `blake2b-ckb`, or for OpenZeppelin's tree `keccak256-sorted`. */
  hash?: Hash;
  /** Makes the tree of `@openzeppelin/merkle-tree`, which has its leaves in reverse. */
  openzeppelin?: boolean;
  /** Sorts the leaves. By default only OpenZeppelin's tree does. */
  sort?: boolean;
}

export interface ImportOptions extends CreateOptions {
  format: TreeFormat;
  /** By default `poseidon`, or for OpenZeppelin's tree `keccak256-sorted`. */
  hash?: Hash;
}

export interface TransactionOptions {
  /** Starts from this kept version. The commit then undoes every later one; a throw undoes none. */
  fromVersion?: Index;
}

/** A kept version, also as the newest at which `name` had `root`. */
export type RollbackTarget = When | { name: string; root: Value };

/** As `merkle check --json` prints it. */
export interface CheckReport {
  /** Whether everything was recomputed, and no damage was found. */
  sound: boolean;
  damage: { name: string | null; nodes: Index[]; detail: string }[];
  /** How many findings there are besides the first 10,000. */
  unlisted: number;
  checked: string[];
  /** Those whose hash is a Rust program's own, so that only their checksums were checked. */
  unknown_hash: string[];
}

/** Opens the store in the directory `path`, and makes it if it is missing. */
export function open(path: string, options: OpenOptions = {}): Store {
  const absolute = directory(path);
  return new Store(new Link(orThrow(addon.open(encode({ path: absolute, options })))), absolute);
}

function directory(path: string): string {
  if (/^$|^\w+:\/\//.test(text(path, "a path")))
    refuse("a store's path must name a directory", path);
  return resolve(path);
}

/** Named trees, lists and metadata that commit together. */
export class Store extends Reader {
  readonly #link: Link;

  /** @internal */
  constructor(
    link: Link,
    readonly path: string,
  ) {
    super(link);
    this.#link = link;
  }

  /** The tree `name`, made if it is missing. One that exists must agree with each option given. */
  tree(name: string, options: TreeOptions & { lean: true }): Tree<"lean">;
  tree(name: string, options: TreeOptions & { lean?: false }): Tree<"tree">;
  tree(name: string, options?: TreeOptions): Tree;
  tree(name: string, options: TreeOptions = {}): Tree {
    const { indexValues = false, ...shape } = fields(options);
    const hash = this.#link.now<Hash>([
      { openTree: { name: text(name, "a name"), shape, indexValues } },
    ]);
    return new Tree(this.#link, name, hash);
  }

  /** Makes a tree that goes on from a frontier: ours or another system's, parsed or as text. */
  treeFromFrontier(name: string, frontier: object | string, options: FrontierOptions = {}): Tree {
    const { hash, arity, depth, zero, lean, len, ...rest } = fields(options);
    const change = { fromFrontier: { shape: { hash, arity, depth, zero, lean }, len } };
    this.#link.now(write(name, change, rest, values(document(frontier), hash)));
    return this.tree(name);
  }

  /** The list `name`, which must exist. */
  list(name: string): List {
    const list = new Stored<"list">(this.#link, text(name, "a name"));
    if (list.head().kind === "list") return list;
    throw new MerkleError(
      "shape_mismatch",
      `${JSON.stringify(name)} is a tree, and this needs a list`,
    );
  }

  createList(name: string, items: Values, options: ListOptions = {}): List {
    this.#link.now(listOf(name, items, options));
    return new Stored(this.#link, name);
  }

  createListAsync(name: string, items: Values, options: ListOptions = {}): Promise<List> {
    return this.#link
      .later(() => listOf(name, items, options))
      .then(() => new Stored(this.#link, name));
  }

  /** Makes a list with a leaf for each row: by default OpenZeppelin's tree, with its values indexed. */
  listFromRows(
    name: string,
    table: Iterable<readonly Cell[]>,
    options: ListOptions & RowTypes,
  ): List {
    this.#link.now(listOfRows(name, table, options));
    return new Stored(this.#link, name);
  }

  listFromRowsAsync(
    name: string,
    table: Iterable<readonly Cell[]>,
    options: ListOptions & RowTypes,
  ): Promise<List> {
    return this.#link
      .later(() => listOfRows(name, table, options))
      .then(() => new Stored(this.#link, name));
  }

  /** Stores a whole tree that another package wrote, parsed or as text, if its root comes out. */
  import(name: string, whole: object | string, options: ImportOptions): void {
    this.#link.now(importOf(name, whole, options));
  }

  importAsync(name: string, whole: object | string, options: ImportOptions): Promise<void> {
    return this.#link.later(() => importOf(name, whole, options));
  }

  /** Removes the tree or list `name`. */
  remove(name: string, options: MetaOptions = {}): void {
    this.#link.now(write(name, "remove", options));
  }

  removeAsync(name: string, options: MetaOptions = {}): Promise<void> {
    return this.#link.later(() => write(name, "remove", options));
  }

  putMeta(key: string, value: string | Uint8Array, options: MetaOptions = {}): void {
    this.#link.now(
      metaOf(key, value ?? refuse("a metadata value must be a string or bytes", value), options),
    );
  }

  removeMeta(key: string, options: MetaOptions = {}): void {
    this.#link.now(metaOf(key, null, options));
  }

  /**
   * Runs `body`, and commits all its writes as one version, or none if it throws. Reads inside see
   * those writes. Inside another transaction it is a savepoint. `body` must be synchronous.
   */
  transaction<T>(body: () => T, options: TransactionOptions = {}): T {
    return this.#link.within({ transaction: options }, body);
  }

  get inTransaction(): boolean {
    return this.#link.isInTransaction;
  }

  /** Runs `body`, whose reads of the present all see one commit, whatever others write meanwhile. */
  read<T>(body: () => T): T {
    return this.#link.within("read", body);
  }

  /** Keeps the `keep` versions before the newest from now on. A new store keeps none. */
  retain(keep: Index): void {
    this.#link.now([{ retain: { keep } }]);
  }

  /** The versions that are kept, and what `retain` has set. */
  history(): { oldest: number; newest: number; keep: Index } {
    return this.#link.now(["history"]);
  }

  /** The heads and the metadata at a kept version. It goes by that number, even after a rollback. */
  at(past: When): Reader {
    const { version } = new Reader(this.#link, when(past, ["version", "meta"]));
    return new Reader(this.#link, { version });
  }

  /** Returns every tree, list and metadata entry to a kept version, and gives that version. */
  rollback(to: RollbackTarget): number {
    return this.#link.now(rollbackOf(to));
  }

  rollbackAsync(to: RollbackTarget): Promise<number> {
    return this.#link.later(() => rollbackOf(to));
  }

  /** Makes the last commit durable. Only `relaxed` durability needs it. */
  sync(): void {
    this.#link.now(["sync"]);
  }

  /** Recomputes the last commit, or only `name` in it. Damage is in the report. */
  check(name?: string): CheckReport {
    return this.#link.now(checkOf(name));
  }

  checkAsync(name?: string): Promise<CheckReport> {
    return this.#link.later(() => checkOf(name), false);
  }

  /** Writes a compact copy of the last commit to the new store `path`, while others write. */
  backup(path: string): void {
    this.#link.now([{ backup: { path: directory(path) } }]);
  }

  backupAsync(path: string): Promise<void> {
    return this.#link.later(() => [{ backup: { path: directory(path) } }], false);
  }

  /** Later calls throw `closed`. Async calls that were made already still finish. */
  close(): void {
    this.#link.close();
  }
}

function listOf(name: string, items: unknown, options: ListOptions, types?: object): Call {
  const { hash, sort, openzeppelin, ...rest } = fields(options);
  const input: Bulk = types ? rows(items) : values(items, hash ?? "blake2b-ckb");
  return write(name, { list: { hash, sort, openzeppelin, types } }, rest, input);
}

function listOfRows(
  name: string,
  table: unknown,
  options: ListOptions & { abi?: unknown; abiPacked?: unknown },
): Call {
  const { abi, abiPacked, openzeppelin = true, indexValues = true, ...rest } = fields(options);
  return listOf(name, table, { ...rest, openzeppelin, indexValues }, rowTypes({ abi, abiPacked }));
}

function importOf(name: string, whole: unknown, options: ImportOptions): Call {
  const { format, hash, ...rest } = fields(options);
  return write(name, { import: { format, hash } }, rest, values(document(whole), hash));
}

function metaOf(key: string, value: string | Uint8Array | null, options: MetaOptions): Call {
  const { meta = {}, ...rest } = fields(options);
  return write("", "none", {
    ...rest,
    meta: { ...fields(meta, "meta"), [text(key, "a metadata key")]: value },
  });
}

function rollbackOf(to: RollbackTarget & { name?: unknown }): Call {
  const { name, ...past } = fields(to, "the target");
  const ways = name === undefined ? ["version", "meta"] : ["root"];
  return [{ rollback: { name: text(name ?? "", "a name"), to: when(past, ways) } }];
}

function checkOf(name: string | undefined): Call {
  return [{ check: { name: name === undefined ? name : text(name, "a name") } }];
}
