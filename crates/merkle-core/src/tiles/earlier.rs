//! A tree at an earlier len, and its frontier.
//!
//! The first leaves of a tree share each complete subtree with it. So their view reads the same
//! tiles, and keeps only the one node on each level that is not complete.

use alloc::vec::Vec;
use core::cmp::Ordering;

use super::{Seams, TileSource, Trust, View};
use crate::frontier::{edge, live};
use crate::{Error, Frontier, NodeIndex, Position, Value};

/// What a view knows if its tiles hold more leaves than it has.
#[derive(Clone, Debug)]
pub(crate) struct Cut {
    /// As [`edge`] gives it.
    edge: Vec<Value>,
    /// The len and the root that the tiles were written with.
    pub(super) whole: (u64, Value),
}

impl Cut {
    /// The node at `offset` of `level`, unless it is one of the first `complete`, which are stored.
    pub(super) fn node(&self, node: Position, complete: u64, zeros: &[Value]) -> Option<Value> {
        match node.offset.cmp(&complete) {
            Ordering::Less => None,
            Ordering::Equal => Some(self.edge[node.level]),
            Ordering::Greater => Some(zeros[node.level]),
        }
    }
}

impl<S: TileSource> View<S> {
    /// The tree of the first `len` leaves, for at most one hash a level. It needs no history.
    ///
    /// Its root is the one that the tree had at that len **only if none of those leaves has changed
    /// since**. A list is refused, and so is a `len` above the tree's or below its first leaf.
    pub fn at_len(self, len: u64) -> Result<Self, S::Error> {
        self.live_entries(len).map(|entries| self.cut_to(len, &entries))
    }

    /// [`at_len`](Self::at_len), with the tiles checked as [`Check::Tiles`](crate::read::Check) does.
    pub fn at_len_with(self, len: u64, seams: &Seams) -> Result<Self, S::Error> {
        let entries = self.checksummed(seams).live_entries(len)?;
        Ok(self.cut_to(len, &entries))
    }

    fn cut_to(self, len: u64, entries: &[Value]) -> Self {
        if len == self.len {
            return self;
        }
        let (edge, whole) =
            (edge(&self.scheme.shape, &self.scheme.zeros, len, entries), self.whole());
        Self { len, root: edge[self.scheme.depth], cut: Some(Cut { edge, whole }), ..self }
    }

    /// What another party needs to append to this tree. It is checked against the root.
    pub fn frontier(&self) -> Result<Frontier, S::Error> {
        let (shape, zeros) = (self.scheme.shape.clone(), self.scheme.zeros.clone());
        let frontier =
            Frontier { shape, len: self.len, entries: self.live_entries(self.len)?, zeros };
        if frontier.root() == self.root {
            return Ok(frontier);
        }
        let band = &self.scheme.bands[0];
        let first: NodeIndex = band.key(self.len.saturating_sub(1) / band.span);
        self.lift(Err(Error::DamagedTile {
            first,
            cause: "or one above it does not give the root",
        }))
    }

    /// Those of the first `len` leaves.
    pub(super) fn live_entries(&self, len: u64) -> Result<Vec<Value>, S::Error> {
        self.lift(self.scheme.kind.check_grows())?;
        if len > self.len {
            return self.lift(Err(Error::LenTooLarge { wanted: len, len: self.len }));
        }
        self.lift(self.check_held(len))?;
        let (mut read, mut entries) = (self.cursor(Trust::Verify), Vec::with_capacity(32));
        for node in live(&self.scheme.shape, len) {
            entries.push(read(node)?);
        }
        Ok(entries)
    }

    /// The len and the root that the tiles were written with.
    pub(super) fn whole(&self) -> (u64, Value) {
        self.cut.as_ref().map_or((self.len, self.root), |cut| cut.whole)
    }

    /// Makes a path that was read from the tiles, up from `start`, one of this view.
    #[inline(never)]
    pub(super) fn cut_path(&self, cut: &Cut, start: Position, path: &mut (Value, Vec<Value>)) {
        let (arity, zeros) = (self.scheme.shape.arity() as u64, &self.scheme.zeros);
        let (mut own, mut complete) =
            (start.offset, self.len / self.scheme.shape.span(start.level));
        path.0 = cut.node(start, complete, zeros).unwrap_or(path.0);
        for (level, siblings) in (start.level..).zip(path.1.chunks_mut(arity as usize - 1)) {
            let parent = own / arity;
            let offsets = (parent * arity..).filter(|&offset| offset != own);
            for (sibling, offset) in siblings.iter_mut().zip(offsets) {
                *sibling =
                    cut.node(Position { level, offset }, complete, zeros).unwrap_or(*sibling);
            }
            (own, complete) = (parent, complete / arity);
        }
    }
}
