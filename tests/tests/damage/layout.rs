//! Where each record and each part of LMDB's own structure lies in a sound data file.

use std::ops::Range;

const HEADER: usize = 16;

#[derive(Default)]
pub struct Layout {
    pub page_size: usize,
    /// The pages up to the last that LMDB counts.
    pub pages: usize,
    /// The bytes of each key and of its record.
    pub records: Vec<(Range<usize>, Range<usize>)>,
    /// LMDB's own bytes, by what they are.
    pub structure: Vec<(&'static str, Range<usize>)>,
    /// The end of the last page that is in use.
    pub used: usize,
}

fn number<const N: usize>(file: &[u8], at: usize) -> usize {
    let mut bytes = [0; 8];
    bytes[..N].copy_from_slice(&file[at..at + N]);
    usize::from_le_bytes(bytes)
}

impl Layout {
    pub fn of(file: &[u8]) -> Self {
        let page_size = number::<4>(file, 40);
        let newest = [0, page_size].into_iter().max_by_key(|at| number::<8>(file, at + 144));
        let newest = newest.unwrap();
        let pages = number::<8>(file, newest + 136) + 1;
        let mut layout = Self { page_size, pages, ..Self::default() };
        layout.structure.push(("newer meta page", newest..newest + 152));
        layout.structure.push(("older meta page", page_size - newest..page_size - newest + 152));
        for (root, is_free_list) in [(80, true), (128, false)] {
            match number::<8>(file, newest + root) {
                usize::MAX => {}
                page => layout.page(file, page, is_free_list),
            }
        }
        layout
    }

    fn page(&mut self, file: &[u8], page: usize, is_free_list: bool) {
        let start = page * self.page_size;
        let (is_branch, lower) = (file[start + 10] == 1, number::<2>(file, start + 12));
        self.used = self.used.max(start + self.page_size);
        let [header, pointers, nodes] = match (is_free_list, is_branch) {
            (true, _) => ["free list header", "free list pointers", "free list node"],
            (_, true) => ["branch header", "branch pointers", "branch node"],
            (_, false) => ["leaf header", "leaf pointers", "leaf node"],
        };
        self.structure.push((header, start..start + HEADER));
        self.structure.push((pointers, start + HEADER..start + lower));
        for pointer in (start + HEADER..start + lower).step_by(2) {
            let node = start + number::<2>(file, pointer);
            let key = node + 8..node + 8 + number::<2>(file, node + 6);
            self.structure.push((nodes, node..key.start));
            if is_branch {
                self.structure.extend((!key.is_empty()).then_some(("branch key", key)));
                self.page(file, number::<6>(file, node), is_free_list);
                continue;
            }
            let (mut data, len) = (key.end, number::<4>(file, node));
            if file[node + 4] == 1 {
                data = number::<8>(file, key.end) * self.page_size + HEADER;
                self.structure.push(("overflow pointer", key.end..key.end + 8));
                self.structure.push(("overflow header", data - HEADER..data));
                self.used = self.used.max((data + len).next_multiple_of(self.page_size));
            }
            if is_free_list {
                self.structure.extend([("free list key", key), ("free pages", data..data + len)]);
            } else {
                self.records.push((key, data..data + len));
            }
        }
    }
}

/// `file` with one bit flipped.
pub fn flipped(file: &[u8], at: usize, bit: u32) -> Vec<u8> {
    let mut file = file.to_vec();
    file[at] ^= 1 << bit;
    file
}
