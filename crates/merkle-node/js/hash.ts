// The hashes, to make leaves with.

import { packNow, rows, rowTypes } from "./bulk";
import { bytes } from "./check";
import { call } from "./native";
import type { Cell, Hash, Hex, RowTypes, Value } from "./types";

/** The parent of 2 to 16 `children`. */
export function hashNode(hash: Hash, children: readonly Value[]): Hex {
  return call({ hashNode: { hash, children } });
}

/** The leaf of an item of any length, for any hash but Poseidon. A string is taken as UTF-8. */
export function hashItem(hash: Hash, item: string | Uint8Array): Hex {
  return call({ hashItem: { hash } }, bytes(item, "an item"));
}

/** The leaf that a contract computes from a row. */
export function hashRow(row: readonly Cell[], types: RowTypes): Hex {
  return call({ hashRow: rowTypes(types) }, packNow(rows([row])));
}
