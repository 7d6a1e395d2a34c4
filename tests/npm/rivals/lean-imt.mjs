// For the benchmark: builds a LeanIMT of a file's 32-byte records.

import { LeanIMT } from "@zk-kit/lean-imt";
import { poseidon2 } from "poseidon-lite";
import { printTimed, readLeaves } from "./records.mjs";

const leaves = readLeaves(process.argv[2]);

/** @type {(left: bigint, right: bigint) => bigint} */
const hash = (left, right) => poseidon2([left, right]);

printTimed(() => new LeanIMT(hash, leaves).root);
