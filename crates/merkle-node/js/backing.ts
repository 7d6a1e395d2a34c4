// Where an `OptimisedMT` keeps its tree: in memory, or in a store.

import { addon, type NativeMemory, NO_INPUT, orThrow, reply } from "./native";
import type { Store } from "./store";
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

/** What `serialize` wrote. */
export interface Serialized {
  json: Uint8Array;
  nextIndex: number;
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

  static unserialize({ json, nextIndex }: Serialized): InMemory {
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
  /**
   * It holds `nextIndex` and the root, while the former is not the len. If another program writes to
   * the tree, the root differs, and inserts go on at len so that they overwrite nothing.
   */
  readonly #key: string;

  /** `serialized` fills a new tree. */
  constructor(store: Store, name: string, shape: Shape, serialized?: Serialized) {
    [this.#store, this.#key] = [store, `optimisedmt/${name}`];
    const openTree = (): Tree<"tree"> => store.tree(name, { ...shape, lean: false });
    try {
      if (serialized) {
        store.transaction(() => {
          store.import(name, serialized.json, { format: "optimisedmt" });
          this.#note(serialized.nextIndex, openTree());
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
    else this.#store.putMeta(this.#key, `${nextIndex} ${tree.root}`);
  }

  get nextIndex(): number {
    return this.consistently(() => {
      const [, noted, root] = /^(\d+) (\w+)$/.exec(this.#store.getMeta(this.#key) ?? "") ?? [];
      return Number(root !== undefined && root === this.view.root ? noted : this.view.len);
    });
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
