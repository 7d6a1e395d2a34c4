//! Files longer than the sample, a buffer and a batch, and files past the limits.

use super::*;
use crate::batch::BATCH_LEN;
use crate::options::{MAX_COLUMNS, MAX_ROW_BYTES};
use crate::table::SAMPLE_ROWS;

const LATE: u64 = 2 * SAMPLE_ROWS as u64;

fn lines(len: u64, line: impl Fn(u64) -> String) -> String {
    (0..len).map(line).collect()
}

#[test]
fn values_and_lines_survive_every_boundary() {
    for edge in [SAMPLE_ROWS, BATCH_LEN] {
        for (len, end) in [(edge - 1, "\r"), (edge, "\r\n"), (edge + 1, "\n")] {
            let contents =
                read(lines(len as u64, |i| format!("0x{i:064x}{end}")), &sha256()).unwrap();
            assert!(contents.values.into_iter().eq((0..len as u64).map(Value::from)), "{len}");
            assert!(
                contents.places.into_iter().eq((1..=len).map(|n| format!("line {n}"))),
                "{len}"
            );
            assert_eq!(contents.notes, [""; 0]);
        }
    }
}

#[test]
fn late_oddities_among_plain_lines_are_read_and_reported() {
    let file = lines(LATE, |i| format!("{i:064x}\n")) + &expand("\n<A>\n# x\n \"<B>\"\n<C>\n");
    let contents = read(file, &sha256()).unwrap();
    assert_eq!(contents.values[LATE as usize..], [A, B, C]);
    assert_eq!(contents.places[LATE as usize..], ["line 2002", "line 2004", "line 2005"]);
    assert_eq!(
        contents.notes,
        ["skipped 1 comment line: line 2003", "skipped 1 blank line: line 2001"]
    );
}

#[test]
fn late_faults_are_refused() {
    let hex = lines(LATE, |i| format!("{i:064x}\n"));
    let indexed = lines(LATE, |i| format!("{i},{i:064x},\n"));
    let decimal = lines(LATE, |i| format!("{i},{},\n", i * 7 + 5));
    let mut rows = Rows::default();
    for (name, options, front, last, cause) in [
        ("mistyped", sha256(), &hex, "<A-1>g\n", "'g' is not"),
        ("cut", sha256(), &hex, "<A-1>", "63 hex digits"),
        ("zeros from a crash", sha256(), &hex, "# x\0\0\0\n", "NUL byte"),
        ("gap", sha256(), &indexed, "2001,<A>,\n", "where 2000 should be"),
        ("second column", sha256(), &indexed, "2000,<A>,<B>\n", "could both"),
        ("the counter was none", poseidon(), &decimal, "77,5,\n", "set --from"),
        ("second column of numbers", poseidon(), &decimal, "2000,5,6\n", "could both"),
    ] {
        rows.refuses(name, read(front.clone() + &expand(last), &options), "line 2001", cause);
    }
}

#[test]
fn a_json_array_may_be_one_line_of_any_length() {
    let len = MAX_ROW_BYTES as u64 / 32;
    let file = format!("[{}\"{A}\"]", lines(len, |i| format!("\"{i:064x}\",")));
    let values = read(file, &sha256()).unwrap().values;
    assert!(values.into_iter().eq((0..len).map(Value::from).chain([A])));
}

#[test]
fn endless_input_is_refused_at_the_limit() {
    let mut rows = Rows::default();
    for (name, front, filler, place, cause) in [
        ("line", "<A>\n", b'a', "line 2", "line is longer than the limit of 1048576"),
        ("quoted cell", "<A>,x\n<B>,\"", b'\n', "line 2", "row is longer"),
        ("JSON string", "[\"", b'a', "line 1", "item is longer"),
        ("JSON number", "[", b'1', "line 1", "item is longer"),
    ] {
        let stream = io::Cursor::new(expand(front)).chain(io::repeat(filler));
        let source = Source::new("f", None, Box::new(stream));
        let result = crate::read(source, &sha256(), &mut |_| ControlFlow::Continue(()));
        let result = result.map(|_| Contents::default()).map_err(|error| error.to_string());
        rows.refuses(name, result, place, cause);
    }
    let wide = expand("<A>") + &",x".repeat(MAX_COLUMNS);
    rows.refuses("columns", read(wide, &sha256()), "line 1", "more than 4096 columns");
    let prose = "words\n".repeat(33) + &expand("<A>");
    rows.refuses("titles", read(prose, &sha256()), "line 1", "more than 32 lines");
}

#[test]
fn the_sink_can_stop_the_reading() {
    let file = lines(3 * BATCH_LEN as u64, |i| format!("{i:064x}\n")) + "bad";
    let mut lens = Vec::new();
    let mut sink = |batch: Batch| {
        lens.push(batch.values.len());
        ControlFlow::Break(())
    };
    crate::read(source("f", file), &sha256(), &mut sink).unwrap();
    assert_eq!(lens, [BATCH_LEN]);
}
