//! The value index's records: postings, the pages that hold them, and a head's list of runs.

use std::hash::{BuildHasher, RandomState};
use std::ops::Range;

use bytemuck::{Pod, Zeroable};
use merkle_core::Value;
use siphasher::sip::SipHasher13;

use super::bytes::{take, take_u64};

/// The bytes of a fingerprint. Among a billion leaves, one lookup in a thousand reads a wrong one.
const FINGERPRINT: usize = 5;
const FINGERPRINT_MASK: u64 = (1 << (8 * FINGERPRINT)) - 1;
const POSTING: usize = FINGERPRINT + 8;

/// A value's fingerprint and the index of a leaf, which sort in that order.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Pod, Zeroable)]
#[repr(transparent)]
pub struct Posting(u128);

impl Posting {
    pub const START: Self = Self(0);
    /// Above every posting, since no index reaches 2^63.
    pub const END: Self = Self::new(FINGERPRINT_MASK, u64::MAX);

    const fn new(fingerprint: u64, index: u64) -> Self {
        Self((fingerprint as u128) << 64 | index as u128)
    }

    fn fingerprint(self) -> u64 {
        (self.0 >> 64) as u64
    }

    pub fn index(self) -> u64 {
        self.0 as u64
    }

    /// Which of `2^bits` equal parts of the whole range it lies in.
    pub fn part(self, bits: u32) -> usize {
        (self.fingerprint() >> (8 * FINGERPRINT as u32 - bits)) as usize
    }

    pub fn successor(self) -> Self {
        Self(self.0 + 1)
    }

    pub fn encode(self) -> [u8; POSTING] {
        let [_, _, _, bytes @ ..] = self.0.to_be_bytes();
        bytes
    }

    pub fn take(bytes: &mut &[u8]) -> Option<Self> {
        let number = |number, byte| number << 8 | u128::from(byte);
        Some(Self(take::<POSTING>(bytes)?.into_iter().fold(0, number)))
    }
}

/// The key of an index's fingerprints. It is random, so that whoever picks the values cannot make
/// them share one.
#[derive(Clone, Copy, Debug)]
pub struct Seed(pub [u8; 16]);

impl Seed {
    #[inline]
    pub fn posting(&self, index: u64, value: &Value) -> Posting {
        Posting::new(SipHasher13::new_with_key(&self.0).hash(&value.0) & FINGERPRINT_MASK, index)
    }

    /// Where the postings of `value` lie.
    pub fn range(&self, value: &Value) -> Range<Posting> {
        let start = self.posting(0, value);
        start..Posting::new(start.fingerprint(), u64::MAX)
    }
}

/// The postings of a run from `start` up to the end that is in the page's key.
pub struct Page<'p> {
    pub start: Posting,
    /// The bytes of each index.
    width: usize,
    pub payload: &'p [u8],
}

impl<'p> Page<'p> {
    const HEADER: usize = POSTING + 1;
    /// With the header and the checksum, this many bytes fill one LMDB overflow page.
    const ROOM: usize = 4076 - Self::HEADER;
    /// The most postings in a page.
    pub const MOST: usize = Self::ROOM / (FINGERPRINT + 1);

    /// The payload of a page with as many of `postings` as fit, and their number.
    pub fn encode(start: Posting, postings: &[Posting]) -> (Vec<u8>, usize) {
        let bits = postings.iter().take(Self::MOST).fold(1, |bits, posting| bits | posting.index());
        let width = bits.ilog2() as usize / 8 + 1;
        let count = postings.len().min(Self::ROOM / (FINGERPRINT + width));
        let mut out = Vec::with_capacity(Self::HEADER + Self::ROOM + 8);
        out.extend(start.encode());
        out.push(width as u8);
        for posting in &postings[..count] {
            out.extend_from_slice(&posting.fingerprint().to_be_bytes()[8 - FINGERPRINT..]);
            out.extend_from_slice(&(posting.index() << (64 - 8 * width)).to_be_bytes());
            out.truncate(out.len() - (8 - width));
        }
        (out, count)
    }

    pub fn decode(payload: &'p [u8]) -> Option<Self> {
        let rest = &mut { payload };
        let (start, [width]) = (Posting::take(rest)?, take(rest)?.map(usize::from));
        let is_whole = (1..=8).contains(&width) && rest.len().is_multiple_of(FINGERPRINT + width);
        is_whole.then_some(Self { start, width, payload })
    }

    fn len(&self) -> usize {
        (self.payload.len() - Self::HEADER) / (FINGERPRINT + self.width)
    }

    /// Each number is read as the eight bytes that it ends, which is one load.
    #[inline]
    fn get(&self, place: usize) -> Posting {
        let word = |end| self.payload[..end].last_chunk().map_or(0, |&it| u64::from_be_bytes(it));
        let end = Self::HEADER + (place + 1) * (FINGERPRINT + self.width);
        let index = word(end) & u64::MAX >> (64 - 8 * self.width);
        Posting::new(word(end - self.width) & FINGERPRINT_MASK, index)
    }

    /// Adds its postings in `range`, and gives its `end`; `None` unless the range starts in it. A page
    /// says what it covers, so one that is lost cannot pass for an empty stretch.
    pub fn read(
        &self,
        end: Posting,
        range: Range<Posting>,
        to: &mut Vec<Posting>,
    ) -> Option<Posting> {
        let (end, stop) =
            (Some(end).filter(|&end| self.covers(end, range.start))?, range.end.min(end));
        to.extend(self.postings(range.start).take_while(|&posting| posting < stop));
        Some(end)
    }

    pub fn covers(&self, end: Posting, posting: Posting) -> bool {
        (self.start..end).contains(&posting)
    }

    /// Its postings from `from` on.
    pub fn postings(&self, from: Posting) -> impl Iterator<Item = Posting> {
        let (mut first, mut end) = (0, if from > self.start { self.len() } else { 0 });
        while first < end {
            let middle = first.midpoint(end);
            (first, end) =
                if self.get(middle) < from { (middle + 1, end) } else { (first, middle) };
        }
        (first..self.len()).map(|place| self.get(place))
    }
}

/// Postings in ascending order, in pages under one id. Once it is whole it never changes.
#[derive(Clone, Copy, Debug)]
pub struct Run {
    pub id: u64,
    pub len: u64,
    /// Tells it apart from every other run, even one that took its id in a copy of the store.
    pub mark: u64,
}

impl Run {
    pub fn new(id: u64, len: u64) -> Self {
        Self { id, len, mark: random() }
    }
}

/// A number that no other call gives, in any process, but by chance. It is no secret.
pub fn random() -> u64 {
    RandomState::new().hash_one(std::process::id())
}

/// Two runs on their way to becoming one. Until then, lookups read the two.
#[derive(Clone, Copy, Debug)]
pub struct Merging {
    pub inputs: [Run; 2],
    pub output: Run,
    /// The output is written up to here.
    pub next: Posting,
}

/// A value index. A leaf's posting is in an odd number of its runs, and any other in an even
/// number: writing a posting a second time takes it back.
#[derive(Clone, Debug)]
pub struct Runs {
    pub seed: Seed,
    /// Those that are in no merge.
    pub idle: Vec<Run>,
    pub merges: Vec<Merging>,
}

impl Runs {
    pub fn new(seed: Seed) -> Self {
        Self { seed, idle: Vec::new(), merges: Vec::new() }
    }

    /// The runs that a lookup reads.
    pub fn whole(&self) -> impl Iterator<Item = Run> {
        self.idle.iter().copied().chain(self.merges.iter().flat_map(|merge| merge.inputs))
    }

    /// Each run, and how far it is written.
    pub fn all(&self) -> impl Iterator<Item = (Run, Posting)> {
        let outputs = self.merges.iter().map(|merge| (merge.output, merge.next));
        self.whole().map(|run| (run, Posting::END)).chain(outputs)
    }

    pub(super) fn encode(&self, out: &mut Vec<u8>) {
        let bytes =
            |run: &Run| [run.id, run.len, run.mark].map(u64::to_be_bytes).into_iter().flatten();
        out.extend(self.seed.0);
        out.extend((self.idle.len() as u16).to_be_bytes());
        out.extend(self.idle.iter().flat_map(bytes));
        out.extend((self.merges.len() as u16).to_be_bytes());
        for Merging { inputs, output, next } in &self.merges {
            out.extend(inputs.iter().chain([output]).flat_map(bytes).chain(next.encode()));
        }
    }

    pub(super) fn take(rest: &mut &[u8]) -> Option<Self> {
        let count = |rest: &mut &[u8]| take(rest).map(u16::from_be_bytes);
        // The bound leaves room for sums and multiples.
        let run = |rest: &mut &[u8]| {
            Some(Run { id: take_u64(rest)?, len: take_u64(rest)?, mark: take_u64(rest)? })
                .filter(|run| run.id < 1 << 63 && run.len < 1 << 56)
        };
        let mut runs = Self::new(Seed(take(rest)?));
        for _ in 0..count(rest)? {
            runs.idle.push(run(rest)?);
        }
        for _ in 0..count(rest)? {
            let (inputs, output) = ([run(rest)?, run(rest)?], run(rest)?);
            let next = Posting::take(rest).filter(|&next| next < Posting::END)?;
            runs.merges.push(Merging { inputs, output, next });
        }
        Some(runs)
    }
}
