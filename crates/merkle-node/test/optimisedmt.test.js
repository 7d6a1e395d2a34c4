// Our OptimisedMT beside the original.
"use strict";

const assert = require("node:assert/strict");
const { test } = require("node:test");
const { open } = require("merkle-lmdb");
const { OptimisedMT, hash2, poseidon } = require("merkle-lmdb/optimisedmt");
const {
  FIELD,
  hex,
  leaf,
  leaves,
  merkle,
  merkleJson,
  newPath,
  peer,
  random,
  throws,
} = require("./support");

const original = peer("optimisedmt");
const lite = peer("poseidon-lite");

const FIELDS = [
  "depth",
  "zeroValue",
  "leavesPerNode",
  "hashFunc",
  "nextIndex",
  "zeros",
  "root",
  "numNodes",
  "capacity",
];

for (const [arity, depth, zero] of [
  [2, 1, 0n],
  [2, 7, 0n],
  [2, 32, 9n],
  [3, 4, 1n],
  [5, 3, leaf(-1)],
  [16, 2, 0n],
]) {
  for (const isDurable of [false, true]) {
    test(`random operations at arity ${arity}, depth ${depth}, ${isDurable ? "in a store" : "in memory"}`, () => {
      const [next, hash] = [random(`${arity} ${depth} ${isDurable}`), lite[`poseidon${arity}`]];
      const place = isDurable ? { path: newPath(), name: "t" } : undefined;
      const theirs = new original.OptimisedMT(depth, zero, arity, hash);
      let ours = new OptimisedMT(depth, zero, arity, hash, place);
      const both = (method, ...args) => {
        const result = ours[method](...args);
        assert.deepEqual(result, theirs[method](...args), `${method}(${args})`);
        return result;
      };
      const anyLeaf = () =>
        next(next(2) ? theirs.capacity : Math.min(theirs.nextIndex + 3, theirs.capacity));
      const steps = [
        () => theirs.nextIndex < theirs.capacity && both("insert", leaf(next(99))),
        () => theirs.nextIndex < theirs.capacity && both("insert", [7, "8", "0x9", zero][next(4)]),
        () => both("update", anyLeaf(), next(4) ? leaf(next(99)) : zero),
        () => both("getLeaf", String(anyLeaf())),
        () => both("getNode", theirs.numNodes - 1 - next(Math.min(theirs.numNodes, 300))),
        () => {
          const proof = both("genMerklePath", anyLeaf());
          assert.ok(
            original.OptimisedMT.verifyMerklePath(proof, hash) &&
              OptimisedMT.verifyMerklePath(proof, hash),
          );
          for (const change of [
            { leaf: proof.leaf + 1n },
            { root: proof.root + 1n },
            { leaf: proof.leaf + FIELD },
            { leaf: -1n },
          ]) {
            assert.equal(OptimisedMT.verifyMerklePath({ ...proof, ...change }, hash), false);
          }
        },
        () => {
          const start = arity * Math.floor(anyLeaf() / arity);
          if (depth > 1) both("genMerkleSubrootPath", start, start + arity);
        },
        () => {
          const at = anyLeaf();
          const parents = OptimisedMT.calcParentIndices(at, arity, depth);
          assert.deepEqual(parents, original.OptimisedMT.calcParentIndices(at, arity, depth));
          assert.deepEqual(
            ...[OptimisedMT, original.OptimisedMT].map((it) =>
              it.calcChildIndices(parents[0], arity, depth),
            ),
          );
        },
        () => {
          ours.close();
          ours = isDurable ? new OptimisedMT(depth, zero, arity, hash, place) : ours.copy();
        },
      ];
      for (let step = 0; step < 150; step++) {
        steps[next(steps.length)]();
        if (next(3) === 0)
          FIELDS.forEach((field) => assert.deepEqual(ours[field], theirs[field], field));
      }

      // The original also keeps the empty nodes that it once wrote.
      const isStored = ([at, value]) =>
        Number(at) === theirs.numNodes - 1 || !theirs.zeros.includes(value);
      assert.deepEqual(
        { ...ours.nodes },
        Object.fromEntries(Object.entries(theirs.nodes).filter(isStored)),
      );
      const elsewhere = isDurable ? { ...place, name: "loaded" } : undefined;
      for (const loaded of [
        original.OptimisedMT.unserialize(ours.serialize()),
        OptimisedMT.unserialize(theirs.serialize(), elsewhere),
        ours.copy(),
      ]) {
        assert.ok(ours.equals(loaded));
        assert.deepEqual(loaded.genMerklePath(1), theirs.genMerklePath(1));
        loaded.update(0, 123n);
        assert.ok(!ours.equals(loaded) && ours.equals(theirs));
      }
    });
  }
}

test("it serialises to the original's text", () => {
  const trees = [OptimisedMT, original.OptimisedMT].map(
    (Tree) => new Tree(4, 0n, 5, original.hash5),
  );
  for (const tree of trees) {
    leaves(30).forEach((it) => tree.insert(it));
    tree.update(600, 1n);
  }
  assert.ok(trees[1].equals(trees[0]));
});

test("Poseidon is recognised from any library, and no other hash is", () => {
  for (const hash of [
    original.hash2,
    original.poseidon,
    lite.poseidon2,
    hash2,
    poseidon,
    (it) => String(lite.poseidon2(it)),
  ]) {
    assert.equal(new OptimisedMT(1, 0n, 2, hash).root, lite.poseidon2([0n, 0n]));
  }
  const others = [
    original.hash5,
    original.hashArray,
    ([a, b]) => a + b,
    ([a, b]) => lite.poseidon2([b, a]),
    async (it) => lite.poseidon2(it),
    ([a, b]) => lite.poseidon2([a % 2n ** 250n, b]),
  ];
  for (const hash of others) {
    const path = newPath();
    throws(
      "unknown_hash",
      () => new OptimisedMT(3, 0n, 2, hash, { path, name: "t" }),
      /Poseidon of 2/,
    );
    throws("no_store", () => open(path, { mustExist: true }));
  }
});

test("what corrupts the original throws, and changes nothing", () => {
  for (const place of [undefined, { path: newPath(), name: "t" }]) {
    const tree = new OptimisedMT(2, 0n, 2, poseidon, place);
    tree.insert(1n);
    const before = tree.serialize();
    throws("bad_value", () => tree.insert(FIELD));
    throws("bad_value", () => tree.insert(-1n));
    throws("bad_value", () => tree.update(0, 2 ** 53));
    throws("index_out_of_range", () => tree.update(4, 1n));
    throws("index_out_of_range", () => tree.update(-1, 1n));
    throws("bad_request", () => tree.genMerkleSubrootPath(1, 3));
    throws("unsupported", () => tree.setNode(0, 2n));
    throws("unsupported", () => (tree.nodes[0] = 2n));
    throws("unsupported", () => (tree.root = 2n));
    throws("unexpected_root", () => OptimisedMT.unserialize(before.replace('"0":"1"', '"0":"2"')));
    assert.equal(tree.serialize(), before);
    tree.nextIndex = 3;
    tree.insert(5n);
    throws("full", () => tree.insert(6n));
    assert.deepEqual([tree.nextIndex, tree.getLeaf(3)], [4, 5n]);
  }
  throws("too_large", () => new OptimisedMT(53, 0n, 2, poseidon));
});

test("a durable tree is an ordinary one, which joins transactions and takes others' appends", () => {
  const place = { path: newPath(), name: "t" };
  const [store, tree] = [open(place.path), new OptimisedMT(10, 0n, 2, poseidon, place)];
  store.transaction(() => leaves(100).forEach((it) => tree.insert(it)));
  const undone = () => {
    tree.insert(1n);
    tree.update(500, 1n);
    throw new RangeError("undo");
  };
  assert.throws(() => store.transaction(undone), RangeError);
  merkle(["import", place.path, "t", "-"], hex(leaf(100)));
  tree.insert(leaf(101));
  const { root } = new (peer("@zk-kit/imt").IMT)(lite.poseidon2, 10, 0n, 2, leaves(102));
  assert.deepEqual([tree.nextIndex, tree.root, store.version], [102, root, 4]);
  assert.equal(merkleJson("info", place.path, "t").root, hex(root));
  throws("shape_mismatch", () => new OptimisedMT(11, 0n, 2, poseidon, place));
  throws("already_exists", () => OptimisedMT.unserialize(tree.serialize(), place));

  // An insert must not land on what another writer has put there since.
  tree.update(200, 1n);
  assert.equal(tree.nextIndex, 102);
  store.tree("t").set(102, 2n);
  assert.equal(tree.nextIndex, 201);
});
