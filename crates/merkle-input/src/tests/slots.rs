//! Rows that state their place, beside the slots that their leaves take.

use super::*;

const ABC: [Value; 3] = [A, B, C];
const PLACES: [&str; 10] = [
    "leaf_index",
    "leafIndex",
    "LEAFINDEX",
    "leaf_indices",
    "Leaf Idx",
    "treePosition",
    "commitmentIndex",
    "index_in_tree",
    "merkle_leaf_pos",
    "args.leafIndex",
];

/// Reads A, B and C into a tree of `len`. `cells` has the rest of each row, with spaces between.
fn append(len: u64, header: &str, cells: &str, options: Options) -> Result<Contents, String> {
    let rows = cells.split(' ').zip(ABC).map(|(cells, leaf)| format!("{cells},{leaf}\n"));
    read(format!("{header},leaf\n{}", String::from_iter(rows)), &Options { len, ..options })
}

fn picked() -> Options {
    column("leaf", sha256())
}

#[test]
fn a_named_place_must_be_the_slot() {
    let mut rows = Rows::default();
    for name in PLACES {
        for options in [sha256(), picked()] {
            let append = |len, cells| append(len, name, cells, options.clone());
            rows.warns(name, append(3, "3 4 5"), &ABC, "");
            rows.refuses(name, append(3, "0 1 2"), "line 2", "\"0\" where 3 should be: len is 3");
            rows.refuses(name, append(0, "1 2 3"), "line 2", "\"1\" where 0 should be: len is 0");
            rows.refuses(name, append(3, "3 5 4"), "line 3", "--index-column");
            rows.refuses(name, append(3, "3 4 4"), "line 4", "--no-index-column");
            rows.refuses(name, append(3, "3 4 "), "line 4", "empty");
        }
    }
}

#[test]
fn an_index_has_every_spelling_of_a_value() {
    let spellings: [fn(u64) -> String; 7] = [
        |n| format!("{n:#x}"),
        |n| format!("0X{n:064X}"),
        |n| format!("{n:064x}"),
        |n| format!("\\x{n:02x}"),
        |n| format!("{n}n"),
        |n| format!("\"{n}.0\""),
        |n| format!("{:#018x}", n.swap_bytes()),
    ];
    let mut rows = Rows::default();
    for spell in spellings {
        let append =
            |cells: [u64; 3]| append(9, "leafIndex", &cells.map(spell).join(" "), sha256());
        rows.warns(&spell(10), append([9, 10, 11]), &ABC, "");
        rows.refuses(&spell(10), append([9, 11, 10]), "line 3", "where 10 should be");
    }
}

#[test]
fn counters_and_bare_indexes() {
    let mut rows = Rows::default();
    for name in ["row", "no", "#", ""] {
        rows.warns(name, append(3, name, "0 1 2", sha256()), &ABC, "");
        rows.warns(name, append(3, name, "1 2 3", sha256()), &ABC, "");
        rows.refuses(name, append(3, name, "1 3 2", picked()), "line 3", "where 2 should be");
    }
    for name in ["index", "Position"] {
        rows.warns(name, append(3, name, "3 4 5", sha256()), &ABC, "");
        rows.warns(name, append(1, name, "1 2 3", sha256()), &ABC, "");
        rows.warns(name, append(3, name, "0 1 2", sha256()), &ABC, "starts at 0, but len is 3");
        rows.warns(name, append(0, name, "1 2 3", sha256()), &ABC, "starts at 1, but len is 0");
        rows.refuses(name, append(3, name, "4 5 6", sha256()), "line 2", "where 3 should be");
    }
}

#[test]
fn slots_in_another_order() {
    let mut rows = Rows::default();
    for name in ["deposit_cnt", "depositCount", "output_position", "logIndex"] {
        rows.refuses(name, append(0, name, "2 1 0", picked()), "line 2", "--no-index-column");
        rows.refuses(name, append(3, name, "3 0x5 4", picked()), "line 3", "--index-column");
    }
    for name in ["rank", "amount", "account"] {
        rows.warns(name, append(0, name, "2 1 0", picked()), &ABC, "in another order");
        rows.warns(name, append(0, name, "7 1 9", picked()), &ABC, "");
    }
}

#[test]
fn an_id_in_another_order_gets_a_warning_with_or_without_column() {
    let mut rows = Rows::default();
    for options in [sha256(), poseidon(), picked()] {
        let file = expand("id,leaf\n2,0x<C>\n0,0x<B>\n1,0x<C>\n");
        rows.warns("shuffled", read(file, &options), &[C, B, C], "in another order");
    }
    rows.refuses("a gap", append(0, "id", "0 1 3", sha256()), "line 4", "where 2 should be");
    // Here the ids may be the leaves.
    rows.refuses("small", read("id,x\n2,70\n0,80\n1,90\n", &poseidon()), "line 2", "should be");
}

#[test]
fn consecutive_numbers_that_are_not_the_slots_get_a_warning() {
    let mut rows = Rows::default();
    for name in ["id", "key", "slot", "l1_info_tree_index", "logIndex", "event.index"] {
        for options in [sha256(), picked()] {
            let append = |cells| append(3, name, cells, options.clone());
            rows.warns(name, append("3 4 5"), &ABC, "");
            rows.warns(name, append("3 4 6"), &ABC, "line 4 has \"6\"");
            rows.warns(name, append("5 6 7"), &ABC, "line 2 has \"5\"");
            // Only the first two names say nothing of a place, and so may count rows.
            let words = if name.len() > 3 { "differs" } else { "" };
            rows.warns(name, append("0 1 2"), &ABC, words);
        }
    }
    rows.warns("no name", read(expand("0x5,<A>\n0x6,<B>\n"), &sha256()), &[A, B], "differs");
    rows.warns("blocks", append(3, "blockNumber", "5 6 7", sha256()), &ABC, "");
}

#[test]
fn a_gap_in_a_count_is_never_silent() {
    let mut rows = Rows::default();
    rows.warns("whole", append(3, "deposit_cnt", "3 4 5", picked()), &ABC, "");
    rows.refuses("gap", append(3, "deposit_cnt", "3 4 6", picked()), "line 4", "where 5 should");
    rows.warns("wide gap", append(3, "deposit_cnt", "3 4 60", picked()), &ABC, "line 4 has \"60\"");
    rows.warns("late start", append(3, "deposit_cnt", "4 5 6", picked()), &ABC, "line 2 has \"4\"");
    rows.warns("of something else", append(0, "count", "0 1 3", picked()), &ABC, "differs");
}

#[test]
fn other_numbers_of_an_event_are_no_place() {
    let mut rows = Rows::default();
    for name in ["logIndex", "transactionIndex", "blockNumber", "treeIndex", "evt_index"] {
        rows.warns(name, append(3, name, "0 0 7", sha256()), &ABC, "");
        for place in ["leafIndex", "index", "deposit_cnt"] {
            let header = format!("{name},{place}");
            rows.warns(&header, append(0, &header, "2,0 0,1 1,2", sha256()), &ABC, "");
        }
    }
    // In ethers 6, `index` is the log's.
    rows.warns("index", append(3, "index,leafIndex", "3,3 9,4 0,5", sha256()), &ABC, "");
    let two = append(0, "index,position", "0,2 1,1 2,0", sha256());
    rows.refuses("two bare names", two, "line 2", "\"position\"");
    let two = append(0, "index,output_position", "0,2 1,1 2,0", picked());
    rows.refuses("a bare name and a longer one", two, "line 2", "in another order");
    let two = append(0, "index,deposit_cnt", "0,5 1,6 2,7", sha256());
    rows.warns("a counter and a count", two, &ABC, "(\"deposit_cnt\") differs");
    let two = append(0, "index,id", "0,2 1,1 2,0", sha256());
    rows.warns("a counter and an id", two, &ABC, "in another order");
    let two = append(0, "leafIndex,low.leafIndex", "0,7 1,7 2,0", sha256());
    rows.warns("another leaf's place", two, &ABC, "");
}

#[test]
fn flags_overrule_names() {
    let mut rows = Rows::default();
    rows.warns("none", append(3, "leaf_index", "2 1 0", no_index_column(sha256())), &ABC, "");
    let given = || index_column("k", sha256());
    rows.warns("given", append(3, "leaf_index,k", "0,3 0,4 9,5", given()), &ABC, "");
    rows.refuses("given, from 0", append(3, "k", "0 1 2", given()), "line 2", "where 3 should be");
    rows.refuses("missing", append(3, "j", "3 4 5", given()), "", "give --index-column");
    let twice = index_column("leaf", picked());
    rows.refuses("the values", append(3, "j", "3 4 5", twice), "", "cannot hold both");
}

#[test]
fn nested_and_late_places_are_checked() {
    let len = 2 * crate::table::SAMPLE_ROWS as u64;
    let values: Vec<Value> = (0..len).map(Value::from).collect();
    let last = format!("line {len}");
    let mut rows = Rows::default();
    for (key, from) in [
        (r#""args":{"leafIndex":"@n"}"#, 0),
        (r#""returnValues":{"index":"@"}"#, 0),
        (r#""leaf_index":@"#, len - 1),
    ] {
        let file = |shift: u64| {
            let line = |i: u64| {
                let index = if i + 1 == len { i + shift } else { i };
                let place = if i < from {
                    "\"x\":null".into()
                } else {
                    key.replace('@', &index.to_string())
                };
                format!("{{{place},\"leaf\":\"{i:064x}\"}}\n")
            };
            String::from_iter((0..len).map(line))
        };
        rows.warns(key, read(file(0), &sha256()), &values, "");
        rows.refuses(key, read(file(1), &sha256()), &last, "should be");
    }
    let swapped = (0..len).map(|i| format!("{},{i:064x}\n", if i < len - 2 { i } else { i ^ 1 }));
    let file = format!("seq_count,leaf\n{}", String::from_iter(swapped));
    rows.refuses("a late swap", read(file, &picked()), &last, "another order");
    let file = expand(r#"[{"leaf":"<A>","owner":{"index":7}}]"#);
    rows.gives("another thing's index", read(file, &sha256()), &[A]);
}
