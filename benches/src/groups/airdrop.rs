//! An airdrop: from a CSV file of addresses and amounts to the root and every proof.

use std::cell::Cell;
use std::fs::File;
use std::io::{BufRead, BufReader};
use std::iter;
use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use merkle_cbt::CBMT;
use merkle_core::Value;
use serde::Deserialize;

use crate::bench::{Bench, TREE, US, Workplace, agreed, random_values};
use crate::command::{Run, merkle};
use crate::rivals::node::Script;
use crate::rivals::{Node, SortedKeccak, With, keccak};

const ABI: [&str; 2] = ["--abi", "address,uint256"];

struct Airdrop {
    csv: PathBuf,
    len: usize,
    root: Value,
    peak_heap_mib: Cell<f64>,
}

/// What both sides write for a row.
#[derive(Deserialize, PartialEq)]
struct Line {
    row: Vec<String>,
    proof: Vec<Value>,
}

/// Addresses, and amounts below a million tokens of 18 decimals.
fn rows(len: usize) -> impl Iterator<Item = ([u8; 20], u128)> {
    random_values(2).take(len).map(|Value(bytes)| {
        let amount = bytes[20..].iter().fold(0, |amount, &byte| amount << 8 | u128::from(byte));
        (std::array::from_fn(|i| bytes[i]), amount % 10u128.pow(24))
    })
}

/// The spelling of EIP-55.
fn checksummed(address: [u8; 20]) -> String {
    let lower: String = address.iter().map(|byte| format!("{byte:02x}")).collect();
    let is_upper = keccak(lower.as_bytes()).map(|byte| [byte & 0x80 != 0, byte & 8 != 0]);
    let digits = lower.chars().zip(is_upper.as_flattened());
    digits.map(|(digit, &upper)| if upper { digit.to_ascii_uppercase() } else { digit }).collect()
}

impl Airdrop {
    fn new(work: &Workplace, len: usize) -> Result<Self> {
        let lines =
            rows(len).map(|(address, amount)| format!("0x{},{amount}\n", checksummed(address)));
        let csv =
            work.file(&format!("{len}.csv"), iter::once("address,amount\n".into()).chain(lines))?;
        let mut leaves = Vec::from_iter(rows(len).map(|(address, amount)| {
            keccak(&keccak(&[&[0; 12][..], &address, &[0; 16], &amount.to_be_bytes()].concat()))
        }));
        leaves.sort_unstable_by(|a, b| b.cmp(a));
        let root = Value(CBMT::<Node, With<SortedKeccak>>::build_merkle_root(&leaves));
        Ok(Self { csv, len, root, peak_heap_mib: Cell::new(0.0) })
    }

    /// The seconds a row of both commands, which leave their lines in the file `proofs`.
    fn ours(&self, work: &Workplace, proofs: &str) -> Result<f64> {
        let (store, proofs) = (work.fresh("store")?, work.fresh(proofs)?);
        let snapshot =
            Run::load("snapshot", &store, &self.csv, &["--openzeppelin", ABI[0], ABI[1]])?;
        let mut prove = merkle("prove", &store)?;
        prove.args([TREE, "--each", "--format", "openzeppelin", "--from"]).arg(&self.csv).args(ABI);
        prove.stdout(File::create(proofs)?);
        let prove = Run::plain(prove)?;
        let heap = snapshot.peak_heap_mib.max(prove.peak_heap_mib);
        self.peak_heap_mib.update(|peak| peak.max(heap));
        Ok((agreed(snapshot.timed_root()?, self.root)? + prove.seconds) / self.len as f64)
    }

    /// Lines from all over a file of proofs, which must have one for each row.
    fn sample(&self, proofs: &Path) -> Result<Vec<Line>> {
        let (mut sample, mut count) = (Vec::new(), 0);
        for line in BufReader::new(File::open(proofs)?).lines() {
            let line = line?;
            count += 1;
            if count % 97 == 1 || count == self.len {
                sample.push(serde_json::from_str(&line)?);
            }
        }
        ensure!(count == self.len, "{count} proofs of {} rows", self.len);
        Ok(sample)
    }
}

pub fn run(bench: &mut Bench) -> Result<()> {
    let (len, work) = (bench.leaves.len() / 16, &*bench.work.clone());
    let (once, tenfold) = (Airdrop::new(work, len)?, Airdrop::new(work, 10 * len)?);
    let proofs = [work.fresh("once")?, work.fresh("tenfold")?];
    let task = format!("airdrop of 2^{} rows, from CSV to every proof", len.ilog2());
    let [ours, large] = bench.race(
        &task,
        ("µs a row", US),
        [
            ("merkle, whole commands", &mut || once.ours(work, "once")),
            ("merkle, ten times the rows", &mut || tenfold.ours(work, "tenfold")),
        ],
    )?;
    tenfold.sample(&proofs[1])?;

    let report = &mut bench.report;
    // It takes minutes, so it runs once.
    if let Some(script) = Script::find("openzeppelin.mjs", "@openzeppelin/merkle-tree") {
        let (dump, lines) = (work.fresh("dump")?, work.fresh("theirs")?);
        let theirs = agreed(script.run(&[&once.csv, &dump, &lines])?, once.root)? * US / len as f64;
        ensure!(once.sample(&proofs[0])? == once.sample(&lines)?, "the proofs differ");
        report.figures(
            &format!("{task}, once"),
            "µs a row",
            &[("@openzeppelin/merkle-tree", theirs)],
        );
        report.ratio("airdrop: speed against @openzeppelin/merkle-tree", theirs / ours);
    }
    report.ratio("airdrop: peak heap in MiB", once.peak_heap_mib.get());
    report.ratio("airdrop, ten times the rows: time a row", large / ours);
    let heap = tenfold.peak_heap_mib.get();
    report.ratio("airdrop, ten times the rows: peak heap in MiB", heap);
    Ok(())
}
