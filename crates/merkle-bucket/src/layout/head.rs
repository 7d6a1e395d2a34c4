//! The head object: the kept publishes, and what the next publisher must know.

use std::sync::Arc;
use std::time::SystemTime;

use merkle_core::read::ReadErrorKind::Other;
use serde::{Deserialize, Serialize};

use super::numbers::take_array;
use super::{Blob, LAYOUT_VERSION, Link, digest};
use crate::fault::damage;
use crate::{MAX_KEEP, ReadError, Result};

const MAGIC: &[u8] = b"merkle-bucket";

/// In milliseconds since 1970.
pub fn now() -> u64 {
    SystemTime::UNIX_EPOCH.elapsed().map_or(0, |since| since.as_millis() as u64)
}

#[derive(Debug, Serialize, Deserialize)]
pub struct Head {
    /// One more for each publish. A store's version will not do, since a rollback lowers that.
    pub number: u64,
    /// That of its packs.
    pub tag: u64,
    pub time: u64,
    /// Tells the store that it came from apart from others.
    pub store: u64,
    pub keep: usize,
    /// The store's version at each kept publish, newest first.
    pub versions: Vec<u64>,
    /// For each, whether a rollback is known to have undone it.
    pub undone: Vec<bool>,
    pub garbage: Garbage,
    /// The root of each one's catalogue.
    #[serde(skip)]
    pub roots: Vec<Link>,
    /// A copy of the newest root, which saves a reader one request.
    #[serde(skip)]
    pub root: Option<Arc<Blob>>,
}

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Garbage {
    /// The bytes of all packs from the oldest that the newest publish may need.
    pub span: u64,
    pub sweep: Option<Sweep>,
    pub doomed: Option<Doomed>,
    /// The packs below this number are deleted.
    pub collected: u64,
}

/// What lives in the packs `below` a number is being moved to new ones.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Sweep {
    pub below: u64,
    /// The bytes of the packs from that number on.
    pub newer: u64,
    /// The bytes that are due to be moved.
    pub credit: u64,
}

/// No kept publish has needed the packs `below` a number `since` a time.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Doomed {
    pub below: u64,
    pub since: u64,
}

impl Head {
    /// The lowest number of a pack that a kept publish needs.
    pub fn floor(&self) -> u64 {
        self.roots.iter().map(|root| root.oldest).min().unwrap_or(0)
    }

    /// The kept publishes with their versions, newest first, less those that a rollback undid.
    pub fn line(&self) -> impl Iterator<Item = (usize, u64)> {
        let mut above = u64::MAX;
        self.versions.iter().copied().enumerate().filter(move |&(back, version)| {
            let is_in_line = version < above && !self.undone[back];
            above = above.min(version);
            is_in_line
        })
    }

    pub fn encode(&self) -> Vec<u8> {
        let mut body = serde_json::to_vec(self).expect("numbers always serialise");
        body.push(b'\n');
        self.root.iter().for_each(|root| Blob::encode(&root.links, &root.body, &mut body));
        let mut out = [MAGIC, &LAYOUT_VERSION.to_be_bytes()].concat();
        Blob::encode(&self.roots, &body, &mut out);
        let digest = digest(&out);
        [&out[..], &digest].concat()
    }

    /// In every layout it starts with the magic and the layout's number, and ends in a digest.
    pub fn decode(bytes: &[u8]) -> Result<Self> {
        let whole = bytes.split_last_chunk().filter(|(rest, sum)| digest(rest) == **sum);
        let Some(mut rest) = whole.and_then(|(rest, _)| rest.strip_prefix(MAGIC)) else {
            return Err(damage("its head is not as it was written, or is another program's"));
        };
        match take_array(&mut rest).map(u32::from_be_bytes) {
            Some(found) if found > LAYOUT_VERSION => Err(ReadError::new(
                Other,
                format_args!(
                    "the bucket has layout {found}, and this program reads layouts up to \
                     {LAYOUT_VERSION}; upgrade it"
                ),
            )),
            _ => Self::fields(rest).ok_or_else(|| damage("its head is malformed")),
        }
    }

    fn fields(bytes: &[u8]) -> Option<Self> {
        let Blob { links: roots, body } = Blob::decode(bytes)?;
        let (json, root) = body.split_at(body.iter().position(|&byte| byte == b'\n')?);
        let root = Some(Blob::open(roots.first()?, &root[1..])?.into());
        let head = Self { roots, root, ..serde_json::from_slice(json).ok()? };

        // The bounds leave room for sums, and keep a live pack from being taken for garbage.
        let Garbage { span, sweep, doomed, collected } = head.garbage;
        let sizes =
            sweep.into_iter().flat_map(|it| [it.newer, it.credit]).chain([span, head.number]);
        let is_sane = [head.versions.len(), head.undone.len()] == [head.roots.len(); 2]
            && head.keep <= MAX_KEEP
            && head.versions.iter().all(|&version| version < 1 << 63)
            && sizes.into_iter().all(|size| size < 1 << 60)
            && head.roots.iter().all(|root| root.pack.number <= head.number)
            && doomed.map_or(collected, |it| it.below.max(collected)) <= head.floor();
        is_sane.then_some(head)
    }
}
