//! `serve`.

use std::io::Write;
use std::path::PathBuf;

use clap::Args;
use serde_json::json;

use crate::context::Context;
use crate::failure::Result;
use crate::serve::{self, Options};

#[derive(Args)]
pub struct Serve {
    /// The store's directory
    store: PathBuf,
    #[command(flatten)]
    options: Options,
}

impl Serve {
    pub fn run(self, context: &mut Context) -> Result<()> {
        context.skip_read_ahead();
        let store = context.open_to_read(&self.store)?;
        serve::run(store, context.read_options(), self.options, |address| {
            let url = format!("http://{address}");
            context.out.either(&json!({ "url": url }), format_args!("listening on {url}"))?;
            Ok(context.out.stream.flush()?)
        })
    }
}
