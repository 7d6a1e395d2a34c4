//! Our own map of the data file, through which pages are read without trusting them.

use std::fs::File;
use std::io;
use std::ops::Range;
use std::sync::{Arc, Mutex, PoisonError};

use memmap2::{Advice, MmapOptions, MmapRaw};

use super::header::{META_LEN, Meta, STAMP};

/// The data file, mapped once that is first asked for.
pub(super) struct DataFile {
    pub file: File,
    no_read_ahead: bool,
    map: Mutex<Option<Map>>,
}

impl DataFile {
    pub fn new(file: File, no_read_ahead: bool) -> Self {
        Self { file, no_read_ahead, map: Mutex::new(None) }
    }

    /// A map of the first `wanted` bytes at least, or of all that the file has.
    pub fn map(&self, wanted: u64) -> io::Result<Map> {
        let mut known = self.map.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(map) = known.as_ref().filter(|map| map.len >= wanted) {
            return Ok(map.clone());
        }
        let len = self.file.metadata()?.len();
        let raw = match known.take().filter(|map| map.raw.len() as u64 >= len) {
            Some(map) => map.raw,
            None => {
                // With room to grow. A snapshot that has the smaller map keeps it.
                let size = (len + len / 4) as usize + (1 << 20);
                let raw = MmapOptions::new().len(size).map_raw_read_only(&self.file)?;
                if self.no_read_ahead {
                    raw.advise(Advice::Random)?;
                }
                Arc::new(raw)
            }
        };
        Ok(known.insert(Map { raw, len }).clone())
    }

    /// Whether the file is shorter than it was when last mapped, which is never LMDB's doing.
    pub fn has_shrunk(&self) -> bool {
        let known =
            self.map.lock().unwrap_or_else(PoisonError::into_inner).as_ref().map(|map| map.len);
        self.file.metadata().is_ok_and(|now| Some(now.len()) < known)
    }

    /// The header page at `offset`; `None` if it is broken or is being written.
    pub fn meta(&self, offset: u64) -> Option<Meta> {
        let map = self.map(offset + META_LEN as u64);
        let read = || match &map {
            Ok(map) => Meta::decode(&map.header_bytes(offset)?, offset),
            Err(_) => Meta::read(&self.file, offset),
        };
        read().filter(|&meta| read() == Some(meta))
    }
}

#[derive(Clone)]
pub(super) struct Map {
    raw: Arc<MmapRaw>,
    /// How many bytes the file had. The map may be longer, and is never shorter.
    pub len: u64,
}

#[allow(unsafe_code)]
impl Map {
    /// `None` past the end of the file.
    #[inline]
    pub fn bytes(&self, range: Range<u64>) -> Option<&[u8]> {
        let len = range.end.checked_sub(range.start).filter(|_| range.end <= self.len)? as usize;
        // SAFETY: the range lies in the map, which `self` keeps, and in the file, which LMDB never
        // shortens. A reader's slot in the lock file keeps writers off the pages of its commit.
        // A reader without one, or led astray by damage, may see the bytes change. It only
        // compares and copies them, with bounds checked, and gives out nothing that
        // `Guard::confirm` has not passed afterwards.
        Some(unsafe {
            std::slice::from_raw_parts(self.raw.as_ptr().add(range.start as usize), len)
        })
    }

    /// Bytes of the header, which a writer changes at any time.
    fn header_bytes<const N: usize>(&self, offset: u64) -> Option<[u8; N]> {
        let mut bytes = [0; N];
        if !offset.is_multiple_of(8) || offset + N as u64 > self.len {
            return None;
        }
        for (i, word) in bytes.as_chunks_mut::<8>().0.iter_mut().enumerate() {
            // SAFETY: the word lies in the map and in the file, and is aligned, as the map is.
            let read = unsafe {
                self.raw.as_ptr().add(offset as usize).cast::<u64>().add(i).read_volatile()
            };
            *word = read.to_ne_bytes();
        }
        Some(bytes)
    }

    /// Whether nothing has been written over the header page since it said `meta`.
    pub fn still_has(&self, meta: &Meta) -> bool {
        self.header_bytes(meta.offset + STAMP.start as u64) == Some(meta.stamp)
    }
}
