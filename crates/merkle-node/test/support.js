"use strict";

const assert = require("node:assert/strict");
const { spawnSync } = require("node:child_process");
const { createHash } = require("node:crypto");
const { mkdtempSync, rmSync } = require("node:fs");
const { createRequire } = require("node:module");
const { tmpdir } = require("node:os");
const { join } = require("node:path");
const { MerkleError, open } = require("merkle-lmdb");

const PROJECT = join(__dirname, "../../..");
const COMMAND = process.env.MERKLE_COMMAND ?? join(PROJECT, "target/debug/merkle-under-test");
const FIELD = 21888242871839275222246405745257275088548364400416034343698204186575808495617n;

/** Loads one of the packages that we compare with. */
const peer = createRequire(join(PROJECT, "tests/npm/package.json"));

const work = mkdtempSync(join(tmpdir(), "merkle-node-"));
process.on("exit", () => rmSync(work, { recursive: true, force: true }));
let paths = 0;
const newPath = () => join(work, String(paths++));
const newStore = (options) => open(newPath(), options);

const hex = (number) => `0x${number.toString(16).padStart(64, "0")}`;
const sha256 = (...parts) =>
  parts.reduce((hash, part) => hash.update(part), createHash("sha256")).digest();
const toBytes = (value) => Buffer.from(hex(BigInt(value)).slice(2), "hex");

/** Distinct field elements of full width. */
const leaf = (number) => BigInt(`0x${sha256(String(number)).toString("hex")}`) % FIELD;
const leaves = (count, start = 0) => Array.from({ length: count }, (_, at) => leaf(start + at));

/** Seeded whole numbers below a limit. */
function random(seed) {
  let count = 0;
  return (limit) => Number(leaf(`${seed}/${count++}`) % BigInt(limit));
}

/** The root of a binary SHA-256 tree, from an array or a map of its leaves, with none of our code. */
function modelRoot(held, depth) {
  let level = new Map([...held.entries()].map(([at, value]) => [BigInt(at), toBytes(value)]));
  let zero = Buffer.alloc(32);
  for (; depth > 0; depth--) {
    const parent = (at) => sha256(level.get(2n * at) ?? zero, level.get(2n * at + 1n) ?? zero);
    const above = new Set([...level.keys()].map((at) => at / 2n));
    [level, zero] = [new Map([...above].map((at) => [at, parent(at)])), sha256(zero, zero)];
  }
  return `0x${(level.get(0n) ?? zero).toString("hex")}`;
}

const failure =
  (code, message = /./) =>
  (error) => {
    assert.ok(error instanceof MerkleError, error?.stack ?? String(error));
    assert.equal(error.code, code, error.message);
    assert.match(error.message, message);
    return true;
  };
const throws = (code, body, message) => assert.throws(body, failure(code, message), String(body));
const rejects = (code, promise, message) => assert.rejects(promise, failure(code, message));

/** The output of the `merkle` command, which must succeed. */
function merkle(args, input) {
  const run = spawnSync(COMMAND, args.map(String), {
    input,
    timeout: 120_000,
    maxBuffer: Infinity,
  });
  assert.equal(run.status, 0, `${COMMAND}: ${run.error ?? run.stderr}`);
  return run.stdout;
}
const merkleJson = (...args) => JSON.parse(merkle([...args, "--json"]));

/** The arguments with which Node.js runs `main(package, ...args)` in a process of its own. */
const program = (main, ...args) => [
  "-e",
  `(${main})(require(${JSON.stringify(require.resolve("merkle-lmdb"))}), ...${JSON.stringify(args)})`,
];

module.exports = {
  FIELD,
  hex,
  leaf,
  leaves,
  merkle,
  merkleJson,
  modelRoot,
  newPath,
  newStore,
  peer,
  program,
  random,
  rejects,
  sha256,
  throws,
  toBytes,
};
