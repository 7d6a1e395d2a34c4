// Async work, sharing, threads, exits and kills.
"use strict";

const assert = require("node:assert/strict");
const { spawn, spawnSync } = require("node:child_process");
const { once } = require("node:events");
const { symlinkSync } = require("node:fs");
const { test } = require("node:test");
const { setTimeout: sleep } = require("node:timers/promises");
const { Worker } = require("node:worker_threads");
const { open } = require("merkle-lmdb");
const {
  hex,
  leaves,
  merkle,
  merkleJson,
  modelRoot,
  newPath,
  newStore,
  program,
  random,
  rejects,
  throws,
  toBytes,
} = require("./support");

const SHAPE = { hash: "sha256", depth: 24 };
const PATIENCE = { timeout: 300_000 };

const worker = (...call) => new Worker(program(...call)[1], { eval: true });

/** A worker that holds the write lock until it is terminated. */
async function lockHolder(path) {
  const holder = worker(({ open }, path) => {
    const store = open(path);
    store.transaction(() => {
      store.tree("t").append([99n]);
      require("node:worker_threads").parentPort.postMessage("locked");
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0);
    });
  }, path);
  await once(holder, "message");
  return holder;
}

test(
  "async writes land in the order of their calls, with their input as it was",
  PATIENCE,
  async () => {
    const [store, all, copy] = [newStore(), leaves(10_004), newPath()];
    const tree = store.tree("t", SHAPE);
    const [first, array, last] = [toBytes(all[0]), all.slice(1, 10_003), toBytes(all[10_003])];
    const calls = [
      tree.appendAsync(first),
      tree.appendAsync(array, { expectLen: 1, meta: { height: "1" } }),
      rejects("unexpected_len", tree.appendAsync([1n], { expectLen: 0 })),
      rejects("bad_value", tree.appendAsync([1.5])),
      tree.appendAsync(last),
      store.backupAsync(copy),
    ];
    [first, last].forEach((it) => it.fill(0));
    array.fill(0n);
    assert.deepEqual(await Promise.all(calls), [0, 1, undefined, undefined, 10_003, undefined]);
    assert.deepEqual([tree.root, store.getMeta("height")], [modelRoot(all, 24), "1"]);
    assert.equal(merkleJson("info", copy, "t").root, tree.root);

    store.retain(10);
    const { version } = store;
    await Promise.all([
      tree.truncateAsync(3),
      tree.setManyAsync([[4, 4n]]),
      tree.updateManyAsync([[3, 3n]]),
      tree.indexValuesAsync(),
      tree.pruneAsync(2),
      store.createListAsync("list", [7n]),
      store.importAsync("lean", [[8n]], { format: "lean-imt" }),
      store.removeAsync("list"),
    ]);
    assert.deepEqual(tree.leaves(2), [all[2], 3n, 4n].map(hex));
    assert.deepEqual(await store.checkAsync(), {
      sound: true,
      damage: [],
      unlisted: 0,
      checked: ["lean", "t"],
      unknown_hash: [],
    });
    assert.equal(await store.rollbackAsync({ version }), version);
    assert.equal(tree.root, modelRoot(all, 24));
  },
);

test("async writes copy the values inside their input too", PATIENCE, async () => {
  const tree = newStore().tree("t", SHAPE);
  const [scratch, pair, map, calls] = [Buffer.alloc(32), [0, 0n], new Map(), []];
  for (const at of [0, 3, 6]) {
    [scratch[31], pair[0], pair[1]] = [at + 1, at + 1, BigInt(at + 2)];
    map.clear();
    map.set(at + 2, BigInt(at + 3));
    calls.push(tree.appendAsync([scratch]), tree.setManyAsync([pair]), tree.setManyAsync(map));
  }
  await Promise.all(calls);
  assert.deepEqual(tree.leaves().map(Number), [1, 2, 3, 4, 5, 6, 7, 8, 9]);

  const cycle = [];
  cycle.push(...Array(100).fill(cycle));
  await rejects("bad_value", tree.appendAsync(cycle), /plain data/);
});

test("the event loop and readers go on while an async write waits", PATIENCE, async () => {
  const store = newStore();
  const tree = store.tree("t", SHAPE);
  const holder = await lockHolder(store.path);
  const pending = tree.appendAsync([1n]);
  assert.equal(await Promise.race([pending, sleep(50, "waiting")]), "waiting");
  assert.equal(tree.len, 0);
  // The worker's transaction ends with it, and leaves nothing.
  await holder.terminate();
  assert.deepEqual([await pending, tree.leaves()], [0, [hex(1n)]]);
});

test("a synchronous write during async ones does not deadlock", PATIENCE, async () => {
  const store = newStore();
  const [tree, records] = [store.tree("t", SHAPE), Buffer.alloc(32 << 18, 1)];
  const pending = Array.from({ length: 8 }, () => tree.appendAsync(records));
  const ours = [];
  for (let round = 0; round < 8; round++) {
    ours.push(store.transaction(() => tree.append([5n])));
    await sleep(1);
  }
  await Promise.all(pending);
  assert.deepEqual([tree.find(5n), tree.len, store.check().sound], [ours, (8 << 18) + 8, true]);
});

test("a transaction refuses what would run outside it", async () => {
  const store = newStore();
  const tree = store.tree("t");
  const bodies = [
    async () => {
      await sleep(1);
      tree.append([1n]);
    },
    function* () {
      yield tree.append([1n]);
    },
    () => Promise.reject(new RangeError(`after leaf ${tree.append([1n])}`)),
    () => ({ then: tree.append([1n]).toFixed }),
    () => void tree.appendAsync([tree.get(tree.append([1n]))]),
  ];
  for (const body of bodies) throws("bad_request", () => store.transaction(body));
  await sleep(20);
  assert.deepEqual(
    [store.version, tree.len, store.inTransaction, tree.append([1n])],
    [1, 0, false, 0],
  );
});

test("a stack that runs out is an error, at any depth", () => {
  const store = newStore();
  const endless = () => store.transaction(endless);
  assert.throws(endless, RangeError);
  // On the way back up, this tries each depth until one has room.
  const deepest = () => {
    try {
      return deepest();
    } catch {
      return store.transaction(() => store.transaction(() => store.putMeta("fits", "yes")));
    }
  };
  deepest();
  assert.deepEqual([store.version, store.getMeta("fits"), store.inTransaction], [1, "yes", false]);
});

test("read() sees one commit", () => {
  const store = newStore();
  const tree = store.tree("t", SHAPE);
  const lens = store.read(() => {
    merkle(["import", store.path, "t", "-"], hex(1n));
    return [tree.len, store.read(() => tree.len)];
  });
  assert.deepEqual([...lens, tree.len], [0, 0, 1]);
});

test("close ends one handle, and lets its async work finish", PATIENCE, async () => {
  const [store, link] = [newStore(), newPath()];
  symlinkSync(store.path, link);
  const [tree, other, reader] = [store.tree("t"), open(link), open(link, { readOnly: true })];
  store.transaction(() => other.tree("t").append([1n]));
  throws("read_only", () => reader.tree("t").append([1n]));
  throws("read_only", () => reader.retain(1));
  throws("already_open", () => open(link, { durability: "relaxed" }));

  const [past, pending] = [tree.at({ len: 0 }), [tree.appendAsync([2n]), tree.appendAsync([3n])]];
  store.close();
  store.close();
  for (const use of [
    () => tree.root,
    () => past.len,
    () => tree.append([1n]),
    () => store.transaction(() => 0),
  ]) {
    throws("closed", use);
  }
  await rejects("closed", tree.appendAsync([4n]));
  assert.deepEqual([await Promise.all(pending), other.tree("t").len], [[1, 2], 3]);
  other.close();
  reader.close();
  // Only a store that was really closed can be opened in another way.
  assert.equal(open(link, { durability: "relaxed" }).tree("t").len, 3);
});

test("workers open, write and close one store at once", PATIENCE, async () => {
  const path = newPath();
  const main = async ({ open }, path, shape, id) => {
    for (let round = 0; round < 40; round++) {
      const store = open(path);
      await store.tree("t", shape)[round % 2 ? "append" : "appendAsync"]([BigInt(id)]);
      store.close();
    }
  };
  await Promise.all([1, 2, 3].map((id) => once(worker(main, path, SHAPE, id), "exit")));
  const tree = open(path).tree("t");
  assert.deepEqual(
    [1n, 2n, 3n].map((id) => tree.find(id).length),
    [40, 40, 40],
  );
  assert.equal(tree.root, modelRoot(tree.leaves(), 24));
});

test("a process or a worker ends with work under way", PATIENCE, () => {
  const main = ({ open }, path, how, source) => {
    const store = open(path);
    const start = (tree) => [1, 2].map(() => tree.appendAsync(Buffer.alloc(32 << 18, 1)));
    if (how === "worker") {
      const { Worker } = require("node:worker_threads");
      const code = `(${start})(require(${JSON.stringify(source)}).open(${JSON.stringify(path)}).tree("t"));
        require("node:worker_threads").parentPort.postMessage(0)`;
      const worker = new Worker(code, { eval: true });
      return worker.once("message", () =>
        worker.terminate().then(() => setTimeout(() => process.exit(7), 500)),
      );
    }
    start(store.tree("t"));
    if (how === "throw") throw new Error("uncaught");
    if (how === "exit") process.exit(7);
    if (how === "exit in a transaction")
      store.transaction(() => process.exit(7 + 0 * Number(store.tree("t").append([1n]))));
  };
  for (const [how, status] of [
    ["exit", 7],
    ["exit in a transaction", 7],
    ["worker", 7],
    ["throw", 1],
    ["drain", 0],
  ]) {
    const path = newPath();
    const run = spawnSync(
      process.execPath,
      program(main, path, how, require.resolve("merkle-lmdb")),
      PATIENCE,
    );
    assert.deepEqual([run.status, run.signal], [status, null], `${how}: ${run.stderr}`);
    const { len } = merkleJson("info", path, "t");
    assert.ok(how === "drain" ? len === 2 << 18 : len % (1 << 18) === 0, `${how}: ${len}`);
    assert.equal(merkleJson("check", path).sound, true);
  }
});

test("a writer that is killed reopens at its last acknowledged commit", PATIENCE, async () => {
  const main = async ({ open }, path, shape) => {
    const store = open(path);
    store.retain(8);
    const tree = store.tree("t", { ...shape, indexValues: true });
    for (let height = Number(store.getMeta("height") ?? 0) + 1; ; height++) {
      const [block, meta] = [
        [0, 1, 2].map((at) => BigInt(3 * height + at)),
        { height: String(height) },
      ];
      if (height % 3 === 0) await tree.appendAsync(block, { meta });
      else {
        store.transaction(() => {
          block.forEach((it) => store.transaction(() => tree.append(it)));
          store.putMeta("height", meta.height);
        });
      }
      require("node:fs").writeSync(1, `${height}\n`);
    }
  };
  const [path, next] = [newPath(), random("kills")];
  for (let round = 0; round < Number(process.env.MERKLE_KILLS ?? 25); round++) {
    const writer = spawn(process.execPath, program(main, path, SHAPE), {
      stdio: ["ignore", "pipe", "inherit"],
    });
    let said = "";
    writer.stdout.on("data", (more) => (said += more));
    await once(writer.stdout, "data");
    await sleep(next(30));
    writer.kill("SIGKILL");
    await once(writer, "close");

    const [acknowledged, store] = [Number(said.trim().split("\n").at(-1)), open(path)];
    const height = Number(store.getMeta("height"));
    // A commit may be durable a moment before it is acknowledged.
    assert.ok(height === acknowledged || height === acknowledged + 1, `${height}, ${acknowledged}`);
    const root = modelRoot(
      Array.from({ length: 3 * height }, (_, at) => BigInt(at + 3)),
      24,
    );
    assert.deepEqual([store.tree("t").root, merkleJson("info", path, "t").root], [root, root]);
    store.close();
  }
  assert.equal(merkleJson("check", path).sound, true);
});
