//! Gathers new blobs into packs, and sends those while the next are filled.

use std::collections::VecDeque;
use std::mem;
use std::sync::Arc;

use crate::Result;
use crate::blobs::Blobs;
use crate::bucket::Request;
use crate::layout::{Blob, Link, MAX_SMALL_BLOB, Pack};

const PACK_SIZE: usize = 32 << 20;
/// The packs that are on their way at once.
const UPLOADS: usize = 4;

pub struct Packer<'b> {
    pub blobs: &'b Blobs,
    /// The one being filled.
    pack: Pack,
    buffer: Vec<u8>,
    uploads: VecDeque<(Pack, Request<()>)>,
    /// Whether it only counts.
    is_dry: bool,
    /// The bytes of all its blobs so far.
    pub written: u64,
    /// What lives in the packs below this number is moved, while `credit` lasts.
    sweep_below: u64,
    pub credit: u64,
}

impl<'b> Packer<'b> {
    pub fn new(blobs: &'b Blobs, pack: Pack, sweep_below: u64, credit: u64) -> Self {
        let (buffer, uploads) = Default::default();
        Self { blobs, pack, buffer, uploads, is_dry: false, written: 0, sweep_below, credit }
    }

    /// One that sends nothing, and so shows what a publish would take.
    pub fn dry(blobs: &'b Blobs, pack: Pack) -> Self {
        Self { is_dry: true, ..Self::new(blobs, pack, 0, 0) }
    }

    /// Adds a blob, unless `known` gives one that is published and has the same digest.
    pub fn put(
        &mut self,
        links: &[Link],
        body: &[u8],
        known: impl FnOnce(&Link) -> Option<Link>,
    ) -> Result<Link> {
        let start = self.buffer.len();
        Blob::encode(links, body, &mut self.buffer);
        let link = Link::new(self.pack, start as u32, &self.buffer[start..], links);
        if let Some(old) = known(&link).filter(|old| old.digest == link.digest) {
            self.buffer.truncate(start);
            return self.keep(old);
        }
        self.written += u64::from(link.len);
        if self.is_dry {
            self.buffer.clear();
            return Ok(link);
        }
        // The next publish compares with the upper blobs, and need not fetch them then.
        if !links.is_empty() {
            self.blobs.insert(link, Arc::new(Blob { links: links.into(), body: body.into() }));
        }
        if self.buffer.len() + MAX_SMALL_BLOB as usize > PACK_SIZE {
            self.send()?;
            self.buffer.reserve_exact(PACK_SIZE);
        }
        Ok(link)
    }

    /// Gives the link for a published blob that stays as it is. A sweep may move it.
    pub fn keep(&mut self, link: Link) -> Result<Link> {
        if !self.is_due(&link) {
            return Ok(link);
        }
        let (blob, mut due) = (self.blobs.get_large(&link)?, 0);
        let is_paid = |child: &&Link| {
            due += child.total;
            due - child.total < self.credit
        };
        let ahead = blob.links.iter().filter(|child| self.is_due(child)).take_while(is_paid);
        // Only to fill the cache.
        self.blobs.get_all(&Vec::from_iter(ahead.copied()));

        let links = blob.links.iter().map(|&child| self.keep(child)).collect::<Result<Vec<_>>>()?;
        self.credit = self.credit.saturating_sub(link.len.into());
        self.put(&links, &blob.body, |_| None)
    }

    fn is_due(&self, link: &Link) -> bool {
        link.oldest < self.sweep_below && self.credit > 0
    }

    fn send(&mut self) -> Result<()> {
        self.wait_for_all_but(UPLOADS - 1)?;
        let request = self.blobs.bucket.write_pack(self.pack, mem::take(&mut self.buffer).into());
        self.uploads.push_back((self.pack, request));
        self.pack.part += 1;
        Ok(())
    }

    fn wait_for_all_but(&mut self, left: usize) -> Result<()> {
        let due = self.uploads.len().saturating_sub(left);
        let mut due = self.uploads.drain(..due);
        due.try_for_each(|(pack, request)| request.wait().map_err(|fault| fault.about(pack)))
    }

    /// Waits until every pack is in the bucket, and gives their number.
    pub fn finish(&mut self) -> Result<u64> {
        if !self.buffer.is_empty() {
            self.send()?;
        }
        self.wait_for_all_but(0).map(|()| self.pack.part.into())
    }
}
