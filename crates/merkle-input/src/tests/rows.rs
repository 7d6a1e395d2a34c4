//! Files of typed rows: their forms, headers, columns and refusals.

use std::ops::ControlFlow;

use merkle_core::Value;

use super::abi::{CHECKSUMMED, standard};
use super::{Contents, Rows, gzip, read, sha256, source, utf16};
use crate::{Abi, Batch, Header, Options};

pub fn typed(types: &str, columns: &str) -> Options {
    let columns = columns.split_terminator(',').map(String::from).collect();
    Options { abi: Some(Abi::standard(types).unwrap()), columns, ..sha256() }
}

/// Writes out `<A>` and `<B>` as addresses, and `<A-1>` as the first less a digit.
pub fn expand(template: &str) -> String {
    let [a, b, ..] = CHECKSUMMED;
    template.replace("<A>", a).replace("<B>", b).replace("<A-1>", &a[..41])
}

/// The leaves of `<A>,5` and `<B>,18446744073709551617`, whose amount is `<N>`.
pub fn claims() -> [Value; 2] {
    let leaf = |address: &str, amount| standard(&format!("{} {amount}", &address[2..]));
    [leaf(CHECKSUMMED[0], "5"), leaf(CHECKSUMMED[1], "10000000000000001")]
}

fn airdrop(template: &str, columns: &str) -> Result<Contents, String> {
    let text = expand(template).replace("<N>", "18446744073709551617");
    read(text, &typed("address,uint256", columns))
}

fn strings(texts: &[&str]) -> Vec<Value> {
    let leaf = |text: &&str| match text.len() {
        0 => standard("20 0"),
        len => standard(&format!("20 {len:x} {}>", const_hex::encode(text))),
    };
    texts.iter().map(leaf).collect()
}

#[test]
fn every_form_of_an_airdrop_gives_the_same_leaves() {
    let mut rows = Rows::default();
    for (file, columns) in [
        ("<A>,5\n<B>,<N>", ""),
        ("address;amount\r\n<A>;5\r\n\r\n;\r\n<B>;<N>\r\n", ""),
        ("Airdrop, final\nMade,2024-01-05\nWallet\tAmount\n<A>\t5\n<B>\t<N>\n", ""),
        ("Airdrop 2024\nwho,share\n<A>,5\n<B>,<N>\n", ""),
        ("Airdrop 2024\n# from the vote\n<A>, 5,\n<B>, <N>n,\n", ""),
        ("sep=|\n\"<A>\"|=\"5\"\n'<B>'|\"=\"\"<N>\"\"\"\n", ""),
        ("amount,name,address\n5,\"Doe, J\",<A>\n<N>,,<B>\n", ""),
        ("n,b,a\n1,5,<A>\n2,<N>,<B>\n", "a,B"),
        ("1,5,<A>\n2,<N>,<B>\n", "3,2"),
        (r#"[["<A>","5"],["<B>",<N>]]"#, ""),
        (r#"[["address","amount"],["<A>",5],["<B>",<N>]]"#, ""),
        ("[\"<A>\",5]\n[\"<B>\",<N>]\n", ""),
        (r#"[{"amount":5,"to":"<A>"},{"to":"<B>","amount":<N>}]"#, ""),
        (
            "{\"i\":0,\"a\":{\"to\":\"<A>\",\"n\":5}}\n{\"a\":{\"to\":\"<B>\",\"n\":<N>}}",
            "a.to,a.n",
        ),
        (r#"{"<A>":5,"<B>":<N>}"#, ""),
        (r#"{"token":"<B>","decimals":18,"ids":[1],"list":[["<A>",5],["<B>",<N>]]}"#, ""),
        (r#"{"old":[["<B>",1]],"new":[["<A>",5],["<B>",<N>]]}"#, "new.1,new.2"),
        (r#"{"total":9,"drop":{"<A>":"5","<B>":"<N>"}}"#, ""),
        (r#"{"claims":{"<A>":{"index":0,"n":"0x05","proof":[]},"<B>":{"n":<N>}}}"#, "key,n"),
    ] {
        rows.warns(file, airdrop(file, columns), &claims(), "");
    }
    let (text, options) = (expand("<A>,5\n"), typed("address,uint256", ""));
    rows.gives("gzip", read(gzip(&text), &options), &claims()[..1]);
    rows.gives("UTF-16", read(utf16(&text, u16::to_le_bytes), &options), &claims()[..1]);
    for file in [r#"["<A>",5]"#, r#"{"to":"<A>","n":5}"#, r#"{"<A>":5}"#] {
        rows.gives(file, airdrop(file, ""), &claims()[..1]);
    }
    let list = [standard(&format!("{} 40 2 1 2", &CHECKSUMMED[0][2..]))];
    for file in
        ["<A>,\"[1,2]\"", r#"[["<A>",[1,"2"]]]"#, r#"{"<A>":[1,2]}"#, r#"{"a":"<A>","b":[1,2]}"#]
    {
        rows.gives(file, read(expand(file), &typed("address,uint8[]", "")), &list);
    }
}

#[test]
fn a_damaged_airdrop_is_refused_at_its_line() {
    let mut rows = Rows::default();
    let late = format!("{}<B>,5,7\n", "<A>,5,\n".repeat(1500));
    for (file, columns, place, cause) in [
        ("<A-1>,5\n<B>,6\n", "", "line 1", "39 hex digits"),
        ("<A-1>,oops\n<B>,6\n", "", "line 1", "39 hex digits"),
        ("bob.eth,\n<B>,6\n", "", "line 1", "not an address"),
        ("bob,5\n<B>,6\n", "", "line 1", "not an address"),
        ("bob,N/A\n<B>,6\n", "", "line 1", "--header"),
        ("bob.eth,5\naddress,amount\n<B>,6\n", "", "line 1", "not an address"),
        ("address,amount\nbob,5\naddress,amount\n<B>,6\n", "", "line 2", "not an address"),
        ("id,address,allocation\n7,<A>,\n9,<B>,\n", "", "line 2", "number the rows"),
        ("index,address,value\n0,<A>,USD 100\n", "", "line 2", "number the rows"),
        ("1,<A>,\n2,<B>,\n", "", "line 1", "number the rows"),
        (",address\n0,<A>\n1,<B>\n", "", "line 2", "number the rows"),
        ("address,row,share\n<A>,1,TBD\n", "", "line 2", "number the rows"),
        (
            r#"[{"index":0,"address":"<A>","value":null}]"#,
            "",
            "item 1 on line 1",
            "number the rows",
        ),
        ("address,amount,note\n<A>,500\n<B>,1,250\n", "1,2", "line 3", "thousands"),
        ("0,<A>,1,000\n", "2,3", "line 1", "thousands"),
        ("bob,N/A\n<B>,6\n", "", "line 1", "not an address"),
        ("who,share\nbob,later\n<B>,6\n", "", "line 2", "not an address"),
        ("```json\n[[\"<A>\",5]]\n```", "", "line 1", "Markdown"),
        (r#"[{"n":5},{"to":"<A>","n":5}]"#, "", "item 1 on line 1", "missing"),
        ("address,amount\n", "", "line 1", "no row"),
        ("<A>,5\naddress,amount\n<B>,6\n", "", "line 2", "not an address"),
        ("<A>\n<B>,6\n", "", "line 1", "missing"),
        ("<A>,5\n<B>\n", "", "line 2", "missing"),
        ("<A>,5\n,5\n", "", "line 2", "missing"),
        ("<A>,5\nTotal,5\n", "", "line 2", "total"),
        ("<A>,5\n#<B>,6\n", "", "line 2", "comment or a row"),
        ("<A>;5\n<B>;1,5\n", "", "line 2", "fraction"),
        ("<A>,5\n<B>,\"1,000\"\n", "", "line 2", "thousands"),
        ("<A>,1,000\n<B>,2,000\n", "", "line 1", "thousands"),
        ("address,amount\n<A>,1,000\n", "1,2", "line 2", "thousands"),
        ("address,amount,note\n<A>,5,\n<B>,1,000,\n", "1,2", "line 3", "thousands"),
        ("index,address,amount\n0,<A>,5\n", "", "line 2", "--columns"),
        ("id,address,amount\n1,<A>,five\n", "", "line 2", "--columns"),
        (&late, "", "line 1501", "has no type"),
        ("address,amount\n<A>,5\n", "address,sum", "", "no column \"sum\""),
        ("<A>,5\n", "1", "", "one column for each"),
        ("[[\"<A>\",5],\n[\"<B>\",null]]", "", "item 2 on line 2", "missing"),
        (r#"[["<A>",1e21]]"#, "", "item 1 on line 1", "rounded"),
        (r#"[["bob","x"],["<A>",5]]"#, "", "item 1 on line 1", "not an address"),
        (r#"{"<A>":5,"bob":6}"#, "", "item 2 on line 1", "not an address"),
        (r#"{"bob":6,"<A>":5}"#, "", "line 1", "first of its object"),
        (r#"{"a":[["<A>",5]],"b":{"<B>":6}}"#, "", "line 1", "--columns"),
        (r#"{"a":{"<B>":6},"b":[["<A>",5]]}"#, "", "line 1", "--columns"),
    ] {
        rows.refuses(&file[..file.len().min(60)], airdrop(file, columns), place, cause);
    }
    rows.refuses("swapped", read("200,-1\n1,2\n", &typed("int8,uint8", "")), "line 1", "too large");
    let forced = Options { header: Header::Present, ..typed("address,uint256", "") };
    rows.refuses("no header", read(expand("<A>,5\n<B>,6\n"), &forced), "line 1", "valid row");
    let named = typed("string,uint256", "");
    rows.refuses("total", read("ann,1\nTotal,1\n", &named), "line 2", "total");
    rows.refuses("no amount", read("ann,\nbob,1\n", &named), "line 1", "missing");
    rows.refuses("null", read("[[null,1]]", &named), "item 1 on line 1", "missing");
    rows.refuses("code page", read(b"ann,1\nb\xe9a,1\n", &named), "line 2", "UTF-8");
    rows.refuses("half quoted", read("ann,1\n\"b\" c,1\n", &named), "line 2", "whole cell");
    let (uniswap, claim) =
        (typed("uint256,address,uint256", ""), r#"[{"amount":5,"to":"<A>","index":0}]"#);
    rows.refuses(
        "index last",
        read(expand(claim), &uniswap),
        "item 1 on line 1",
        "number the rows",
    );
    rows.refuses(
        "name",
        read(expand("ann.lens\n<A>\n"), &typed("address", "")),
        "line 1",
        "not an address",
    );
    let sheet = Options { sheet: Some("s1".into()), ..named };
    rows.refuses("sheet", read("ann,1\n", &sheet), "", "--sheet");
    let lone = typed("string", "");
    rows.refuses("comma", read("a\nb, c\n", &lone), "line 2", "put quotes");
}

#[test]
fn what_may_be_a_misread_gets_a_warning() {
    let (mut rows, first) = (Rows::default(), &claims()[..1]);
    rows.warns(
        "cut",
        airdrop("address,amount,note\n<A>,5,250\n", "1,2"),
        first,
        "line 2 has three digits",
    );
    let beside = r#"{"team":{"to":"<B>","n":1},"users":[["<A>",5]]}"#;
    rows.warns("beside", airdrop(beside, ""), first, "\"team.to\" lies outside");
    let leaf = standard(&format!("{} {:x}", &CHECKSUMMED[0][2..], 1_234_567_890_123_456_800u64));
    rows.warns("double", airdrop(r#"{"<A>":1234567890123456800}"#, ""), &[leaf], "15 to 17 digits");
}

#[test]
fn a_semicolon_in_every_string_is_no_separator() {
    let leaf = standard(&format!("{} 40 3 613b62>", &CHECKSUMMED[0][2..]));
    Rows::default().gives("a;b", read(expand("<A>,a;b\n"), &typed("address,string", "")), &[leaf]);
}

#[test]
fn strings_are_hashed_as_they_are() {
    let (mut rows, lone) = (Rows::default(), typed("string", ""));
    let file = "#a\n# b\n c \n'd'\n\"\"\n\n\"e,\"\"f\"\"\r\ng\"\r\nh;i # j\n";
    let expected = strings(&["#a", "# b", " c ", "'d'", "", "e,\"f\"\r\ng", "h;i # j"]);
    rows.gives("text", read(file, &lone), &expected);
    rows.warns(
        "padded",
        read("a\n b\n", &lone),
        &strings(&["a", " b"]),
        "line 2 has a string with",
    );
    rows.warns("empty", read("a\n\"\"\n", &lone), &strings(&["a", ""]), "line 2 has an empty");
    rows.gives("JSON", read(r#"["name"," \"a\"",""]"#, &lone), &strings(&["name", " \"a\"", ""]));
    rows.gives("picked", read("1;a, b\n2;\n", &typed("string", "2")), &strings(&["a, b", ""]));
}

#[test]
fn a_header_over_strings_is_known_by_its_names_or_a_flag() {
    for (file, columns, header, expected, note) in [
        ("ann\nbob\n", "", Header::Detect, &["ann", "bob"][..], "took line 1 as a row: \"ann\""),
        ("E-mail\nbob\n", "", Header::Detect, &["bob"], "skipped line 1 as the header"),
        ("ann\nbob\n", "ann", Header::Detect, &["bob"], "skipped line 1 as the header"),
        ("ann\nbob\n", "", Header::Present, &["bob"], "skipped line 1 as the header"),
        ("name\nbob\n", "", Header::Absent, &["name", "bob"], ""),
    ] {
        let contents = read(file, &Options { header, ..typed("string", columns) }).unwrap();
        assert_eq!(contents.values, strings(expected), "{file}");
        assert!(contents.notes.concat().starts_with(note), "{:?}", contents.notes);
    }
}

#[test]
fn what_may_not_be_meant_gets_one_warning() {
    let warnings = |file: &str, options: &Options| {
        let notes = read(file, options).unwrap().notes;
        Vec::from_iter(notes.into_iter().filter(|note| note.starts_with("warning")))
    };
    let packed = |types| Options { abi: Some(Abi::packed(types).unwrap()), ..sha256() };
    let found = warnings("1,2\n3,4\n", &packed("uint256,uint256"));
    assert!(matches!(&found[..], [only] if only.contains("line 1 packs to 64 bytes")), "{found:?}");
    assert!(warnings("1,2\n", &packed("uint256,uint248")).is_empty());

    let (amounts, rounded) = (typed("uint256", ""), "5000000000000000000\n1234567890123450000\n");
    let found = warnings(rounded, &amounts);
    assert!(
        matches!(&found[..], [only] if only.contains("line 2 has a number of 15")),
        "{found:?}"
    );
    assert!(warnings(&format!("{rounded}1234567890123456789\n"), &amounts).is_empty());
}

fn batches(file: &str, options: &Options) -> Vec<Batch> {
    let mut all = Vec::new();
    let mut sink = |batch| {
        all.push(batch);
        ControlFlow::Continue(())
    };
    crate::read(source("f", expand(file)), options, &mut sink).unwrap();
    all
}

#[test]
fn batches_hold_clean_cells_and_the_address_that_varies() {
    let file = "=\"7\",<B>,<B>,TRUE, a\n0x10,<B>,<A>,0,\n";
    let options = typed("address,address,uint8,bool,string", "2,3,1,4,5");
    assert!(batches(file, &options)[0].row(0).is_none());
    let batch = &batches(file, &Options { keep_rows: true, ..options })[0];
    let rows = Vec::from_iter((0..3).filter_map(|i| batch.row(i)).map(Vec::from_iter));
    let [a, b, ..] = CHECKSUMMED;
    assert_eq!(rows, [[b, b, "7", "true", " a"], [b, a, "16", "false", ""]]);
    assert_eq!(batch.addresses, [b, a].map(|it| const_hex::decode_to_array::<_, 20>(it).unwrap()));
}

#[test]
fn long_rows_make_short_batches() {
    let file = format!("{}\n", "x".repeat(100_000)).repeat(25);
    let all = batches(&file, &Options { keep_rows: true, ..typed("string", "") });
    assert_eq!(Vec::from_iter(all.iter().map(|batch| batch.values.len())), [11, 11, 3]);
}
