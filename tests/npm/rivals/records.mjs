// What the benchmark's scripts share.

import { readFileSync } from "node:fs";

/**
 * A file's 32-byte records.
 * @param {string} path
 * @returns {bigint[]}
 */
export function readLeaves(path) {
  const records = readFileSync(path);
  return Array.from({ length: records.length / 32 }, (_, at) =>
    BigInt(`0x${records.toString("hex", 32 * at, 32 * at + 32)}`),
  );
}

/**
 * Prints the seconds that `build` takes, and the root that it gives.
 * @param {() => bigint | number | string} build
 * @returns {void}
 */
export function printTimed(build) {
  const started = performance.now();
  const root = BigInt(build());
  const seconds = (performance.now() - started) / 1000;
  console.log(JSON.stringify({ seconds, root: `0x${root.toString(16).padStart(64, "0")}` }));
}
