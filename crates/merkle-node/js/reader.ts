import { isUtf8 } from "node:buffer";
import { text } from "./check";
import { MerkleError } from "./error";
import type { Link } from "./link";
import type { Head, ListedMeta } from "./types";

/** The heads and the metadata of a store, now or at a kept version. */
export class Reader {
  readonly #read: <T>(what: object | string, name?: string) => T;

  /** @internal */
  constructor(link: Link, at?: object) {
    this.#read = (what, name) => link.now([{ read: { name, at, what } }]);
  }

  /** Each commit makes the next version. Inside a transaction, this is the one that it will make. */
  get version(): number {
    return this.#read("version");
  }

  /** The head of the tree or list `name`, if there is one. */
  head(name: string): Head | undefined {
    return this.#read("head", text(name, "a name"));
  }

  /** The head of every tree and list, by name. */
  heads(): Head[] {
    return this.#read("heads");
  }

  /** The metadata under `key`, as text. */
  getMeta(key: string): string | undefined {
    const held = this.getMetaBytes(key) as Buffer | undefined;
    if (held === undefined || isUtf8(held)) return held?.toString();
    throw new MerkleError(
      "bad_value",
      `metadata ${JSON.stringify(key)} is not UTF-8; use getMetaBytes`,
    );
  }

  getMetaBytes(key: string): Uint8Array | undefined {
    return this.#read({ meta: { key: text(key, "a metadata key") } });
  }

  /** The metadata whose keys start with `prefix`, in the order of their bytes. */
  metaEntries(prefix = ""): [key: string, value: ListedMeta][] {
    return this.#read({ metaWithPrefix: { prefix: text(prefix, "a prefix") } });
  }
}
