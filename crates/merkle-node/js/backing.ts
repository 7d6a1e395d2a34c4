// Where an `OptimisedMT` keeps its tree: in memory, or in a store.

import { MerkleError } from "./error";
import { addon, type NativeMemory, NO_INPUT, orThrow, reply } from "./native";
import { open, type Store } from "./store";
import type { Tree } from "./tree";
import type { Shape } from "./types";
import { View } from "./view";
import { encode } from "./wire";

/** `nextIndex` is not the tree's len, since `update` may write past it and leaves it alone. */
export interface Backing {
  readonly view: View<"tree">;
  nextIndex: number;
  /** Makes the changes in `body` one commit. Only its first may be refused. */
  atomically(body: () => void): void;
  /** Has the reads in `body` see one commit. */
  consistently<T>(body: () => T): T;
  /** `nextIndex` is what that is to be afterwards. */
  set(index: number, leaf: bigint, nextIndex: number): void;
  /** A copy in memory, if there is a quicker way to one than by its text. */
  copy(): Backing | undefined;
  close(): void;
}

export class InMemory implements Backing {
  readonly view: View<"tree">;
  readonly #native: NativeMemory;

  private constructor(
    native: NativeMemory,
    public nextIndex: number,
  ) {
    this.#native = native;
    this.view = new View((query) => reply(native.call(encode({ query }))));
  }

  static empty(shape: Shape): InMemory {
    return new InMemory(orThrow(addon.memory(encode({ empty: shape }), NO_INPUT)), 0);
  }

  static unserialize(json: Uint8Array, nextIndex: number): InMemory {
    return new InMemory(orThrow(addon.memory(encode("unserialize"), json)), nextIndex);
  }

  atomically(body: () => void): void {
    body();
  }

  consistently<T>(body: () => T): T {
    return body();
  }

  set(index: number, value: bigint, nextIndex: number): void {
    reply(this.#native.call(encode({ set: { index, value } })));
    this.nextIndex = nextIndex;
  }

  copy(): Backing {
    return new InMemory(this.#native.copy(), this.nextIndex);
  }

  close(): void {}
}

export class InStore implements Backing {
  readonly view: Tree<"tree">;
  readonly #store: Store;
  /** It holds `nextIndex` only while that is not the len, so others may append to the tree too. */
  readonly #key: string;

  /** `serialized` fills a new tree. */
  constructor(
    path: string,
    name: string,
    shape: Shape,
    serialized?: { json: Uint8Array; nextIndex: number },
  ) {
    const store = (this.#store = open(path));
    const openTree = (): Tree<"tree"> => store.tree(name, { ...shape, lean: false });
    this.#key = `optimisedmt/${name}`;
    try {
      if (serialized || !store.head(name)) {
        store.transaction(() => {
          // Another process may have made it meanwhile.
          if (!serialized && store.head(name)) return;
          if (serialized) store.import(name, serialized.json, { format: "optimisedmt" });
          this.#note(serialized?.nextIndex ?? 0, openTree());
        });
      }
      this.view = openTree();
    } catch (error) {
      if (!store.inTransaction) store.close();
      throw error;
    }
  }

  #note(nextIndex: number, tree: Tree<"tree">): void {
    if (nextIndex === tree.len) this.#store.removeMeta(this.#key);
    else this.#store.putMeta(this.#key, String(nextIndex));
  }

  get nextIndex(): number {
    const noted = this.consistently(() => this.#store.getMeta(this.#key) ?? String(this.view.len));
    if (/^\d+$/.test(noted)) return Number(noted);
    throw new MerkleError(
      "bad_value",
      `metadata ${JSON.stringify(this.#key)} should hold nextIndex`,
    );
  }

  set nextIndex(nextIndex: number) {
    this.atomically(() => this.#note(nextIndex, this.view));
  }

  /** A savepoint would have each write of a loop hashed apart, and is not needed. */
  atomically(body: () => void): void {
    if (this.#store.inTransaction) body();
    else this.#store.transaction(body);
  }

  consistently<T>(body: () => T): T {
    return this.#store.read(body);
  }

  set(index: number, leaf: bigint, nextIndex: number): void {
    this.view.set(index, leaf);
    this.#note(nextIndex, this.view);
  }

  copy(): undefined {}

  close(): void {
    this.#store.close();
  }
}
