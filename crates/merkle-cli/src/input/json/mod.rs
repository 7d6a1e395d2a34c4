//! Tells which form of JSON a file has, and reads its rows.

mod parser;
mod rows;
mod wrapper;

use struson::reader::{JsonReader, ValueType};

use self::parser::{Fault, Parser};
pub(super) use self::wrapper::LOOK_AHEAD;
use self::wrapper::Object;
use super::cell::Cell;
use super::error::{Cause, Stop};
use super::options::Mode;
use super::place::Place;
use super::source::{Stream, peek};
use super::table::Table;

/// Whether text that begins with `head` is JSON.
pub(super) fn begins(head: &str) -> bool {
    let code = head.lines().map(str::trim_start).find(|line| !line.starts_with("//"));
    code.is_some_and(|line| line.starts_with(['[', '{']))
}

pub(super) fn read(
    stream: Stream,
    head: &str,
    lines_above: u64,
    mut table: Table,
) -> Result<(), Stop> {
    let (ahead, stream) = peek(stream, LOOK_AHEAD)?;
    let mut parser = Parser::new(stream, lines_above, table.notation);
    read_all(&mut parser, &mut table, head, ahead).map_err(|fault| parser.explain(fault))?;
    table.finish()
}

fn read_all<'a>(
    parser: &mut Parser<'a>,
    table: &mut Table<'a, '_>,
    head: &str,
    ahead: Vec<u8>,
) -> Result<(), Fault> {
    let pairs = table.options.mode == Mode::Pairs;
    match parser.json.peek()? {
        ValueType::Array if !is_array_a_row(head, pairs) => rows::read_array(parser, table)?,
        ValueType::Object if is_index_map(head) && pairs => rows::read_index_map(parser, table)?,
        ValueType::Object if is_index_map(head) => return Err(Stop::from(Cause::IndexMap).into()),
        ValueType::Object => match wrapper::classify(ahead, table) {
            Object::Wrapper => wrapper::read(parser, table)?,
            object => {
                table.is_lone_object = matches!(object, Object::OnlyRow);
                rows::read_lines(parser, table)?;
            }
        },
        _ => rows::read_lines(parser, table)?,
    }
    if parser.json.has_next()? {
        return Err(Cause::JsonTrailing.at(Place::Line(parser.line())).into());
    }
    Ok(())
}

/// Whether the array that `head` begins with is the first of JSON Lines, not the whole list.
fn is_array_a_row(head: &str, pairs: bool) -> bool {
    let mut lines = head.split(['\n', '\r']).map(str::trim).filter(|line| !line.is_empty());
    let first = lines.next().and_then(|line| line.strip_prefix('[')?.strip_suffix(']'));
    let flat = first.is_some_and(|inner| inner.trim().starts_with(|c| c != '[' && c != '{'));
    flat && (pairs || lines.next().is_some_and(|line| line.starts_with('[')))
}

/// Whether the object that `head` begins with is empty, or has an index for its first key.
fn is_index_map(head: &str) -> bool {
    let inner = head.split_once('{').map_or("", |(_, inner)| inner.trim());
    let key = inner.strip_prefix('"').and_then(|rest| rest.split('"').next());
    inner == "}" || key.is_some_and(|key| Cell::new(key).index().is_some())
}
