//! The flags that ask for a kept version, or for an earlier len.

use clap::Args;
use merkle_core::read::{Commit, NamedHead, Past, ReadError, Seams, View};

use crate::failure::{Failure, Result};
use crate::flags::key_value;

/// Those that are about the whole store.
#[derive(Args)]
#[command(next_help_heading = "The past")]
pub struct VersionFlags {
    /// Read a kept version
    #[arg(long, value_name = "VERSION")]
    at: Option<u64>,
    /// Read the newest kept version that had this metadata, such as height=7
    #[arg(long, value_name = "KEY=VALUE", value_parser = key_value, conflicts_with = "at")]
    at_meta: Option<(String, String)>,
}

impl VersionFlags {
    pub fn past(&self) -> Option<Past> {
        let meta = |(key, value): (String, String)| Past::Meta(key.into(), value.into());
        self.at.map(Past::Version).or(self.at_meta.clone().map(meta))
    }
}

#[derive(Args)]
#[command(next_help_heading = "The past")]
pub struct PastFlags {
    #[command(flatten)]
    version: VersionFlags,
    /// Read the newest kept version at which NAME had this root
    #[arg(long, value_name = "VALUE", conflicts_with_all = ["at", "at_meta"], requires = "name")]
    at_root: Option<String>,
    /// Read the tree of the first N leaves, as they are now; needs no history
    #[arg(long, value_name = "N", requires = "name")]
    at_len: Option<u64>,
}

impl PastFlags {
    /// The version that is asked for, in which `name` must exist.
    pub fn go_back<C: Commit>(&self, now: C, name: Option<&str>) -> Result<C> {
        let past = self.version.past().or(self.at_root.clone().map(Past::Root));
        go_back(now, past, name)
    }

    /// `name`, at the len that is asked for.
    pub fn view<'c, C: Commit>(&self, commit: &'c C, name: &str) -> Result<View<C::Tiles<'c>>> {
        let view = commit.view(name)?;
        let Some(len) = self.at_len else { return Ok(view) };
        Ok(view.at_len_with(len, &Seams::default()).map_err(Into::<ReadError>::into)?)
    }

    /// The head of that. At its own len it needs no hash.
    pub fn head(&self, commit: &impl Commit, name: &str) -> Result<NamedHead> {
        match self.at_len {
            Some(_) => Ok(NamedHead::new(name, self.view(commit, name)?.head(), commit.version())),
            None => Ok(NamedHead::of(commit, name)?),
        }
    }
}

/// Moves to `past`, in which `name` must exist.
pub fn go_back<C: Commit>(now: C, past: Option<Past>, name: Option<&str>) -> Result<C> {
    let text = name.unwrap_or_default();
    let commit = match past {
        Some(Past::Root(_)) if now.last_head(text)?.is_none() => now,
        Some(past) => past.go_back(now, text)?,
        None => now,
    };
    let is_missing = name.is_some() && commit.head(text)?.is_none();
    if is_missing { Err(Failure::unknown_name(&commit, text)) } else { Ok(commit) }
}
