//! Every kernel that this processor runs, against other implementations of the same hash.
//!
//! It is not among the core's own tests, which are optimised: `light-poseidon` then takes minutes
//! to compile.

use std::ops::RangeInclusive;

use merkle_core::{Error, HashFn, Kernel, Value};
use rand::rngs::StdRng;
use rand::{Rng, SeedableRng};

const ARITIES: RangeInclusive<usize> = 2..=16;

/// One past two vectors of the widest kernel, so that every kernel meets every remainder.
const MOST_GROUPS: usize = 33;

fn random_values(count: usize) -> Vec<Value> {
    let mut rng = StdRng::seed_from_u64(count as u64);
    (0..count).map(|_| Value(rng.random())).collect()
}

/// Checks each kernel on the first `size` groups, for each of `sizes`.
fn check_batches(
    hash: &HashFn,
    arity: usize,
    children: &[Value],
    sizes: &[usize],
    oracle: impl FnMut(&[Value]) -> Value,
) {
    let expected: Vec<Value> = children.chunks(arity).map(oracle).collect();
    for kernel in hash.kernels() {
        let forced = hash.with_kernel(kernel).unwrap();
        for &size in sizes {
            let mut parents = vec![Value([0xee; 32]); size];
            forced.hash_groups(arity, &children[..arity * size], &mut parents).unwrap();
            assert_eq!(parents, expected[..size], "{hash}, {kernel}, arity {arity}, {size} groups");
        }
    }
}

fn check_nodes(hash: &HashFn, oracle: fn(&[u8]) -> Value) {
    let sizes: Vec<usize> = (0..=MOST_GROUPS).collect();
    for arity in ARITIES {
        let mut children = random_values(arity * MOST_GROUPS);
        children[2 * arity..3 * arity].fill(Value::ZERO);
        children[4 * arity..5 * arity].fill(Value([0xff; 32]));
        check_batches(hash, arity, &children, &sizes, |group| oracle(bytemuck::cast_slice(group)));
    }
}

/// For a hash that takes only pairs. The sorted ones sort 32 at a time.
fn check_pairs(hash: &HashFn, oracle: impl Fn([Value; 2]) -> Value) {
    let mut pairs = vec![[Value::ZERO; 2], [Value([0xff; 32]); 2]];
    for (byte, &[a, b]) in (0..32).rev().zip(random_values(64).as_chunks().0) {
        let mut near = a;
        near.0[byte] ^= 0x80;
        pairs.extend([[a, b], [a, a], [a, near], [near, a], [b, a]]);
    }
    let sizes = Vec::from_iter((0..=2 * MOST_GROUPS).chain([pairs.len()]));
    check_batches(hash, 2, pairs.as_flattened(), &sizes, |pair| oracle([pair[0], pair[1]]));
}

fn check_sorted(hash: &HashFn, oracle: fn(&[u8]) -> Value) {
    check_pairs(hash, |[a, b]| oracle(&[a.0.min(b.0), a.0.max(b.0)].concat()));
    check_items(hash, oracle);
}

/// Every length up to past two blocks of any of the hashes.
fn check_items(hash: &HashFn, oracle: fn(&[u8]) -> Value) {
    let values = random_values(9);
    let bytes: &[u8] = bytemuck::cast_slice(&values);
    for len in 0..=bytes.len() {
        assert_eq!(hash.hash_item(&bytes[..len]), Ok(oracle(&bytes[..len])), "{len} bytes");
    }
}

mod blake2b {
    use super::*;

    fn oracle(bytes: &[u8]) -> Value {
        let mut hasher = blake2b_rs::Blake2bBuilder::new(32).personal(b"ckb-default-hash").build();
        hasher.update(bytes);
        let mut digest = Value::ZERO;
        hasher.finalize(&mut digest.0);
        digest
    }

    #[test]
    fn nodes_match_blake2b_rs() {
        check_nodes(&HashFn::blake2b_ckb(), oracle);
    }

    #[test]
    fn items_match_blake2b_rs_and_ckbs_blank_hash() {
        let hash = HashFn::blake2b_ckb();
        check_items(&hash, oracle);
        let blank = "44f4c69744d5f8c55d642062949dcae49bc4e7ef43d388c5a12f42b5633d163e";
        assert_eq!(hash.hash_item(b""), Ok(blank.parse().unwrap()));
    }
}

mod sha256 {
    use sha2::{Digest, Sha256};

    use super::*;

    fn oracle(bytes: &[u8]) -> Value {
        Value(Sha256::digest(bytes).into())
    }

    #[test]
    fn nodes_match_sha2() {
        check_nodes(&HashFn::sha256(), oracle);
    }

    #[test]
    fn sorted_pairs_and_their_items_match_sha2() {
        check_sorted(&HashFn::sha256_sorted(), oracle);
    }

    #[test]
    fn rfc6962_matches_sha2_with_a_byte_in_front() {
        let hash = HashFn::rfc6962();
        check_pairs(&hash, |[left, right]| oracle(&[&[1][..], &left.0, &right.0].concat()));
        check_items(&hash, |item| oracle(&[&[0], item].concat()));
    }

    #[test]
    fn items_match_sha2_and_the_standards_example() {
        let hash = HashFn::sha256();
        check_items(&hash, oracle);
        let abc = "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad";
        assert_eq!(hash.hash_item(b"abc"), Ok(abc.parse().unwrap()));
    }
}

mod keccak256 {
    use tiny_keccak::{Hasher as _, Keccak};

    use super::*;

    fn oracle(bytes: &[u8]) -> Value {
        let mut hasher = Keccak::v256();
        hasher.update(bytes);
        let mut digest = Value::ZERO;
        hasher.finalize(&mut digest.0);
        digest
    }

    #[test]
    fn nodes_match_tiny_keccak() {
        check_nodes(&HashFn::keccak256(), oracle);
    }

    #[test]
    fn sorted_pairs_and_their_items_match_tiny_keccak() {
        check_sorted(&HashFn::keccak256_sorted(), oracle);
    }

    #[test]
    fn items_match_tiny_keccak_and_ethereums_empty_code_hash() {
        let hash = HashFn::keccak256();
        check_items(&hash, oracle);
        let empty = "c5d2460186f7233c927e7db2dcc703c0e500b653ca82273b7bfad8045d85a470";
        assert_eq!(hash.hash_item(b""), Ok(empty.parse().unwrap()));
    }
}

mod poseidon {
    use ark_bn254::Fr;
    use ark_ff::{BigInteger, Field, PrimeField};
    use light_poseidon::{Poseidon, PoseidonBytesHasher};

    use super::*;

    const SIZES: [usize; 9] = [0, 1, 2, 7, 8, 9, 10, 16, 17];

    fn value(number: impl BigInteger) -> Value {
        Value(number.to_bytes_be().try_into().unwrap())
    }

    /// Seventeen groups: some of one extreme element each, one that mixes them, the rest random.
    fn groups(arity: usize) -> Vec<Value> {
        let ones = |bits: u64| Fr::from(2).pow([bits]) - Fr::ONE;
        // The last is p - 1 once it is in the vector kernel's Montgomery form.
        let extremes =
            [0.into(), 1.into(), -Fr::ONE, ones(52), ones(253), -Fr::ONE / (ones(260) + Fr::ONE)];
        let random = random_values(10 * arity);
        let elements = (extremes.iter().flat_map(|&element| vec![element; arity]))
            .chain(extremes.into_iter().cycle().take(arity))
            .chain(random.iter().map(|value| Fr::from_be_bytes_mod_order(&value.0)));
        elements.map(|element| value(element.into_bigint())).collect()
    }

    #[test]
    fn nodes_match_light_poseidon() {
        for arity in 2..=12 {
            let mut peer = Poseidon::<Fr>::new_circom(arity).unwrap();
            check_batches(&HashFn::poseidon(), arity, &groups(arity), &SIZES, |group| {
                let inputs: Vec<&[u8]> = group.iter().map(AsRef::as_ref).collect();
                Value(peer.hash_bytes_be(&inputs).unwrap())
            });
        }
    }

    #[test]
    fn kernels_agree_where_light_poseidon_stops() {
        let portable = HashFn::poseidon().with_kernel(Kernel::Portable).unwrap();
        for arity in 13..=16 {
            let oracle = |group: &[Value]| portable.hash(group).unwrap();
            check_batches(&portable, arity, &groups(arity), &SIZES, oracle);
        }
    }

    #[test]
    fn wide_nodes_match_poseidon_lite() {
        // What that npm package gives for the inputs 1, 2, ..., arity.
        let cases = [
            (13, "7041832639553862712666971417715061873827921493498355005117622707743491651590"),
            (14, "8354478399926161176778659061636406690034081872658507739535256090879947077494"),
            (15, "4203130618016961831408770638653325366880478848856764494148034853759773445968"),
            (16, "9989051620750914585850546081941653841776809718687451684622678807385399211877"),
        ];
        for (arity, expected) in cases {
            let children = Vec::from_iter((1..=arity as u64).map(Value::from)).repeat(8);
            let oracle = |_: &[Value]| Value::from_decimal(expected).unwrap();
            check_batches(&HashFn::poseidon(), arity, &children, &[1, 8], oracle);
        }
    }

    #[test]
    fn values_outside_the_field_are_refused_wherever_they_are() {
        let mut above = Value::ZERO;
        // Above the modulus in its first byte alone, which a little-endian reading would miss.
        above.0[0] = 0x31;
        for bad in [value(Fr::MODULUS), above, Value([0xff; 32])] {
            for place in 0..18 {
                let mut children = [Value::ZERO; 18];
                children[place] = bad;
                let mut parents = [Value::ZERO; 9];
                let result = HashFn::poseidon().hash_groups(2, &children, &mut parents);
                assert!(matches!(result, Err(Error::ValueRefused { value, .. }) if value == bad));
                assert_eq!(parents, [Value::ZERO; 9]);
            }
        }
    }

    #[test]
    fn items_are_refused() {
        assert!(matches!(HashFn::poseidon().hash_item(b"item"), Err(Error::NotAByteHash { .. })));
    }
}

/// Without this, a kernel that was never offered would pass every test above.
#[test]
#[cfg(target_arch = "x86_64")]
fn every_kernel_that_the_processor_runs_is_offered() {
    use std::is_x86_feature_detected as has;

    let sha256 = vec![(Kernel::Avx512, has!("avx512bw")), (Kernel::ShaNi, has!("sha"))];
    let keccak = vec![(Kernel::Avx512, has!("avx512f")), (Kernel::Avx2, has!("avx2"))];
    for (id, vectors) in [
        ("blake2b-ckb", vec![(Kernel::Avx512, has!("avx512vl")), (Kernel::Avx2, has!("avx2"))]),
        ("sha256", sha256.clone()),
        ("sha256-sorted", sha256.clone()),
        ("rfc6962", sha256),
        ("keccak256", keccak.clone()),
        ("keccak256-sorted", keccak),
        ("poseidon", vec![(Kernel::Avx512Ifma, has!("avx512ifma"))]),
    ] {
        let hash = HashFn::builtin(id).unwrap();
        let usable = vectors.into_iter().filter_map(|(kernel, runs)| runs.then_some(kernel));
        assert_eq!(hash.kernels(), Vec::from_iter(usable.chain([Kernel::Portable])), "{id}");
    }
}
