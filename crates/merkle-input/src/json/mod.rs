//! Tells which form of JSON a file has, and reads its rows.

mod parser;
mod rows;
mod wrapper;

use struson::reader::{JsonReader, ValueType};

use self::parser::Parser;
use crate::error::{Cause, Stop};
use crate::options::{MAX_ROW_BYTES, Mode};
use crate::row::{Cell, Place};
use crate::source::{Stream, peek};
use crate::table::Table;

/// Enough of a file to hold any row, and to show whether another follows.
pub const LOOK_AHEAD: usize = 2 * MAX_ROW_BYTES;

/// Whether text that begins with `head` is JSON.
pub fn begins(head: &str) -> bool {
    let code = head.lines().map(str::trim_start).find(|line| !line.starts_with("//"));
    code.is_some_and(|line| line.starts_with(['[', '{']))
}

pub fn read(stream: Stream, head: &str, lines_above: u64, mut table: Table) -> Result<(), Stop> {
    let (ahead, stream) = peek(stream, LOOK_AHEAD)?;
    let mut parser = Parser::new(stream, lines_above, table.notation);
    read_all(&mut parser, &mut table, head, ahead).map_err(|stop| parser.explain(stop))?;
    table.finish()
}

fn read_all(
    parser: &mut Parser,
    table: &mut Table,
    head: &str,
    ahead: Vec<u8>,
) -> Result<(), Stop> {
    let pairs = table.options.mode == Mode::Pairs;
    let abi = table.notation.abi;
    let has_cells = pairs || abi.is_some_and(|abi| abi.types().len() > 1);
    let is_map = abi.is_some() && first_key(head).is_some_and(rows::is_address_key);
    match parser.json.peek()? {
        ValueType::Array if !is_array_a_row(head, has_cells) => {
            parser.json.begin_array()?;
            if parser.json.has_next()? {
                rows::read(parser, table, None, Place::Item)?;
            }
            parser.json.end_array()?;
        }
        ValueType::Object if is_map => {
            parser.json.begin_object()?;
            let key = parser.json.next_name_owned()?;
            rows::read_address_map(parser, table, key)?;
            parser.json.end_object()?;
        }
        ValueType::Object if is_index_map(head) && pairs => rows::read_index_map(parser, table)?,
        ValueType::Object if is_index_map(head) && abi.is_none() => {
            return Err(Cause::IndexMap.into());
        }
        ValueType::Object if wrapper::begins(ahead, table) => wrapper::read(parser, table)?,
        _ => rows::read(parser, table, None, |_, line| Place::Line(line))?,
    }
    if parser.json.has_next()? {
        return Err(Cause::JsonTrailing.at(Place::Line(parser.line())));
    }
    Ok(())
}

/// Whether the array that `head` begins with is the first of JSON Lines, not the whole list.
fn is_array_a_row(head: &str, has_cells: bool) -> bool {
    let mut lines = head.split(['\n', '\r']).map(str::trim).filter(|line| !line.is_empty());
    let first = lines.next().and_then(|line| line.strip_prefix('[')?.strip_suffix(']'));
    let flat = first.is_some_and(|inner| inner.trim().starts_with(|c| c != '[' && c != '{'));
    flat && (has_cells || lines.next().is_some_and(|line| line.starts_with('[')))
}

/// Whether the object that `head` begins with is empty, or has an index for its first key.
fn is_index_map(head: &str) -> bool {
    head.split_once('{').is_some_and(|(_, inner)| inner.trim() == "}")
        || first_key(head).is_some_and(|key| Cell::new(key).index().is_some())
}

fn first_key(head: &str) -> Option<&str> {
    head.split_once('{')?.1.trim().strip_prefix('"')?.split('"').next()
}
