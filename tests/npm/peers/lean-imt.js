// One tree of @zk-kit/lean-imt at a time, on poseidon-lite.
"use strict";

const { LeanIMT } = require("@zk-kit/lean-imt");
const { poseidon2 } = require("poseidon-lite/poseidon2");
const { parse } = require("./bigints");

const hash = (left, right) => poseidon2([left, right]);
let tree;

exports.build = (leaves) => {
  tree = new LeanIMT(hash, leaves.map(BigInt));
  return tree.root;
};

// It hashes nothing here: what follows rests on the inner nodes that it was given.
exports.import = (text) => {
  tree = LeanIMT.import(hash, text);
  return tree.root;
};

exports.export = () => tree.export();

exports.set = (index, leaf) => {
  if (index === tree.size) {
    tree.insert(BigInt(leaf));
  } else {
    tree.update(index, BigInt(leaf));
  }
  return tree.root;
};

exports.prove = (index) => tree.generateProof(index);

exports.verify = (json) => {
  const proof = parse(JSON.stringify(json));
  return proof.root === tree.root && tree.verifyProof(proof);
};
