// Builds a tree with the real packages, and judges what the Rust side made of the same tree.
"use strict";

const { IMT } = require("@zk-kit/imt");
// The package's own entry point does not load.
const { OptimisedMT } = require("optimisedmt/build/OptimisedMT");
const poseidonLite = require("poseidon-lite");
const { parse, stringify } = require("./bigints");

/**
 * Values are decimal strings. Proofs and trees are the text of their format.
 * @typedef {object} Request
 * @property {number} arity
 * @property {number} depth
 * @property {string | number} zero A number reaches the packages as a number.
 * @property {string[]} leaves Appended in order.
 * @property {[number, string][]} updates Written to the optimisedmt tree alone, after `leaves`.
 * @property {number[]} indexes The leaves to prove.
 * @property {[number, number][]} subtrees The ranges to prove.
 * @property {string[]} zkKitProofs To verify.
 * @property {string[]} optimisedmtProofs To verify.
 * @property {string} tree To load.
 * @property {string} next A leaf to append to the loaded tree.
 */

/** @param {Request} request */
exports.exchange = (request) => {
  const { arity, depth, indexes } = request;
  const zero = typeof request.zero === "number" ? request.zero : BigInt(request.zero);
  const hash = poseidonLite[`poseidon${arity}`];

  const imt = new IMT(hash, depth, zero, arity);
  const optimised = new OptimisedMT(depth, zero, arity, hash);
  for (const leaf of request.leaves.map(BigInt)) {
    imt.insert(leaf);
    optimised.insert(leaf);
  }
  for (const [index, leaf] of request.updates) {
    optimised.update(index, BigInt(leaf));
  }

  // A loaded tree hashes with circomlibjs, and works from the inner nodes that it was given.
  const loaded = OptimisedMT.unserialize(request.tree);
  const loadedProofs = indexes.map((index) => stringify(loaded.genMerklePath(index)));
  loaded.insert(BigInt(request.next));

  return {
    zkKitProofs: indexes.map((index) => stringify(imt.createProof(index))),
    leafProofs: indexes.map((index) => stringify(optimised.genMerklePath(index))),
    subtreeProofs: request.subtrees.map(([start, end]) =>
      stringify(optimised.genMerkleSubrootPath(start, end)),
    ),
    tree: optimised.serialize(),
    zkKitVerdicts: request.zkKitProofs
      .map(parse)
      .map((proof) => proof.root === imt.root && imt.verifyProof(proof)),
    optimisedmtVerdicts: request.optimisedmtProofs
      .map(parse)
      .map((proof) => proof.root === optimised.root && OptimisedMT.verifyMerklePath(proof, hash)),
    loadedProofs,
    loadedRootAfterNext: String(loaded.root),
  };
};
