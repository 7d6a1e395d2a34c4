//! The private decoders, for `cargo fuzz` alone.

use crate::format::{Entry, State, key};
use crate::hashes::Hashes;

/// Reads `bytes` as each kind of key and record. What decodes must encode to the same bytes.
pub fn records(bytes: &[u8]) {
    if let Some(entry) = Entry::decode(bytes, &Hashes::new(Vec::new())) {
        assert_eq!(entry.encode(), bytes);
    }
    if let Some(state) = State::decode(bytes) {
        assert_eq!(state.encode(), bytes);
    }
    if let Some(keys) = key::split_log(bytes) {
        let mut log = Vec::new();
        keys.iter().for_each(|key| key::push_log(&mut log, key));
        assert_eq!(log, bytes);
    }
    if let Some(parsed) = key::Key::parse(bytes) {
        parsed.to_string();
        if let key::Key::Meta(meta) = parsed {
            assert_eq!(key::meta(&meta), bytes);
        }
    }
}
