//! What needs no store: hashes, index math and verification.

use std::iter::successors;

use merkle_core::{NodeIndex, Position, Shape};
use serde::Deserialize;
use serde_json::json;

use crate::failure::{Failure, Result};
use crate::lists::Types;
use crate::shape::ShapeOptions;
use crate::verify::{Verify, VerifyCkb};
use crate::wire::{HashId, Reply, Spelled};

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum Request {
    Parse {
        hash: HashId,
        value: Spelled,
    },
    HashNode {
        hash: HashId,
        children: Vec<Spelled>,
    },
    HashItem {
        hash: HashId,
    },
    HashRow(Types),
    Sizes(ShapeOptions),
    Level {
        shape: ShapeOptions,
        index: u64,
    },
    Parents {
        shape: ShapeOptions,
        index: u64,
    },
    Children {
        shape: ShapeOptions,
        index: u64,
    },
    Verify(Box<Verify>),
    VerifyCkb(VerifyCkb),
    /// For the test that a panic is an error. The package's exports do not reach it.
    Panic,
}

impl Request {
    pub fn run(self, input: &[u8]) -> Result<Reply> {
        match self {
            Self::Parse { hash, value } => Reply::of(&value.value(&hash.0)?),
            Self::HashNode { hash: HashId(hash), children } => {
                Reply::of(&hash.hash(&Spelled::values(&children, &hash)?)?)
            }
            Self::HashItem { hash } => Reply::of(&hash.0.hash_item(input)?),
            Self::HashRow(types) => Reply::of(&types.leaves(input)?.first()),
            Self::Sizes(options) => {
                let shape = options.shape()?;
                let (capacity, nodes) = (shape.capacity(), shape.node_count());
                Reply::of(&json!({"capacity": capacity, "nodes": nodes, "zeros": shape.zeros()?}))
            }
            Self::Level { shape, index } => {
                Reply::of(&shape.shape()?.position(NodeIndex(index))?.level)
            }
            Self::Parents { shape, index } => {
                let shape = shape.shape()?;
                shape.node_index(Position::leaf(index))?;
                indexes(
                    &shape,
                    successors(Some(Position::leaf(index)), |&it| shape.parent(it)).skip(1),
                )
            }
            Self::Children { shape, index } => {
                let shape = shape.shape()?;
                match shape.position(NodeIndex(index))? {
                    Position { level: 0, .. } => Err(Failure::new(
                        "index_out_of_range",
                        format_args!("node {index} is a leaf"),
                    )),
                    parent => indexes(&shape, shape.children(parent)),
                }
            }
            Self::Verify(verify) => Reply::of(&verify.run(input)?),
            Self::VerifyCkb(verify) => Reply::of(&verify.run(input)?),
            Self::Panic => panic!("as asked"),
        }
    }
}

fn indexes(shape: &Shape, nodes: impl Iterator<Item = Position>) -> Result<Reply> {
    Reply::list(nodes.map(|node| shape.node_index(node)))
}
