// One tree of merkletreejs at a time.
"use strict";

const { keccak256, solidityPackedKeccak256 } = require("ethers");
const { MerkleTree } = require("merkletreejs");

let tree;

exports.pack = (types, rows) => rows.map((row) => solidityPackedKeccak256(types, row));

exports.build = (leaves, hash, options) => {
  // Given no hash, it takes SHA-256.
  tree = new MerkleTree(leaves, { keccak256 }[hash], options);
  return { root: tree.getHexRoot(), leaves: tree.getHexLeaves() };
};

exports.prove = (index) => tree.getHexProof(tree.getLeaf(index), index);

// Unless pairs are sorted, its verifier wants the side of each sibling, which follows from the index.
exports.verify = (index, leaf, siblings) => {
  const sides = tree.getProof(tree.getLeaf(index), index);
  const placed = siblings.map((data, level) => ({ ...sides[level], data }));
  return tree.verify(tree.sortPairs ? siblings : placed, leaf, tree.getRoot());
};
