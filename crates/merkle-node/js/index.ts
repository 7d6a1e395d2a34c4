export { type ErrorCode, MerkleError } from "./error";
export { hashItem, hashNode, hashRow } from "./hash";
export type * from "./proofs";
export type { Reader } from "./reader";
export type {
  CheckReport,
  FrontierOptions,
  ImportOptions,
  ListOptions,
  OpenOptions,
  RollbackTarget,
  Store,
  TransactionOptions,
  TreeOptions,
} from "./store";
export { open } from "./store";
export type { List, LogOptions, Tree, Writes } from "./tree";
export type * from "./types";
export {
  type Trusted,
  verify,
  verifyCkb,
  type VerifyCkbOptions,
  type VerifyOptions,
} from "./verify";
export type { Past, ProveOptions, View } from "./view";
