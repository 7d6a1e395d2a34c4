//! An object around the array of rows, such as `{"members": […]}` or a server's reply.

use std::io::Cursor;

use struson::reader::{JsonReader, ValueType};

use super::parser::{ARRAY, Parser};
use super::rows;
use crate::columns::{Columns, path_below};
use crate::error::{Cause, Stop};
use crate::names::{Role, has_word, speaks_of_order};
use crate::notation::{Kind, NESTED_VALUES};
use crate::options::{IndexColumn, MAX_ROW_BYTES, Mode, Options};
use crate::quote::quoted;
use crate::row::{Cell, Form, Place};
use crate::table::Table;

/// An array with such a name belongs to a proof, a log entry or a whole tree.
const NOT_LEAVES: &str = "proof siblings path topics tree zeros root roots";
/// An array with such a name says what the cells of another array's rows are.
const HEADERS: &str = "columns fields header headers";
/// A value with such a name describes the list, and is no leaf.
const ABOUT_THE_LIST: &str = "root zero block tx transaction id cursor total";

/// Whether the object that `head` begins with wraps the rows. If it is the only row, tells `table`.
pub fn begins(head: Vec<u8>, table: &mut Table) -> bool {
    let is_long = head.len() > MAX_ROW_BYTES;
    let mut parser = Parser::new(Box::new(Cursor::new(head)), 0, table.notation);
    let mut keys = Columns::default();
    match parser.read_row(Place::Line(1), &mut keys) {
        // It is too long for a row.
        Err(Stop::Refused(_, cause)) => return is_long && matches!(*cause, Cause::Json(_)),
        Ok(_) if matches!(parser.json.has_next(), Ok(false)) => {}
        _ => return false,
    }
    let text = |key: &str| keys.find("", key, keys.len()).ok().map(|at| parser.row.cell(at).text);
    let is_array = |text: &str| text == ARRAY || text == NESTED_VALUES;
    let is_reply = text("jsonrpc").is_some() || text("data").is_some();
    let has_error = ["error", "errors"].into_iter().filter_map(text).any(is_error);
    let has_value = parser.row.cells().any(|cell| table.notation.kind(cell) == Kind::Long);
    let failed = (has_error || text("result") == Some("")) && (is_reply || !has_value);
    let is_picked = table.options.column.as_deref().and_then(text).is_some_and(|it| !is_array(it));
    let has_array = parser.row.cells().any(|cell| is_array(cell.text));
    let is_row = table.notation.abi.map_or(is_picked || !has_array, |abi| {
        let is_list = |cell: Cell| cell.form == Form::Other && cell.text.starts_with('[');
        let has_map = (0..keys.len()).any(|at| keys.name(at).split('.').any(rows::is_address_key));
        let lists_are_cells = abi.has_list() && keys.len() > 1 && keys.len() == abi.types().len();
        !has_map && (lists_are_cells || !parser.row.cells().any(is_list))
    });
    table.is_lone_object = !failed && is_row;
    !table.is_lone_object
}

fn is_error(text: &str) -> bool {
    !matches!(text, "" | "false" | "0")
}

/// Streams the one array that could be meant, and refuses the file if there is not exactly one.
pub fn read(parser: &mut Parser, table: &mut Table) -> Result<(), Stop> {
    let place = Place::Line(parser.line());
    let mut wrapper = Wrapper { parser, table, empty: None, leaf: None, stray: None, doubt: None };
    wrapper.read_object("")?;
    let stray = wrapper.stray.take();
    let path = wrapper.conclude().map_err(|cause| cause.at(place))?;
    table.out.note(format!("took the array {}", quoted(&path)));
    let warning = |key: String| {
        format!("warning: {} lies outside those rows, and makes no leaf", quoted(&key))
    };
    table.out.notes.extend(stray.map(warning));
    Ok(())
}

/// Doubts wait for the end of the file, where an error from the server may explain more.
struct Wrapper<'w, 'p, 'a, 'o> {
    parser: &'w mut Parser<'p>,
    table: &'w mut Table<'a, 'o>,
    /// An empty array, which may be the list with no leaves yet.
    empty: Option<String>,
    /// A key that may hold a leaf, so that the object may be one row.
    leaf: Option<String>,
    /// A key that holds an address, and is in no row.
    stray: Option<String>,
    doubt: Option<Cause>,
}

impl Wrapper<'_, '_, '_, '_> {
    fn conclude(self) -> Result<String, Cause> {
        let is_named = |path: &str| Role::of(path) == Role::Values;
        let verdict = match (&self.table.columns.array, &self.empty, &self.leaf) {
            (Some(path), ..) | (_, Some(path), _) if self.is_picked(path) => Ok(path.clone()),
            (None, None, _) => Err(Cause::NoArray),
            (.., Some(leaf)) => Err(Cause::BesideArray(quoted(leaf))),
            (Some(path), Some(empty), _) if !is_named(path) || is_named(empty) => {
                Err(Cause::TwoArrays(quoted(path), quoted(empty)))
            }
            (Some(path), ..) | (_, Some(path), _) => Ok(path.clone()),
        };
        self.doubt.map_or(verdict, Err)
    }

    /// Whether a flag names this array, or a key in its items by the whole path.
    fn is_picked(&self, path: &str) -> bool {
        let Options { column, columns, .. } = self.table.options;
        column.iter().chain(columns).any(|wanted| path_below(wanted, path).is_some())
    }

    /// Whether `--columns` gives a path into an array or map other than this one.
    fn is_passed_over(&self, path: &str, keys: &Columns, width: usize) -> bool {
        let is_unknown = |wanted: &String| keys.find("", wanted, width).is_err();
        let mut paths = self.table.options.columns.iter().filter(|wanted| wanted.contains('.'));
        !self.is_picked(path) && paths.any(is_unknown)
    }

    /// Reads the rest of a map from addresses, whose first key is `key`.
    fn read_map(&mut self, path: &str, key: String) -> Result<(), Stop> {
        if let Some(taken) = self.table.columns.array.replace(path.into()) {
            return Err(Cause::TwoArrays(quoted(&taken), quoted(path)).at(self.parser.row.place));
        }
        rows::read_address_map(self.parser, self.table, key)
    }

    fn read_object(&mut self, prefix: &str) -> Result<(), Stop> {
        let own = prefix.strip_suffix('.').unwrap_or(prefix);
        let is_wanted =
            self.table.notation.abi.is_some() && !self.is_passed_over(own, &Columns::default(), 0);
        let mut is_first = true;
        self.parser.json.begin_object()?;
        while self.parser.json.has_next()? {
            self.parser.begin_row(Place::Line(self.parser.line()));
            let key = self.parser.json.next_name_owned()?;
            if is_wanted && rows::is_address_key(&key) {
                // The keys above it would be dropped, and may be mistyped addresses.
                if !is_first {
                    return Err(Cause::MixedKeys(quoted(&key)).at(self.parser.row.place));
                }
                self.read_map(own, key)?;
                break;
            }
            is_first = false;
            let path = format!("{prefix}{key}");
            match self.parser.json.peek()? {
                _ if path == "error" || path == "errors" => self.read_errors()?,
                ValueType::Object => self.read_object(&(path + "."))?,
                ValueType::Array => self.read_array(path, &key)?,
                // A token's address may stand beside the rows, and a recipient's lies deeper.
                ValueType::String if self.table.notation.abi.is_some() && !prefix.is_empty() => {
                    if rows::is_address_key(self.parser.json.next_str()?) {
                        self.stray.get_or_insert(path);
                    }
                }
                _ if self.table.notation.abi.is_some() => self.parser.json.skip_value()?,
                _ => self.read_scalar(path)?,
            }
        }
        Ok(self.parser.json.end_object()?)
    }

    /// A reply with errors may hold a part of the data, which must not pass for all of it.
    fn read_errors(&mut self) -> Result<(), Stop> {
        let (parser, mut keys) = (&mut *self.parser, Columns::default());
        let kind = parser.json.peek()?;
        if kind == ValueType::Array {
            parser.json.begin_array()?;
            if !parser.json.has_next()? {
                return Ok(parser.json.end_array()?);
            }
        }
        parser.forget_keys();
        parser.read_row(parser.row.place, &mut keys)?;
        let message = parser.row.cell(keys.find("", "message", 0).unwrap_or(0)).text;
        if matches!(kind, ValueType::Array | ValueType::Object) || is_error(message) {
            return Err(Cause::ErrorReply(quoted(message)).at(parser.row.place));
        }
        Ok(())
    }

    /// A key beside the array may give the first leaf's index, or hold a leaf itself.
    fn read_scalar(&mut self, path: String) -> Result<(), Stop> {
        self.parser.read_cell(0)?;
        let (cell, len, role) = (self.parser.row.cell(0), self.table.options.len, Role::of(&path));
        let is_start = matches!(role, Role::LeafIndex | Role::Index)
            || (role == Role::Count && has_word(&path, "start first from offset"))
            || path.rsplit('.').next() == Some("start");
        let kind = self.table.notation.kind(cell);
        let is_leaf = kind == Kind::Long || (kind == Kind::Short && role == Role::Values);
        let Options { mode, index_column, .. } = self.table.options;
        let is_checked = *mode == Mode::Values && *index_column == IndexColumn::Detect;
        if is_start && is_checked && cell.is_numeric() && !cell.holds(len) {
            let (key, found) = (quoted(&path), quoted(cell.text));
            self.doubt.get_or_insert(Cause::WrongStart { key, found, len });
        } else if is_leaf && !is_start && !has_word(&path, ABOUT_THE_LIST) {
            self.leaf.get_or_insert(path);
        }
        Ok(())
    }

    /// The first item decides whether the array is read, since nothing can be read twice.
    fn read_array(&mut self, path: String, key: &str) -> Result<(), Stop> {
        let is_picked = self.is_picked(&path);
        let is_foreign = !is_picked && has_word(key, NOT_LEAVES) && !has_word(key, "leaves");
        self.parser.json.begin_array()?;
        if !self.parser.json.has_next()? {
            if is_picked || (self.empty.is_none() && !is_foreign) {
                self.empty = Some(path);
            }
            return Ok(self.parser.json.end_array()?);
        }
        let (mut keys, first) = (Columns::default(), Place::Item(1, self.parser.line()));
        self.parser.forget_keys();
        let kind = self.parser.read_row(first, &mut keys)?;
        let (row, wanted) = (&self.parser.row, self.table.options.column.as_deref());
        let abi = self.table.notation.abi;
        let could_be_meant = match wanted {
            _ if let Some(abi) = abi => {
                let is_row = kind != ValueType::String || abi.types().len() == 1;
                is_row && !self.is_passed_over(&path, &keys, row.len())
            }
            Some(wanted) => is_picked || keys.find("", wanted, row.len()).is_ok(),
            None => row.cells().any(|cell| self.table.notation.may_be_value(cell)),
        };
        let is_numbers = row.len() == 1 && row.cell(0).index().is_some();
        let gives_indexes = (is_numbers && speaks_of_order(key))
            || (!could_be_meant && has_word(key, HEADERS))
            || has_word(key, "indices indexes positions");
        let doubt = match &self.table.columns.array {
            _ if !is_picked && gives_indexes && abi.is_none() => {
                let is_waived = self.table.options.index_column != IndexColumn::Detect;
                (!is_waived).then(|| Cause::IndexArray(quoted(&path)))
            }
            _ if !could_be_meant => None,
            Some(taken) => Some(Cause::TwoArrays(quoted(taken), quoted(&path))),
            None if is_foreign => Some(Cause::ForeignArray(quoted(&path))),
            None => {
                keys.array = Some(path.clone());
                self.table.columns = keys;
                rows::read(self.parser, self.table, Some(kind), Place::Item)?;
                None
            }
        };
        self.doubt = self.doubt.take().or(doubt);
        while self.parser.json.has_next()? {
            self.parser.begin_row(first);
            let is_unexplained = wanted.is_none() && abi.is_none() && !could_be_meant;
            if self.parser.skip_finding(Kind::is_value)? && is_unexplained {
                self.doubt.get_or_insert_with(|| Cause::FirstItemBlank(quoted(&path)));
            }
        }
        Ok(self.parser.json.end_array()?)
    }
}
