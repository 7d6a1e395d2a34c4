//! Rows of index and value.

use super::*;

fn read_pairs(file: &str, options: &Options) -> Result<Contents, String> {
    read_as("f", expand(file).as_bytes(), &Options { mode: Mode::Pairs, ..options.clone() })
}

#[test]
fn every_form_gives_the_same_pairs() {
    for (name, file) in [
        ("no header", "9,@\n2,%\n"),
        ("header", "index,value\n9,@\n2,%\n"),
        ("other names", "slot;leaf\r\n9;@\r\n2;%"),
        ("swapped", "Updates\nvalue\tnote\tindex\n@\tx\t9\n%\t\t2\n"),
        ("JSON objects", r#"[{"value":"@","index":9},{"index":"2","value":"%"}]"#),
        ("JSON arrays", r#"[[9,"@"],[2,"%"]]"#),
        ("JSON Lines of objects", "{\"i\":9,\"v\":\"@\"}\n{\"i\":2,\"v\":\"%\"}\n"),
        ("JSON Lines of arrays", "[9,\"@\"]\n[2,\"%\"]\n"),
        ("index map", "{\n \"9\": \"@\",\n \"2\": \"%\"\n}"),
    ] {
        for (options, [first, second], expected) in
            [(sha256(), ["<A>", "<B>"], vec![A, B]), (poseidon(), ["0", "1"], numbers(&[0, 1]))]
        {
            let file = file.replace('@', first).replace('%', second);
            let pairs = read_pairs(&file, &options).map(|all| (all.indexes, all.values));
            assert_eq!(pairs, Ok((vec![9, 2], expected)), "{name}, {}", options.hash);
        }
    }
}

#[test]
fn one_pair_or_none() {
    let mut rows = Rows::default();
    for (file, expected) in
        [("", &[][..]), ("{}", &[]), ("[]", &[]), ("[3,7]", &[7]), ("3,7", &[7])]
    {
        rows.gives(file, read_pairs(file, &poseidon()), &numbers(expected));
    }
}

#[test]
fn events_give_the_column_that_is_named_as_the_place() {
    for file in [
        r#"{"blockNumber": 9014, "commitmentIndex": 2, "commitment": "0x<C>"}"#,
        r#"[{"logIndex": 7, "args": {"leafIndex": "2n", "commitment": "0x<C>"}}]"#,
        r#"[{"leafIndex": {"type": "BigNumber", "hex": "0x02"}, "leaf": "0x<C>"}]"#,
        "timestamp,treeIndex,treePosition,hash\n1700000000,0,0x2,0x<C>\n",
        "row,index,leaf\n1,2,0x<C>\n",
    ] {
        for options in [sha256(), poseidon()] {
            let pairs = read_pairs(file, &options).map(|all| (all.indexes, all.values));
            assert_eq!(pairs, Ok((vec![2], vec![C])), "{file}, {}", options.hash);
        }
    }
}

#[test]
fn an_index_is_never_guessed() {
    let mut rows = Rows::default();
    for header in [
        "blockNumber,note",
        "block_height,note",
        "timestamp,note",
        "created_at,note",
        "amount,note",
        "amount0,note",
        "unixtime,note",
        "blockno,note",
        "reward,note",
    ] {
        for options in [sha256(), poseidon()] {
            let result = read_pairs(&format!("{header},leaf\n9014,x,0x<C>\n"), &options);
            rows.refuses(header, result, "line 2", header.split(',').next().unwrap());
        }
    }
    for header in
        ["blockNumber,groupId", "id,slot", "index,position", "index,leafIndex", "row,slot"]
    {
        let file = format!("{header},leaf\n9014,2,<C>\n");
        let second = header.split_once(',').unwrap().1;
        rows.refuses(header, read_pairs(&file, &sha256()), "line 2", second);
        let given = read_pairs(&file, &index_column(second, sha256()));
        assert_eq!(given.map(|all| all.indexes), Ok(vec![2]), "{header}");
    }
    rows.refuses("no header", read_pairs("9014,2,<C>\n", &sha256()), "line 1", "--index-column");
}

#[test]
fn a_doubtful_index_gets_a_warning() {
    let mut rows = Rows::default();
    for name in ["treeIndex", "txIndex", "logIndex", "at"] {
        let file = |first, second| format!("{name},leaf\n{first},<A>\n{second},<B>\n");
        let read = read_pairs(&file(9, 2), &sha256());
        assert_eq!(read.as_ref().map(|all| &all.indexes[..]), Ok(&[9, 2][..]), "{name}");
        rows.warns(name, read, &[A, B], "may number something else");
        rows.warns(name, read_pairs(&file(9, 2), &index_column(name, sha256())), &[A, B], "");
        rows.refuses(name, read_pairs(&file(0, 0), &sha256()), "line 2", name);
        let times = file(1_700_000_000, 1_700_000_012);
        rows.refuses(name, read_pairs(&times, &sha256()), "line 2", name);
        let beside = format!("blockNumber,{name},leaf\n9014,2,<A>\n");
        rows.refuses(name, read_pairs(&beside, &sha256()), "line 2", name);
    }
    for (file, words) in [
        ("index,deposit_cnt,leaf\n0,2,<A>\n", "(\"deposit_cnt\") differs"),
        ("index,deposit_cnt,leaf\n2,2,<A>\n", ""),
        ("row,id,leaf\n2,2,<A>\n", ""),
    ] {
        rows.warns(file, read_pairs(file, &sha256()), &[A], words);
    }
}

#[test]
fn unclear_pairs_are_refused() {
    let mut rows = Rows::default();
    for (name, file, place, cause) in [
        ("no indexes", "<A>\n<B>\n", "line 1", "which column is the index"),
        ("negative", "-1,<A>\n", "line 1", "not an index"),
        ("mistyped", "l,<A>\n2,<B>\n", "line 1", "not an index"),
        ("too large", "1,<A>\n18446744073709551616,<B>\n", "line 2", "not an index"),
        ("empty index", "1,<A>\n,<B>\n", "line 2", "is empty"),
        ("cut first value", "1,a1a1\n2,<B>\n", "line 1", "4 hex digits"),
        ("two indexes", "from,to,leaf\n1,2,<A>\n", "line 2", "which column is the index"),
        ("two values", "1,<A>,<B>\n", "line 1", "--column"),
        ("key twice", r#"{"1":"<A>","01":"<B>"}"#, "item 2 on line 1", "appears twice"),
    ] {
        rows.refuses(name, read_pairs(file, &sha256()), place, cause);
    }
    let unnamed = read_pairs(r#"[{"amount":5,"slot":3}]"#, &poseidon());
    rows.refuses("unknown keys", unnamed, "item 1 on line 1", "which column is the index");
}
