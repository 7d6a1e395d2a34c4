/** What went wrong, for programs. Codes are never renamed; more may be added. */
export type ErrorCode =
  | "already_exists"
  | "already_open"
  | "bad_format"
  | "bad_name"
  | "bad_request"
  | "bad_value"
  | "busy"
  | "closed"
  | "damaged"
  | "empty_slot"
  | "full"
  | "index_out_of_range"
  | "internal"
  | "io"
  | "meta_not_kept"
  | "no_room"
  | "no_store"
  | "not_a_store"
  | "permission_denied"
  | "poisoned"
  | "pruned"
  | "read_only"
  | "root_not_kept"
  | "shape_mismatch"
  | "too_large"
  | "unexpected_len"
  | "unexpected_meta"
  | "unexpected_root"
  | "unknown_hash"
  | "unknown_name"
  | "unsupported"
  | "value_not_found"
  | "version_not_kept";

/** Every error of this package. The message is for people, and its wording may change. */
export class MerkleError extends Error {
  override readonly name = "MerkleError";

  constructor(
    readonly code: ErrorCode,
    message: string,
  ) {
    super(message);
  }
}
