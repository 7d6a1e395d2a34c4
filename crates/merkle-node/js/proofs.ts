// The proofs that come out, by kind and by format.

import type { Hash, Hex, Index, Kind, Value } from "./types";

interface OfTree {
  hash: Hash;
  arity: number;
  depth: number;
  root: Hex;
}

interface OfLen {
  hash: Hash;
  len: number;
  root: Hex;
}

export interface LeafProof extends OfTree {
  kind: "tree";
  index: Index;
  leaf: Hex;
  siblings: Hex[][];
}

export interface MultiProof extends OfTree {
  kind: "multi";
  indices: Index[];
  leaves: Hex[];
  nodes: Hex[];
}

export interface SubtreeProof extends OfTree {
  kind: "subtree";
  start: Index;
  end: Index;
  subtree_root: Hex;
  siblings: Hex[][];
}

export interface ExtensionProof extends OfTree {
  kind: "extension";
  old_len: Index;
  leaf: Hex;
  siblings: Hex[][];
}

export interface LeanProof extends OfLen {
  kind: "lean";
  index: number;
  leaf: Hex;
  siblings: Hex[];
}

export interface LeanMultiProof extends OfLen {
  kind: "lean-multi";
  indices: number[];
  leaves: Hex[];
  nodes: Hex[];
}

export interface ConsistencyProof extends OfLen {
  kind: "consistency";
  old_len: number;
  nodes: Hex[];
}

export interface ListProof extends OfLen {
  kind: "list";
  /** Node indexes: item `i` is node `len - 1 + i`. */
  indices: number[];
  leaves: Hex[];
  lemmas: Hex[];
}

/** As `@zk-kit/imt` takes it. Past 2^53, where that package ends, `leafIndex` is a `bigint`. */
export interface ZkKitProof {
  root: bigint;
  leaf: bigint;
  leafIndex: number;
  pathIndices: number[];
  siblings: bigint[][];
}

/** As `@zk-kit/lean-imt` takes it. */
export interface LeanImtProof {
  root: bigint;
  leaf: bigint;
  index: number;
  siblings: bigint[];
}

/** As `optimisedmt` takes it. */
export interface OptimisedmtProof {
  pathElements: bigint[][];
  indices: number[];
  depth: number;
  root: bigint;
  leaf: bigint;
}

/** A circuit's input, in decimal strings. */
export interface CircomInput {
  leaf: string;
  root: string;
  pathElements: string[] | string[][];
  pathIndices: string[];
}

/** OpenZeppelin's multiproof, with leaf hashes in `leaves`. */
export interface OpenZeppelinMultiProof {
  leaves: Hex[];
  proof: Hex[];
  proofFlags: boolean[];
}

/** What to prove: leaves by index, the first that holds a value, a subtree, or growth from a len. */
export type Claim =
  | Index
  | readonly Index[]
  | { value: Value }
  | { subtree: readonly [start: Index, end: Index] }
  | { extends: Index };

type OfOne<K extends Kind> = { tree: LeafProof; lean: LeanProof; list: ListProof }[K];

/** An array of one index gives the proof of one leaf. */
type Json<K extends Kind, C> = C extends readonly Index[]
  ? OfOne<K> | { tree: MultiProof; lean: LeanMultiProof; list: ListProof }[K]
  : C extends { subtree: unknown }
    ? SubtreeProof
    : C extends { extends: unknown }
      ? { tree: ExtensionProof; lean: ConsistencyProof; list: never }[K]
      : OfOne<K>;

/** The proof of the claim `C` about a tree or list of kind `K`, in each format. */
export interface Proofs<K extends Kind = Kind, C = Claim> {
  json: Json<K, C>;
  bincode: Uint8Array;
  ckb: { indices: Hex[]; lemmas: Hex[] };
  molecule: Uint8Array;
  "zk-kit": { tree: ZkKitProof; lean: LeanImtProof; list: never }[K];
  optimisedmt: OptimisedmtProof;
  siblings: Hex[];
  circom: CircomInput;
  openzeppelin: C extends readonly Index[] ? Hex[] | OpenZeppelinMultiProof : Hex[];
}

export type Format = keyof Proofs;
