//! Solidity's types and their cells, and files of rows.
//!
//! An input is three parts with a line end between them: the types, the columns, and the file.

#![no_main]

use std::io::{Cursor, Write};
use std::ops::ControlFlow;

use merkle_core::{HashFn, Value};
use merkle_fuzz::seed;
use merkle_input::{Abi, Batch, Mode, Options, Source, read};
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipWriter};

libfuzzer_sys::fuzz_target!(init: seed("rows", seeds()), |bytes: &[u8]| run(bytes));

const SHEET: &str =
    r#"<row r="2"><c r="B2" t="inlineStr"><is><t>a</t></is></c><c><v>5</v></c></row>"#;

fn seeds() -> impl Iterator<Item = Vec<u8>> {
    let texts = [
        "address,uint256\n\nAirdrop\naddress,amount,name\n@,5,ann\n@,=\"0x10\",\n",
        "int8,bool,bytes2,bytes\n4,3,2,1\n0x;0xa1b2;TRUE;-128\n",
        "string,string\n\n\"a,\"\"\r\nb\", c\n#d,\n",
        "address,(uint8,string)[]\n\n[[\"@\",[[1,\"a\"]]]]",
        "address,uint256\n\n{\"@\":18446744073709551617}",
        "address,uint256\nc.key,c.n\n{\"c\":{\"@\":{\"i\":0,\"n\":\"7n\"}}}",
        "bytes32,uint8[2]\n\n{\"rows\":[{\"a\":\"@000000000000000000000000\",\"b\":[1,2.0]}]}",
        "uint256\n\n1.5e+21",
        &format!("string,uint8\n\n{SHEET}"),
    ];
    let texts =
        texts.map(|it| it.replace('@', "0x5aAeb6053F3E94C9b9A09f33669435E7Ef1BeAed").into());
    texts.into_iter().chain([[b"string,uint8\n\n", &workbook(SHEET.as_bytes())[..]].concat()])
}

/// A workbook around a sheet's rows, since few changes to an archive pass its checksums.
fn workbook(rows: &[u8]) -> Vec<u8> {
    let link = |kind: &str, target: &str| {
        let kind =
            format!("http://schemas.openxmlformats.org/officeDocument/2006/relationships/{kind}");
        let link = format!(r#"<Relationship Id="r" Type="{kind}" Target="{target}"/>"#);
        format!("<Relationships>{link}</Relationships>").into_bytes()
    };
    let mut zip = ZipWriter::new(Cursor::new(Vec::new()));
    let stored = SimpleFileOptions::default().compression_method(CompressionMethod::Stored);
    for (name, xml) in [
        ("_rels/.rels", link("officeDocument", "xl/workbook.xml")),
        ("xl/_rels/workbook.xml.rels", link("worksheet", "worksheets/s.xml")),
        ("xl/workbook.xml", br#"<workbook><sheet name="s" r:id="r"/></workbook>"#.into()),
        ("xl/worksheets/s.xml", [b"<sheetData>", rows, b"</sheetData>"].concat()),
    ] {
        zip.start_file(name, stored).unwrap();
        zip.write_all(&xml).unwrap();
    }
    zip.finish().unwrap().into_inner()
}

/// A row that is taken has the same leaf once it is written to a dump and read again.
fn check_dump(abi: &Abi, cells: &[&str], leaf: Value) {
    let json: Vec<serde_json::Value> = serde_json::from_str(&abi.json_row(cells)).unwrap();
    let text =
        |cell: &serde_json::Value| cell.as_str().map_or_else(|| cell.to_string(), Into::into);
    assert_eq!(abi.leaf_of_dump(&Vec::from_iter(json.iter().map(text))).unwrap(), leaf);
}

fn run(bytes: &[u8]) {
    let parts = Vec::from_iter(bytes.splitn(3, |&byte| byte == b'\n'));
    let [types, columns, file] = parts[..] else { return };
    let [types, columns, text] = [types, columns, file].map(String::from_utf8_lossy);
    let file = if file.starts_with(b"<row") { workbook(file) } else { file.into() };
    for abi in [Abi::standard(&types), Abi::packed(&types)].into_iter().flatten() {
        let cells = Vec::from_iter(text.split('\t'));
        if let Ok(leaf) = abi.leaf(&cells).or_else(|_| abi.leaf_of_dump(&cells)) {
            check_dump(&abi, &cells, leaf);
        }

        let mut options = Options::new(HashFn::keccak256(), Mode::Values);
        options.columns = columns.split_terminator(',').map(Into::into).collect();
        (options.abi, options.keep_rows) = (Some(abi.clone()), true);
        let mut check = |batch: Batch| {
            for (at, &leaf) in batch.values.iter().enumerate() {
                let cells = Vec::from_iter(batch.row(at).unwrap());
                assert_eq!(abi.leaf(&cells).unwrap(), leaf);
                check_dump(&abi, &cells, leaf);
            }
            ControlFlow::Continue(())
        };
        let read = read(Source::new("f", None, Cursor::new(file.clone())), &options, &mut check);
        assert!(!read.is_err_and(|error| error.to_string().contains(char::is_control)));
    }
}
