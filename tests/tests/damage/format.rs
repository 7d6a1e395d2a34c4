//! A reader that follows `docs/format.md` and shares no code with the store.

use std::collections::{BTreeMap, BTreeSet};

use merkle_lmdb::{Head, Value};
use siphasher::sip::SipHasher13;

use crate::layout::Layout;
use crate::sample::SAMPLE;

pub const SAVED: u8 = 1;
pub const LOG: u8 = 2;
pub const ROOT: u8 = 3;
pub const INDEX: u8 = 4;
pub const TILE: u8 = 5;
pub const HEAD: u8 = 6;
pub const META: u8 = 7;
pub const STATE: &[u8] = b"merkle-lmdb";
/// A tile's tag and bitmap.
pub const TILE_HEADER: usize = 17;

/// Payloads by key.
pub type Records = BTreeMap<Vec<u8>, Vec<u8>>;

pub fn u64_at(bytes: &[u8], at: usize) -> u64 {
    u64::from_be_bytes(bytes[at..at + 8].try_into().unwrap())
}

pub fn seal(key: &[u8], payload: &[u8]) -> Vec<u8> {
    [payload, &crc32fast::hash(&[key, payload].concat()).to_be_bytes()].concat()
}

fn unseal(key: &[u8], record: &[u8]) -> Vec<u8> {
    let payload = &record[..record.len() - 4];
    assert_eq!(seal(key, payload), record);
    payload.into()
}

pub fn records(file: &[u8]) -> Records {
    let pairs = Layout::of(file).records.into_iter().map(|(key, at)| (&file[key], &file[at]));
    pairs.map(|(key, record)| (key.into(), unseal(key, record))).collect()
}

pub fn head_key(name: &str) -> Vec<u8> {
    [&[HEAD], name.as_bytes(), &[0]].concat()
}

fn meta_key(key: &[u8]) -> Vec<u8> {
    let mut encoded = vec![META];
    for (i, group) in key.chunks(8).enumerate() {
        let marker = if (i + 1) * 8 < key.len() { 9 } else { group.len() as u8 };
        encoded.extend([group, &[0; 8][group.len()..], &[marker]].concat());
    }
    encoded
}

/// The head of a tree or list.
pub struct Entry {
    pub id: u64,
    pub len: u64,
    pub first: u64,
    pub is_list: bool,
    height: u32,
    arity: u64,
    depth: u32,
    seed: [u8; 16],
    /// The ids of the runs that a lookup reads, and of those that merges are writing.
    pub runs: Vec<u64>,
    pub outputs: Vec<u64>,
    hash: Vec<u8>,
}

/// A fingerprint and a leaf's index.
type Posting = ([u8; 5], u64);

/// A node that a tile holds.
pub struct Node {
    pub index: u64,
    /// Its index among the leaves, if it is one.
    pub leaf: Option<u64>,
    /// Whether it stands for pruned leaves.
    pub is_live_entry: bool,
    pub value: Value,
}

impl Entry {
    pub fn of(records: &Records, name: &str) -> Self {
        let head = &records[&head_key(name)];
        let (id, len, is_list) = (u64_at(head, 3), u64_at(head, 11), head[0] == 2);
        let (arity, depth, mut rest) = match head[0] & 0x0f {
            1 => (head[51].into(), head[52].into(), &head[117..]),
            2 => (2, len.next_power_of_two().ilog2(), &head[51..]),
            _ => (2, 48, &head[83..]),
        };
        let mut take = |len: usize| rest.split_off(..len).unwrap();
        let first = if head[0] & 0x10 == 0 { 0 } else { u64_at(take(8), 0) };
        let (mut seed, mut runs, mut outputs) = ([0; 16], Vec::new(), Vec::new());
        if head[1] == 2 {
            seed.copy_from_slice(take(16));
            for _ in 0..u16::from_be_bytes(take(2).try_into().unwrap()) {
                runs.push(u64_at(take(24), 0));
            }
            for _ in 0..u16::from_be_bytes(take(2).try_into().unwrap()) {
                let merge = take(85);
                runs.extend([u64_at(merge, 0), u64_at(merge, 24)]);
                outputs.push(u64_at(merge, 48));
            }
        }
        let (height, hash) = (head[2].into(), rest.into());
        Self { id, len, first, is_list, height, arity, depth, seed, runs, outputs, hash }
    }

    pub fn has_run(&self, id: u64) -> bool {
        self.runs.contains(&id) || self.outputs.contains(&id)
    }

    pub fn posting(&self, index: u64, value: Value) -> Posting {
        let hash = SipHasher13::new_with_key(&self.seed).hash(&value.0);
        (*hash.to_be_bytes().last_chunk().unwrap(), index)
    }

    /// Those that are in an odd number of its runs.
    pub fn postings(&self, records: &Records) -> BTreeSet<Posting> {
        let mut odd = BTreeSet::new();
        for run in &self.runs {
            let (prefix, mut reached) = ([&[INDEX][..], &run.to_be_bytes()].concat(), &[0; 13][..]);
            for (key, page) in records.iter().filter(|(key, _)| key.starts_with(&prefix)) {
                assert_eq!(&page[..13], reached);
                reached = &key[9..];
                for bytes in page[14..].chunks(5 + usize::from(page[13])) {
                    let index = bytes[5..].iter().fold(0, |sum, &byte| sum << 8 | u64::from(byte));
                    let posting = (*bytes.first_chunk().unwrap(), index);
                    if !odd.remove(&posting) {
                        odd.insert(posting);
                    }
                }
            }
            assert_eq!(reached, [0xff; 13]);
        }
        odd
    }

    pub fn key(&self, table: u8, rest: &[&[u8]]) -> Vec<u8> {
        [&[table][..], &self.id.to_be_bytes(), &rest.concat()].concat()
    }

    pub fn tile_key(&self, first: u64) -> Vec<u8> {
        self.key(TILE, &[&first.to_be_bytes()])
    }

    fn level_start(&self, level: u32) -> u64 {
        (0..level).map(|below| self.arity.pow(self.depth - below)).sum()
    }

    /// The nodes of a tile, in the order of its values.
    pub fn nodes(&self, key: &[u8], tile: &[u8]) -> Vec<Node> {
        assert_eq!(tile[0], 1);
        let first = u64_at(key, 9);
        let base = (0..self.depth).rfind(|&level| self.level_start(level) <= first).unwrap();
        assert_eq!(base % self.height, 0);
        let top = self.depth.min(base + self.height);
        let number = (first - self.level_start(base)) / self.arity.pow(top - base);
        let slots = (base..top).flat_map(|level| {
            let width = self.arity.pow(top - level);
            (number * width..(number + 1) * width).map(move |offset| (level, offset))
        });
        let bitmap = u128::from_le_bytes(tile[1..TILE_HEADER].try_into().unwrap());
        let stored = slots.enumerate().filter(|(slot, _)| bitmap >> slot & 1 == 1);
        assert_eq!(tile.len(), TILE_HEADER + 32 * bitmap.count_ones() as usize);
        let node = |((_, (level, offset)), &value): ((_, (u32, u64)), _)| {
            let (index, leaf) = if self.is_list {
                let index: u64 = (1 << (self.depth - level)) - 1 + offset;
                (index, index.checked_sub(self.len - 1))
            } else {
                (self.level_start(level) + offset, (level == 0).then_some(offset))
            };
            let is_live_entry = (offset + 1) * self.arity.pow(level) <= self.first;
            Node {
                index,
                leaf: leaf.filter(|_| !is_live_entry),
                is_live_entry,
                value: Value(value),
            }
        };
        stored.zip(tile[TILE_HEADER..].as_chunks().0).map(node).collect()
    }
}

/// The tiles, heads and metadata as of `version`.
fn as_of(records: &Records, version: u64) -> Records {
    let mut then = records.clone();
    then.retain(|key, _| (TILE..=META).contains(&key[0]));
    // Newest first, so that the first commit after `version` has the last word.
    for (saved, old) in records.iter().rev().filter(|(key, _)| key[0] == SAVED) {
        let (key, commit) = saved[1..].split_at(saved.len() - 9);
        match &old[..] {
            _ if u64_at(commit, 0) <= version => None,
            [] => then.remove(key),
            old => then.insert(key.into(), unseal(key, old)),
        };
    }
    then
}

#[test]
fn the_manual_is_enough_to_read_every_version() {
    let records = records(&SAMPLE.bytes);
    // Format 2, version 5, oldest 2 and keep 3. After the next id: raised, and nothing unnamed.
    let start = [&[0, 0, 0, 2], [5u64, 2, 3].map(u64::to_be_bytes).as_flattened()].concat();
    let (key, state) = records.last_key_value().unwrap();
    assert_eq!((&key[..], &state[..28], &state[36..]), (STATE, &start[..], &[1][..]));

    for (&version, expected) in &SAMPLE.versions {
        let mut then = as_of(&records, version);
        for (name, contents) in &expected.named {
            let entry = Entry::of(&then, name);
            let head = then.remove(&head_key(name)).unwrap();
            let root = Value(head[19..51].try_into().unwrap());
            assert_eq!((entry.len, root), (contents.head.len(), contents.head.root()));
            assert_eq!(entry.first, contents.head.first());
            assert_eq!(entry.hash, contents.head.hash().id().as_bytes());

            let mut nodes = BTreeMap::new();
            match &contents.head {
                Head::Tree(tree) if tree.shape.is_lean() => {
                    assert_eq!(head[51..83], tree.shape.hash().hash(&[Value::ZERO; 2]).unwrap().0);
                }
                Head::Tree(tree) => {
                    assert_eq!(head[53..85], tree.shape.zero().0);
                    let is_empty = head[85..117] == root.0;
                    nodes.extend((!is_empty).then_some((entry.level_start(entry.depth), root)));
                }
                _ => nodes.extend((entry.len > 0).then_some((0, root))),
            }
            let prefix = entry.key(TILE, &[]);
            for (key, tile) in then.extract_if(.., |key, _| key.starts_with(&prefix)) {
                nodes.extend(entry.nodes(&key, &tile).iter().map(|node| (node.index, node.value)));
            }
            if head[0] & 0x0f == 3 {
                let above = entry.len.next_power_of_two().ilog2() + 1;
                let copies = nodes.split_off(&entry.level_start(above));
                assert!(copies.into_iter().eq((above..48).map(|it| (entry.level_start(it), root))));
            }
            assert!(nodes.into_iter().eq(contents.nodes.clone()), "{name} at {version}");
            assert_eq!(
                head[1],
                if ["dense", "odd", "pruned"].contains(&&name[..]) { 2 } else { 0 }
            );
            let indexed = contents.leaves.iter().filter(|_| head[1] == 2);
            let postings = indexed.map(|&(index, value)| entry.posting(index, value));
            assert_eq!(entry.postings(&records), postings.collect());
        }
        let meta = expected.model.meta.iter().map(|(key, value)| (meta_key(key), value.clone()));
        assert!(then.into_iter().eq(meta), "only metadata is left at {version}");
    }
}

#[test]
fn the_log_and_the_roots_follow_from_the_saved_records() {
    let records = records(&SAMPLE.bytes);
    let table = |table| records.iter().filter(move |(key, _)| key[0] == table);
    let (mut saved, mut roots) = (BTreeSet::new(), BTreeSet::new());
    for (log_key, part) in table(LOG) {
        let (commit, next) = (u64_at(log_key, 1), u64_at(log_key, 9) + 1);
        let next = [&log_key[..9], &next.to_be_bytes()].concat();
        assert_eq!(part[0], u8::from(!records.contains_key(&next)));
        let mut part = &part[1..];
        while let [high, low, rest @ ..] = part {
            let key;
            (key, part) = rest.split_at(u16::from_be_bytes([*high, *low]).into());
            let saved_key = [&[SAVED], key, &commit.to_be_bytes()].concat();
            if let (HEAD, Some(root)) = (key[0], records[&saved_key].get(19..51)) {
                roots.insert([&[ROOT], root, &key[1..], &(commit - 1).to_be_bytes()].concat());
            }
            assert!(saved.insert(saved_key));
        }
    }
    assert!(table(SAVED).map(|(key, _)| key).eq(&saved));
    assert!(!roots.is_empty() && table(ROOT).map(|(key, _)| key).eq(&roots));
}
