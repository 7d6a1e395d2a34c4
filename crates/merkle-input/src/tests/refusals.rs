//! Files that could lose or shift a leaf.

use super::*;

fn check(options: &Options, table: &[(&str, &str, &str, &str)]) {
    let mut rows = Rows::default();
    for (name, file, place, cause) in table {
        rows.refuses(name, read(expand(file), options), place, cause);
    }
}

#[test]
#[rustfmt::skip]
fn damaged_values() {
    check(&sha256(), &[
        ("cut", "<A>\n<A-1>\n<B>\n", "line 2", "63 hex digits"),
        ("cut last line", "<A>\r\n<B>\r\n0x2b", "line 3", "2 hex digits"),
        ("two on a line", "<A>\n<B><C>\n", "line 2", "128 hex digits"),
        ("two with a space", "<A> <B>\n", "line 1", "not a hex digit"),
        ("two prefixes", "0x0x<A>\n", "line 1", "'x' is not a hex digit"),
        ("footer", "<A>\n<B>\nEnd of list\n", "line 3", "not a hex digit"),
        ("second header", "leaf\n<A>\nleaf\n<B>\n", "line 3", "not a hex digit"),
        ("bad row under a header", "leaf\noops\n<A>\n", "line 2", "not a hex digit"),
        ("spreadsheet error", "<A>\n#N/A\n<B>\n", "line 2", "not a hex digit"),
        ("rounded", "<A>\n1.23457E+63\n", "line 2", "spreadsheet"),
        ("all cut", "id,leaf\n1,a1a1a1a1a1a1a1a1a1a1\n", "line 2", "20 hex digits"),
        ("cut checksum", "a1a1  notes.txt\n<B>  b.txt\n", "line 1", "is not a value"),
        ("Markdown", "```\n<A>\n```\n", "line 1", "Markdown fence"),
        ("NUL in a note", "<A>,x\n<B>,\0\n", "line 2", "NUL byte"),
        ("only words", "ann\nbob\n", "line 1", "--hash-items"),
        ("only a header", "index,leaf\n", "line 1", "no values"),
    ]);
}

#[test]
fn a_damaged_first_value_is_no_header() {
    let cut = ["<A-1>", "0x", "a", "dead", "a1a1a1", "0xa1", "a1a1...a1a1", "1.2E+63"];
    let mistyped = ["g<A-1>", "O<A-1>", "Ox<A>", "x<A>", "zzz<A>", "root: <A>", "<A>.", "\"<A>x"];
    let missing = ["null", "NaN", "N/A", "#REF!", "undefined", "-", "\"\""];
    let decimal = ["12x4", "x234", "O123", "l23", "1 234", "-5", "1.5", "１２", "1O"];
    let mut rows = Rows::default();
    for first in [&cut[..], &mistyped, &missing, &decimal].concat() {
        for (form, place) in [("@\n<B>\n<C>\n", "line 1"), ("Title\n@\n<B>\n<C>\n", "line 2")] {
            let file = expand(&form.replace('@', first));
            if first != "0xa1" {
                rows.refuses(&format!("{file:?}"), read(&file, &poseidon()), place, "");
            }
            rows.refuses(&format!("{file:?}"), read(&file, &sha256()), place, "");
        }
        let file = expand(&format!("ann;{first}\nbob;<B>\ncy;<C>\n"));
        rows.refuses(&format!("{file:?}"), read(&file, &sha256()), "line 1", "");
    }
}

#[test]
#[rustfmt::skip]
fn damaged_tables() {
    check(&sha256(), &[
        ("empty cell", "name,leaf\nann,<A>\nbob,\ncy,<C>\n", "line 3", "is empty"),
        ("empty first cell", "ann,\nbob,<B>\n", "line 1", "is empty"),
        ("empty cell under a header", "name,x\nann,\nbob,<B>\n", "line 2", "is empty"),
        ("short row under a header", "name,x\nann\nbob,<B>\n", "line 2", "is empty"),
        ("bad row under a header", "name,item\nann,oops\nbob,<B>\n", "line 2", "not a hex digit"),
        ("bad numbered row", "0,oops\n1,<B>\n", "line 1", "not a hex digit"),
        ("empty column", "index,leaf\n0,\n1,\n", "line 2", "is empty"),
        ("empty quotes", "<A>\n\"\"\n<B>\n", "line 2", "is empty"),
        ("empty quotes under a header", "Report\nleaf\n\"\"\n<B>\n", "line 3", "is empty"),
        ("empty quotes above a stray word", "Name\n\"\"\noops\n<B>\n", "line 2", "is empty"),
        ("empty quotes above a phrase", "\"\"\nno value\n<B>\n", "line 1", "is empty"),
        ("empty quotes first", "\"\"\n<A>\n<B>\n", "line 1", "is empty"),
        ("empty index", "0,<A>\n,<B>\n1,<C>\n", "line 2", "is empty"),
        ("gap", "index,leaf\n0,<A>\n2,<B>\n", "line 3", "set --from"),
        ("gap, no header", "1,<A>\n2,<B>\n9,<C>\n", "line 3", "\"9\" where 3 should be"),
        ("gap, unknown name", "Nummer;x\n1;<A>\n2;<B>\n4;<C>\n", "line 4", "set --from"),
        ("out of order", "leaf,idx\n<A>,1\n<B>,0\n", "line 3", "set --from"),
        ("repeated", "0,<A>\n0,<B>\n", "line 2", "set --from"),
        ("late start", "index,leaf\n5,<A>\n6,<B>\n", "line 2", "where 0 or 1 should be"),
        ("two columns", "old,new\n<A>,<B>\n", "line 2", "(\"old\") and column 2 (\"new\")"),
        ("two columns, one cut", "<A-1>,<B>\n", "line 1", "--column"),
        ("two columns, two spaces", "<A>  <B>\n", "line 1", "--column"),
        ("extra cell", "x,<A>\ny,<B>,z\n", "line 2", "3 cells where the first has 2"),
        ("missing cell", "<A>,x\n<B>\n", "line 2", "1 cells where the first has 2"),
        ("open quote", "<A>,x\n<B>,\"y\n<C>,z\n", "line 2", "never closed"),
        ("stray quotes", "<A>,\"\n<B>,y\n<C>,\"\n", "line 1", "takes in rows"),
        ("row that begins with #", "ann,<A>\n#bob,<B>\n", "line 2", "comment or a row"),
        ("first row that begins with #", "#ann,<A>\nbob,<B>\n", "line 1", "comment or a row"),
    ]);
    check(&column("leaf", sha256()), &[
        ("no such name", "id,x\n1,<A>\n", "", "a name from \"id, x\""),
        ("twin names", "leaf,leaf\n<A>,<B>\n", "", "two columns are named"),
        ("gap all the same", "index,leaf\n0,<A>\n2,<B>\n", "line 3", "set --from"),
    ]);
    check(&column("0", sha256()), &[("column 0", "1,<A>\n", "", "from 1 to 2")]);
}

#[test]
#[rustfmt::skip]
fn unclear_numbers() {
    let modulus = "21888242871839275222246405745257275088548364400416034343698204186575808495617";
    let zero_filled = format!("123456789012345{}", "0".repeat(61));
    check(&poseidon(), &[
        ("first value with a unit", "12 wei\n5\n", "line 1", "not a decimal digit"),
        ("modulus", modulus, "line 1", "modulus"),
        ("either base", &"12".repeat(32), "line 1", "decimal or hex"),
        ("rounded", "1.23457E+76\n5\n", "line 1", "spreadsheet"),
        ("rounded, decimal comma", "7,23457E+75\n5,1E+75\n", "line 1", "spreadsheet"),
        ("rounded beside a counter", "1,1.23457E+76\n2,1.1E+76\n", "line 1", "spreadsheet"),
        ("rounded beside a number", "50,1.23457E+76\n70,1.1E+76\n", "line 1", "--column"),
        ("rounded beside a hash", "1.2E+15,0x<B>\n", "line 1", "--column"),
        ("rounded and shown in full", &zero_filled, "line 1", "spreadsheet"),
        ("thousands", "1,234\n2,345\n", "line 1", "thousands"),
        ("thousands under a header", "leaf\n999\n1,234\n", "line 3", "thousands"),
        ("thousands on one line", "5\n6\n1,234\n", "line 3", "separators"),
        ("thousands in quotes", "id,x\n1,\"1,234\"\n2,\"5,678\"\n", "line 2", "separators"),
        ("thousands after semicolons", "ann;1,234\nbob;5,678\n", "line 1", "separators"),
        ("thousands beside names", "leaf,name\n\"1,234\",ann\n", "line 2", "separators"),
        ("JSON under a title", "Leaves\n[5,6,7]\n", "line 2", "JSON or"),
        ("decimal commas", "12,5\n7,25\n", "line 1", "could both"),
        ("one row", "1,2\n", "line 1", "could both"),
        ("two counters", "0,1\n1,2\n2,3\n", "line 1", "could both"),
        ("an amount", "leaf,amount\n1,50\n2,70\n", "line 2", "could both"),
        ("sparse indexes", "5,1\n9,2\n", "line 1", "set --from"),
        ("gap", "0,70\n1,80\n3,90\n", "line 3", "set --from"),
        ("only a counter", "1,ann\n2,bob\n", "line 1", "row counter"),
        ("no leaves", "index\tleaf\n0\t\n1\t\n", "line 2", "is empty"),
        ("cut hex beside indexes", "5,a1a1a1a1a1a1a1a1a1\n", "line 1", "could both"),
        ("total", "name,leaf\nann,5\nbob,6\nTotal,11\n", "line 4", "total"),
    ]);
}

#[test]
#[rustfmt::skip]
fn damaged_json() {
    let deep = format!("[{{\"x\":{}", "[".repeat(100));
    let first = "item 1 on line 1";
    let second = "item 2 on line 1";
    check(&sha256(), &[
        ("cut after an item", "[\"<A>\",\n\"<B>\"", "line 2", "ends too soon"),
        ("cut in an item", "{\"v\":\"<A>\"}\n{\"v\":\"2b", "line 2", "ends too soon"),
        ("no comma", "[\"<A>\" \"<B>\"]", "line 1", "missing comma"),
        ("two arrays", "[\n\"<A>\"]\n[\"<B>\"]", "line 3", "more follows"),
        ("two arrays on two lines", "[\"<A>\",\"<B>\"]\n[\"<B>\",\"<C>\"]", "line 1", "could both"),
        ("cut value", r#"["<A-1>","<B>"]"#, first, "63 hex digits"),
        ("header", r#"["leaf","<B>"]"#, first, "not a hex digit"),
        ("null", r#"["<A>",null]"#, second, "is empty"),
        ("missing key", r#"[{"v":"<A>"},{"w":1}]"#, second, "is empty"),
        ("key twice", r#"[{"v":"<A>","v":"<B>"}]"#, first, "\"v\" appears twice"),
        ("mixed", r#"["<A>",["<B>"]]"#, second, "first one's kind"),
        ("gap", r#"[{"index":0,"v":"<A>"},{"index":2,"v":"<B>"}]"#, second, "set --from"),
        ("number", &format!("[{}]", "12".repeat(32)), first, "so decimal"),
        ("a list in each row", r#"[{"leaves":["<A>"]}]"#, first, "nested"),
        ("index map", r#"{"5":"<A>"}"#, "", "set --from"),
        ("too deep", &deep, "line 1", "more than 64 deep"),
    ]);
    check(&poseidon(), &[
        ("nested rival", r#"[{"nonce":5,"args":{"member":7}}]"#, first, "could both"),
        ("Python's NaN", "[1, NaN]", "line 1", "NaN"),
        ("float", "[1, 2.0]", second, "whole number"),
        ("negative", "[-1]", first, "whole number"),
        ("exponent", "[1, 1.2345678901234567e+76]", second, "rounded"),
        ("bare exponent", "[1e3]", first, "rounded"),
        ("cut", "[1, 23", "line 1", "ends too soon"),
    ]);
}

#[test]
fn damaged_bytes() {
    let text = expand("<A>\n<B>\n");
    let packed = gzip(&text);
    let wide = utf16(&text, u16::to_le_bytes);
    let mut rows = Rows::default();
    for (name, bytes, place, cause) in [
        ("binary", &[A.0, Value::from(7).0].concat()[..], "", "--raw"),
        ("binary with no control bytes", &A.0, "", "--raw"),
        ("binary like a comment", &[b"#", &A.0[1..]].concat(), "", "--raw"),
        ("spreadsheet", b"PK\x03\x04\x14\0", "", "save it as CSV"),
        ("gzip cut in its checksum", &packed[..packed.len() - 1], "", "gzip data is cut"),
        ("gzip cut in half", &packed[..packed.len() / 2], "", "gzip data is cut"),
        ("text after gzip", &[&packed, text.as_bytes()].concat(), "", "gzip data is cut"),
        ("UTF-16 cut in a character", &wide[..131], "line 2", "not a hex digit"),
    ] {
        rows.refuses(name, read(bytes, &sha256()), place, cause);
    }
    rows.refuses("empty .gz", read_as("f.gz", b"", &sha256()), "", "gzip data is cut");
}
