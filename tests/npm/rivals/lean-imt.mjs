// For the benchmark: builds a LeanIMT of a file's 32-byte records, and prints its root and seconds.

import { readFileSync } from "node:fs";
import { LeanIMT } from "@zk-kit/lean-imt";
import { poseidon2 } from "poseidon-lite";

const records = readFileSync(process.argv[2]);
/** @type {bigint[]} */
const leaves = [];
for (let start = 0; start < records.length; start += 32) {
  leaves.push(BigInt(`0x${records.toString("hex", start, start + 32)}`));
}

/** @type {(left: bigint, right: bigint) => bigint} */
const hash = (left, right) => poseidon2([left, right]);

const started = performance.now();
const { root } = new LeanIMT(hash, leaves);
const seconds = (performance.now() - started) / 1000;
console.log(JSON.stringify({ seconds, root: `0x${root.toString(16).padStart(64, "0")}` }));
