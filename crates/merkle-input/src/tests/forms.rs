//! Forms that are read.

use super::*;

const ABC: [Value; 3] = [A, B, C];

#[test]
fn text_forms_give_the_same_values() {
    let mut rows = Rows::default();
    for (name, file) in [
        ("LF", "<A>\n<B>\n<C>\n"),
        ("CRLF", "<A>\r\n<B>\r\n<C>\r\n"),
        ("CR", "<A>\r<B>\r<C>\r"),
        ("no last newline", "<A>\n<B>\n<C>"),
        ("byte-order marks", "\u{feff}<A>\n\u{feff}<B>\n<C>\n"),
        ("blank lines", "\n<A>\n \n\n<B>\n<C>\n\n"),
        ("stray spaces", " <A>\t\n\t<B>\u{a0}\n<C>  \n"),
        ("quotes", "\"<A>\"\n'<B>'\n=\"<C>\"\n"),
        ("prefixes", "0x<A>\n0X<B>\n<C>\n"),
        ("comments", "# a, b; c\n<A> # one, two\n#<C>\n<B>\n  # more\n<C>\n"),
        ("header", "leaf\n<A>\n<B>\n<C>\n"),
        ("header with digits", "keccak256\n<A>\n<B>\n<C>\n"),
        ("title and header", "2024 airdrop, final\n\nhash\n<A>\n<B>\n<C>\n"),
        ("title and an empty row", "Report\n\"\"\nleaf\n<A>\n<B>\n<C>\n"),
        ("trailing commas", "<A>,\n<B>,\n<C>\n"),
        ("sha256sum", "<A>  a, \"b.txt\n<B> *2\n\\<C>  c\\nd;e,f\n"),
        ("sha256sum --tag", "SHA256 (a, b) = <A>\nSHA256 (c) = <B>\nSHA256 (d) = <C>\n"),
        ("commas", "index,leaf\n0,<A>\n1,<B>\n2,<C>\n"),
        ("semicolons", "leaf;price\n<A>;1,5\n<B>;2,5\n<C>;3\n"),
        ("tabs", "name\tleaf\nx, y\t<A>\n\t<B>\nz\t<C>\n"),
        ("no header", "1,<A>\n2,<B>\n3,<C>\n"),
        ("counter named #", "#,leaf\n1,<A>\n2,<B>\n3,<C>\n"),
        ("data frame", ",leaf\n0,<A>\n1,<B>\n2,<C>\n"),
        ("lettered header", "a,b\nx,<A>\ny,<B>\nz,<C>\n"),
        ("title", "Leaves,,\nExported,2024-01-31,\n,,\nid,note,item\n1,,<A>\n2,x,<B>\n3,,<C>\n"),
        ("title, no header", "My leaves\n1;<A>\n2;<B>\n3;<C>\n"),
        ("sep line", "sep=;\nleaf;note\n<A>;a,b\n<B>;c,d\n<C>;e,f\n"),
        ("formula cells", "n,leaf\n1,=\"<A>\"\n2,\"=\"\"<B>\"\"\"\n3, \"<C>\"\n"),
        ("quoted notes", "note,leaf\n\"a,\"\"b\",<A>\n\"two\n\n# lines\",<B>\n5\" disk,<C>\n"),
        ("control character in a note", "<A>,\x07\n<B>,y\n<C>,z\n"),
        ("padded columns", "<A>  , x\n<B>  , y\n<C>  , z\n"),
        ("amounts with gaps", "block,leaf\n100,<A>\n100,<B>\n107,<C>\n"),
        ("an address", "0x00000000219ab540356cbb839cbe05303d7705fa,<A>\nx,<B>\ny,<C>\n"),
        ("JSON array", r#"["<A>","0x<B>","<C>"]"#),
        ("JSON, laid out", "// x\r\n[\r\n \"<A>\",\r\n \"<B>\",\r\n \"<C>\",\r\n]\r\n"),
        ("JSON objects", r#"[{"i":0,"v":"<A>"},{"v":"<B>","i":1,"x":[1]},{"i":2,"v":"<C>"}]"#),
        ("JSON arrays", r#"[[0,"<A>"],[1,"<B>"],[2,"<C>"]]"#),
        ("JSON Lines of objects", "{\"v\":\"<A>\"}\n\n{\"v\":\"<B>\"}\n{\"v\":\"<C>\"}"),
        ("JSON Lines of arrays", "[0,\"<A>\"]\n[1,\"<B>\"]\n[2,\"<C>\"]\n"),
    ] {
        rows.gives(name, read(expand(file), &sha256()), &ABC);
    }
    rows.gives("upper case", read(expand("0x<A>\n<B>\n<C>").to_uppercase(), &sha256()), &ABC);
}

#[test]
fn encodings_give_the_same_values() {
    let mut rows = Rows::default();
    for form in
        ["é,leaf\r\n?,<A>\r\n,<B>\r\n,<C>", r#"[{"é":"<A>","n":"?"},{"é":"<B>"},{"é":"<C>"}]"#]
    {
        let text = expand(form);
        let marked = format!("\u{feff}{text}");
        let (front, back) = text.split_at(40);
        for (name, bytes) in [
            ("UTF-8 with a mark", marked.clone().into_bytes()),
            ("UTF-16LE", utf16(&marked, u16::to_le_bytes)),
            ("UTF-16BE", utf16(&marked, u16::to_be_bytes)),
            ("UTF-16LE, no mark", utf16(&text, u16::to_le_bytes)),
            ("UTF-16BE, no mark", utf16(&text, u16::to_be_bytes)),
            ("Windows-1252", encoding_rs::WINDOWS_1252.encode(&text).0.into()),
            ("GBK", encoding_rs::GBK.encode(&text.replace('?', "叶子")).0.into()),
            ("gzip", gzip(&text)),
            ("gzip of UTF-16", gzip(utf16(&marked, u16::to_le_bytes))),
            ("gzip in two parts", [gzip(front), gzip(back)].concat()),
        ] {
            rows.gives(name, read(bytes, &sha256()), &ABC);
        }
    }
}

#[test]
fn files_with_no_values_are_empty_lists() {
    let mut rows = Rows::default();
    for file in ["", "\n \n", "\u{feff}", "# nothing yet\n", "[]", " [ ]\n"] {
        rows.gives(&format!("{file:?}"), read(file, &sha256()), &[]);
    }
}

#[test]
fn poseidon_tells_leaves_from_counters() {
    let mut rows = Rows::default();
    for (name, file, expected) in [
        ("the only column counts", "1\n2\n3\n", [1, 2, 3]),
        ("with a header", "leaf\n0\n1\n2\n", [0, 1, 2]),
        ("with a title", "Export 2024\n7\n0x10\n9\n", [7, 16, 9]),
        ("counter from 0", "0,70\n1,80\n2,90\n", [70, 80, 90]),
        ("counter from 1", "1;700\n2;800\n3;900\n", [700, 800, 900]),
        ("both count, by name", "index,x\n0,1\n1,2\n2,3\n", [1, 2, 3]),
        ("leaves named", "id,leaf\n1,1\n2,2\n3,3\n", [1, 2, 3]),
        ("beside words", "name,leaf\nann,1\nbob,2\ncy,3\n", [1, 2, 3]),
        ("beside dates", "10.03.2024;5\n11.03.2024;6\n12.03.2024;7\n", [5, 6, 7]),
        ("beside an event's numbers", "blockNumber,leaf\n90,1\n90,2\n97,3\n", [1, 2, 3]),
        ("beside an exponent", "blockNumber,leaf\n99999,1\n1e+05,2\n100001,3\n", [1, 2, 3]),
        ("beside wei", &r#"{"leaf":"5","amount":"1000000000000000000000n"}"#.repeat(3), [5, 5, 5]),
        ("beside nested numbers", &r#"{"x":5,"meta":{"value":8}}"#.repeat(3), [5, 5, 5]),
        ("nested", &r#"{"logIndex":8,"args":{"commitment":"5n"}}"#.repeat(3), [5, 5, 5]),
        (
            "under a key that speaks of values",
            &r#"{"returnValues":{"leaf":"5"}}"#.repeat(3),
            [5, 5, 5],
        ),
        ("ethers 5", &r#"{"leaf":{"type":"BigNumber","hex":"0x05"}}"#.repeat(3), [5, 5, 5]),
        ("JSON integers", "[1, \"2\", 3]", [1, 2, 3]),
        ("JSON objects", r#"[{"index":0,"v":5},{"index":1,"v":6},{"index":2,"v":7}]"#, [5, 6, 7]),
    ] {
        rows.gives(name, read(file, &poseidon()), &numbers(&expected));
    }
}

#[test]
fn large_integers_are_exact() {
    // 2^210 has 64 digits.
    let power = "1645504557321206042154969182557350504982735865633579863348609024";
    let mut expected = Value::ZERO;
    expected.0[5] = 4;
    let file = format!("[9007199254740993, {power}]");
    assert_eq!(read(file, &poseidon()).unwrap().values, [Value::from((1 << 53) + 1), expected]);
    assert_eq!(read(format!("price,x\n1.5,0{power}"), &poseidon()).unwrap().values, [expected]);
}

#[test]
fn column_picks_by_name_or_number() {
    let mut rows = Rows::default();
    for (name, file, wanted) in [
        ("name", "old,new\n<A>,<B>\n", "new"),
        ("name in another case", "old, New \n<A>,<B>\n", "new"),
        ("name that is no word", "h1,h2\n<A>,<B>\n", "h2"),
        ("name under an empty row", "Report\n\"\"\nmember\n<B>\n", "member"),
        ("number", "<A>,<B>\n", "2"),
        ("key", r#"[{"leaf":"<B>","proof":["<A>"]}]"#, "leaf"),
        ("leading amounts", "500,<B>\n", "2"),
    ] {
        rows.gives(name, read(expand(file), &column(wanted, sha256())), &[B]);
    }
    rows.gives("a counter", read("1,x\n2,y\n", &column("1", poseidon())), &numbers(&[1, 2]));
}

#[test]
fn notes_say_what_was_taken_and_skipped() {
    let plain = read(expand("<A>\n<B>\n\n"), &sha256()).unwrap();
    assert_eq!(plain.notes, [""; 0]);

    let file = expand("My \x1b list\nn,leaf\n1,<A>\n\n# x\n,\n2,<B>\n\n");
    let contents = read(file, &sha256()).unwrap();
    assert_eq!(contents.places, ["line 3", "line 7"]);
    let expected = [
        r#"skipped line 1 as a title: "My \u{1b} list""#,
        r#"skipped line 2 as the header: "n, leaf""#,
        r#"took the values from column 2 ("leaf")"#,
        "skipped 1 comment line: line 5",
        "skipped 2 blank lines, from line 4 to line 6",
    ];
    assert_eq!(contents.notes, expected);

    let json = read(expand("\n[\"<A>\",\"<B>\",\n\"<C>\"]"), &sha256()).unwrap();
    assert_eq!(json.places, ["item 1 on line 2", "item 2 on line 2", "item 3 on line 3"]);
}
