// The real packages take our proofs and trees as they come, and we take theirs.
"use strict";

const assert = require("node:assert/strict");
const { test } = require("node:test");
const { hashRow, verify } = require("merkle-lmdb");
const { hex, leaf, leaves, newStore, peer } = require("./support");

const { IMT } = peer("@zk-kit/imt");
const { LeanIMT } = peer("@zk-kit/lean-imt");
const { SimpleMerkleTree, StandardMerkleTree } = peer("@openzeppelin/merkle-tree");
const { solidityPackedKeccak256 } = peer("ethers");
const poseidon = peer("poseidon-lite");

const LENS = [1, 2, 3, 8, 65, 130];
const picks = (len) => new Set([0, len >> 1, len - 1]);

test("@zk-kit/imt", () => {
  const [store, format] = [newStore(), "zk-kit"];
  for (const [arity, depth, zero] of [
    [2, 20, 0n],
    [5, 4, 7n],
  ]) {
    for (const len of LENS) {
      const theirs = new IMT(poseidon[`poseidon${arity}`], depth, zero, arity, leaves(len));
      const ours = store.tree(`${arity} ${len}`, { hash: "poseidon", arity, depth, zero });
      ours.append(leaves(len));
      for (const index of picks(len)) {
        assert.deepEqual(ours.prove(index, { format }), theirs.createProof(index));
        assert.ok(theirs.verifyProof(ours.prove(index, { format })));
        assert.ok(verify(theirs.createProof(index), ours.head(), { format, index }));
      }
    }
  }
});

test("@zk-kit/lean-imt", () => {
  const [store, format, hash] = [newStore(), "zk-kit", (a, b) => poseidon.poseidon2([a, b])];
  for (const len of LENS) {
    const theirs = new LeanIMT(hash, leaves(len));
    const ours = store.tree(`${len}`, { hash: "poseidon", lean: true });
    ours.append(leaves(len));
    for (const index of picks(len)) {
      const proof = ours.prove(index, { format });
      assert.ok(
        theirs.verifyProof(proof) && proof.root === theirs.root && proof.leaf === leaf(index),
      );
      assert.ok(verify(theirs.generateProof(index), ours.head(), { format, index }));
    }
    assert.equal(LeanIMT.import(hash, ours.export("lean-imt")).export(), theirs.export());
    store.import(`${len} imported`, theirs.export(), { format: "lean-imt" });
    assert.equal(store.head(`${len} imported`).root, hex(theirs.root));
  }
});

test("@openzeppelin/merkle-tree", async () => {
  const [store, format] = [newStore(), "openzeppelin"];
  const abi = ["address", "uint256", "int64", "string", "bool", "bytes", "uint8[]"];
  const row = (at) => [
    hex(leaf(at)).slice(0, 42),
    leaf(at),
    -at - 1,
    ` "é"\n${at}`,
    at % 2 === 0,
    "0x01ff",
    [1, 2n],
  ];
  for (const [len, sort] of LENS.flatMap((len) => [
    [len, true],
    [len, false],
  ])) {
    const [rows, name] = [Array.from({ length: len }, (_, at) => row(at)), `${len} ${sort}`];
    const theirs = StandardMerkleTree.of(rows, abi, { sortLeaves: sort });
    const ours = sort
      ? store.listFromRows(name, rows, { abi })
      : await store.listFromRowsAsync(name, rows.values(), { abi, sort });
    assert.equal(ours.root, theirs.root);
    const trusted = { hash: "keccak256-sorted", root: theirs.root };
    for (const at of picks(len)) {
      const value = hashRow(rows[at], { abi });
      assert.ok(
        StandardMerkleTree.verify(theirs.root, abi, rows[at], ours.prove({ value }, { format })),
      );
      assert.ok(verify(theirs.getProof(at), trusted, { format, leaf: value }));
    }
    if (len > 2)
      assert.ok(
        SimpleMerkleTree.verifyMultiProof(theirs.root, ours.prove([...picks(len)], { format })),
      );
    assert.equal(SimpleMerkleTree.load(JSON.parse(ours.export(format))).root, theirs.root);
    store.import(`${name} imported`, theirs.dump(), { format });
    assert.deepEqual(store.list(`${name} imported`).leaves(), ours.leaves());
  }
  const simple = store.createList("simple", leaves(9), { openzeppelin: true });
  assert.equal(simple.root, SimpleMerkleTree.of(leaves(9).map(hex)).root);
  assert.equal(hashRow(row(1), { abiPacked: abi }), solidityPackedKeccak256(abi, row(1)));
});
