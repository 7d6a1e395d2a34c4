//! Results on standard output, and everything else on standard error.

use std::borrow::Cow;
use std::fmt::Display;
use std::io::{self, BufWriter, IsTerminal, StdoutLock, Write};

use merkle_core::Head;
use merkle_core::read::NamedHead;
use serde::Serialize;

use crate::failure::{Failure, Result};

/// Writes a line to standard error. If that is closed, the work still goes on.
pub fn say(message: impl Display) {
    let _ = writeln!(io::stderr(), "merkle: {message}");
}

/// Someone's text as it is, unless it has characters that could pass for our own output.
pub fn plain(text: &str) -> Cow<'_, str> {
    if text.contains(char::is_control) { format!("{text:?}").into() } else { text.into() }
}

pub struct Output {
    pub json: bool,
    pub stream: BufWriter<StdoutLock<'static>>,
}

impl Output {
    pub fn new(json: bool) -> Self {
        Self { json, stream: BufWriter::with_capacity(1 << 16, io::stdout().lock()) }
    }

    pub fn line(&mut self, text: impl Display) -> Result<()> {
        Ok(writeln!(self.stream, "{text}")?)
    }

    pub fn value(&mut self, value: &impl Serialize) -> Result<()> {
        Ok(serde_json::to_writer(&mut self.stream, value).map_err(io::Error::from)?)
    }

    /// Prints one result, in whichever form was asked for.
    pub fn either(&mut self, json: &impl Serialize, text: impl Display) -> Result<()> {
        if self.json { self.value(json).and_then(|()| self.line("")) } else { self.line(text) }
    }

    /// Streams a JSON array, or a line for each item.
    pub fn list<T: Serialize, E: Into<Failure>, D: Display>(
        &mut self,
        items: impl Iterator<Item = Result<T, E>>,
        text: impl Fn(&T) -> D,
    ) -> Result<()> {
        self.stream_of(['[', ']'], items, |out, item| out.value(item), text)
    }

    /// Streams a JSON object, or a line for each key and value.
    pub fn map<V: Serialize, E: Into<Failure>, D: Display>(
        &mut self,
        entries: impl Iterator<Item = Result<(String, V), E>>,
        text: impl Fn(&(String, V)) -> D,
    ) -> Result<()> {
        let entry = |out: &mut Self, (key, value): &(String, V)| {
            out.value(key)?;
            out.stream.write_all(b":")?;
            out.value(value)
        };
        self.stream_of(['{', '}'], entries, entry, text)
    }

    fn stream_of<T, E: Into<Failure>, D: Display>(
        &mut self,
        [open, close]: [char; 2],
        items: impl Iterator<Item = Result<T, E>>,
        json: impl Fn(&mut Self, &T) -> Result<()>,
        text: impl Fn(&T) -> D,
    ) -> Result<()> {
        let mut items = items.map(|item| item.map_err(Into::into));
        if !self.json {
            return items.try_for_each(|item| self.line(text(&item?)));
        }
        write!(self.stream, "{open}")?;
        for (i, item) in items.enumerate() {
            if i > 0 {
                self.stream.write_all(b",")?;
            }
            json(self, &item?)?;
        }
        self.line(close)
    }

    pub fn head(&mut self, named: &NamedHead) -> Result<()> {
        let NamedHead { name, head, version, .. } = named;
        let mut text = format!("name     {name}\nkind     {}\n", head.kind());
        text += &format!("hash     {}\n", head.hash());
        if let Head::Tree(tree) = head
            && !tree.shape.is_lean()
        {
            let (arity, depth, zero) = (tree.shape.arity(), tree.shape.depth(), tree.shape.zero());
            text += &format!("arity    {arity}\ndepth    {depth}\nzero     {zero}\n");
        }
        if head.first() > 0 {
            text += &format!("first    {}\n", head.first());
        }
        text += &format!("len      {}\nroot     {}\nversion  {version}", head.len(), head.root());
        self.either(named, text)
    }

    pub fn is_terminal(&self) -> bool {
        self.stream.get_ref().is_terminal()
    }

    /// Checks that bytes which are not text may be written.
    pub fn allow_binary(&self, what: &str) -> Result<()> {
        if self.json {
            return Err(Failure::Usage(format!("{what} is binary, so it cannot go with --json")));
        }
        if self.is_terminal() {
            return Err(Failure::Usage(format!("{what} is binary; redirect it to a file or pipe")));
        }
        Ok(())
    }
}
