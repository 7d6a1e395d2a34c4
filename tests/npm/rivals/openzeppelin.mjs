// For the benchmark: from a CSV file of addresses and amounts, writes the tree's dump and a line
// with each row's proof. It prints the root and its seconds.

import { closeSync, openSync, readFileSync, writeFileSync } from "node:fs";
import { StandardMerkleTree } from "@openzeppelin/merkle-tree";

const [csv, dump, proofs] = process.argv.slice(2);
const started = performance.now();

/** @type {string[][]} */
const rows = readFileSync(csv, "utf8")
  .trimEnd()
  .split("\n")
  .slice(1)
  .map((line) => line.split(","));
const tree = StandardMerkleTree.of(rows, ["address", "uint256"]);
writeFileSync(dump, JSON.stringify(tree.dump()));

// The package's README loads the dump again first, which would hash the whole tree once more.
const file = openSync(proofs, "w");
for (const [index, row] of tree.entries()) {
  writeFileSync(file, `${JSON.stringify({ row, proof: tree.getProof(index) })}\n`);
}
closeSync(file);

console.log(JSON.stringify({ seconds: (performance.now() - started) / 1000, root: tree.root }));
