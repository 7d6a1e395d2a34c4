//! `verify`.

mod args;
mod judge;
mod offered;
mod pieces;
mod proved;
mod trusted;

use std::cell::Cell;
use std::iter;
use std::path::Path;

use merkle_core::Value;
use serde::Serialize;

pub use self::args::Verify;
use self::judge::{Offer, Outcome};
use self::offered::Reader;
use self::proved::Proved;
use self::trusted::Trusted;
use crate::context::Context;
use crate::failure::{Failure, Result};
use crate::flags;
use crate::output::say;

/// About how many proofs are read before any is checked.
const AT_A_TIME: usize = 4096;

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
        if self.member
            && self.head.is_none()
            && self.shape.zero.is_none()
            && trusted.zero().is_some()
        {
            say("note: an empty slot is taken to hold 0; if the tree's zero differs, give --zero");
        }
        let values = |flag, texts: &[String]| -> Result<Vec<Value>> {
            texts.iter().map(|text| flags::value(trusted.hash(), flag, text)).collect()
        };
        let (leaves, witnesses) =
            (values("--leaf", &self.leaves)?, values("--witness", &self.witnesses)?);
        let (format, indexes) = (self.format, &self.indexes[..]);
        let reader =
            Reader { format, trusted: &trusted, indexes, leaves: &leaves, witnesses: &witnesses };
        let has_noted = Cell::new(false);
        let verify_all = |offers: &[Offer]| -> Result<Vec<Outcome>> {
            let outcomes = trusted.verify_all(offers)?.into_iter();
            Ok(outcomes.map(|it| self.mind_empty(it?, trusted.zero(), &has_noted)).collect())
        };
        let mut files = self.proofs.iter().flat_map(|path| reader.read(path));
        let mut next_offers = || -> Result<Vec<Offer>> {
            let mut offers = Vec::new();
            while offers.len() < AT_A_TIME
                && let Some(more) = files.next()
            {
                offers.extend(more?);
            }
            Ok(offers)
        };

        let offers = next_offers()?;
        if self.proofs.len() == 1 && !offers.iter().any(|offer| offer.in_batch) {
            let mut outcomes = verify_all(&offers)?.into_iter();
            return outcomes.try_for_each(|outcome| self.report(context, outcome, &leaves));
        }
        if !(indexes.is_empty() && leaves.is_empty()) {
            return Err(Failure::Usage("--index and --leaf go with one proof, not a batch".into()));
        }
        let judge = |offers: Vec<Offer>| -> Result<Vec<Verdict>> {
            let outcomes = verify_all(&offers)?.into_iter().zip(offers);
            Ok(outcomes.map(|(outcome, offer)| Verdict::new(Some(offer.origin), outcome)).collect())
        };
        let (mut judged, mut count, mut failed) = (judge(offers)?.into_iter(), 0u64, 0u64);
        let mut unread = None;
        let mut verdicts = iter::from_fn(|| {
            if judged.len() == 0 && unread.is_none() {
                judged =
                    next_offers().and_then(judge).map_err(|it| unread = Some(it)).ok()?.into_iter();
            }
            let verdict = judged.next()?;
            (count, failed) = (count + 1, failed + u64::from(!verdict.valid));
            Some(verdict)
        });
        let printed = context.out.list(verdicts.by_ref().map(Ok::<_, Failure>), Verdict::text);
        // The exit status is the answer, even if nobody reads the verdicts.
        verdicts.for_each(drop);
        unread.map_or(Ok(()), Err)?;
        match failed {
            0 => printed,
            _ => Err(Failure::No(format!("{failed} of {count} proofs are not valid"))),
        }
    }

    /// The proof of an empty slot is valid, and shows no member. A batch is told so once.
    fn mind_empty(&self, proved: Proved, zero: Option<Value>, has_noted: &Cell<bool>) -> Outcome {
        match zero.and_then(|zero| proved.empty_slot(zero)) {
            Some(empty) if self.member => return Err(empty),
            Some(empty) if !has_noted.replace(true) => {
                say(format_args!("note: {empty}; --member would refuse it"));
            }
            _ => {}
        }
        Ok(proved)
    }

    /// The verdict on a proof that came alone.
    fn report(&self, context: &mut Context, outcome: Outcome, leaves: &[Value]) -> Result<()> {
        let outcome = match outcome {
            Ok(proved) => proved.require(&self.indexes, leaves, self.format)?.map(|()| proved),
            failed => failed,
        };
        let verdict = Verdict::new(None, outcome);
        if verdict.valid || context.out.json {
            context.out.either(&verdict, verdict.text())?;
        }
        if verdict.valid { Ok(()) } else { Err(Failure::No(verdict.text())) }
    }
}
