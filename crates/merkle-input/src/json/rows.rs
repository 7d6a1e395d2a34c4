//! Hands a table its rows: the items of an array, JSON Lines, or an object from index to value.

use std::collections::HashSet;

use struson::reader::{JsonReader, ValueType};

use super::parser::Parser;
use crate::error::{Cause, Stop};
use crate::quote::quoted;
use crate::row::{Cell, Place};
use crate::table::Table;

/// Reads rows to the end of their array or of the file. `first` is the type of the first row, if
/// the parser holds it already, and `place_of` takes a row's number and its line.
pub fn read(
    parser: &mut Parser,
    table: &mut Table,
    first: Option<ValueType>,
    place_of: fn(u64, u64) -> Place,
) -> Result<(), Stop> {
    let place = place_of(1, parser.line());
    let first = first.map_or_else(|| parser.read_row(place, &mut table.columns), Ok)?;
    table.has_objects = first == ValueType::Object;
    table.push(&parser.row)?;
    let mut rows = 1;
    while parser.json.has_next()? {
        rows += 1;
        if parser.read_row(place_of(rows, parser.line()), &mut table.columns)? != first {
            return Err(Cause::JsonMixed.at(parser.row.place));
        }
        table.push(&parser.row)?;
    }
    Ok(())
}

pub fn read_index_map(parser: &mut Parser, table: &mut Table) -> Result<(), Stop> {
    let mut seen = HashSet::new();
    table.columns.push("index", false);
    table.columns.push("value", false);
    parser.json.begin_object()?;
    while parser.json.has_next()? {
        let place = Place::Item(seen.len() as u64 + 1, parser.line());
        parser.begin_row(place);
        let key = Cell::new(parser.json.next_name()?);
        if !seen.insert(key.index().ok_or_else(|| Cause::BadIndex(quoted(key.text)).at(place))?) {
            return Err(Cause::KeyTwice(quoted(key.text)).at(place));
        }
        parser.row.push(key);
        parser.read_cell(1)?;
        table.push(&parser.row)?;
    }
    Ok(parser.json.end_object()?)
}

/// Whether an object whose first key is `key` is a map from addresses.
pub fn is_address_key(key: &str) -> bool {
    let cell = Cell::new(key);
    cell.hex_digits().is_some() || const_hex::decode_to_array::<_, 20>(cell.text).is_ok()
}

/// Reads the rest of an object from address to amount, or to an object of cells. The parser has
/// just given its first `key`.
pub fn read_address_map(
    parser: &mut Parser,
    table: &mut Table,
    mut key: String,
) -> Result<(), Stop> {
    parser.forget_keys();
    table.has_objects = true;
    table.columns.push("key", false);
    for item in 1.. {
        parser.begin_row(Place::Item(item, parser.line()));
        parser.read_entry(&key, &mut table.columns)?;
        table.push(&parser.row)?;
        if !parser.json.has_next()? {
            break;
        }
        parser.json.next_name()?.clone_into(&mut key);
    }
    Ok(())
}
