// Bad input throws an error with a code, and changes nothing.
"use strict";

const assert = require("node:assert/strict");
const { existsSync, writeFileSync } = require("node:fs");
const { test } = require("node:test");
const api = require("merkle-lmdb");
const { OptimisedMT, poseidon } = require("merkle-lmdb/optimisedmt");
const { FIELD, newPath, newStore, throws } = require("./support");

test("each mistake has its code, and names its cause", () => {
  const store = newStore();
  const tree = store.tree("t", { hash: "poseidon", depth: 2 });
  const bytes = store.tree("bytes");
  tree.append([1n]);
  const before = store.heads();
  const file = newPath();
  writeFileSync(file, "");
  const detached = new Uint8Array(32);
  structuredClone(detached, { transfer: [detached.buffer] });
  const abi = "address,uint256";
  const account = `0x${"1".repeat(40)}`;
  const mistakes = [
    ["bad_value", () => tree.append([2n, -1n]), /values\[1\].*-1n/],
    ["bad_value", () => tree.append([2n ** 256n]), /2\^256/],
    ["bad_value", () => tree.append([2n, FIELD]), /poseidon/],
    ["bad_value", () => tree.append([5]), /bigint/],
    ["bad_value", () => tree.append(Array(2)), /undefined/],
    ["bad_value", () => tree.append(["0xzz"]), /hex digit/],
    ["bad_value", () => tree.append([Buffer.alloc(31)]), /32 bytes/],
    ["bad_value", () => tree.append(Buffer.alloc(33)), /33 bytes/],
    ["bad_value", () => bytes.append([account]), /40 hex digits/],
    ["full", () => tree.append([1n, 2n, 3n, 4n]), /4/],
    ["index_out_of_range", () => tree.set(4, 1n), /4/],
    ["index_out_of_range", () => tree.get(-1), /-1/],
    ["index_out_of_range", () => tree.get(2n ** 64n), /2\^64/],
    ["index_out_of_range", () => tree.update(1, 1n), /1/],
    ["index_out_of_range", () => tree.truncate(2), /2/],
    ["index_out_of_range", () => tree.leaves(2, 1), /start/],
    ["bad_request", () => tree.get(0.5), /0\.5/],
    ["bad_request", () => tree.append([2n], { expectedLen: 0 }), /expectedLen/],
    ["bad_request", () => tree.append([2n], { expectMeta: new Map([["a", "b"]]) }), /expectMeta/],
    ["bad_request", () => tree.append([2n], { expectLen: null }), /expectLen/],
    ["bad_request", () => tree.append([2n], { expectRoot: null }), /expectRoot/],
    ["bad_request", () => tree.append([2n], { expectRoot: undefined }), /expectRoot/],
    ["bad_request", () => api.verify(tree.prove(0), tree.head(), { leaf: undefined }), /leaf/],
    ["bad_request", () => api.verify(tree.prove(0), { root: 1n, zeroValue: 7n }), /zeroValue/],
    ["bad_request", () => store.rollback({ meta: { height: null } }), /metadata value/],
    ["bad_value", () => tree.append(detached), /transferred/],
    ["bad_request", () => tree.prove(0, "zk-kit"), /options/],
    ["bad_request", () => tree.prove(0, { format: "zkkit" }), /zk-kit/],
    ["bad_request", () => tree.at({}), /version/],
    ["bad_request", () => tree.at({ version: 1, root: 1n }), /one of/],
    ["bad_format", () => tree.prove(0, { format: "ckb" }), /ckb/],
    ["value_not_found", () => tree.prove({ value: 9n }), /9/],
    ["empty_slot", () => tree.prove(1, { member: true }), /slot 1/],
    ["bad_request", () => store.tree("x", { dept: 20 }), /dept/],
    ["bad_request", () => store.tree("x", { depth: "20" }), /depth/],
    ["bad_request", () => store.tree("x", { depth: 64 }), /63/],
    ["bad_request", () => store.tree("x", { hash: "md5" }), /md5/],
    ["bad_request", () => store.tree("x", { lean: true, depth: 3 }), /lean/],
    ["bad_name", () => store.tree(""), /name/],
    ["bad_request", () => store.tree("\ud800"), /well-formed/],
    ["bad_request", () => store.putMeta("height", 7), /string/],
    ["bad_request", () => store.putMeta("height", null), /string/],
    ["too_large", () => store.putMeta("big", Buffer.alloc((64 << 20) + 1)), /at most/],
    ["bad_request", () => store.transaction(() => store.retain(1)), /inside/],
    ["bad_request", () => store.transaction(() => store.close()), /inside/],
    ["read_only", () => store.read(() => tree.append([2n])), /read/],
    ["bad_value", () => store.listFromRows("x", [[account, 1e18]], { abi }), /rows\[0\]/],
    [
      "bad_value",
      () =>
        store.listFromRows(
          "x",
          [
            [account, 1n],
            ["0x12", 1n],
          ],
          { abi },
        ),
      /rows\[1\].*40/,
    ],
    ["bad_value", () => store.listFromRows("x", [[null]], { abi: "string" }), /null/],
    ["bad_request", () => store.listFromRows("x", [], { abi }), /one item/],
    ["bad_request", () => store.listFromRows("x", [[1n]], { abi: "uint257" }), /uint257/],
    ["bad_format", () => store.import("x", "{", { format: "lean-imt" }), /LeanIMT/],
    ["unexpected_root", () => store.import("x", [[1n, 2n], [3n]], { format: "lean-imt" }), /root/],
    ["bad_request", () => api.open("s3://bucket/prefix"), /directory/],
    ["not_a_store", () => api.open(file), /file/],
    ["no_store", () => api.open(`${file}-missing`, { mustExist: true }), /no store/],
    ["no_store", () => api.open(`${file}-missing`, { readOnly: true }), /no store/],
    ["bad_request", () => api.open(`${file}-missing`, { readonly: true }), /readonly/],
  ];
  for (const [code, body, message] of mistakes) throws(code, body, message);
  function* failing() {
    yield 2n;
    throw new RangeError("mine");
  }
  assert.throws(() => tree.append(failing()), RangeError);
  assert.deepEqual([store.heads(), existsSync(`${file}-missing`)], [before, false]);
});

test("no argument of any function gives an error without a code", async () => {
  const cycle = {};
  cycle.root = cycle.meta = cycle;
  const odd = [
    undefined,
    null,
    NaN,
    -1,
    1,
    1n,
    "",
    "t",
    [],
    [[]],
    [null],
    {},
    cycle,
    Symbol("s"),
    () => {},
    Buffer.alloc(1),
    new Map(),
    Object.create(null),
  ];
  const store = newStore({ durability: "relaxed" });
  const tree = store.tree("tree", { depth: 4 });
  const memory = new OptimisedMT(3, 0n, 2, poseidon);
  const made = { make: (...args) => new OptimisedMT(...args, poseidon), poseidon };
  const skipped = ["constructor", "MerkleError", "close", "open", "backup", "backupAsync"];
  let calls = 0;
  for (const target of [api, store, tree, memory, OptimisedMT, made]) {
    const ends = [Object.prototype, Function.prototype];
    for (let owner = target; !ends.includes(owner); owner = Object.getPrototypeOf(owner)) {
      for (const name of Object.getOwnPropertyNames(owner)) {
        if (typeof target[name] !== "function" || skipped.includes(name)) continue;
        for (const args of odd.flatMap((a) =>
          odd.flatMap((b) => [
            [a, b],
            ["t", a, b],
            [1, a, b],
          ]),
        )) {
          try {
            calls++;
            await target[name](...args);
          } catch (error) {
            assert.ok(
              error instanceof api.MerkleError && error.code !== "internal",
              `${name}: ${error.stack}`,
            );
          }
        }
      }
    }
  }
  assert.ok(calls > 50_000);
  assert.equal(store.check().sound, true);
});

test("a panic is an error", () => {
  throws("internal", () => require("../dist/native").call("panic"), /as asked/);
});
