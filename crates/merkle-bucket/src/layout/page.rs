//! The pages of a table, which is a sorted map in blobs: the catalogue, or a run of a value index.

use super::numbers::{put, take};
use super::{Blob, Link};

/// In a branch, the last key under a child, no value, and the link to that child.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Item {
    pub key: Vec<u8>,
    pub value: Vec<u8>,
    pub links: Vec<Link>,
}

#[derive(Debug, Default, PartialEq, Eq)]
pub struct Page {
    pub is_branch: bool,
    pub items: Vec<Item>,
}

impl Page {
    pub fn encode(&self) -> Blob {
        let mut blob = Blob { links: Vec::new(), body: vec![self.is_branch.into()] };
        for Item { key, value, links } in &self.items {
            for bytes in [key, value] {
                put(&mut blob.body, bytes.len() as u64);
                blob.body.extend_from_slice(bytes);
            }
            put(&mut blob.body, links.len() as u64);
            blob.links.extend_from_slice(links);
        }
        blob
    }

    pub fn decode(blob: &Blob) -> Option<Self> {
        let (&[is_branch @ (0 | 1), ref rest @ ..], mut links) = (&blob.body[..], &blob.links[..])
        else {
            return None;
        };
        let (mut page, rest) =
            (Self { is_branch: is_branch == 1, items: Vec::new() }, &mut { rest });
        let bytes = |rest: &mut &[u8]| {
            take(rest).and_then(|len: usize| rest.split_off(..len)).map(Vec::from)
        };
        while !rest.is_empty() {
            let (key, value) = (bytes(rest)?, bytes(rest)?);
            let count = take::<usize>(rest).filter(|&count| !page.is_branch || count == 1)?;
            page.items.push(Item { key, value, links: links.split_off(..count)?.into() });
        }
        (links.is_empty() && page.items.is_sorted_by(|a, b| a.key < b.key)).then_some(page)
    }
}
