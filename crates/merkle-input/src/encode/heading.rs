//! Parts the first rows of a table of typed cells into titles, a header and data.
//!
//! Only words are skipped. A row with anything like an address or a number is data, however wrong.

use crate::abi::Abi;
use crate::header::{Heading, MAX_TITLE_ROWS};
use crate::label::{holds_part_of_value, is_label, is_placeholder};
use crate::names::folded;
use crate::notation::Notation;
use crate::options::Header;
use crate::row::{Cell, Row};

/// What columns are called, less case and punctuation.
const FAMILIAR: &str = "address addresses account accounts wallet wallets walletaddress recipient \
                        holder holderaddress amount amounts balance quantity value values index id \
                        name names email emails user username key code string text item leaf";

const NAME_SERVICES: [&str; 8] = ["eth", "lens", "crypto", "nft", "bnb", "arb", "sol", "xyz"];

/// `names` are the columns that were asked for by name. JSON has a header only beyond doubt.
pub fn find<'r>(
    rows: &'r [Row],
    (header, names): (Header, &[&str]),
    is_json: bool,
    (abi, notation): (&Abi, Notation),
) -> Heading<'r> {
    let below =
        |at: usize| Heading { titles: &rows[..at], header: Some(&rows[at]), data: &rows[at + 1..] };
    let headless =
        |start: usize| Heading { titles: &rows[..start], header: None, data: &rows[start..] };
    match header {
        Header::Present => return below(0),
        Header::Absent => return headless(0),
        Header::Detect => {}
    }
    let top = &rows[..rows.len().min(if is_json { 1 } else { MAX_TITLE_ROWS })];
    let is_words = |row: &Row| {
        filled(row).any(|text| is_label(text, notation))
            && !filled(row).any(|text| may_be_data(text, notation) || is_placeholder(text))
    };
    let words = top.iter().take_while(|row| is_words(row)).count();
    // A date or a count may stand in a title, if every row is known by its address.
    let lacks_address =
        |row: &&Row| !filled(row).any(|it| holds_part_of_value(it) || is_account_name(it));
    let above =
        if abi.has_address() { top.iter().take_while(lacks_address).count() } else { words };

    let has_names = |row: &Row| {
        let has = |name: &&str| filled(row).any(|text| name.to_lowercase() == text.to_lowercase());
        !names.is_empty() && names.iter().all(has)
    };
    if let Some(at) = top.iter().take(above.max(1)).position(has_names) {
        return below(at);
    }
    if abi.is_all_strings() {
        let is_familiar = !is_json && words > 0 && filled(&rows[0]).all(is_familiar);
        let is_header = is_familiar || !names.is_empty();
        return if is_header { below(0) } else { headless(0) };
    }
    let fewest = abi.types().len().min(2);
    let is_sure =
        |row: &Row| filled(row).count() >= fewest && is_words(row) && filled(row).any(is_familiar);
    if let Some(at) = top[..above].iter().position(is_sure) {
        return below(at);
    }
    // In `who,share` above `bob,oops`, the second is a bad row and no header.
    let spanning = |width: usize| top[..words].iter().position(|row| row.filled_len() >= width);
    match rows.get(words).and_then(|first| spanning(first.filled_len())).or(spanning(2)) {
        _ if is_json => headless(0),
        Some(at) => below(at),
        // A lone word may be a row that has lost all but its string.
        None if words == rows.len() || (abi.has_string() && !abi.has_address()) => headless(0),
        None => headless(words),
    }
}

/// Whether it is meant as a number, an address, bytes, a boolean or an array.
pub fn may_be_data(text: &str, notation: Notation) -> bool {
    notation.kind_of(text).is_value() || holds_part_of_value(text) || is_account_name(text)
}

/// Such as `alice.eth`, which stands where an address belongs.
fn is_account_name(text: &str) -> bool {
    text.rsplit_once('.').is_some_and(|(_, end)| NAME_SERVICES.contains(&&*end.to_lowercase()))
}

fn filled(row: &Row) -> impl Iterator<Item = &str> {
    row.cells().map(|cell| Cell::new(cell.text).text).filter(|text| !text.is_empty())
}

fn is_familiar(text: &str) -> bool {
    let name = folded(text);
    FAMILIAR.split(' ').any(|known| known == name)
}
