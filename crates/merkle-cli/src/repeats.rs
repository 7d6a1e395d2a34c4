//! Finds the rows of a file that repeat an earlier row or its address, in bounded memory.

use std::array::from_fn;
use std::path::Path;

use merkle_input::{Batch, Place};
use merkle_lmdb::{Result, Sorter};

/// How many repeats are shown one by one.
const SHOWN: usize = 5;

// A record is a key, a place's number and line, and the end of the leaf. The key is the row's
// address, or the rest of its leaf. So the rows of one key sort together, in the file's order.
const KEY: usize = 20;
const LEAF: usize = KEY + 16;
const RECORD: usize = LEAF + 32 - KEY;
type Record = [u8; RECORD];

pub struct Repeats {
    sorter: Sorter<RECORD>,
    /// Any place in the file, since all are of one kind.
    kind: Place,
}

impl Repeats {
    pub fn new(scratch: &Path) -> Self {
        Self { sorter: Sorter::new(scratch), kind: Place::Line(1) }
    }

    pub fn add(&mut self, batch: &Batch) -> Result<()> {
        for (at, leaf) in batch.values.iter().enumerate() {
            self.kind = batch.place(at);
            let (number, line) = match self.kind {
                Place::Item(item, line) => (item, line),
                Place::Line(number) | Place::Row(number) => (number, 0),
                _ => (self.sorter.len() + 1, 0),
            };
            let mut record = [0; RECORD];
            record[..KEY].copy_from_slice(batch.addresses.get(at).map_or(&leaf.0[..KEY], |it| it));
            record[KEY..LEAF].copy_from_slice([number, line].map(u64::to_be_bytes).as_flattened());
            record[LEAF..].copy_from_slice(&leaf.0[KEY..]);
            self.sorter.push(record)?;
        }
        Ok(())
    }

    /// The first few repeats, each with both places, and then how many there are.
    pub fn warnings(self) -> Result<Vec<String>> {
        let is_same_row = |a: &Record, b: &Record| a[LEAF..] == b[LEAF..];
        let (mut earliest, mut count) = (Vec::<(Record, Record)>::new(), 0u64);
        // The first and the latest record of the current key.
        let mut group: Option<(Record, Record)> = None;
        for record in self.sorter.finish()? {
            let record = record?;
            let same_key = group.filter(|(first, _)| first[..KEY] == record[..KEY]);
            group = Some((same_key.map_or(record, |(first, _)| first), record));
            let Some((first, latest)) = same_key else { continue };
            let is_nearer = !is_same_row(&first, &record) && is_same_row(&latest, &record);
            let at = earliest.partition_point(|(other, _)| other[KEY..] < record[KEY..]);
            earliest.insert(at, (record, if is_nearer { latest } else { first }));
            earliest.truncate(SHOWN);
            count += 1;
        }

        let place = |record: &Record| {
            let word = |start: usize| u64::from_be_bytes(from_fn(|at| record[start + at]));
            match self.kind {
                Place::Item(..) => Place::Item(word(KEY), word(KEY + 8)),
                Place::Row(_) => Place::Row(word(KEY)),
                _ => Place::Line(word(KEY)),
            }
        };
        let each = earliest.iter().map(|(later, earlier)| {
            let what = match is_same_row(later, earlier) {
                true => "the whole".into(),
                false => format!("the address {}", const_hex::encode_prefixed(&later[..KEY])),
            };
            format!("{} repeats {what} of {}", place(later), place(earlier))
        });
        let all = format!("in all, {count} rows repeat an earlier row or its address");
        Ok(each.chain((count > SHOWN as u64).then_some(all)).collect())
    }
}
