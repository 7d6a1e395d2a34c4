//! The schemas of the types that `merkle-core` serialises.
//!
//! The core does not depend on utoipa, so its types are mirrored here. A test holds a real reply
//! of each kind against its schema.

#![allow(dead_code, reason = "the types are described, never built")]

use std::collections::BTreeMap;

use merkle_core::formats::Format;
use serde::Serialize;
use utoipa::ToSchema;
use utoipa::openapi::{ObjectBuilder, Type};

pub fn formats() -> ObjectBuilder {
    let names = Format::ALL.iter().map(|format| format.name());
    let schema = ObjectBuilder::new().schema_type(Type::String).enum_values(Some(names));
    schema.default(Some(Format::default().name().into()))
}

/// A leaf or an inner node: 32 bytes.
#[derive(Serialize, ToSchema)]
#[schema(pattern = "^0x[0-9a-f]{64}$")]
pub struct HexValue(String);

/// A value as a big-endian number.
#[derive(Serialize, ToSchema)]
#[schema(pattern = "^[0-9]+$")]
struct DecimalValue(String);

/// Raw bytes.
#[derive(ToSchema)]
#[schema(value_type = String, format = Binary)]
pub struct Bytes(Vec<u8>);

/// What a verifier must trust about a tree or a list. `version` is the store's.
#[derive(Serialize, ToSchema)]
#[serde(tag = "kind", rename_all = "snake_case")]
pub enum Head {
    /// A tree of fixed depth. `len` is the index that the next append takes, and `first` the
    /// lowest that is not pruned.
    #[schema(title = "TreeHead")]
    Tree {
        name: String,
        hash: String,
        arity: u8,
        depth: u8,
        zero: HexValue,
        len: u64,
        root: HexValue,
        first: u64,
        version: u64,
    },
    /// A Complete Binary Merkle Tree (CKB RFC 0006) of `len` items.
    #[schema(title = "ListHead")]
    List { name: String, hash: String, len: u64, root: HexValue, version: u64 },
    /// A binary tree of `len` leaves, in which a lone node moves up unhashed.
    #[schema(title = "LeanHead")]
    Lean { name: String, hash: String, len: u64, root: HexValue, first: u64, version: u64 },
}

/// A tree's head, and its live entries: lowest level first, and left to right.
#[derive(Serialize, ToSchema)]
pub struct Frontier {
    #[serde(flatten)]
    head: Head,
    frontier: Vec<HexValue>,
}

/// A head, and the metadata that was asked for and was set at that version.
#[derive(Serialize, ToSchema)]
pub struct LoggedHead {
    #[serde(flatten)]
    head: Head,
    #[schema(nullable = false)]
    meta: Option<Meta>,
}

/// Metadata by key.
#[derive(Serialize, ToSchema)]
pub struct Meta(BTreeMap<String, MetaValue>);

/// Text, or bytes that are not UTF-8.
#[derive(Serialize, ToSchema)]
#[serde(untagged)]
enum MetaValue {
    Text(String),
    Binary { hex: String },
}

/// A proof in the format that was asked for.
#[derive(Serialize, ToSchema)]
#[serde(untagged)]
pub enum AnyProof {
    Json(Proof),
    Ckb(CkbProof),
    ZkKit(ZkKitProof),
    Optimisedmt(OptimisedmtProof),
    LeanImt(LeanImtProof),
    Siblings(BareProof),
    Circom(CircomProof),
    OpenZeppelin(OpenZeppelinMultiproof),
}

/// For each level from the lowest up, the other children of the path's parent, left to right.
#[derive(Serialize, ToSchema)]
pub struct Siblings(Vec<Vec<HexValue>>);

/// Format `json`. The root and shape inform; verify against a head that you trust.
#[derive(Serialize, ToSchema)]
#[serde(tag = "kind", rename_all = "snake_case")]
pub enum Proof {
    /// One leaf of a tree.
    #[schema(title = "LeafProof")]
    Tree {
        hash: String,
        arity: u8,
        depth: u8,
        root: HexValue,
        index: u64,
        leaf: HexValue,
        siblings: Siblings,
    },
    /// Items of a list. `indices` are node indexes: item `i` is node `len - 1 + i`.
    #[schema(title = "ListProof")]
    List {
        hash: String,
        len: u64,
        root: HexValue,
        indices: Vec<u64>,
        leaves: Vec<HexValue>,
        lemmas: Vec<HexValue>,
    },
    /// Many leaves of a tree. `nodes` go from the lowest level up, left to right.
    #[schema(title = "MultiProof")]
    Multi {
        hash: String,
        arity: u8,
        depth: u8,
        root: HexValue,
        indices: Vec<u64>,
        leaves: Vec<HexValue>,
        nodes: Vec<HexValue>,
    },
    /// The root of the leaves from `start` up to `end`, excluded.
    #[schema(title = "SubtreeProof")]
    Subtree {
        hash: String,
        arity: u8,
        depth: u8,
        root: HexValue,
        start: u64,
        end: u64,
        subtree_root: HexValue,
        siblings: Siblings,
    },
    /// That the first `old_len` leaves are those of an older head.
    #[schema(title = "ExtensionProof")]
    Extension {
        hash: String,
        arity: u8,
        depth: u8,
        root: HexValue,
        old_len: u64,
        leaf: HexValue,
        siblings: Siblings,
    },
    /// One leaf of a lean tree. `siblings` are those that exist, from the leaf up.
    #[schema(title = "LeanProof")]
    Lean {
        hash: String,
        len: u64,
        root: HexValue,
        index: u64,
        leaf: HexValue,
        siblings: Vec<HexValue>,
    },
    /// Many leaves of a lean tree. `nodes` go from the lowest level up, left to right.
    #[schema(title = "LeanMultiProof")]
    #[serde(rename = "lean-multi")]
    LeanMulti {
        hash: String,
        len: u64,
        root: HexValue,
        indices: Vec<u64>,
        leaves: Vec<HexValue>,
        nodes: Vec<HexValue>,
    },
    /// That the first `old_len` leaves of a lean tree are those of an older head, as in RFC 6962.
    #[schema(title = "ConsistencyProof")]
    Consistency { hash: String, len: u64, root: HexValue, old_len: u64, nodes: Vec<HexValue> },
}

/// Format `ckb`: items of a list, as CKB's RPC writes them. `indices` are hex numbers.
#[derive(Serialize, ToSchema)]
pub struct CkbProof {
    indices: Vec<String>,
    lemmas: Vec<HexValue>,
}

/// Format `zk-kit`: one leaf of a tree.
#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct ZkKitProof {
    root: DecimalValue,
    leaf: DecimalValue,
    leaf_index: u64,
    path_indices: Vec<u32>,
    siblings: Vec<Vec<DecimalValue>>,
}

/// Format `optimisedmt`: one leaf or subtree of a tree.
#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct OptimisedmtProof {
    root: DecimalValue,
    leaf: DecimalValue,
    depth: u8,
    indices: Vec<u32>,
    path_elements: Vec<Vec<DecimalValue>>,
}

/// Format `zk-kit`: one leaf of a lean tree. Bit `j` of `index` is set if sibling `j` is on the left.
#[derive(Serialize, ToSchema)]
pub struct LeanImtProof {
    root: DecimalValue,
    leaf: DecimalValue,
    index: u64,
    siblings: Vec<DecimalValue>,
}

/// Formats `siblings` and `openzeppelin`: one leaf's siblings from the leaf up, or a consistency proof.
#[derive(Serialize, ToSchema)]
pub struct BareProof(Vec<HexValue>);

/// Format `circom`: one leaf of a tree.
#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct CircomProof {
    leaf: DecimalValue,
    root: DecimalValue,
    path_elements: Vec<CircomLevel>,
    path_indices: Vec<DecimalValue>,
}

/// A level's sibling at arity 2, or else its siblings.
#[derive(Serialize, ToSchema)]
#[serde(untagged)]
enum CircomLevel {
    One(DecimalValue),
    Many(Vec<DecimalValue>),
}

/// Format `openzeppelin`: many leaves.
#[derive(Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct OpenZeppelinMultiproof {
    leaves: Vec<HexValue>,
    proof: Vec<HexValue>,
    proof_flags: Vec<bool>,
}
