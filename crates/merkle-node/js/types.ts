/** A leaf or a node, going in: a `bigint`, a hex string or 32 bytes, all big-endian. */
export type Value = bigint | string | Uint8Array;

/** A leaf or a node, coming out: `0x` and 64 hex digits. */
export type Hex = `0x${string}`;

/** One value, many, or a buffer of 32-byte records. */
export type Values = Value | Iterable<Value>;

/** An index or a len. It comes out as a `number` below 2^53, and as a `bigint` from there on. */
export type Index = number | bigint;

export type Hash =
  | "blake2b-ckb"
  | "sha256"
  | "keccak256"
  | "poseidon"
  | "rfc6962"
  | "keccak256-sorted"
  | "sha256-sorted";

/** A tree of fixed depth, a lean tree or a list. */
export type Kind = "tree" | "lean" | "list";

export interface Shape {
  /** By default `blake2b-ckb`. */
  hash?: Hash;
  /** The children of each node, from 2 to 16. By default 2. */
  arity?: number;
  /** By default 32, or the most that fits. */
  depth?: number;
  /** What an empty leaf holds. By default 0. */
  zero?: Value;
  /** A binary tree that grows in depth, as in LeanIMT and RFC 6962. It has no depth or zero. */
  lean?: boolean;
}

interface Heads {
  tree: { kind: "tree"; arity: number; depth: number; zero: Hex; first: Index };
  lean: { kind: "lean"; first: Index };
  list: { kind: "list" };
}

/** What a verifier must trust, as `merkle info --json` prints it. */
export type Head<K extends Kind = Kind> = Heads[K] & {
  name: string;
  hash: Hash;
  len: Index;
  root: Hex;
  /** The version of the whole store. */
  version: number;
};

/** A metadata value in a listing: text, or else bytes that are not UTF-8. */
export type ListedMeta = string | { hex: Hex };

/** Metadata by key. `null` stands for no value. */
export type Meta = Record<string, string | Uint8Array | null>;

/** A kept version: by its number, or the newest that had one entry of metadata. */
export type When = { version: Index } | { meta: Record<string, string | Uint8Array> };

/** A failed guard throws, and nothing of that write stays. */
export interface MetaOptions {
  /** Requires this metadata before the write. */
  expectMeta?: Meta;
  /** Sets this metadata in the same commit. */
  meta?: Meta;
}

export interface WriteOptions extends MetaOptions {
  /** Requires this len before the write. */
  expectLen?: Index;
  /** Requires this root after the write. */
  expectRoot?: Value;
}

export interface CreateOptions extends Omit<WriteOptions, "expectLen"> {
  /** Keeps an index, so that a search by value need not scan. */
  indexValues?: boolean;
}

/** Another package's form of a whole tree. */
export type TreeFormat = "optimisedmt" | "lean-imt" | "openzeppelin";

/** A cell of a row. That of an array or a tuple is an array. */
export type Cell = string | bigint | number | boolean | Uint8Array | readonly Cell[];

/** A row's Solidity types, such as `"address,uint256"`. */
export type RowTypes =
  /** The leaf is OpenZeppelin's: `keccak256(keccak256(abi.encode(row)))`. */
  | { abi: string | readonly string[] }
  /** The leaf is `keccak256(abi.encodePacked(row))`. */
  | { abiPacked: string | readonly string[] };
