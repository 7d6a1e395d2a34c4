// Trees, transactions and history, against a model.
"use strict";

const assert = require("node:assert/strict");
const { readFileSync, writeFileSync } = require("node:fs");
const { test } = require("node:test");
const { open, verify } = require("merkle-lmdb");
const {
  hex,
  leaf,
  leaves,
  merkleJson,
  modelRoot,
  newPath,
  newStore,
  random,
  throws,
  toBytes,
} = require("./support");

const SHAPE = { hash: "sha256", depth: 16 };

test("each way to give values makes the same tree", () => {
  const [store, all] = [newStore(), leaves(9000)];
  const records = Buffer.concat(all.map(toBytes));
  const shared = new Uint8Array(new SharedArrayBuffer(records.length));
  shared.set(records);
  const ways = {
    bigints: all,
    hex: all.map(hex),
    bareUpperHex: all.map((it) => hex(it).slice(2).toUpperCase()),
    bytes: all.map(toBytes),
    set: new Set(all),
    iterator: all.values(),
    records,
    unaligned: Buffer.concat([Buffer.alloc(3), records]).subarray(3),
    shared,
  };
  const expected = modelRoot(all, 16);
  for (const [name, given] of Object.entries(ways)) {
    const tree = store.tree(name, SHAPE);
    assert.equal(tree.append(given), 0);
    assert.deepEqual([tree.root, tree.len], [expected, 9000], name);
  }
  const tree = store.tree("singles", SHAPE);
  assert.deepEqual(
    [all[0], hex(all[1]), toBytes(all[2]), []].map((it) => tree.append(it)),
    [0, 1, 2, 3],
  );
  assert.deepEqual(tree.leaves(), all.slice(0, 3).map(hex));

  const field = store.tree("field", { hash: "poseidon" });
  field.append(["10", "0x10"]);
  assert.deepEqual(field.leaves(), [hex(10n), hex(16n)]);
});

test("random histories with savepoints and rollbacks match the model", () => {
  for (let seed = 0; seed < 4; seed++) {
    const [store, next] = [newStore({ durability: "relaxed" }), random(seed)];
    store.retain(1000);
    const tree = store.tree("t", { ...SHAPE, indexValues: seed % 2 === 0 });
    let model = [];
    const versions = [null, []];
    const write = (depth) => {
      const [at, value] = [next(model.length + 20), leaf(next(50))];
      switch (next(depth < 3 ? 6 : 4)) {
        case 0: {
          const more = leaves(next(70), next(50));
          assert.equal(tree.append(more), model.length);
          return model.push(...more);
        }
        case 1:
          tree.set(at, value);
          while (model.length < at) model.push(0n);
          return (model[at] = value);
        case 2:
          if (at >= model.length) return store.putMeta("missed", "yes");
          tree.update(at, value);
          return (model[at] = value);
        case 3:
          model.length = Math.min(at, model.length);
          return tree.truncate(model.length);
        default: {
          const [before, undo] = [[...model], depth > 0 && next(2) === 0];
          const body = () => {
            for (let count = next(4); count > 0; count--) write(depth + 1);
            assert.deepEqual([tree.len, tree.root], [model.length, modelRoot(model, 16)]);
            if (undo) throw before;
          };
          if (!undo) return store.transaction(body);
          assert.throws(
            () => store.transaction(body),
            (thrown) => thrown === before,
          );
          model = before;
        }
      }
    };
    for (let step = 0; step < 120; step++) {
      if (next(12) === 0) {
        versions.length = 2 + next(versions.length - 1);
        assert.equal(store.rollback({ version: versions.length - 1 }), versions.length - 1);
        model = [...versions.at(-1)];
      } else {
        write(0);
        versions.push([...model]);
      }
      assert.deepEqual([store.version, tree.leaves()], [versions.length - 1, model.map(hex)]);
      const [version, value] = [1 + next(versions.length - 1), leaf(next(50))];
      assert.equal(tree.at({ version }).root, modelRoot(versions[version], 16));
      assert.deepEqual(
        tree.find(value),
        [...model.keys()].filter((at) => model[at] === value),
      );
    }
    assert.equal(store.check().sound, true);
  }
});

test("a transaction is all or nothing, and gives its result", () => {
  const store = newStore();
  const tree = store.tree("t", SHAPE);
  const failing = () => {
    tree.append([1n]);
    store.tree("other");
    store.putMeta("height", "7");
    assert.deepEqual(
      [store.inTransaction, store.getMeta("height"), store.heads().length],
      [true, "7", 2],
    );
    throw new RangeError("mine");
  };
  assert.throws(() => store.transaction(failing), RangeError);
  assert.deepEqual([store.inTransaction, store.version, tree.len], [false, 1, 0]);
  assert.deepEqual([store.getMeta("height"), store.head("other")], [undefined, undefined]);

  const proof = store.transaction(() => tree.prove(tree.append([1n, 2n])));
  assert.ok(verify(proof, { ...SHAPE, root: modelRoot([1n, 2n], 16) }, { index: 0, leaf: 1n }));
  assert.equal(store.version, 2);
});

test("a write that misses a guard leaves nothing, in a transaction or out", () => {
  const store = newStore();
  const tree = store.tree("t", SHAPE);
  const attempts = () => {
    const meta = { height: "1" };
    throws("unexpected_len", () => tree.append([1n], { expectLen: 1, meta }));
    throws("unexpected_root", () => tree.append([1n], { expectRoot: 5n, meta }));
    throws("unexpected_meta", () => tree.append([1n], { expectMeta: { height: "0" }, meta }));
    throws("bad_request", () => tree.append([1n], { meta: { ...meta, "": "no key" } }));
    throws("unexpected_root", () => store.createList("l", [1n], { expectRoot: 5n }));
    throws("index_out_of_range", () =>
      tree.setMany([
        [0, 1n],
        [1 << 16, 1n],
      ]),
    );
    assert.deepEqual([tree.len, store.metaEntries(), store.heads().length], [0, [], 1]);
  };
  attempts();
  store.transaction(() => {
    attempts();
    const guards = { expectLen: 0, expectRoot: modelRoot([1n], 16), expectMeta: { height: null } };
    tree.append([1n], { ...guards, meta: { height: "1" } });
  });
  throws("unexpected_meta", () => store.putMeta("height", "2", { expectMeta: { height: null } }));
  assert.deepEqual([store.version, tree.len, store.getMeta("height")], [2, 1, "1"]);
});

test("metadata and names keep every byte", () => {
  const store = newStore();
  const texts = ['\\",9007199254740993,{"":"1"}\\', "__proto__", "\ufeffé\u{1f333}", "=0x"];
  for (const text of texts) {
    store.putMeta(`k${text}`, text);
    assert.equal(store.getMeta(`k${text}`), text);
    assert.equal(store.tree(text).head().name, text);
  }
  store.putMeta("__proto__", "");
  store.putMeta("bytes", Uint8Array.of(255, 0));
  assert.deepEqual([store.getMeta("__proto__"), [...store.getMetaBytes("bytes")]], ["", [255, 0]]);
  throws("bad_value", () => store.getMeta("bytes"));
  assert.deepEqual(store.metaEntries("b"), [["bytes", { hex: "0xff00" }]]);
  assert.deepEqual(new Map(store.metaEntries("k")), new Map(texts.map((it) => [`k${it}`, it])));
  store.removeMeta("bytes");
  assert.equal(store.getMetaBytes("bytes"), undefined);
  assert.deepEqual(store.heads(), merkleJson("info", store.path));
});

test("indexes from 2^53 on are never rounded", () => {
  const tree = newStore().tree("t", { hash: "sha256", depth: 63, indexValues: true });
  const held = new Map([
    [2n ** 53n - 1n, 1n],
    [2n ** 53n + 1n, 2n],
    [2n ** 63n - 3n, 2n],
  ]);
  tree.setMany(held);
  assert.equal(tree.append([3n]), 2n ** 63n - 2n);
  held.set(2n ** 63n - 2n, 3n);
  assert.deepEqual([tree.root, tree.len], [modelRoot(held, 63), 2n ** 63n - 1n]);
  assert.deepEqual(
    [tree.find(1n), tree.find(2n)],
    [[2 ** 53 - 1], [2n ** 53n + 1n, 2n ** 63n - 3n]],
  );
  const index = 2n ** 53n + 1n;
  assert.deepEqual(
    [tree.prove(index).index, tree.prove(index, { format: "zk-kit" }).leafIndex],
    [index, index],
  );
  for (const format of ["json", "bincode", "zk-kit", "circom", "siblings", "optimisedmt"]) {
    const holdsAt = (at) =>
      verify(tree.prove(index, { format }), tree.head(), { format, index: at, leaf: 2n });
    assert.deepEqual([holdsAt(index), holdsAt(index - 1n)], [true, false], format);
  }
  throws("bad_request", () => tree.get(2 ** 53), /bigint/);
  throws("bad_request", () => tree.set(2 ** 53, 1n), /bigint/);
  throws("too_large", () => tree.leaves());
});

test("the past is read, and returned to, by version, root or metadata", () => {
  const store = newStore();
  store.retain(3);
  const [tree, all] = [store.tree("t", SHAPE), leaves(6)];
  all.forEach((value, at) => tree.append(value, { meta: { height: String(at) } }));
  const rootAt = (len) => modelRoot(all.slice(0, len), 16);
  assert.deepEqual(store.history(), { oldest: 4, newest: 7, keep: 3 });
  for (const past of [
    { version: 5 },
    { root: BigInt(rootAt(4)) },
    { meta: { height: "3" } },
    { len: 4 },
  ]) {
    const view = tree.at(past);
    assert.deepEqual([view.len, view.root, view.prove(1).root], [4, rootAt(4), rootAt(4)]);
  }
  assert.equal(tree.at({ version: 5, len: 2 }).root, rootAt(2));
  assert.equal(store.at({ version: 5 }).getMeta("height"), "3");
  const log = tree
    .log({ meta: ["height"], limit: 2 })
    .map((it) => [it.version, it.root, it.meta.height]);
  assert.deepEqual(log, [
    [7, rootAt(6), "5"],
    [6, rootAt(5), "4"],
  ]);
  throws("version_not_kept", () => tree.at({ version: 3 }));
  throws("root_not_kept", () => tree.at({ root: rootAt(1) }));
  throws("meta_not_kept", () => store.at({ meta: { height: "0" } }));

  const badFork = () => tree.append([9n], { expectRoot: 1n });
  throws("unexpected_root", () => store.transaction(badFork, { fromVersion: 5 }));
  assert.equal(tree.root, rootAt(6));
  store.transaction(() => tree.append([9n]), { fromVersion: 6 });
  assert.equal(tree.root, modelRoot([...all.slice(0, 5), 9n], 16));
  assert.equal(store.rollback({ name: "t", root: rootAt(5) }), 6);
  assert.equal(store.rollback({ meta: { height: "3" } }), 5);
  assert.equal(tree.root, rootAt(4));
});

test("a view of the past never shows another tree", () => {
  const store = newStore();
  store.retain(9);
  const tree = store.tree("t", SHAPE);
  tree.append([1n], { meta: { height: "1" } });
  const views = [tree.at({ meta: { height: "1" } }), tree.at({ version: 2 })];
  tree.append([2n]);
  assert.deepEqual(
    views.map((it) => it.len),
    [1, 1],
  );
  store.transaction(() => tree.append([3n]), { fromVersion: 1 });
  views.forEach((view) => throws("version_not_kept", () => view.root, /rolled back/));
});

test("a tree goes on from a frontier, and is pruned", () => {
  const [store, all] = [newStore(), leaves(300)];
  const whole = store.tree("whole", SHAPE);
  whole.append(all);
  // What a contract holds after five leaves: on each level, the last node that was a left child.
  const filled = [all[4], 0n, BigInt(modelRoot(all.slice(0, 4), 2)), ...Array(13).fill(0n)];
  const starts = [
    [whole.at({ len: 5 }).frontier(), {}],
    [JSON.stringify(whole.at({ len: 5 }).frontier()), SHAPE],
    [{ filledSubtrees: filled, nextIndex: 5n }, SHAPE],
    [filled, { ...SHAPE, len: 5, expectRoot: modelRoot(all.slice(0, 5), 16) }],
  ];
  for (const [name, [frontier, options]] of starts.entries()) {
    const late = store.treeFromFrontier(String(name), frontier, options);
    late.append(all.slice(5));
    assert.deepEqual(
      [late.root, late.head().first, late.prove(5)],
      [modelRoot(all, 16), 5, whole.prove(5)],
    );
    throws("pruned", () => late.get(4));
  }
  throws("unexpected_root", () =>
    store.treeFromFrontier("x", filled, { ...SHAPE, len: 5, expectRoot: 1n }),
  );
  throws("shape_mismatch", () => store.treeFromFrontier("x", whole.frontier(), { depth: 8 }));
  throws("already_exists", () => store.treeFromFrontier("whole", whole.frontier()));
  assert.equal(store.head("x"), undefined);

  whole.prune(200);
  assert.deepEqual([whole.root, whole.leaves(200)], [modelRoot(all, 16), all.slice(200).map(hex)]);
  throws("pruned", () => whole.prove(199));
});

test("a tree that exists is opened with no commit, if its shape agrees", () => {
  const store = newStore();
  store.tree("t", { hash: "poseidon", arity: 5, depth: 4, zero: 7n }).append([1n]);
  store.tree("lean", { lean: true });
  store.createList("list", [1n]);
  for (const options of [undefined, { hash: "poseidon" }, { arity: 5, zero: "7" }]) {
    assert.equal(store.tree("t", options).get(1), hex(7n));
  }
  assert.deepEqual([store.tree("lean").head().kind, store.version], ["lean", 4]);
  for (const options of [
    { hash: "sha256" },
    { depth: 5 },
    { zero: 0n },
    { arity: 2 },
    { lean: true },
  ]) {
    throws("shape_mismatch", () => store.tree("t", options));
  }
  throws("shape_mismatch", () => store.tree("lean", { depth: 48 }));
  throws("shape_mismatch", () => store.tree("list"));
  throws("shape_mismatch", () => store.list("t"));
  store.remove("t");
  throws("unknown_name", () => store.list("t"));
});

test("a backup is whole, and check finds a flipped bit in it", () => {
  const [store, copy, all] = [newStore(), newPath(), leaves(500)];
  store.tree("t", SHAPE).append(all);
  store.backup(copy);
  throws("already_exists", () => store.backup(copy));
  assert.equal(merkleJson("info", copy, "t").root, modelRoot(all, 16));
  assert.deepEqual(store.check("t"), merkleJson("check", copy));

  const file = readFileSync(`${copy}/data.mdb`);
  file[file.indexOf(toBytes(all[100]))] ^= 1;
  writeFileSync(`${copy}/data.mdb`, file);
  const damaged = open(copy, { readOnly: true });
  const { sound, damage } = damaged.check();
  assert.deepEqual([sound, damage[0].name], [false, "t"]);
  throws("damaged", () => damaged.tree("t").prove(101));
});
