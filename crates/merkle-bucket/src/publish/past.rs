//! Sets the kept publishes beside the store's own history.

use merkle_lmdb::Store;
use merkle_lmdb::parts::Hashes;

use crate::Result;
use crate::blobs::Blobs;
use crate::layout::{Head, META, NAME};
use crate::read::Listed;
use crate::table::Items;

pub struct Past<'p> {
    pub store: &'p Store,
    pub blobs: &'p Blobs,
    pub hashes: &'p Hashes,
}

impl Past<'_> {
    /// Whether the store had the heads of the publish that is `back` from the newest, at its
    /// version. `None` if it does not keep that version, or there are no heads to go by.
    pub fn has_had(&self, head: &Head, back: usize) -> Result<Option<bool>> {
        let Ok(then) = self.store.read()?.at(head.versions[back]) else { return Ok(None) };
        let mut verdict = None;
        for item in Items::of_catalogue(self.blobs, head, back, &[])? {
            let Some(item) = Some(item?).filter(|item| item.key.first() == Some(&NAME)) else {
                break;
            };
            let Listed { name, entry, .. } = Listed::read(&item, self.hashes)?;
            if then.head(&name)? != Some(entry.head) {
                return Ok(Some(false));
            }
            verdict = Some(true);
        }
        Ok(verdict)
    }

    /// A writer may roll back, and pass the old version again, between two publishes.
    pub fn mark_undone(&self, head: &mut Head) {
        for (back, _) in Vec::from_iter(head.line().skip(1)) {
            // An old publish that cannot be read is no reason to hold up a new one.
            if !matches!(self.has_had(head, back), Ok(Some(false))) {
                return;
            }
            head.undone[back] = true;
        }
    }

    /// What a publisher's first publish, of `version`, takes from readers that may not be meant.
    pub fn losses(&self, old: &Head, version: u64, with_meta: bool) -> Result<Vec<String>> {
        let (mut losses, before) = (Vec::new(), old.versions[0]);
        if version < before {
            losses.push(format!(
                "the bucket had version {before}, and now has {version}: the store was rolled \
                 back, or is an old copy"
            ));
        }
        if !with_meta && Items::of_catalogue(self.blobs, old, 0, &[META])?.next().is_some() {
            losses.push(
                "the last publish had metadata, and without --with-meta this has none".into(),
            );
        }
        Ok(losses)
    }
}
