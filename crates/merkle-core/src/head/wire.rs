//! Heads in serde. Text says which kind a head is by a field, and binary forms by a tag in front.

use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use super::{Head, ListHead, TreeHead};
use crate::{HashFn, Shape, Value};

#[derive(Clone, Copy, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Kind {
    Tree,
    List,
    Lean,
}

#[derive(Serialize, Deserialize)]
#[serde(expecting = "an object with a \"kind\"")]
struct Text {
    kind: Option<Kind>,
    hash: HashFn,
    #[serde(skip_serializing_if = "Option::is_none")]
    arity: Option<usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    depth: Option<usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    zero: Option<Value>,
    len: u64,
    root: Value,
}

impl Text {
    fn into_tree<E: de::Error>(self) -> Result<TreeHead, E> {
        let Self { kind, hash, arity, depth, zero, len, root } = self;
        let shape = match kind {
            Some(Kind::List) => return Err(E::invalid_value(de::Unexpected::Str("list"), &"tree")),
            Some(Kind::Lean) if arity.or(depth).is_some() || zero.is_some() => {
                return Err(E::custom("a lean tree has no arity, depth or zero value"));
            }
            Some(Kind::Lean) => Shape::lean(hash),
            Some(Kind::Tree) | None => {
                let arity = arity.ok_or_else(|| E::missing_field("arity"))?;
                let depth = depth.ok_or_else(|| E::missing_field("depth"))?;
                let zero = zero.ok_or_else(|| E::missing_field("zero"))?;
                Shape::new(hash, arity, depth).and_then(|shape| shape.with_zero(zero))
            }
        };
        checked((shape.map_err(E::custom)?, len, root))
    }
}

fn checked<E: de::Error>((shape, len, root): (Shape, u64, Value)) -> Result<TreeHead, E> {
    let head = TreeHead::new(shape, len, root);
    head.check_len().map(|()| head).map_err(E::custom)
}

/// Flat, since each field's place is part of the binary form.
#[derive(Serialize, Deserialize)]
struct Binary {
    kind: (),
    hash: HashFn,
    arity: usize,
    depth: usize,
    zero: Value,
    len: u64,
    root: Value,
}

impl Serialize for TreeHead {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let (&Self { ref shape, len, root }, is_fixed) = (self, !self.shape.is_lean());
        let (hash, (arity, depth), zero) = (shape.hash().clone(), shape.written(), shape.zero());
        if !serializer.is_human_readable() {
            return Binary { kind: (), hash, arity, depth, zero, len, root }.serialize(serializer);
        }
        let kind = Some(if is_fixed { Kind::Tree } else { Kind::Lean });
        let [arity, depth] = [arity, depth].map(|number| is_fixed.then_some(number));
        let zero = is_fixed.then_some(zero);
        Text { kind, hash, arity, depth, zero, len, root }.serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for TreeHead {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        if deserializer.is_human_readable() {
            return Text::deserialize(deserializer)?.into_tree();
        }
        let Binary { hash, arity, depth, zero, len, root, .. } = Binary::deserialize(deserializer)?;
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
        match text.kind.ok_or_else(|| de::Error::missing_field("kind"))? {
            Kind::List => Ok(ListHead::new(text.hash, text.len, text.root).into()),
            Kind::Tree | Kind::Lean => text.into_tree().map(Self::Tree),
        }
    }
}
