//! Event exports with rows shuffled, repeated, dropped and respelled. `MERKLE_EXPORTS` sets how
//! many.
//!
//! The right root is that of the model with each leaf at the index that its own row states.

mod export;

use std::collections::BTreeMap;

use merkle_core::{HashFn, Shape, Value};
use merkle_tests::command::Shell;
use merkle_tests::model::ModelTree;
use rand::prelude::*;
use serde_json::json;

use self::export::{Claim, Event, NAMINGS, Naming};
use crate::shell;

const DEPTH: usize = 11;
/// 0 and 1 are where a row counter starts too.
const LENS: [u64; 4] = [0, 1, 3, 17];
/// More than the rows from which the columns are chosen.
const LONG: u64 = 1200;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Outcome {
    RightRoot,
    Refused,
    /// A column that may only count rows differed from the slots, and standard error said so.
    Warned,
}

struct Case {
    tree: String,
    before: ModelTree,
    naming: Naming,
    events: Vec<Event>,
    file: String,
    flags: String,
    untouched: bool,
}

impl Case {
    fn new(trees: &[(String, ModelTree)], rng: &mut StdRng) -> Self {
        let (tree, before) = trees.choose(rng).unwrap().clone();
        let naming = *NAMINGS.choose(rng).unwrap();
        let is_poseidon = *before.shape.hash() == HashFn::poseidon();
        let small = is_poseidon && rng.random_bool(0.3);
        let count = if rng.random_ratio(1, 50) { LONG } else { rng.random_range(1..10) };
        let event = |index| {
            let mut leaf = if small { rng.random_range(1..20).into() } else { Value(rng.random()) };
            // Below Poseidon's modulus.
            leaf.0[0] &= 0x1f;
            Event::new(index, leaf, &naming, rng)
        };
        let mut events: Vec<_> = (before.len..before.len + count).map(event).collect();
        let changes = rng.random_range(0..4);
        (0..changes).for_each(|_| change(&mut events, is_poseidon, rng));
        // An export that overlaps the last one.
        if changes > 0 && before.len > 0 && rng.random_ratio(1, 8) {
            let from = rng.random_range(0..before.len);
            let again = (from..before.len).map(|i| Event::new(i, before.leaf(i), &naming, rng));
            events.splice(0..0, Vec::from_iter(again));
        }

        let mut flags = String::new();
        if naming.others.iter().any(|name| name.to_lowercase().contains("hash")) || rng.random() {
            flags += &format!(" --column {}", naming.leaf);
        }
        if rng.random_ratio(1, 4) {
            flags += &format!(" --index-column {}", naming.index);
        }
        let file = export::write(&events, &naming, rng);
        Self { tree, before, naming, events, file, flags, untouched: changes == 0 }
    }

    /// Runs `command` as a dry run, and panics unless it ends in one of the three outcomes.
    fn judge(&self, shell: &Shell, command: &str, seed: u64) -> Outcome {
        let line = format!("{command}{} --dry-run --json", self.flags);
        let run = shell.run(&line);
        let context = format!("seed {seed}: {line}\n{}\n{:.3000}", run.stderr, self.file);
        let Naming { index: name, claim, .. } = self.naming;
        let is_given = self.flags.contains("--index-column");
        let appends = command.starts_with("import");
        let counts_from = |start: u64| self.events.iter().zip(start..).all(|(it, i)| it.index == i);
        let is_sound = !appends || counts_from(self.before.len);
        if run.code != Some(0) {
            assert_eq!(run.code, Some(2), "{context}");
            // A count may be taken for values, and `set` does not guess that it is the index.
            let is_clear = claim != Claim::Count || is_given || (appends && self.untouched);
            assert!(!(is_sound && is_clear), "a sound export was refused: {context}");
            assert!(run.stderr.contains("-column"), "no way out is named: {context}");
            return Outcome::Refused;
        }

        let mut model = self.before.clone();
        let has_warning = run.stderr.lines().any(|it| it.contains("warning") && it.contains(name));
        let outcome = if is_sound {
            assert!(!has_warning, "{context}");
            self.events.iter().for_each(|event| model.set(event.index, event.leaf));
            Outcome::RightRoot
        } else {
            let may_count_rows = match claim {
                Claim::Place => false,
                Claim::BareIndex => counts_from(0) || counts_from(1),
                Claim::Count => true,
            };
            assert!(may_count_rows && !is_given && has_warning, "a wrong slot: {context}");
            self.events.iter().for_each(|event| model.append(event.leaf));
            Outcome::Warned
        };
        let head: serde_json::Value = serde_json::from_slice(&run.stdout).unwrap();
        assert_eq!(head["root"], json!(model.root()), "{context}");
        assert_eq!(head["len"], model.len, "{context}");
        outcome
    }
}

fn change(events: &mut Vec<Event>, is_poseidon: bool, rng: &mut StdRng) {
    let [a, b] = [(); 2].map(|()| rng.random_range(0..events.len()));
    match rng.random_range(0..7) {
        0 => events.shuffle(rng),
        1 => events.reverse(),
        2 => events.swap(a, b),
        3 => events.insert(a, events[b].clone()),
        4 if events.len() > 1 => drop(events.remove(a)),
        5 => events[a].respell(is_poseidon, rng),
        _ => events.iter_mut().for_each(|event| event.respell(is_poseidon, rng)),
    }
}

fn make_trees(shell: &Shell) -> Vec<(String, ModelTree)> {
    let mut trees = Vec::new();
    for hash in [HashFn::keccak256(), HashFn::poseidon()] {
        for len in LENS {
            let (name, leaves) = (format!("{hash}-{len}"), (100..100 + len).map(Value::from));
            shell.write_values("first", leaves.clone());
            shell.ok(&format!("import s {name} first --hash {hash} --depth {DEPTH}"));
            let shape = Shape::new(hash.clone(), 2, DEPTH).unwrap();
            trees.push((name, ModelTree::with_leaves(shape, leaves)));
        }
    }
    trees
}

#[test]
fn no_leaf_takes_a_slot_that_its_row_contradicts() {
    let cases = std::env::var("MERKLE_EXPORTS").map_or(150, |text| text.parse().unwrap());
    let shell = shell();
    let trees = make_trees(&shell);
    let mut counts = BTreeMap::new();
    for seed in 0..cases {
        let case = Case::new(&trees, &mut StdRng::seed_from_u64(seed));
        shell.write("export", &case.file);
        let import = format!("import s {} export", case.tree);
        let set = format!("set s {} --from export --extend", case.tree);
        for (name, command) in [("import", import), ("set", set)] {
            *counts.entry((name, case.judge(&shell, &command, seed))).or_insert(0) += 1;
        }
    }
    println!("{cases} exports: {counts:?}");
    for outcome in [Outcome::RightRoot, Outcome::Refused] {
        assert!(cases < 50 || counts.contains_key(&("import", outcome)), "{counts:?}");
    }
}
