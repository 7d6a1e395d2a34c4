//! `verify`.

mod args;
mod offered;
mod proved;
mod trusted;

use std::path::Path;

use merkle_core::Value;
use serde::Serialize;

pub use self::args::Verify;
use self::proved::Proved;
use self::trusted::Trusted;
use crate::context::Context;
use crate::failure::{Failure, Result};
use crate::flags;

/// What is printed for one proof.
#[derive(Serialize)]
struct Verdict {
    valid: bool,
    /// Where it came from, in a batch.
    #[serde(skip_serializing_if = "Option::is_none")]
    proof: Option<String>,
    #[serde(flatten)]
    proved: Option<Proved>,
    #[serde(skip_serializing_if = "Option::is_none")]
    reason: Option<String>,
}

impl Verdict {
    fn new(proof: Option<String>, outcome: Result<Proved, String>) -> Self {
        let reason = outcome.as_ref().err().cloned();
        Self { valid: outcome.is_ok(), proof, proved: outcome.ok(), reason }
    }

    fn text(&self) -> String {
        let origin = self.proof.as_ref().map(|proof| format!("{proof}: ")).unwrap_or_default();
        match &self.proved {
            Some(proved) => format!("{origin}valid: {proved}"),
            None => format!("{origin}not valid: {}", self.reason.as_deref().unwrap_or_default()),
        }
    }
}

impl Verify {
    pub fn run(self, context: &mut Context) -> Result<()> {
        let files = self.proofs.iter().chain(&self.head).chain(&self.old_head);
        if files.filter(|file| *file == Path::new("-")).count() > 1 {
            return Err(Failure::Usage("only one file can be standard input".into()));
        }
        let trusted = Trusted::new(&self)?;
        let leaves = self.leaves.iter().map(|text| flags::value(trusted.hash(), "--leaf", text));
        let leaves = leaves.collect::<Result<Vec<Value>>>()?;
        let (offers, is_batch) = offered::read(&self, &trusted, &leaves)?;
        if is_batch && !(self.indexes.is_empty() && leaves.is_empty()) {
            return Err(Failure::Usage("--index and --leaf go with one proof, not a batch".into()));
        }

        let outcomes = trusted.verify_all(&offers)?;
        if is_batch {
            let (count, failed) = (outcomes.len(), outcomes.iter().filter(|o| o.is_err()).count());
            let verdicts = offers.into_iter().zip(outcomes);
            let verdicts =
                verdicts.map(|(offer, outcome)| Verdict::new(Some(offer.origin), outcome));
            let printed = context.out.list(verdicts.map(Ok::<_, Failure>), Verdict::text);
            return match failed {
                0 => printed,
                _ => Err(Failure::No(format!("{failed} of {count} proofs are not valid"))),
            };
        }
        for outcome in outcomes {
            let outcome = match outcome {
                Ok(proved) => proved.require(&self.indexes, &leaves, self.format)?.map(|()| proved),
                failed => failed,
            };
            let verdict = Verdict::new(None, outcome);
            if verdict.valid || context.out.json {
                context.out.either(&verdict, verdict.text())?;
            }
            if !verdict.valid {
                return Err(Failure::No(verdict.text()));
            }
        }
        Ok(())
    }
}
