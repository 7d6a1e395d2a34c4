// One tree of @openzeppelin/merkle-tree at a time. It is a simple one if it has no types.
"use strict";

const { SimpleMerkleTree, StandardMerkleTree } = require("@openzeppelin/merkle-tree");

let tree;

exports.build = (values, types, sortLeaves) => {
  tree = types
    ? StandardMerkleTree.of(values, types, { sortLeaves })
    : SimpleMerkleTree.of(values, { sortLeaves });
  return tree.dump();
};

// The root, or null if the package refuses the dump.
exports.load = (text) => {
  const dump = JSON.parse(text);
  try {
    return (dump.leafEncoding ? StandardMerkleTree : SimpleMerkleTree).load(dump).root;
  } catch {
    return null;
  }
};

exports.prove = (index) => tree.getProof(index);

exports.verify = (value, proof) => tree.verify(value, proof);

// Our multiproofs hold leaf hashes, as a contract takes them.
exports.proveMany = (indexes) => {
  const proof = tree.getMultiProof(indexes);
  return { ...proof, leaves: proof.leaves.map(tree.leafHash) };
};

exports.verifyMany = (proof) => SimpleMerkleTree.verifyMultiProof(tree.root, proof);
