//! Workbooks, whose XML is written here.

use std::io::{Cursor, Write};

use zip::ZipWriter;
use zip::write::SimpleFileOptions;

use super::rows::{claims, expand, typed};
use super::{Rows, numbers, poseidon, read};
use crate::Options;

/// Sheets named `s1`, `s2` and so on. A cell that begins with `=` is a number, and one that begins
/// with `<c` is XML.
fn workbook(sheets: &[&str], styles: &str) -> Vec<u8> {
    workbook_with(sheets, styles, "")
}

fn workbook_with(sheets: &[&str], styles: &str, settings: &str) -> Vec<u8> {
    let mut zip = ZipWriter::new(Cursor::new(Vec::new()));
    let mut add = |name: &str, xml: &str| {
        zip.start_file(name, SimpleFileOptions::default()).unwrap();
        zip.write_all(xml.as_bytes()).unwrap();
    };
    let link = |id: usize, kind: &str, target: &str| {
        let kinds = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
        format!(r#"<Relationship Id="r{id}" Type="{kinds}/{kind}" Target="{target}"/>"#)
    };
    let cell = |text: &str| match text.strip_prefix('=') {
        Some(number) => format!("<c><v>{number}</v></c>"),
        None if text.starts_with("<c") => text.into(),
        None => format!(r#"<c t="inlineStr"><is><t>{text}</t></is></c>"#),
    };
    let row = |line: &str| format!("<row>{}</row>", String::from_iter(line.split(',').map(cell)));
    let (mut names, mut links) = (String::new(), String::new());
    for (id, sheet) in (1..).zip(sheets) {
        let rows = String::from_iter(expand(sheet).lines().map(row));
        let path = format!("worksheets/sheet{id}.xml");
        add(
            &format!("xl/{path}"),
            &format!("<worksheet><sheetData>{rows}</sheetData></worksheet>"),
        );
        names += &format!(r#"<sheet name="s{id}" sheetId="{id}" r:id="r{id}"/>"#);
        links += &link(id, "worksheet", &path);
    }
    let top = link(1, "officeDocument", "xl/workbook.xml");
    add("_rels/.rels", &format!("<Relationships>{top}</Relationships>"));
    add("xl/_rels/workbook.xml.rels", &format!("<Relationships>{links}</Relationships>"));
    add("xl/workbook.xml", &format!("<workbook><sheets>{names}</sheets>{settings}</workbook>"));
    add("xl/styles.xml", &format!("<styleSheet>{styles}</styleSheet>"));
    zip.finish().unwrap().into_inner()
}

const CLAIMS: &str = "Airdrop\n\n,address,amount,note\n,<A>,=5,early\n,<B>,18446744073709551617";

#[test]
fn the_one_sheet_with_rows_is_read() {
    let (mut rows, options) = (Rows::default(), typed("address,uint256", ""));
    let contents = read(workbook(&["Read me,=2024", CLAIMS, ""], ""), &options).unwrap();
    assert_eq!(contents.values, claims());
    assert_eq!(contents.places, ["row 4", "row 5"]);
    assert_eq!(contents.notes[0], "took the sheet \"s2\"");

    let two = workbook(&["<B>,=1", CLAIMS], "");
    let pick = |name: &str| Options { sheet: Some(name.into()), ..options.clone() };
    rows.refuses("two", read(&two, &options), "", "--sheet");
    rows.gives("picked", read(&two, &pick("S2")), &claims());
    rows.refuses("unknown", read(&two, &pick("s3")), "", "s1, s2");
    let values = workbook(&["leaf\n=999999999999999\n7"], "");
    rows.gives("values", read(values, &poseidon()), &numbers(&[999_999_999_999_999, 7]));
}

#[test]
fn a_cell_that_the_spreadsheet_may_have_changed_is_refused() {
    let mut rows = Rows::default();
    let date_style = r#"<cellXfs><xf numFmtId="0"/><xf numFmtId="14"/></cellXfs>"#;
    for (types, cell, cause) in [
        ("address,uint256", "=1000000000000000", "rounded"),
        ("address,uint256", "=5E+18", "rounded"),
        ("address,int256", "=-1234567890123450000", "rounded"),
        ("address,uint256", "=0.5", "fraction"),
        ("address,uint256", "=-1", "negative"),
        ("address,uint256", "", "missing"),
        ("address,uint256", r#"<c t="e"><v>#REF!</v></c>"#, "#REF!"),
        ("address,uint256", r#"<c s="1"><v>45000</v></c>"#, "a date"),
        ("address,uint256", "<c><f>B1*2</f><v></v></c>", "no saved result"),
        ("address,string", "=0.1", "not plain text"),
        ("address,uint256", r#"<c r="A2"><v>1</v></c>"#, "out of order"),
    ] {
        let book = workbook(&[&format!("<A>,=5\n<B>,{cell}")], date_style);
        rows.refuses(cell, read(book, &typed(types, "")), "row 2", cause);
    }
    rows.refuses("value", read(workbook(&["=1\n=1E+20"], ""), &poseidon()), "row 2", "rounded");
}

#[test]
fn a_formula_is_read_only_if_a_spreadsheet_has_calculated_it() {
    let (mut rows, options) = (Rows::default(), typed("address,uint256", ""));
    let sheet = [r#"<A>,<c><f>2+3</f><v>5</v></c>,<c t="str"><f>""</f><v></v></c>"#];
    rows.gives("saved", read(workbook(&sheet, ""), &options), &claims()[..1]);
    let from_a_library = workbook_with(&sheet, "", r#"<calcPr fullCalcOnLoad="1"/>"#);
    rows.refuses("not saved", read(from_a_library, &options), "row 1", "no saved result");
    let alone = workbook(&["<c><f>A2</f></c>"], "");
    rows.refuses("nothing else", read(alone, &options), "row 1", "no saved result");
}

#[test]
fn a_workbook_that_is_cut_or_swells_is_refused() {
    let (mut rows, options) = (Rows::default(), typed("address,uint256", ""));
    let book = workbook(&[CLAIMS], "");
    rows.refuses("cut", read(&book[..book.len() / 2], &options), "", "save it as CSV");
    rows.refuses("no sheet", read(workbook(&[], ""), &options), "", "no worksheet");
    let swollen = workbook(&[CLAIMS], &" ".repeat(16 << 20));
    rows.refuses("styles", read(swollen, &options), "", "unpacks to more");
}
