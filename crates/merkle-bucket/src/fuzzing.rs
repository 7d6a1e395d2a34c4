//! What the fuzz target needs of the layout.

use merkle_lmdb::parts::Hashes;

use crate::layout::{Blob, Head, Link, Page, digest};
use crate::read::Listed;

/// Gives `bytes` to each decoder. What one takes must encode to the same again.
pub fn decode(bytes: &[u8]) {
    if let Ok(head) = Head::decode(&[bytes, &digest(bytes)].concat()) {
        assert_eq!(Head::decode(&head.encode()).unwrap().roots, head.roots);
    }
    let Some(blob) = Blob::decode(bytes) else { return };
    let mut again = Vec::new();
    Blob::encode(&blob.links, &blob.body, &mut again);
    assert_eq!(again, bytes);
    let Some(page) = Page::decode(&blob) else { return };
    assert_eq!(page.encode(), blob);
    page.items.iter().for_each(|item| drop(Listed::read(item, &Hashes::new(Vec::new()))));
}

/// Changes blob `number` of a bucket with one pack, and makes every digest above it fit. Gives the
/// new head and pack.
pub fn forge(head: &[u8], pack: &[u8], number: u8, edits: &[u8]) -> [Vec<u8>; 2] {
    let (mut head, mut out) = (Head::decode(head).unwrap(), Vec::new());
    let root = copy(head.roots[0], pack, &mut out, &mut i32::from(number), edits);
    head.root = Blob::decode(&out[root.offset as usize..]).map(Into::into);
    head.roots = vec![root];
    [head.encode(), out]
}

fn copy(link: Link, pack: &[u8], out: &mut Vec<u8>, left: &mut i32, edits: &[u8]) -> Link {
    let Blob { links, mut body } =
        Blob::decode(&pack[link.offset as usize..link.end() as usize]).unwrap();
    let mut links = Vec::from_iter(links.into_iter().map(|it| copy(it, pack, out, left, edits)));
    *left -= 1;
    for &[kind, high, low, byte] in edits.as_chunks().0.iter().filter(|_| *left == -1) {
        let at = usize::from(u16::from_be_bytes([high, low]));
        let (place, count) = (at % (body.len() + 1), links.len());
        match kind % 8 {
            0 => body.truncate(place),
            1 => body.insert(place, byte),
            2 if count > 0 => drop(links.remove(at % count)),
            3 if count > 0 => links.push(links[at % count]),
            4 if count > 0 => links[at % count] = links[usize::from(byte) % count],
            _ => body.get_mut(place).into_iter().for_each(|old| *old = byte),
        }
    }
    let start = out.len();
    Blob::encode(&links, &body, out);
    Link::new(link.pack, start as u32, &out[start..], &links)
}
