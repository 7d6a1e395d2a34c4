//! Builds the tiles of a small tree or list, changes them as the input says, and reads them.

use std::collections::{BTreeMap, VecDeque};
use std::ops::Range;
use std::sync::Arc;

use merkle_core::tiles::{
    Audit, Job, ListWriter, Scheme, TileSource, TileStore, TreeWriter, Trust, View, Workers,
};
use merkle_core::{Error, HashFn, Head, ListHead, NodeIndex, Shape, TreeHead, Value};

#[derive(Default)]
struct Tiles {
    records: BTreeMap<NodeIndex, Vec<u8>>,
    jobs: Jobs,
}

#[derive(Default)]
struct Jobs(VecDeque<Job>);

impl Workers for Jobs {
    fn start(&mut self, mut job: Job) {
        job.run();
        self.0.push_back(job);
    }

    fn finish(&mut self) -> Option<Job> {
        self.0.pop_front()
    }

    fn is_due(&self) -> bool {
        self.0.len() > 1
    }
}

impl TileSource for Tiles {
    type Error = Error;
    type Tile<'a> = &'a [u8];

    fn get(&self, key: NodeIndex, _: Trust) -> Result<Option<&[u8]>, Error> {
        Ok(self.records.get(&key).map(Vec::as_slice))
    }

    fn error(&self, error: Error) -> Error {
        error
    }
}

impl TileStore for Tiles {
    fn put(&mut self, key: NodeIndex, record: Option<&[u8]>) -> Result<(), Error> {
        match record {
            Some(record) => self.records.insert(key, record.into()),
            None => self.records.remove(&key),
        };
        Ok(())
    }

    fn remove(&mut self, keys: Range<NodeIndex>) -> Result<(), Error> {
        self.records.retain(|key, _| !keys.contains(key));
        Ok(())
    }

    fn workers(&mut self) -> &mut dyn Workers {
        &mut self.jobs
    }
}

impl Tiles {
    fn edit(&mut self, [action, which, high, low, byte]: [u8; 5]) {
        let pick = usize::from(which) % self.records.len().max(1);
        let Some((&key, record)) = self.records.iter_mut().nth(pick) else { return };
        let number = u16::from_be_bytes([high, low]);
        let at = usize::from(number) % record.len().max(1);
        match action % 7 {
            0 => record.iter_mut().skip(at).take(1).for_each(|old| *old ^= byte),
            1 => record.truncate(at),
            2 => record.extend([byte; 32]),
            3 => drop(record.drain(at..record.len().min(at + 32))),
            4 => drop(self.records.remove(&key)),
            action => {
                let other = if action == 5 { number.into() } else { key.0 ^ 1 << (byte % 64) };
                let copy = record.clone();
                self.records.insert(NodeIndex(other), copy);
            }
        }
    }
}

/// Five bytes choose the tree or list, and each further five are one change to its tiles.
pub fn run(bytes: &[u8]) {
    let [[kind, depth, height, count, stride], edits @ ..] = bytes.as_chunks().0 else { return };
    let (hash, height) = (HashFn::blake2b_ckb(), usize::from(*height));
    let items: Vec<_> = (0..u64::from(*count)).map(|i| Value::from(i % 50)).collect();
    let mut tiles = Tiles::default();
    let is_list = kind % 16 == 0;
    let (scheme, head) = if is_list {
        let len = items.len() as u64;
        let scheme = || Scheme::list(hash.clone(), len, 2 + height % 5).unwrap();
        let mut writer = ListWriter::new(scheme());
        writer.extend(&mut tiles, &items).unwrap();
        (
            Arc::new(scheme()),
            Head::from(ListHead::new(hash, len, writer.finish(&mut tiles).unwrap())),
        )
    } else {
        let arity = usize::from(kind % 16) + 1;
        let depth = 1 + usize::from(*depth) % Shape::max_depth(arity);
        let is_lean = arity == 2 && kind & 16 != 0;
        let shape =
            if is_lean { Shape::lean(hash) } else { Shape::new(hash, arity, depth) }.unwrap();
        let index = |i: u64| if is_lean { i } else { i * u64::from(*stride) % shape.capacity() };
        let writes: Vec<_> = (0..).map(index).zip(items).collect();
        let scheme = Arc::new(Scheme::tree(shape, 1 + height % Scheme::max_height(arity)).unwrap());
        let mut writer = TreeWriter::new(scheme.clone(), 0..0, scheme.empty_root());
        writer.set(&writes).unwrap();
        let first = if kind & 32 == 0 { 0 } else { u64::from(*stride).min(writer.len()) };
        writer.prune(&mut tiles, first).unwrap();
        let mut head =
            TreeHead::new(scheme.shape().clone(), writer.len(), writer.settle(&mut tiles).unwrap());
        head.first = first;
        (scheme, head.into())
    };
    let sound = Tiles { records: tiles.records.clone(), ..Tiles::default() };
    edits.iter().take(16).for_each(|&edit| tiles.edit(edit));

    // A root has one set of tiles, so the audit must find a flaw exactly when they differ.
    let [view, truth] = [tiles, sound].map(|tiles| View::new(scheme.clone(), tiles, &head));
    let (len, root) = (head.len(), head.root());
    let (tiles, sound) = (view.source(), truth.source());
    let mut audit = Audit::new(&view, Jobs::default());
    tiles.records.iter().for_each(|(&key, record)| audit.tile(key, record));
    audit.finish();
    assert_eq!(audit.flaws.is_empty(), tiles.records == sound.records, "{:?}", audit.flaws);

    view.nodes().for_each(drop);
    for index in [0, len / 2, len.saturating_sub(1), len] {
        let _ = (view.leaf(index), View::new(scheme.clone(), tiles, &head).at_len(index));
        if is_list {
            let _ = view.prove_items(&[index, 0]);
        } else if let Ok(proof) = view.prove_lean(index) {
            let head = TreeHead::new(scheme.shape().clone(), len, root);
            assert!(proof.verify(&head).is_err() || truth.prove_lean(index) == Ok(proof));
        } else if let Ok(proof) = view.prove_leaf(index) {
            assert!(
                proof.verify(scheme.shape(), root).is_err() || truth.prove_leaf(index) == Ok(proof)
            );
        }
    }
    tiles.records.iter().for_each(|(&key, record)| drop(scheme.salvage_leaves(key, record)));
    assert!(view.lost_leaves(&truth).iter().all(|lost| lost.start < lost.end && lost.end <= len));
}
