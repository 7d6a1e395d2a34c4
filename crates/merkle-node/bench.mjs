// This package's side of the benchmark's `node` group.

import { readFileSync } from "node:fs";
import { monitorEventLoopDelay } from "node:perf_hooks";
import { open } from "merkle-lmdb";
import { OptimisedMT, poseidon } from "merkle-lmdb/optimisedmt";
import { printTimed, readLeaves } from "../../tests/npm/rivals/records.mjs";

const [job, file, path, id] = process.argv.slice(2);

/** @returns {number} The MiB of memory, less the mapped files. */
function ownMemory() {
  return Number(/RssAnon:\s*(\d+)/.exec(readFileSync("/proc/self/status", "utf8"))?.[1]) / 1024;
}

if (job === "bulk") {
  const leaves = readLeaves(file);
  printTimed(() => {
    const tree = open(path).tree("t", { hash: "poseidon", depth: 20 });
    tree.append(leaves);
    return tree.root;
  });
} else if (job === "inserts") {
  const leaves = readLeaves(file);
  printTimed(() => {
    const tree = new OptimisedMT(20, 0n, 2, poseidon);
    return leaves.reduce((_, leaf) => (tree.insert(leaf), tree.root), 0n);
  });
} else if (job === "buffer") {
  const [records, hash] = [readFileSync(file), /** @type {import("merkle-lmdb").Hash} */ (id)];
  const tree = open(path).tree("t", { hash });
  printTimed(() => (tree.append(records), tree.root));
} else {
  const store = open(path);
  const tree = store.tree("t", { hash: "poseidon", depth: 20 });
  const delays = monitorEventLoopDelay({ resolution: 1 });
  const pending = tree.appendAsync(readLeaves(file));
  delays.enable();
  await pending;
  const [longestPause, len] = [delays.max / 1e9, Number(tree.len)];

  /** @type {(count: number, format: import("merkle-lmdb").Format) => number} */
  const secondsEach = (count, format) => {
    const started = performance.now();
    for (let done = 0; done < count; done++)
      tree.prove(Math.floor(Math.random() * len), { format });
    return (performance.now() - started) / 1000 / count;
  };
  secondsEach(100_000, "zk-kit");
  const earlyMib = ownMemory();
  const [jsonProof, zkKitProof] = [secondsEach(400_000, "json"), secondsEach(300_000, "zk-kit")];
  secondsEach(300_000, "bincode");
  console.log(
    JSON.stringify({ longestPause, jsonProof, zkKitProof, earlyMib, lateMib: ownMemory() }),
  );
}
