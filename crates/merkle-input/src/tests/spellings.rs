//! Values as other programs write them.

use super::*;

fn little_endian() -> Options {
    Options { little_endian: true, ..poseidon() }
}

#[test]
fn javascript_and_postgresql() {
    let mut rows = Rows::default();
    for file in ["123n\n7n\n", r#"["123n", "7n"]"#, "leaf\n\\x7b\n\\x07\n", "i,x\n0n,123n\n1n,7n\n"]
    {
        rows.gives(file, read(file, &poseidon()), &numbers(&[123, 7]));
    }
    for file in ["\\x<A>\n\\x<B>\n", "0\t\\\\x<A>\n1\t\\\\x<B>\n", r#"["\\x<A>", "\\x<B>"]"#] {
        rows.gives(file, read(expand(file), &sha256()), &[A, B]);
    }
    rows.refuses("cut", read(expand("\\x<A-1>\n<B>\n"), &sha256()), "line 1", "63 hex digits");
    rows.refuses("cut short", read(expand("\\xa1\n<B>\n"), &sha256()), "line 1", "2 hex digits");
}

#[test]
fn little_endian_turns_bytes_and_leaves_decimals() {
    let bytes = format!("ff01{}", "00".repeat(30));
    let record: Value = bytes.parse().unwrap();
    let raw = |options| Options { mode: Mode::Raw, ..options };
    let mut rows = Rows::default();
    for file in [&bytes, &format!("0x{bytes}"), &format!("\\x{bytes}"), "0xff01", "511", "[511]"] {
        rows.gives(file, read(file, &little_endian()), &numbers(&[511]));
    }
    rows.gives("raw", read(record, &raw(little_endian())), &numbers(&[511]));
    rows.refuses("raw", read(record, &raw(poseidon())), "record 1", "pass --little-endian");
    rows.refuses("hex", read(&bytes, &poseidon()), "line 1", "pass --little-endian");
    let big = read(Value::from(511), &raw(little_endian()));
    rows.refuses("big-endian", big, "record 1", "leave out --little-endian");
    rows.refuses("half a byte", read("0x1ff", &little_endian()), "line 1", "two hex digits each");
}

#[test]
fn long_decimals_suggest_poseidon() {
    let decimal = "1234567891".repeat(8)[..76].to_owned();
    let mut rows = Rows::default();
    for (file, place) in [
        ("@\n", "line 1"),
        ("@n\n", "line 1"),
        ("index,leaf\n0,@\n", "line 2"),
        ("[\"@\"]", "item 1 on line 1"),
        ("[@]", "item 1 on line 1"),
        ("{\"members\": [\"@\"]}", "item 1 on line 1"),
        ("{\"members\": [{\"c\": \"@\"}]}", "item 1 on line 1"),
    ] {
        rows.refuses(file, read(file.replace('@', &decimal), &sha256()), place, "--hash poseidon");
    }
}

#[test]
fn json_in_shift_jis_is_read_or_the_encoding_is_named() {
    let read = |name: &str| {
        let text = expand(&format!(r#"[{{"name": "{name}", "leaf": "<A>"}}]"#));
        read(encoding_rs::SHIFT_JIS.encode(&text).0, &sha256())
    };
    let mut rows = Rows::default();
    rows.gives("plain", read("山田"), &[A]);
    // The second byte of 表 and of ソ is a backslash.
    for name in ["表示", "ソ"] {
        rows.refuses(name, read(name), "line 1", "Shift-JIS");
    }
}
