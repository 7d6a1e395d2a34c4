// Verification, with no store.

import { fields, refuse, some, withChecks } from "./check";
import { call } from "./native";
import type { Format } from "./proofs";
import type { Index, Kind, Shape, Value } from "./types";
import { document } from "./wire";

/**
 * A head that the caller trusts. For a tree of fixed depth, its shape and root are enough. For
 * sorted pairs so are the hash and the root, which is the weaker check that a contract makes.
 */
export interface Trusted extends Shape {
  kind?: Kind;
  len?: Index;
  root: Value;
}

export interface VerifyOptions {
  /** By default `json`. */
  format?: Format;
  /** Requires that these indexes are proved. They pair with `leaf`. */
  index?: Index | readonly Index[];
  /** Requires that these values are proved. They supply the leaves that a format lacks. */
  leaf?: Value | readonly Value[];
  /** Gives `false` if a slot that is proved holds the head's `zero`, which is 0 by default. */
  member?: boolean;
  /** Expects the proof of the root over these leaves. `leaf` is then that root. */
  subtree?: readonly [start: Index, end: Index];
  /** Expects the proof that the tree extends this older head. */
  oldHead?: Trusted;
}

/** A store's head, which has a `version`, has other fields too. In any other, one is a misspelling. */
function trusted(head: Trusted): object {
  const { kind, len, root, hash, arity, depth, zero, lean, ...rest } = fields(head, "a head");
  if (!("version" in rest) && Object.keys(rest).some((key) => key !== "name" && key !== "first")) {
    refuse("a head has kind, hash, arity, depth, zero, lean, len and root", rest);
  }
  return { kind, len, root, shape: { hash, arity, depth, zero, lean } };
}

/**
 * Whether `proof` holds under `head`. It may be parsed, or the text or bytes of its format. One that
 * is not of that format throws. Give `leaf` or `index`, or the proof of any leaf will do.
 */
export function verify(
  proof: object | string,
  head: Trusted,
  options: VerifyOptions = {},
): boolean {
  const { index, leaf, oldHead, ...rest } = withChecks(options, [
    "index",
    "leaf",
    "subtree",
    "oldHead",
  ]);
  const asked = {
    ...rest,
    index: some(index),
    leaf: some(leaf),
    oldHead: oldHead && trusted(oldHead),
  };
  return call({ verify: { head: trusted(head), options: asked } }, document(proof));
}

export interface VerifyCkbOptions {
  /** The hashes of the transactions. */
  leaf: Value | readonly Value[];
  /** For a `get_transaction_and_witness_proof` reply, the witness hash of each. */
  witness?: Value | readonly Value[];
}

/** Whether a CKB node's reply shows that the transactions are under a header's `transactions_root`. */
export function verifyCkb(
  reply: object | string,
  transactionsRoot: Value,
  options: VerifyCkbOptions,
): boolean {
  const { leaf, witness, ...rest } = fields(options);
  const asked = { ...rest, root: transactionsRoot, leaf: some(leaf), witness: some(witness) };
  return call({ verifyCkb: asked }, document(reply));
}
