//! Hands a table its rows: the items of an array, JSON Lines, or an object from index to value.

use std::collections::HashSet;

use struson::reader::{JsonReader, ValueType};

use super::parser::{Fault, Parser};
use crate::input::cell::Cell;
use crate::input::error::{Cause, quoted};
use crate::input::place::Place;
use crate::input::table::{Form, Table};

pub(super) fn read_array(parser: &mut Parser, table: &mut Table) -> Result<(), Fault> {
    parser.json.begin_array()?;
    if parser.json.has_next()? {
        let kind = parser.read_row(parser.item_place(1), &mut table.columns)?;
        push_items(parser, table, kind)?;
    }
    Ok(parser.json.end_array()?)
}

/// Pushes the first item, which has been read and is of type `first`, and then the others.
pub(super) fn push_items(
    parser: &mut Parser,
    table: &mut Table,
    first: ValueType,
) -> Result<(), Fault> {
    push_all(parser, table, first, |item, line| Place::Item { item, line })
}

pub(super) fn read_lines(parser: &mut Parser, table: &mut Table) -> Result<(), Fault> {
    let first = parser.read_row(Place::Line(parser.line()), &mut table.columns)?;
    push_all(parser, table, first, |_, line| Place::Line(line))
}

fn push_all(
    parser: &mut Parser,
    table: &mut Table,
    first: ValueType,
    place_of: fn(u64, u64) -> Place,
) -> Result<(), Fault> {
    if first == ValueType::Object {
        table.form = Form::Objects;
    }
    table.push(&parser.row)?;
    let mut items = 1;
    while parser.json.has_next()? {
        items += 1;
        let place = place_of(items, parser.line());
        if parser.read_row(place, &mut table.columns)? != first {
            return Err(Cause::JsonMixed.at(place).into());
        }
        table.push(&parser.row)?;
    }
    Ok(())
}

pub(super) fn read_index_map(parser: &mut Parser, table: &mut Table) -> Result<(), Fault> {
    let mut seen = HashSet::new();
    table.columns.push("index", false);
    table.columns.push("value", false);
    parser.json.begin_object()?;
    while parser.json.has_next()? {
        parser.begin_row(parser.item_place(seen.len() as u64 + 1));
        let key = Cell::new(parser.json.next_name()?);
        let index = key.index().ok_or_else(|| Cause::BadIndex(quoted(key.text)));
        if !seen.insert(index.map_err(|cause| cause.at(parser.row.place))?) {
            return Err(Cause::DuplicateKey(quoted(key.text)).at(parser.row.place).into());
        }
        parser.row.push(key);
        parser.read_cell(1)?;
        table.push(&parser.row)?;
    }
    Ok(parser.json.end_object()?)
}
