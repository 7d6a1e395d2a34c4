//! Lean trees, against zk-kit's and against our own of fixed depth.

use std::path::Path;

use anyhow::Result;
use merkle_core::{HashFn, Shape, Value};
use merkle_lmdb::Store;

use super::hashing::field_values;
use crate::bench::{Bench, NS, TREE, agreed, each, random_indexes, random_values, timed};
use crate::command::Run;
use crate::rivals::node::Script;
use crate::rivals::{LightPoseidon, lean_imt};

const HASHES: [&str; 7] = [
    "blake2b-ckb",
    "sha256",
    "keccak256",
    "poseidon",
    "rfc6962",
    "keccak256-sorted",
    "sha256-sorted",
];

pub fn run(bench: &mut Bench) -> Result<()> {
    against_zk_kit(bench)?;
    HASHES.into_iter().try_for_each(|hash| against_fixed_depth(bench, hash))?;
    tenfold(bench)
}

/// The root of a lean tree, level by level and with no tiles.
fn lean_root(hash: &HashFn, mut level: Vec<Value>) -> Result<Value> {
    while level.len() > 1 {
        let (pairs, lone) = level.split_at(level.len() & !1);
        let mut parents = vec![Value::ZERO; pairs.len() / 2];
        hash.hash_groups(2, pairs, &mut parents)?;
        parents.extend(lone);
        level = parents;
    }
    Ok(level[0])
}

/// The seconds to import `raw` into the new store `store`, if it comes to the right root.
fn import(store: &Path, raw: &Path, flags: &[&str], expected: Value) -> Result<f64> {
    agreed(Run::load("import", store, raw, &[&["--raw"], flags].concat())?.timed_root()?, expected)
}

fn against_zk_kit(bench: &mut Bench) -> Result<()> {
    let (len, work) = (bench.leaves.len() / 64, &*bench.work.clone());
    let leaves = Vec::from_iter(field_values().take(len));
    let raw = work.raw_file("raw", leaves.iter().copied())?;
    let expected = lean_imt::root::<LightPoseidon>(&leaves)?;
    let mut race = |rival: &str, theirs: &mut dyn FnMut() -> Result<(f64, Value)>| {
        let [ours, theirs] = bench.race(
            &format!("lean Poseidon import of 2^{} leaves, beside {rival}", len.ilog2()),
            ("ns a leaf", NS / len as f64),
            [
                ("merkle, durable, whole command", &mut || {
                    import(&work.fresh("out")?, &raw, &["--lean", "--hash", "poseidon"], expected)
                }),
                (&format!("{rival} in memory"), &mut || agreed(theirs()?, expected)),
            ],
        )?;
        let what = format!("lean Poseidon import: speed against {rival}");
        bench.report.ratio(&what, theirs / ours);
        anyhow::Ok(())
    };
    if let Some(script) = Script::find("lean-imt.mjs", "@zk-kit/lean-imt") {
        race("@zk-kit/lean-imt", &mut || script.run(&[&raw]))?;
    }
    race("zk-kit-lean-imt", &mut || timed(|| lean_imt::root::<LightPoseidon>(&leaves)))
}

fn against_fixed_depth(bench: &mut Bench, id: &str) -> Result<()> {
    let (usual, work, hash) = (bench.leaves.len(), &*bench.work.clone(), HashFn::builtin(id)?);
    let len = if id == "poseidon" { usual / 32 } else { usual };
    let raw = work.raw_file("raw", field_values().take(len))?;
    let lean = lean_root(&hash, field_values().take(len).collect())?;
    // The len is a power of two, so the other tree is this one with zeros to its right.
    let shape = Shape::new(hash.clone(), 2, 32)?;
    let zeros = &shape.zeros()?[len.ilog2() as usize..32];
    let fixed = zeros.iter().try_fold(lean, |node, &zero| hash.hash(&[node, zero]))?;

    let paths = [work.fresh("lean")?, work.fresh("fixed")?];
    let [lean, fixed] = bench.race(
        &format!("import of 2^{} leaves with {id}, whole command", len.ilog2()),
        ("ns a leaf", NS / len as f64),
        [
            ("merkle, lean", &mut || {
                import(&work.fresh("lean")?, &raw, &["--hash", id, "--lean"], lean)
            }),
            ("merkle, depth 32", &mut || {
                import(&work.fresh("fixed")?, &raw, &["--hash", id], fixed)
            }),
        ],
    )?;
    let what = format!("lean import with {id}: time against depth 32");
    bench.report.ratio(&what, lean / fixed);

    let (lean, fixed) = (Store::open(&paths[0])?.read()?, Store::open(&paths[1])?.read()?);
    let (lean, fixed) = (lean.tree(TREE)?, fixed.tree(TREE)?);
    let indexes = || random_indexes(1, len).take(usual / 8);
    let [lean, fixed] = bench.race(
        &format!("one random proof with {id}"),
        ("ns", NS),
        [
            ("merkle, lean", &mut || each(indexes(), |index| Ok(lean.prove_lean(index)?))),
            ("merkle, depth 32", &mut || each(indexes(), |index| Ok(fixed.prove(index)?))),
        ],
    )?;
    let what = format!("lean proof with {id}: time against depth 32");
    bench.report.ratio(&what, lean / fixed);
    Ok(())
}

fn tenfold(bench: &mut Bench) -> Result<()> {
    let (usual, work) = (bench.leaves.len(), &*bench.work.clone());
    work.clear()?;
    let entrant = |name, len: usize| {
        let raw = work.raw_file(name, random_values(0).take(len))?;
        let expected = lean_root(&HashFn::default(), random_values(0).take(len).collect())?;
        let flags = ["--lean", "--index-values"];
        anyhow::Ok(move || Ok(import(&work.fresh("out")?, &raw, &flags, expected)? / len as f64))
    };
    let [small, large] = bench.race(
        "lean import with the index at two sizes, whole command",
        ("ns a leaf", NS),
        [
            ("merkle", &mut entrant("once", usual)?),
            ("merkle, ten times the leaves", &mut entrant("tenfold", 10 * usual)?),
        ],
    )?;
    let what = "lean import with the index, ten times the leaves: time a leaf";
    bench.report.ratio(what, large / small);
    Ok(())
}
