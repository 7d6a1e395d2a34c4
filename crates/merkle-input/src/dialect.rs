//! How the lines of a text file divide into cells.

use crate::label::{holds_part_of_value, is_spreadsheet_error};
use crate::notation::{Kind, Notation};
use crate::numbers::is_scientific;
use crate::row::trim;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Dialect {
    /// One value a line.
    Plain,
    /// The output of `sha256sum` and its kin.
    Checksums,
    /// CSV with this separator.
    Separated(u8),
}

impl Dialect {
    /// Judges by the lines of `head` that hold something like a value, since a title or a comment
    /// may hold any punctuation.
    pub fn detect(head: &str, notation: Notation) -> Self {
        let holds_value = |line: &&str| {
            let mut parts =
                line.split([',', ';', '\t', ' ', '"']).map(|part| notation.kind_of(part));
            holds_part_of_value(line)
                || parts.any(|kind| kind.is_value() || kind == Kind::Formatted)
        };
        let lines = head.split(['\n', '\r']);
        let lines: Vec<&str> = match notation.abi {
            Some(abi) if abi.is_all_strings() => lines.filter(|line| !line.is_empty()).collect(),
            Some(abi) if abi.has_string() => lines.filter(holds_value).collect(),
            _ => {
                let lines = lines.filter(|line| !is_comment(line));
                lines.map(without_comment).filter(holds_value).collect()
            }
        };
        let count = |test: &dyn Fn(&str) -> bool| lines.iter().filter(|line| test(line)).count();
        let most = |test: &dyn Fn(&str) -> bool| count(test) * 2 >= lines.len().max(1);

        let is_checksum = |line: &str| split_checksum(line).is_some_and(|(sum, _)| sum.len() >= 56);
        if notation.abi.is_none() && most(&is_checksum) {
            return Self::Checksums;
        }
        // Among equals the last wins. The comma is first because it also stands inside numbers:
        // `a;1,234` must not give the value 234.
        let separators = [',', ';', '\t'].into_iter();
        let used = separators.filter(|&mark| most(&|line| divides(trim(line), mark)));
        let is_long = |part: &str| notation.kind_of(part) == Kind::Long;
        let ends_in_tabs = |(last, rest): (&&str, &[&str])| match rest {
            [] => last.ends_with('\t'),
            // The last line of `head` may be cut.
            _ => rest.iter().all(|line| line.ends_with('\t')),
        };
        // A row of typed cells has several values, and a string may hold any mark.
        let score = |&mark: &char| match notation.abi {
            Some(_) => {
                let parts = lines.iter().flat_map(|line| line.split(mark));
                let is_whole = |part: &&str| {
                    let part = trim(part);
                    let is_joined =
                        part.len() > 40 && part.contains(',') && !part.starts_with(['"', '[']);
                    is_long(part) && !part.contains([';', '\t']) && !is_joined
                };
                (parts.filter(is_whole).count(), count(&|line| divides(line, mark)))
            }
            None => (count(&|line| line.split(mark).any(is_long)), 0),
        };
        match used.max_by_key(score) {
            Some(mark) => Self::Separated(mark as u8),
            // A tab at the end of every line marks an empty column, not a stray space.
            None if lines.split_last().is_some_and(ends_in_tabs) => Self::Separated(b'\t'),
            None if notation.abi.is_some_and(|abi| abi.has_string() || abi.types().len() > 1) => {
                Self::Separated(b',')
            }
            None => Self::Plain,
        }
    }

    /// From the `sep=;` that Excel reads on a file's first line.
    pub fn declared(line: &str) -> Option<Self> {
        let line = line.trim_matches(['"', ' ']).to_ascii_lowercase();
        let &[mark] = line.strip_prefix("sep=")?.as_bytes() else { return None };
        b",;\t|".contains(&mark).then_some(Self::Separated(mark))
    }
}

/// Whether `mark` stands in `line` outside quotes.
fn divides(line: &str, mark: char) -> bool {
    // The line may be the second half of a row, and so begin inside quotes.
    let unbalanced = line.matches('"').count() % 2 == 1;
    let mut unquoted = line.split('"').step_by(if unbalanced { 1 } else { 2 });
    !is_scientific(line) && unquoted.any(|part| part.contains(mark))
}

/// `#` before a separator is a column's name.
pub fn is_comment(line: &str) -> bool {
    let line = trim(line);
    line.strip_prefix('#').is_some_and(|rest| !rest.starts_with([',', ';']))
        && !is_spreadsheet_error(line)
}

/// Takes `# comment` off a line that has just one word before it.
pub fn without_comment(line: &str) -> &str {
    let Some((before, _)) = line.split_once('#') else { return line };
    let (word, comment) = (trim(before), &line[before.len()..]);
    let is_one_word = !word.is_empty() && !word.contains([' ', '\t', ',', ';']);
    let is_apart = before.ends_with(' ') || (before.ends_with('\t') && comment.starts_with("# "));
    let is_row = line.contains([',', ';']) && !holds_part_of_value(before);
    if is_one_word && is_apart && !is_row && !is_spreadsheet_error(comment) { word } else { line }
}

/// The sum and the file's name, from `SUM  name`, `SUM *name` or `SHA256 (name) = SUM`.
pub fn split_checksum(line: &str) -> Option<(&str, &str)> {
    // A backslash in front says that the name holds escapes.
    let line = trim(line);
    let line = line.strip_prefix('\\').unwrap_or(line);
    let (first, rest) = line.split_once(' ')?;
    if let Some((name, sum)) = rest.strip_prefix('(').and_then(|rest| rest.rsplit_once(") = ")) {
        return Some((sum, name));
    }
    let name = rest.strip_prefix([' ', '*'])?;
    // Otherwise it is CSV that was padded into straight columns.
    let alone = !first.contains([',', ';', '\t']) && !trim(name).starts_with([',', ';']);
    (alone && holds_part_of_value(first)).then_some((first, name))
}
