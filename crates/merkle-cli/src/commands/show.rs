//! `show`.

use clap::Args;

use crate::context::Context;
use crate::draw::{Drawing, Screen};
use crate::failure::Result;
use crate::flags::Named;
use crate::past::PastFlags;

#[derive(Args)]
pub struct Show {
    #[command(flatten)]
    target: Named,
    /// Mark the path and the siblings in the proof of this leaf or item
    index: Option<u64>,
    #[command(flatten)]
    past: PastFlags,
}

impl Show {
    pub fn run(self, context: &mut Context) -> Result<()> {
        context.skip_read_ahead();
        let Named { store, name } = &self.target;
        // What a script reads must not depend on the window that it runs in.
        let screen = if context.out.json { Screen::PLAIN } else { Screen::stdout() };
        context.read(store, |out, now| {
            let snapshot = self.past.go_back(now, Some(name))?;
            let (head, view) = (self.past.head(&snapshot, name)?, self.past.view(&snapshot, name)?);
            let drawing = Drawing::new(head, view, self.index, screen)?;
            out.either(&drawing, drawing.to_string().trim_end())
        })
    }
}
