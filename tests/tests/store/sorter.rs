//! `Sorter`, against the standard library's sort.

use merkle_lmdb::Sorter;
use rand::prelude::*;

#[test]
fn it_sorts_both_ways_in_memory_and_through_a_file() {
    let (rng, dir) = (&mut StdRng::seed_from_u64(1), tempfile::tempdir().unwrap());
    for (len, held) in [(0, 1), (1, 1), (2, 1), (100, 100), (101, 100), (5000, 70), (5000, 9000)] {
        // Many are equal, and many more in their first eight bytes.
        let record = |_| [[rng.random_range(0..3) * 127; 6], [rng.random_range(0..9); 6]].concat();
        let mut records = Vec::from_iter((0..len).map(record));
        let sorters =
            [Sorter::<12>::new(dir.path()), Sorter::descending(dir.path().join("missing"))];
        let [up, down] = sorters.map(|sorter| {
            let mut sorter = sorter.memory(12 * held);
            records.iter().for_each(|it| sorter.push(it[..].try_into().unwrap()).unwrap());
            assert_eq!(sorter.len(), len);
            Vec::from_iter(sorter.finish().unwrap().map(|record| record.unwrap().to_vec()))
        });
        records.sort();
        assert_eq!(up, records);
        records.reverse();
        assert_eq!(down, records);
    }
    assert_eq!(std::fs::read_dir(dir.path()).unwrap().count(), 0);
}
