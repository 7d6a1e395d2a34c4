import { fields, isPlain, onlyEntry, refuse, value } from "./check";
import type { Link } from "./link";
import type { Claim, Format, Proofs } from "./proofs";
import type { Head, Hex, Index, Kind, TreeFormat, Value, When } from "./types";
import { when, withBigints } from "./wire";

export interface ProveOptions<F extends Format = Format> {
  /** By default `json`. */
  format?: F;
  /** Throws `empty_slot` if a leaf that is proved is empty. */
  member?: boolean;
}

/** A kept version, an earlier len, or both. */
export type Past = ((When | { root: Value }) & { len?: Index }) | { len: Index };

/** @internal */
export type Ask = <T>(query: object | string) => T;

/** A tree or list, for reading. Each call reads the store afresh, and nothing is held open. */
export class View<K extends Kind = Kind> {
  readonly #ask: Ask;

  /** @internal */
  constructor(ask: Ask) {
    this.#ask = ask;
  }

  get root(): Hex {
    return this.#ask("root");
  }

  /** The index that the next append takes, or the number of a list's items. */
  get len(): Index {
    return this.#ask("len");
  }

  head(): Head<K> {
    return this.#ask("head");
  }

  /** The head, and the few nodes from which another party can go on appending. */
  frontier(): Head<K> & { frontier: Hex[] } {
    return this.#ask("frontier");
  }

  /** Leaf `index`. An empty one holds the zero value. */
  get(index: Index): Hex {
    return this.#ask({ leaf: { index } });
  }

  /** The leaves from `start` to before `end`, which are 0 and len by default. At most 2^22. */
  leaves(start?: Index, end?: Index): Hex[] {
    return this.#ask({ leaves: { start, end } });
  }

  /** The node at `index` of the flat array, where a tree's leaves come first and its root last. */
  node(index: Index): Hex {
    return this.#ask({ node: { index } });
  }

  /** The nodes that are stored, by index. A tree stores none that is empty. */
  nodes(): [index: Index, value: Hex][] {
    return this.#ask("nodes");
  }

  /** The indexes that hold `leaf`, ascending. It scans, unless the values are indexed. */
  find(leaf: Value): Index[] {
    return this.#ask({ find: { value: value(leaf) } });
  }

  prove<const C extends Claim, F extends Format = "json">(
    claim: C,
    options: ProveOptions<F> = {},
  ): Proofs<K, C>[F] {
    const proof = this.#ask({ prove: { claim: wanted(claim), options: fields(options) } });
    const hasBigints = options.format === "zk-kit" || options.format === "optimisedmt";
    return (hasBigints ? withBigints(proof) : proof) as Proofs<K, C>[F];
  }

  /** The JSON text that `unserialize`, LeanIMT's `import` or, once parsed, `SimpleMerkleTree.load` takes. */
  export(format: TreeFormat): string {
    return this.#ask<Buffer>({ export: { format } }).toString();
  }
}

function wanted(claim: unknown): object {
  const what = "give an index, an array of them, or exactly one of value, subtree and extends";
  if (!isPlain(claim)) return { index: Array.isArray(claim) ? claim : [claim] };
  const [kind, which] = onlyEntry(claim, what);
  if (!["value", "subtree", "extends"].includes(kind)) refuse(what, claim);
  return { [kind]: kind === "value" ? value(which) : which };
}

/** @internal */
export function asker(link: Link, name: string, past?: Past): Ask {
  const { len, ...rest } = past === undefined ? { len: undefined } : fields(past, "the past");
  let pin = {};
  if (past !== undefined && (len === undefined || Object.keys(rest).length > 0)) {
    const at = when(rest, ["version", "root", "meta"]);
    const { version, root } = link.now<Head>([{ read: { name, at, what: { query: "head" } } }]);
    // Metadata may come to stand for a later version, and a rollback has a number used again.
    pin = "root" in at ? { at } : { at: { version }, root };
  }
  return (query) => link.now([{ read: { name, ...pin, len, what: { query } } }]);
}
