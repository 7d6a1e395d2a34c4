//! Each kernel beside the library that its users would take, on one core.

use anyhow::{Result, ensure};
use ark_bn254::Fr;
use light_poseidon::{Poseidon, PoseidonBytesHasher};
use merkle_core::{HashFn, Value};
use sha2::Digest;
use tiny_keccak::Hasher;

use crate::bench::{Bench, NS, each, random_values};
use crate::report::Spread;
use crate::rivals::{Blake2bRs, Merge};

/// Nodes in one batch.
const BATCH: usize = 1024;

/// Random values that are in Poseidon's field.
pub fn field_values() -> impl Iterator<Item = Value> {
    random_values(1).map(|mut value| {
        value.0[0] &= 0x1f;
        value
    })
}

pub fn light_poseidon(arity: usize) -> impl FnMut(&[Value]) -> Value {
    let mut hasher = Poseidon::<Fr>::new_circom(arity).expect("it takes up to 12 inputs");
    move |group| {
        let inputs: Vec<_> = group.iter().map(|value| &value.0[..]).collect();
        Value(hasher.hash_bytes_be(&inputs).expect("the inputs are in the field"))
    }
}

pub fn run(bench: &mut Bench) -> Result<()> {
    let blake2b = |group: &[Value]| Value(Blake2bRs::merge(&group[0].0, &group[1].0));
    let sha256 =
        |group: &[Value]| Value(sha2::Sha256::digest(bytemuck::cast_slice::<_, u8>(group)).into());
    let keccak = |group: &[Value]| {
        let (mut state, mut parent) = (tiny_keccak::Keccak::v256(), Value::ZERO);
        state.update(bytemuck::cast_slice(group));
        state.finalize(&mut parent.0);
        parent
    };
    let rfc6962 = |pair: &[Value]| {
        let state = sha2::Sha256::new().chain_update([1]);
        Value(state.chain_update(bytemuck::cast_slice::<_, u8>(pair)).finalize().into())
    };
    let sorted = |pair: &[Value]| [pair[0].min(pair[1]), pair[0].max(pair[1])];
    compare(bench, HashFn::blake2b_ckb(), 2, ("blake2b-rs", blake2b))?;
    compare(bench, HashFn::sha256(), 2, ("sha2", sha256))?;
    compare(bench, HashFn::keccak256(), 2, ("tiny-keccak", keccak))?;
    compare(bench, HashFn::rfc6962(), 2, ("sha2", rfc6962))?;
    compare(bench, HashFn::sha256_sorted(), 2, ("sha2", |pair: &[Value]| sha256(&sorted(pair))))?;
    let peer = ("tiny-keccak", |pair: &[Value]| keccak(&sorted(pair)));
    compare(bench, HashFn::keccak256_sorted(), 2, peer)?;
    for arity in [2, 5] {
        // The portable kernel takes one hash at a time, so it is also the figure for a single one.
        compare(bench, HashFn::poseidon(), arity, ("light-poseidon", light_poseidon(arity)))?;
    }
    Ok(())
}

fn compare(
    bench: &mut Bench,
    hash: HashFn,
    arity: usize,
    (peer, mut peer_hash): (&str, impl FnMut(&[Value]) -> Value),
) -> Result<()> {
    let rounds = if hash == HashFn::poseidon() { 2 } else { 300 };
    let children: Vec<_> = field_values().take(BATCH * arity).collect();
    let (mut expected, mut parents) = (Vec::new(), vec![Value::ZERO; BATCH]);
    let kernels = hash.kernels();
    let (mut theirs, mut ours) = (Vec::new(), vec![Vec::new(); kernels.len()]);
    for _ in 0..bench.report.runs {
        let seconds = each(0..rounds, |_| {
            expected = children.chunks(arity).map(&mut peer_hash).collect();
            Ok(())
        })?;
        theirs.push(seconds * NS / BATCH as f64);
        for (&kernel, samples) in kernels.iter().zip(&mut ours) {
            let hash = hash.with_kernel(kernel)?;
            let seconds =
                each(0..rounds, |_| Ok(hash.hash_groups(arity, &children, &mut parents)?))?;
            ensure!(parents == expected, "{hash} on {kernel} differs from {peer}");
            samples.push(seconds * NS / BATCH as f64);
        }
    }

    let mut results = vec![Spread::of(peer, theirs)];
    for (kernel, samples) in kernels.into_iter().zip(ours) {
        let result = Spread::of(&format!("merkle, {kernel}"), samples);
        let what = format!("{hash}, arity {arity}, {kernel}: speed against {peer}");
        bench.report.ratio(&what, results[0].median / result.median);
        results.push(result);
    }
    bench.report.task(&format!("{hash} in batches, arity {arity}"), "ns a node", results);
    Ok(())
}
