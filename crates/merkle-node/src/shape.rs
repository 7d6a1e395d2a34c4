//! A shape from options, with the command's defaults.

use merkle_core::{HashFn, Shape};
use serde::Deserialize;

use crate::failure::{Failure, Result};
use crate::wire::{HashId, Spelled};

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct ShapeOptions {
    pub hash: Option<HashId>,
    pub arity: Option<usize>,
    pub depth: Option<usize>,
    pub zero: Option<Spelled>,
    pub lean: Option<bool>,
}

impl ShapeOptions {
    pub fn hash_or(&self, default: &HashFn) -> HashFn {
        self.hash.as_ref().map_or(default, |id| &id.0).clone()
    }

    pub fn shape(&self) -> Result<Shape> {
        self.over(&Shape::default())
    }

    /// `base`, but for what is given.
    pub fn over(&self, base: &Shape) -> Result<Shape> {
        let (hash, arity) = (self.hash_or(base.hash()), self.arity.unwrap_or(base.arity()));
        let is_fixed = arity != 2 || self.depth.is_some() || self.zero.is_some();
        match self.lean.unwrap_or(base.is_lean() && !is_fixed) {
            true if is_fixed => {
                Err(Failure::bad_request("a lean tree has arity 2, and no depth or zero value"))
            }
            true => Ok(Shape::lean(hash)?),
            false => {
                let zero = self.zero.as_ref().map_or(Ok(base.zero()), |it| it.value(&hash))?;
                let depth = self.depth.unwrap_or(base.depth().min(Shape::max_depth(arity)));
                Ok(Shape::new(hash, arity, depth)?.with_zero(zero)?)
            }
        }
    }

    /// Checks that what is given agrees with `shape`, which `owner` has.
    pub fn agree_with(&self, owner: impl std::fmt::Display, shape: &Shape) -> Result<()> {
        let given = match self.lean == Some(true) && !shape.is_lean() {
            true => Shape::lean(self.hash_or(shape.hash()))?,
            false => self.over(shape)?,
        };
        let message = format_args!("{owner} has {shape}; but this asks for {given}");
        if given == *shape { Ok(()) } else { Err(Failure::new("shape_mismatch", message)) }
    }
}
