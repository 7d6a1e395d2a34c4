//! The private decoders, for `cargo fuzz` alone.

use crate::env::pages::{Data, nodes};
use crate::format::{Entry, LogDraft, LogPart, Page, Posting, State, key};
use crate::hashes::Hashes;

/// Reads `bytes` as each kind of key and record. What decodes must encode to the same bytes.
pub fn records(bytes: &[u8]) {
    if let Some(entry) = Entry::decode(bytes, &Hashes::new(Vec::new())) {
        assert_eq!(entry.encode(), bytes);
    }
    if let Some(state) = State::decode(bytes) {
        assert_eq!(state.encode(), bytes);
    }
    if let Some(part) = LogPart::decode(bytes) {
        let mut draft = LogDraft::default();
        part.keys.iter().for_each(|key| draft.push(key));
        assert_eq!(draft.encode(part.is_last), bytes);
    }
    if let Some(page) = Page::decode(bytes) {
        let all = Vec::from_iter(page.postings(Posting::START));
        let (again, count) = Page::encode(page.start, &all);
        let again = Page::decode(&again).unwrap();
        assert!(again.postings(Posting::START).eq(all[..count].iter().copied()));
        assert!(page.postings(*all.last().unwrap_or(&Posting::END)).count() <= all.len());
    }
    if let Some(parsed) = key::Key::parse(bytes) {
        parsed.to_string();
        if let key::Key::Meta(meta) = parsed {
            assert_eq!(key::meta(&meta), bytes);
        }
    }
}

/// Reads `bytes` as a branch and as a leaf page of LMDB, and gives the records that lie in it.
pub fn page(bytes: &[u8]) -> Vec<(&[u8], &[u8])> {
    let (branch, leaf) = (nodes(bytes, false), nodes(bytes, true));
    assert!(branch.is_err() || leaf.is_err());
    assert!(branch.iter().flatten().all(|(_, data)| matches!(data, Data::Child(_))));
    let inline = leaf.into_iter().flatten().filter_map(|(key, data)| match data {
        Data::Inline(record) => Some((key, record)),
        _ => None,
    });
    let records: Vec<_> = inline.collect();
    assert!(
        records.iter().map(|(key, data)| key.len() + data.len()).sum::<usize>()
            < bytes.len().max(1)
    );
    records
}
