//! The hashes that a store knows, and the empty nodes computed with them.

use std::collections::HashMap;
use std::sync::{Arc, PoisonError, RwLock};

use merkle_core::tiles::{Scheme, hash_named};
use merkle_core::{HashFn, Shape, Value};

use crate::{Error, Result};

/// Hash id, arity, depth, zero value, whether it is lean, and tile height.
type SchemeKey = (String, usize, usize, Value, bool, usize);

pub struct Hashes {
    supplied: RwLock<Vec<HashFn>>,
    /// Kept so that no transaction hashes the zeros again.
    schemes: RwLock<HashMap<SchemeKey, Arc<Scheme>>>,
}

impl Hashes {
    pub fn new(supplied: Vec<HashFn>) -> Self {
        Self { supplied: RwLock::new(supplied), schemes: RwLock::default() }
    }

    pub fn supplied(&self) -> Vec<HashFn> {
        self.supplied.read().unwrap_or_else(PoisonError::into_inner).clone()
    }

    /// The hash with this id, or a placeholder that fails when it is asked to hash.
    pub fn named(&self, id: &str) -> HashFn {
        let supplied = self.supplied.read().unwrap_or_else(PoisonError::into_inner);
        supplied.iter().find(|hash| hash.id() == id).cloned().unwrap_or_else(|| hash_named(id))
    }

    /// The store's hash with the id of `hash`. One of the caller's own is remembered if it is new.
    pub fn adopt(&self, hash: &HashFn, arity: usize) -> Result<HashFn, merkle_core::Error> {
        let can_hash = |hash: &HashFn| hash.hash_groups(arity, &[], &mut []);
        let mut supplied = self.supplied.write().unwrap_or_else(PoisonError::into_inner);
        if let Some(known) = supplied.iter().find(|known| *known == hash) {
            return can_hash(known).map(|()| known.clone());
        }
        can_hash(hash)?;
        Ok(HashFn::builtin(hash.id()).unwrap_or_else(|_| {
            supplied.push(hash.clone());
            hash.clone()
        }))
    }

    /// The scheme that a new tree of `shape` gets. Its hash is [adopted](Self::adopt).
    pub fn new_tree_scheme(&self, name: &str, shape: &Shape) -> Result<Arc<Scheme>> {
        let adopted = self.adopt(shape.hash(), shape.arity());
        let shape = adopted.and_then(|hash| shape.clone().with_hash(hash));
        let shape = shape.map_err(|cause| Error::about(name, cause))?;
        self.tree_scheme(name, &shape, Scheme::max_height(shape.arity()))
    }

    pub fn tree_scheme(&self, name: &str, shape: &Shape, height: usize) -> Result<Arc<Scheme>> {
        let (id, is_lean) = (shape.hash().id().into(), shape.is_lean());
        let key = (id, shape.arity(), shape.depth(), shape.zero(), is_lean, height);
        if let Some(scheme) = self.schemes.read().unwrap_or_else(PoisonError::into_inner).get(&key)
        {
            return Ok(scheme.clone());
        }
        let scheme = Scheme::tree(shape.clone(), height).map_err(|e| Error::about(name, e))?;
        let mut schemes = self.schemes.write().unwrap_or_else(PoisonError::into_inner);
        Ok(schemes.entry(key).or_insert(Arc::new(scheme)).clone())
    }
}
