//! Heads in serde. Text says which kind a head is by a field, and binary forms by a tag in front.

use alloc::string::String;

use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use super::{Head, ListHead, TreeHead};
use crate::tag::{self, Tag};
use crate::{HashFn, Shape, Value};

/// Any head. A field that only some have is written bare, and never as an option.
#[derive(Deserialize)]
#[serde(expecting = "an object with a \"kind\"")]
struct Text {
    #[serde(default, deserialize_with = "some")]
    kind: Option<String>,
    hash: HashFn,
    #[serde(default, deserialize_with = "some")]
    arity: Option<usize>,
    #[serde(default, deserialize_with = "some")]
    depth: Option<usize>,
    #[serde(default, deserialize_with = "some")]
    zero: Option<Value>,
    len: u64,
    root: Value,
    #[serde(default)]
    first: u64,
}

fn some<'de, T: Deserialize<'de>, D: Deserializer<'de>>(field: D) -> Result<Option<T>, D::Error> {
    T::deserialize(field).map(Some)
}

impl Text {
    fn into_tree<E: de::Error>(self) -> Result<TreeHead, E> {
        let Self { kind, hash, arity, depth, zero, len, root, first } = self;
        let shape = match kind.as_deref() {
            Some("lean") if arity.or(depth).is_some() || zero.is_some() => {
                return Err(E::custom("a lean tree has no arity, depth or zero value"));
            }
            Some("lean") => Shape::lean(hash),
            Some("tree") | None => {
                let arity = arity.ok_or_else(|| E::missing_field("arity"))?;
                let depth = depth.ok_or_else(|| E::missing_field("depth"))?;
                let zero = zero.ok_or_else(|| E::missing_field("zero"))?;
                Shape::new(hash, arity, depth).and_then(|shape| shape.with_zero(zero))
            }
            Some(other) => return Err(E::invalid_value(de::Unexpected::Str(other), &"tree")),
        };
        if first > len {
            return Err(E::custom(format_args!("first is {first}, which is above len, {len}")));
        }
        Ok(TreeHead { first, ..checked((shape.map_err(E::custom)?, len, root))? })
    }
}

fn checked<E: de::Error>((shape, len, root): (Shape, u64, Value)) -> Result<TreeHead, E> {
    let head = TreeHead::new(shape, len, root);
    head.check_len().map(|()| head).map_err(E::custom)
}

/// Flat, since each field's place is part of the binary form.
#[derive(Serialize, Deserialize)]
struct FlatTreeHead {
    kind: Tag<{ tag::TREE }>,
    hash: HashFn,
    arity: usize,
    depth: usize,
    zero: Value,
    len: u64,
    root: Value,
    #[serde(skip_deserializing, skip_serializing_if = "Option::is_none")]
    first: Option<u64>,
}

#[derive(Serialize)]
struct LeanHead {
    kind: Tag<{ tag::LEAN }>,
    hash: HashFn,
    len: u64,
    root: Value,
    #[serde(skip_serializing_if = "Option::is_none")]
    first: Option<u64>,
}

impl Serialize for TreeHead {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let &Self { ref shape, len, root, first } = self;
        let first = (first > 0 && serializer.is_human_readable()).then_some(first);
        let (hash, (arity, depth), zero) = (shape.hash().clone(), shape.written(), shape.zero());
        if shape.is_lean() && serializer.is_human_readable() {
            return LeanHead { kind: Tag, hash, len, root, first }.serialize(serializer);
        }
        FlatTreeHead { kind: Tag, hash, arity, depth, zero, len, root, first }.serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for TreeHead {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        if deserializer.is_human_readable() {
            return Text::deserialize(deserializer)?.into_tree();
        }
        let FlatTreeHead { hash, arity, depth, zero, len, root, .. } =
            FlatTreeHead::deserialize(deserializer)?;
        let shape = Shape::from_written(hash, (arity, depth), zero);
        checked((shape.map_err(de::Error::custom)?, len, root))
    }
}

#[derive(Serialize, Deserialize)]
#[serde(remote = "Head")]
enum Tagged {
    Tree(TreeHead),
    List(ListHead),
}

impl Serialize for Head {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self {
            _ if !serializer.is_human_readable() => Tagged::serialize(self, serializer),
            Self::Tree(head) => head.serialize(serializer),
            Self::List(head) => head.serialize(serializer),
        }
    }
}

impl<'de> Deserialize<'de> for Head {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        if !deserializer.is_human_readable() {
            return Tagged::deserialize(deserializer);
        }
        let text = Text::deserialize(deserializer)?;
        match text.kind.as_deref().ok_or_else(|| de::Error::missing_field("kind"))? {
            "list" => Ok(ListHead::new(text.hash, text.len, text.root).into()),
            "tree" | "lean" => text.into_tree().map(Self::Tree),
            other => Err(de::Error::unknown_variant(other, &["tree", "list", "lean"])),
        }
    }
}
