// For the benchmark: a Poseidon tree of depth 20, in bulk by zk-kit or leaf by leaf by optimisedmt.

import { createRequire } from "node:module";
import { IMT } from "@zk-kit/imt";
import { poseidon2 } from "poseidon-lite";
import { printTimed, readLeaves } from "./records.mjs";

const [job, file] = process.argv.slice(2);
const leaves = readLeaves(file);

if (job === "bulk") {
  printTimed(() => new IMT(poseidon2, 20, 0n, 2, leaves).root);
} else {
  // The package has no types.
  const { OptimisedMT, hash2 } = createRequire(import.meta.url)("optimisedmt");
  printTimed(() => {
    const tree = new OptimisedMT(20, 0n, 2, hash2);
    return leaves.reduce((_, leaf) => (tree.insert(leaf), tree.root), 0n);
  });
}
