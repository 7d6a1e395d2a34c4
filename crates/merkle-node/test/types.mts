// Checked by tsc, and never run: the types fit the other packages', and refuse mistakes.

import { type Hex, open, verify } from "merkle-lmdb";
import type { IMT } from "../../../tests/npm/node_modules/@zk-kit/imt/dist/index.js";
import type { LeanIMT } from "../../../tests/npm/node_modules/@zk-kit/lean-imt/dist/index.js";

declare const imt: IMT;
declare const leanImt: LeanIMT;

const store = open("store");
const tree = store.tree("t", { hash: "poseidon", depth: 20 });
const lean = store.tree("lean", { lean: true });

imt.verifyProof(tree.prove(2, { format: "zk-kit" }));
leanImt.verifyProof(lean.prove(2, { format: "zk-kit" }));
verify(lean.prove({ extends: 1 }), lean.head(), { oldHead: lean.at({ len: 1 }).head() });
tree.prove(2).siblings satisfies Hex[][];
tree.prove({ subtree: [0, 4] }).subtree_root satisfies Hex;
tree.prove(2n, { format: "bincode" }) satisfies Uint8Array;
store.list("list").prove([1, 2]).lemmas satisfies Hex[];

// @ts-expect-error: a number is no value
tree.append([1]);
// @ts-expect-error: there is no such hash
store.tree("t", { hash: "md5" });
// @ts-expect-error: a len may be a bigint
tree.len satisfies number;
// @ts-expect-error: the past cannot be written
tree.at({ version: 1 }).append([1n]);
// @ts-expect-error: a lean tree's proof is not that package's
imt.verifyProof(lean.prove(2, { format: "zk-kit" }));
