//! A tree or list, as the catalogue has it.

use merkle_lmdb::parts::{Entry, Hashes, Index, Run};

use crate::Result;
use crate::fault::damage;
use crate::layout::{Item, Link};

pub struct Listed {
    pub name: String,
    pub entry: Entry,
    /// The highest tile, if it has any.
    pub top: Option<Link>,
    /// Each run of its value index, and the root of that run's table.
    pub runs: Vec<(Run, Link)>,
}

impl Listed {
    pub fn read(item: &Item, hashes: &Hashes) -> Result<Self> {
        Self::decode(item, hashes).ok_or_else(|| damage("its catalogue has a malformed head"))
    }

    fn decode(Item { key, value, links }: &Item, hashes: &Hashes) -> Option<Self> {
        let name =
            str::from_utf8(key.get(1..)?).ok().filter(|it| merkle_lmdb::check_name(it).is_ok())?;
        let entry = Entry::decode(value, hashes)?;
        let runs = match &entry.index {
            Index::None => &[][..],
            Index::Runs(runs) if runs.merges.is_empty() => &runs.idle,
            _ => return None,
        };
        let (top, tables) =
            links.split_at(links.len().checked_sub(runs.len()).filter(|&tops| tops <= 1)?);
        let runs = runs.iter().copied().zip(tables.iter().copied()).collect();
        Some(Self { name: name.into(), top: top.first().copied(), runs, entry })
    }
}
