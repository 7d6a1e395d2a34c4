//! What worked with the first release still works. `release-1/README.md` describes the frozen files.

mod compare;
mod embedding;
#[allow(dead_code, reason = "the server's own tests use the rest")]
#[path = "../server/harness.rs"]
mod harness;
mod http;
mod stage;
mod transcript;

use std::panic::{RefUnwindSafe, UnwindSafe};
use std::path::{Path, PathBuf};
use std::{env, fs};

use merkle_core::formats::FormatError;
use stage::Stage;
use transcript::Transcript;

// A new variant that held a caller's hash, as a `Shape` does, would take these traits away.
const _: () = {
    const fn is_plain<T: Send + Sync + UnwindSafe + RefUnwindSafe>() {}
    is_plain::<merkle_core::Error>();
    is_plain::<merkle_core::VerifyError>();
    is_plain::<FormatError>();
};

fn frozen(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("release-1").join(path)
}

/// Runs each step of a transcript, and requires the recorded answer.
///
/// `MERKLE_RELEASE` names the release's own binary, to run in place of today's. Only that may
/// supply the answer of a step that has none yet, and no answer is ever replaced.
fn replay(name: &str) {
    let file = frozen(&format!("transcripts/{name}.txt"));
    let mut transcript = Transcript::parse(&fs::read_to_string(&file).unwrap());
    assert!(!transcript.steps.is_empty());
    let release = env::var_os("MERKLE_RELEASE").map(|path| fs::canonicalize(path).unwrap());
    let mut stage = Stage::new(release.as_deref().unwrap_or(harness::MERKLE.as_ref()));
    let mut broken = Vec::new();
    for step in &mut transcript.steps {
        let (answer, said) = stage.perform(&step.action);
        let place = format!("{name}.txt:{}: {}", step.line, step.action);
        match &step.answer {
            Some(recorded) => {
                let change = compare::answers(recorded, &answer, step.rule).err();
                broken.extend(change.map(|change| format!("{place}\n  {change}\n  {said}")));
            }
            None if release.is_some() => step.answer = Some(answer),
            None => broken.push(format!("{place}\n  no answer is recorded")),
        }
    }
    assert!(broken.is_empty(), "{}", broken.join("\n"));
    if release.is_some() {
        fs::write(file, transcript.to_string()).unwrap();
    }
}

#[test]
fn trees_and_lists() {
    replay("trees");
}

#[test]
fn input_files() {
    replay("input");
}

#[test]
fn proofs() {
    replay("proofs");
}

#[test]
fn history() {
    replay("history");
}

#[test]
fn upkeep() {
    replay("upkeep");
}

#[test]
fn routes() {
    replay("routes");
}

#[test]
fn programs() {
    replay("programs");
}
