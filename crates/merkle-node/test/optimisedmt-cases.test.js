// Runs optimisedmt's own test file, with our class in the place of its own.
"use strict";

const assert = require("node:assert/strict");
const { describe, it } = require("node:test");
const { expect } = require("expect");
const { OptimisedMT } = require("merkle-lmdb/optimisedmt");
const { newPath, peer } = require("./support");

const FILE = "optimisedmt/build/__tests__/OptimisedMT.test.js";

for (const isDurable of [false, true]) {
  describe(isDurable ? "in a store" : "in memory", () => {
    const [path, cases] = [newPath(), []];
    let trees = 0;
    // Every case of the file is run below, before the next class is put in.
    const Ours = class extends OptimisedMT {
      constructor(...args) {
        const name = String(trees++);
        super(...args, isDurable ? { path, name } : undefined);
      }
    };
    Object.assign(globalThis, {
      expect,
      jest: { setTimeout() {} },
      describe: (_, body) => body(),
      it: (name, body) => cases.push([name, body]),
    });
    delete require.cache[peer.resolve(FILE)];
    peer(FILE);
    for (const [name, body] of cases) {
      it(name, () => {
        peer("optimisedmt/build/OptimisedMT").OptimisedMT = Ours;
        return body();
      });
    }
    it("was all 14 cases, on our class", () => assert.deepEqual([cases.length, trees], [14, 14]));
  });
}
