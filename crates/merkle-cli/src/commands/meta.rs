//! `meta`.

use std::borrow::Cow;
use std::path::PathBuf;

use clap::Args;
use merkle_core::read::{Commit, MetaValue, parse_meta_key, spell_meta_key};

use crate::context::Context;
use crate::failure::{Failure, Result};
use crate::output::plain;
use crate::past::{VersionFlags, go_back};

#[derive(Args)]
pub struct Meta {
    /// The store's directory, or a bucket's URL
    store: PathBuf,
    /// The key; without it, all of them
    key: Option<String>,
    #[command(flatten)]
    version: VersionFlags,
}

fn spell(value: &MetaValue) -> Cow<'_, str> {
    match value {
        MetaValue::Text(text) => plain(text),
        MetaValue::Binary { hex } => hex.into(),
    }
}

pub fn spell_entry(key: &str, value: &MetaValue) -> String {
    format!("{}={}", plain(key), spell(value))
}

impl Meta {
    pub fn run(self, context: &mut Context) -> Result<()> {
        let snapshot = go_back(context.latest(&self.store)?, self.version.past(), None)?;
        let Some(key) = self.key else {
            let entries = snapshot.all_meta().map(|entry| {
                entry.map(|(key, value)| (spell_meta_key(&key), MetaValue::from(value)))
            });
            return context.out.map(entries, |(key, value)| spell_entry(key, value));
        };
        let found = snapshot.meta(&parse_meta_key(&key)?)?;
        let found = found.map(|value| (key.clone(), MetaValue::from(value)));
        let missing = found.is_none().then(|| Failure::No(format!("metadata {key:?} is not set")));
        let entries = found.into_iter().map(Ok::<_, Failure>);
        context.out.map(entries, |(_, value)| spell(value).into_owned())?;
        missing.map_or(Ok(()), Err)
    }
}
