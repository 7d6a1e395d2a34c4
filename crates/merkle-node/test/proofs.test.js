// Every hash, proof and format: the command's bytes, and verdicts with no store.
"use strict";

const assert = require("node:assert/strict");
const { test } = require("node:test");
const { hashItem, hashNode, verify, verifyCkb } = require("merkle-lmdb");
const {
  hex,
  leaves,
  merkle,
  merkleJson,
  newPath,
  newStore,
  peer,
  sha256,
  throws,
  toBytes,
} = require("./support");

const HASHES = [
  "blake2b-ckb",
  "sha256",
  "keccak256",
  "poseidon",
  "rfc6962",
  "keccak256-sorted",
  "sha256-sorted",
];
const ALL = leaves(11);

function filled(store, kind, hash) {
  const name = `${kind} ${hash}`;
  if (kind === "list") return store.createList(name, ALL, { hash });
  const tree = store.tree(name, kind === "lean" ? { hash, lean: true } : { hash, depth: 5 });
  tree.append(ALL);
  return tree;
}

test("each hash gives the command's roots", () => {
  const [store, theirs, file] = [newStore(), newPath(), ALL.map(hex).join("\n")];
  const commands = {
    tree: ["import", "--depth", 5],
    lean: ["import", "--lean"],
    list: ["snapshot"],
  };
  for (const hash of HASHES) {
    for (const [kind, [command, ...flags]] of Object.entries(commands)) {
      const ours = filled(store, kind, hash);
      const head = JSON.parse(
        merkle([command, theirs, ours.name, "-", "--hash", hash, ...flags, "--json"], file),
      );
      assert.deepEqual({ ...ours.head(), version: 0 }, { ...head, version: 0 });
    }
  }
});

test("the hashes alone match their libraries", () => {
  const [a, b] = ALL;
  const { keccak256, toUtf8Bytes } = peer("ethers");
  assert.equal(hashNode("poseidon", [a, b]), hex(peer("poseidon-lite").poseidon2([a, b])));
  assert.equal(
    hashNode("sha256", [a, hex(b)]),
    `0x${sha256(toBytes(a), toBytes(b)).toString("hex")}`,
  );
  assert.equal(hashItem("keccak256", "é"), keccak256(toUtf8Bytes("é")));
  assert.equal(hashItem("rfc6962", Buffer.of(7)), `0x${sha256(Buffer.of(0, 7)).toString("hex")}`);
});

test("each proof in each format is the command's, and verifies only as what it is", () => {
  const store = newStore();
  const claims = {
    one: [9, [9], { leaf: ALL[9], index: 9 }],
    value: [{ value: ALL[9] }, ["--value", hex(ALL[9])], { leaf: ALL[9], index: 9 }],
    many: [[2, 7], [2, 7], { leaf: [ALL[2], ALL[7]], index: [2, 7] }],
    subtree: [{ subtree: [4, 8] }, ["--subtree", 4, 8], { subtree: [4, 8] }],
    extends: [{ extends: 5 }, ["--extends", 5], {}],
  };
  const cases = [
    ["tree", "poseidon", "one value", "json bincode zk-kit optimisedmt circom siblings"],
    ["tree", "poseidon", "many extends", "json bincode"],
    ["tree", "poseidon", "subtree", "json bincode optimisedmt"],
    ["lean", "rfc6962", "one", "json bincode zk-kit circom siblings"],
    ["lean", "rfc6962", "many", "json bincode"],
    ["lean", "rfc6962", "extends", "json bincode siblings"],
    ["list", "blake2b-ckb", "one", "json bincode ckb molecule siblings"],
    ["list", "blake2b-ckb", "many", "json bincode ckb molecule"],
    ["list", "keccak256-sorted", "one many", "json openzeppelin"],
    ["tree", "keccak256-sorted", "one many", "json openzeppelin"],
    ["lean", "sha256-sorted", "one", "json openzeppelin siblings"],
  ];
  const made = {};
  for (const [kind, hash, names, formats] of cases) {
    const tree = (made[kind + hash] ??= filled(store, kind, hash));
    for (const [name, format] of names
      .split(" ")
      .flatMap((it) => formats.split(" ").map((format) => [it, format]))) {
      const [claim, flags, asked] = claims[name];
      const [proof, head, label] = [
        tree.prove(claim, { format }),
        tree.head(),
        `${tree.name} ${name} ${format}`,
      ];
      const bytes = merkle(["prove", store.path, tree.name, ...flags, "--format", format]);
      const decimal = (_, it) => (typeof it === "bigint" ? String(it) : it);
      assert.deepEqual(
        Buffer.isBuffer(proof) ? proof : Buffer.from(`${JSON.stringify(proof, decimal)}\n`),
        bytes,
        label,
      );

      const options = { ...asked, format };
      if (hash.endsWith("sorted")) delete options.index;
      if (name === "extends") options.oldHead = tree.at({ len: 5 }).head();
      assert.ok(verify(proof, head, options) && verify(bytes, head, options), label);
      assert.equal(verify(proof, { ...head, root: ALL[0] }, options), false, label);
      const others = {
        leaf: name === "many" ? [ALL[2], ALL[3]] : ALL[3],
        index: name === "many" ? [7, 2] : 8,
        subtree: [0, 4],
        oldHead: { ...options.oldHead, root: ALL[0] },
      };
      for (const [field, other] of Object.entries(others).filter(([it]) => it in options)) {
        // A multiproof of OpenZeppelin's names its own leaves, and the others take them from here.
        assert.equal(
          verify(proof, head, { ...options, [field]: other }),
          false,
          `${label} ${field}`,
        );
      }
      if (format === "json" && !asked.leaf) assert.equal(verify(proof, head), false, label);
    }
  }
});

test("a verifier takes nothing that it trusts from the proof", () => {
  const store = newStore();
  const [tree, lean, list] = ["tree", "lean", "list"].map((kind) => filled(store, kind, "sha256"));
  const proof = tree.prove(3);
  assert.ok(verify(JSON.stringify(proof), { hash: "sha256", depth: 5, root: BigInt(tree.root) }));
  // An inner node, as a leaf of a tree one level lower.
  const inner = {
    ...proof,
    depth: 4,
    index: 1,
    leaf: tree.node(33),
    siblings: proof.siblings.slice(1),
  };
  assert.ok(verify(inner, { ...tree.head(), depth: 4 }));
  assert.equal(verify(inner, tree.head()), false);
  assert.equal(verify({ ...proof, leaf: hex(1n) }, tree.head()), false);
  assert.equal(verify(proof, { ...tree.head(), hash: "keccak256" }), false);
  assert.equal(verify(lean.prove(10), { ...lean.head(), len: 12 }), false);
  assert.equal(verify(list.prove(0), { ...list.head(), len: 12 }), false);
  assert.equal(verify(lean.prove(3), tree.head()) || verify(proof, list.head()), false);
  assert.deepEqual(
    [true, false].map((member) => verify(tree.prove(20), tree.head(), { member })),
    [false, true],
  );

  throws(
    "bad_request",
    () => verify(lean.prove(3), { hash: "sha256", lean: true, root: lean.root }),
    /len/,
  );
  throws("bad_request", () => verify(proof, tree.head(), { leaf: [] }), /empty/);
  throws("bad_request", () => verify(proof, tree.head(), { leaves: [1n] }), /leaves/);
  throws(
    "bad_request",
    () => verify(proof, { ...tree.head(), hash: "sha256-sorted" }, { index: 3 }),
    /sorts/,
  );
  throws("bad_format", () => verify({ kind: "tree" }, tree.head()));
});

test("a CKB node's replies are checked against the header's root", () => {
  const [store, witnesses] = [newStore(), leaves(11, 50)];
  const [hashes, others] = [
    store.createList("hashes", ALL),
    store.createList("witnesses", witnesses),
  ];
  const root = merkleJson(
    "info",
    store.path,
    store.createList("header", [hashes.root, others.root]).name,
  ).root;
  const [proof, other] = [hashes, others].map((list) => list.prove([2, 7], { format: "ckb" }));
  const [leaf, witness] = [ALL, witnesses].map((all) => [all[2], all[7]]);

  const plain = { block_hash: hex(0n), proof, witnesses_root: others.root };
  assert.ok(verifyCkb(plain, root, { leaf }));
  assert.equal(verifyCkb(plain, hashes.root, { leaf }), false);
  assert.equal(verifyCkb(plain, root, { leaf: [ALL[2], ALL[3]] }), false);
  throws("bad_request", () => verifyCkb(plain, root, { leaf, witness }));

  const both = { block_hash: hex(0n), transactions_proof: proof, witnesses_proof: other };
  assert.ok(verifyCkb({ jsonrpc: "2.0", id: 1, result: both }, root, { leaf, witness }));
  assert.equal(verifyCkb(both, root, { leaf, witness: witness.toReversed() }), false);
  throws("bad_request", () => verifyCkb(both, root, { leaf }));
});
