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
