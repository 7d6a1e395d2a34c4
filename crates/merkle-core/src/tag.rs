//! The `kind` field of heads and proofs.

use alloc::string::String;

use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

pub(crate) const TREE: usize = 0;
pub(crate) const LIST: usize = 1;
pub(crate) const MULTI: usize = 2;
pub(crate) const SUBTREE: usize = 3;
pub(crate) const EXTENSION: usize = 4;
pub(crate) const LEAN: usize = 5;
pub(crate) const LEAN_MULTI: usize = 6;
pub(crate) const CONSISTENCY: usize = 7;

const NAMES: [&str; 8] =
    ["tree", "list", "multi", "subtree", "extension", "lean", "lean-multi", "consistency"];

/// A fixed name in text formats. Binary ones omit it: there the enclosing enum has the tag.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Tag<const K: usize>;

impl<const K: usize> Tag<K> {
    pub(crate) const NAME: &'static str = NAMES[K];
}

impl<const K: usize> Serialize for Tag<K> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        if serializer.is_human_readable() {
            serializer.serialize_str(Self::NAME)
        } else {
            serializer.serialize_unit()
        }
    }
}

impl<'de, const K: usize> Deserialize<'de> for Tag<K> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        if !deserializer.is_human_readable() {
            return <()>::deserialize(deserializer).map(|()| Self);
        }
        let name = String::deserialize(deserializer)?;
        if name != Self::NAME {
            return Err(de::Error::invalid_value(de::Unexpected::Str(&name), &Self::NAME));
        }
        Ok(Self)
    }
}

/// Implements serde for an enum of structs that each have a [`Tag`]. Text formats tell the
/// variants apart by that field, and binary ones by their place in the list given here.
macro_rules! serde_by_kind {
    ($name:ident $path:literal { $($variant:ident($inner:ty) = $kind:literal,)+ }) => {
        const _: () = {
            use serde::{Deserialize, Deserializer, Serialize, Serializer};

            #[derive(Deserialize)]
            #[serde(remote = $path, tag = "kind", expecting = "an object with a \"kind\"")]
            enum Text { $(#[serde(rename = $kind)] $variant($inner),)+ }

            #[derive(Serialize, Deserialize)]
            #[serde(remote = $path)]
            enum Binary { $($variant($inner),)+ }

            impl Serialize for $name {
                fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                    if !serializer.is_human_readable() {
                        return Binary::serialize(self, serializer);
                    }
                    match self { $(Self::$variant(inner) => inner.serialize(serializer),)+ }
                }
            }

            impl<'de> Deserialize<'de> for $name {
                fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                    if deserializer.is_human_readable() {
                        Text::deserialize(deserializer)
                    } else {
                        Binary::deserialize(deserializer)
                    }
                }
            }

            $(impl From<$inner> for $name {
                fn from(inner: $inner) -> Self {
                    Self::$variant(inner)
                }
            })+
        };
    };
}

pub(crate) use serde_by_kind;
