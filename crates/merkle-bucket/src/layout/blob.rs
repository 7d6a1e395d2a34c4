//! Blobs, and the links by which each says where its children are and what they hold.

use std::fmt;

use super::numbers::{put, take, take_array};
use super::{MAX_BLOB, PACKS};

pub type Digest = [u8; 16];

pub fn digest(bytes: &[u8]) -> Digest {
    let hash = blake3::hash(bytes);
    std::array::from_fn(|at| hash.as_bytes()[at])
}

/// The name of an object that holds blobs, and never changes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Pack {
    /// That of the publish which wrote it.
    pub number: u64,
    /// Random for each try at a publish, so that no name is used twice.
    pub tag: u64,
    pub part: u32,
}

impl Pack {
    /// What the names of the packs of publish `number` start with.
    pub fn start(number: u64) -> String {
        format!("{PACKS}/{number:016x}")
    }

    /// From its name within the folder.
    pub fn parse(name: &str) -> Option<Self> {
        let mut fields = name.split('-').map(|field| u64::from_str_radix(field, 16).ok());
        let (number, tag) = (fields.next()??, fields.next()??);
        let pack = Self { number, tag, part: fields.next()??.try_into().ok()? };
        (number < 1 << 62 && pack.to_string() == format!("{PACKS}/{name}")).then_some(pack)
    }
}

impl fmt::Display for Pack {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}-{:016x}-{:x}", Self::start(self.number), self.tag, self.part)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Link {
    pub pack: Pack,
    pub offset: u32,
    pub len: u32,
    pub digest: Digest,
    /// The longest chain of links below the blob. It bounds every recursion.
    pub height: u8,
    /// The lowest number of a pack that holds the blob, or one below it.
    pub oldest: u64,
    /// The bytes of the blob and of all below it.
    pub total: u64,
}

impl Link {
    /// The link to `bytes`, which have these `links` and lie at `offset` of `pack`.
    pub fn new(pack: Pack, offset: u32, bytes: &[u8], links: &[Link]) -> Self {
        let len = bytes.len() as u32;
        let alone = Self {
            pack,
            offset,
            len,
            digest: digest(bytes),
            height: 0,
            oldest: pack.number,
            total: len.into(),
        };
        links.iter().fold(alone, |link, child| Self {
            height: link.height.max(child.height.saturating_add(1)),
            oldest: link.oldest.min(child.oldest),
            total: link.total.saturating_add(child.total),
            ..link
        })
    }

    pub fn end(&self) -> u64 {
        u64::from(self.offset) + u64::from(self.len)
    }

    fn encode(&self, out: &mut Vec<u8>) {
        let Self { pack: Pack { number, tag, part }, offset, len, digest, height, oldest, total } =
            *self;
        out.extend(tag.to_be_bytes());
        out.extend(digest);
        let below = total - u64::from(len);
        let numbers =
            [number, part.into(), offset.into(), len.into(), height.into(), number - oldest, below];
        numbers.into_iter().for_each(|number| put(out, number));
    }

    fn take(rest: &mut &[u8]) -> Option<Self> {
        let (tag, digest) = (u64::from_be_bytes(take_array(rest)?), take_array(rest)?);
        let pack = Pack { number: take(rest)?, tag, part: take(rest)? };
        let (offset, len, height) = (take(rest)?, take(rest)?, take(rest)?);
        let oldest = pack.number.checked_sub(take(rest)?)?;
        let total = take::<u64>(rest)? + u64::from(len);
        let is_sane = (1..=MAX_BLOB).contains(&len) && height < 100 && total < 1 << 56;
        is_sane.then_some(Self { pack, offset, len, digest, height, oldest, total })
    }
}

#[derive(Debug, PartialEq, Eq)]
pub struct Blob {
    pub links: Vec<Link>,
    pub body: Vec<u8>,
}

impl Blob {
    pub fn encode(links: &[Link], body: &[u8], out: &mut Vec<u8>) {
        put(out, links.len() as u64);
        links.iter().for_each(|link| link.encode(out));
        out.extend_from_slice(body);
    }

    pub fn decode(mut bytes: &[u8]) -> Option<Self> {
        let count = take::<usize>(&mut bytes).filter(|&count| count <= 4096)?;
        let mut links = Vec::with_capacity(count);
        for _ in 0..count {
            links.push(Link::take(&mut bytes)?);
        }
        Some(Self { links, body: bytes.into() })
    }

    /// The blob, if `bytes` are all that `link` says of it.
    pub fn open(link: &Link, bytes: &[u8]) -> Option<Self> {
        Self::decode(bytes)
            .filter(|blob| Link::new(link.pack, link.offset, bytes, &blob.links) == *link)
    }
}
